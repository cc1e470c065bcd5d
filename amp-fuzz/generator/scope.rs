//! What the code being written may name, change and jump to, so that rustc accepts it.

use crate::{
    domain::Domain,
    features::Feature,
    types::{Type, U32},
};

#[derive(Clone)]
pub(crate) struct Variable {
    /// A place expression.
    pub(crate) name: String,
    pub(crate) ty: Type,
    pub(crate) is_mutable: bool,
    /// It is shadowed or lent.
    pub(crate) is_hidden: bool,
    /// It is behind a `&mut`, which a `move` closure would take away.
    pub(crate) is_borrowed: bool,
    /// Whether rustc knows its type yet.
    pub(crate) is_known: bool,
}

#[derive(Clone)]
pub(crate) struct Function {
    pub(crate) name: String,
    /// What its first parameter is a `&mut` to, if it is one.
    pub(crate) lent: Option<Type>,
    pub(crate) parameters: Vec<Type>,
    pub(crate) output: Type,
}

/// A loop or a labelled block.
#[derive(Clone)]
pub(crate) struct Exit {
    pub(crate) label: String,
    pub(crate) is_loop: bool,
    pub(crate) value: Option<Type>,
}

#[derive(Clone, Default)]
pub(crate) struct Scope {
    pub(crate) variables: Vec<Variable>,
    pub(crate) functions: Vec<Function>,
    pub(crate) exits: Vec<Exit>,
    /// What `return` takes, where it is allowed.
    pub(crate) output: Option<Type>,
    pub(crate) has_input: bool,
    /// Whether it may use `left`, `right` and `totals`.
    pub(crate) has_sections: bool,
    /// Whether the tile's memory is written, and no item writes it now.
    pub(crate) reads_tile: bool,
    /// Whether it may read the captured slice `bytes`.
    pub(crate) has_bytes: bool,
}

/// Whether an expression must tell rustc its own type, as a method's receiver must.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Typing {
    Known,
    Inferred,
}

pub(crate) struct Generator {
    random: fastrand::Rng,
    names: u32,
    features: Vec<Feature>,
    pub(crate) scope: Scope,
    /// Roughly how many more operations to write.
    pub(crate) fuel: i32,
    /// Whether it uses 64-bit types.
    pub(crate) is_wide: bool,
    /// Whether it may leave a divisor or an index unguarded.
    pub(crate) may_fault: bool,
    pub(crate) domain: Domain,
    pub(crate) items: usize,
    /// All atomics of a program are of this kind, so that their order does not matter.
    pub(crate) atomic: &'static str,
}

impl Generator {
    pub(crate) fn new(seed: u64, features: &[Feature]) -> Self {
        let mut this = Self {
            random: fastrand::Rng::with_seed(seed),
            names: 0,
            features: Vec::new(),
            scope: Scope::default(),
            fuel: 0,
            is_wide: seed % 3 == 2,
            may_fault: seed % 5 == 1,
            domain: Domain::Line,
            items: 0,
            atomic: "",
        };
        this.features = features.iter().copied().filter(|_| this.one_in(3)).collect();
        if this.has(Feature::Captures) && features.contains(&Feature::Narrow) {
            this.features.push(Feature::Narrow);
        }
        (this.domain, this.items) = this.any_domain();
        this.atomic = this.word("add add sub min max and or xor");
        this
    }

    pub(crate) fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    pub(crate) fn below(&mut self, end: usize) -> usize {
        self.random.u32(..end as u32) as usize
    }

    pub(crate) fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub(crate) fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }

    pub(crate) fn word(&mut self, options: &'static str) -> &'static str {
        self.pick(&options.split_whitespace().collect::<Vec<_>>())
    }

    pub(crate) fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    pub(crate) fn declare(&mut self, name: String, ty: Type, is_mutable: bool) -> &mut Variable {
        self.hide(&name);
        let variable =
            Variable { name, ty, is_mutable, is_hidden: false, is_borrowed: false, is_known: true };
        self.scope.variables.push_mut(variable)
    }

    pub(crate) fn parameters(&mut self, types: &[Type]) -> String {
        let parameters = types.iter().map(|ty| {
            let name = self.name("p");
            self.declare(name.clone(), ty.clone(), true);
            format!("mut {name}: {ty}")
        });
        parameters.collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn hide(&mut self, name: &str) {
        self.scope
            .variables
            .iter_mut()
            .for_each(|variable| variable.is_hidden |= variable.name == name);
    }

    /// Undoes what `write` does to the scope.
    pub(crate) fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.clone();
        let result = write(self);
        self.scope = outer;
        result
    }

    /// Code that changes nothing outside itself, and does not jump out.
    pub(crate) fn pure<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        self.scoped(|this| {
            this.scope.variables.iter_mut().for_each(|variable| variable.is_mutable = false);
            (this.scope.exits, this.scope.output) = (Vec::new(), None);
            write(this)
        })
    }

    /// One of the visible variables that `fits`, more likely a recent one.
    pub(crate) fn variable(&mut self, fits: impl Fn(&Variable) -> bool) -> Option<Variable> {
        let visible = self.scope.variables.iter().filter(|variable| !variable.is_hidden);
        let options: Vec<_> = visible.filter(|variable| fits(variable)).cloned().collect();
        let count = Some(options.len()).filter(|&count| count > 0)?;
        Some(options[self.below(count).max(self.below(count))].clone())
    }

    /// A place of the type `ty` inside `variable`, which holds one.
    pub(crate) fn part(&mut self, variable: &Variable, ty: &Type) -> String {
        let (mut text, mut outer) = (variable.name.clone(), variable.ty.clone());
        while outer != *ty {
            (text, outer) = if let Type::Array(element, length) = outer {
                (format!("{text}[{}]", self.index(length)), *element)
            } else {
                let mut fields = outer.fields();
                fields.retain(|(_, field)| field.holds(ty));
                let (name, field) = self.pick(&fields);
                (format!("{text}.{name}"), field)
            };
        }
        text
    }

    /// A place that may be changed, and the name of its variable.
    pub(crate) fn target(&mut self, ty: &Type, typing: Typing) -> Option<(String, String)> {
        let variable = self.variable(|variable| {
            variable.is_mutable
                && variable.ty.holds(ty)
                && (variable.is_known || typing == Typing::Inferred)
        })?;
        Some((self.part(&variable, ty), variable.name))
    }

    pub(crate) fn index(&mut self, length: usize) -> String {
        if self.fuel <= 0 || self.one_in(2) {
            return self.below(length).to_string();
        }
        self.fuel -= 1;
        let end = length + usize::from(self.may_fault && self.one_in(3));
        format!("({} % {end}) as usize", self.pure(|this| this.operand(&U32, Typing::Known, 1)))
    }
}
