//! The variables and labels in scope.

use std::rc::Rc;

use proc_macro2::Ident;
use syn::{Expr, Lifetime, ext::IdentExt};

use super::{Kind, Translator};

/// A variable's name. Those from different `macro_rules!` expansions differ even if spelt alike.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Name {
    text: String,
    hygiene: String,
}

impl Name {
    pub(crate) fn is_capitalised(&self) -> bool {
        self.text.trim_start_matches('_').starts_with(char::is_uppercase)
    }

    pub(crate) fn is_spelt_as(&self, other: &Self) -> bool {
        self.text == other.text
    }

    pub(crate) fn new(ident: &Ident) -> Self {
        // Only this form shows a span's context on stable Rust: "#3 bytes(10..11)".
        let span = format!("{:?}", ident.span());
        let hygiene = span.split(' ').next().filter(|context| context.starts_with('#'));
        Self { text: ident.unraw().to_string(), hygiene: hygiene.unwrap_or_default().to_owned() }
    }
}

#[derive(Clone)]
pub(super) struct Local {
    name: Name,
    pub(super) number: usize,
    /// Whether it is declared as an array or a `&mut [..]`, so that an index on it is none on a view.
    pub(super) is_no_view: bool,
    pub(super) is_mut: bool,
    /// Whether it is `mut`, or may hold a `&mut`.
    pub(super) may_mutate: bool,
    /// The place that it stands for; see [`super::alias`].
    pub(super) alias: Option<Rc<Expr>>,
}

/// What a single identifier refers to.
pub(super) enum Meaning {
    Local(Local),
    /// A variable of the host.
    Host,
    Item,
}

pub(super) struct Label {
    pub(super) name: Option<Name>,
    pub(super) number: usize,
    pub(super) is_loop: bool,
}

#[derive(Default)]
pub(super) struct Scope {
    locals: Vec<Local>,
    count: usize,
    pub(super) labels: Vec<Label>,
    /// Each use of a variable so far: its number, and whether it may be changed.
    pub(super) uses: Vec<(usize, bool)>,
    /// Whether the body has declared an item, so that a path may mean something else outside it.
    pub(super) has_items: bool,
    /// While a later alternative of a pattern is read, the variables of the first.
    pub(super) alternative: Option<std::ops::Range<usize>>,
}

impl Scope {
    /// How many variables have been declared.
    pub(super) fn count(&self) -> usize {
        self.count
    }

    pub(super) fn declare(&mut self, ident: &Ident, is_mut: bool) -> &mut Local {
        let (name, number) = (Name::new(ident), self.count);
        let is_earlier = |local: &Local| {
            local.name == name
                && self.alternative.as_ref().is_some_and(|first| first.contains(&local.number))
        };
        if let Some(position) = self.locals.iter().position(is_earlier) {
            return &mut self.locals[position];
        }
        self.count += 1;
        self.locals.push_mut(Local {
            name,
            number,
            is_no_view: false,
            is_mut,
            may_mutate: is_mut,
            alias: None,
        })
    }

    pub(super) fn latest(&mut self) -> &mut Local {
        self.locals.last_mut().expect("a variable has just been declared")
    }

    /// The number of the loop or block that a `break` or `continue` with this label leaves.
    pub(super) fn target(&self, label: Option<&Lifetime>) -> Option<usize> {
        let mut labels = self.labels.iter().rev();
        let found = match label.map(|label| Name::new(&label.ident)) {
            Some(name) => (labels.clone().find(|label| label.name.as_ref() == Some(&name)))
                .or_else(|| {
                    labels
                        .find(|label| label.name.as_ref().is_some_and(|own| own.text == name.text))
                }),
            None => labels.find(|label| label.is_loop),
        };
        found.map(|label| label.number)
    }
}

pub(super) fn is_capitalised(ident: &Ident) -> bool {
    Name::new(ident).is_capitalised()
}

impl Translator<'_> {
    /// Forgets afterwards the variables that `translate` declares.
    pub(super) fn scoped<T>(&mut self, translate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.locals.len();
        let result = translate(self);
        self.scope.locals.truncate(outer);
        result
    }

    pub(super) fn meaning(&self, ident: &Ident) -> Meaning {
        let name = Name::new(ident);
        let host = match self.kind {
            Kind::Kernel(host) => host.variables,
            Kind::Helper(_) => &[],
        };
        let among = |is_it: &dyn Fn(&Name) -> bool| {
            let local = self.scope.locals.iter().rev().find(|local| is_it(&local.name));
            let local = local.map(|local| Meaning::Local(local.clone()));
            local.or_else(|| host.iter().any(is_it).then_some(Meaning::Host))
        };
        let exact = among(&|other| *other == name);
        exact.or_else(|| among(&|other| other.text == name.text)).unwrap_or(Meaning::Item)
    }

    /// What `expression` refers to, if it is a single identifier.
    pub(super) fn meaning_of(&self, expression: &Expr) -> Option<Meaning> {
        match expression {
            Expr::Path(path) if path.qself.is_none() => {
                path.path.get_ident().map(|name| self.meaning(name))
            }
            _ => None,
        }
    }
}
