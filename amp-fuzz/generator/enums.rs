//! Enums with data: making them, taking them apart, and the methods of `Option` and `Result`.

use crate::{
    features::Feature,
    scope::{
        Generator,
        Typing::{self, Inferred, Known},
    },
    types::{Type, U32, option},
};

impl Generator {
    fn variant_value(&mut self, ty: &Type, typing: Typing, depth: u32) -> String {
        let (name, variants) = ty.variants();
        let variant = self.pick(&variants);
        let path =
            if typing == Known { ty.to_string().replacen('<', "::<", 1) } else { name.into() };
        let fields = variant.fields.iter().map(|field| self.expression(field, Inferred, depth));
        variant.assemble(&path, fields.collect())
    }

    /// Its variant mostly differs among the items. It always tells rustc its type, since a variant
    /// may leave a type argument open.
    pub(crate) fn enum_value(&mut self, ty: &Type, depth: u32) -> String {
        if let Some(value) =
            (depth > 0 && self.one_in(2)).then(|| self.enum_method(ty, depth)).flatten()
        {
            return value;
        }
        let first = self.variant_value(ty, Known, depth);
        if self.one_in(3) {
            return format!("({first})");
        }
        let (condition, second) =
            (self.operand(&U32, Known, 0), self.variant_value(ty, Inferred, 0));
        format!("(if {condition} % 3 != 1 {{ {first} }} else {{ {second} }})")
    }

    /// An `Option` or a `Result` from one of `core`'s methods.
    fn enum_method(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let Type::Enum(name @ ("Option" | "Result"), arguments) = ty else { return None };
        let (inner, source) = (&arguments[0], self.scalar_type());
        let of_source = Type::Enum(name, [std::slice::from_ref(&source), &arguments[1..]].concat());
        Some(match (*name, self.below(6)) {
            (_, kind @ (0 | 1)) => {
                let (method, output) = [("map", inner), ("and_then", ty)][kind];
                let receiver = self.operand(&of_source, Known, depth - 1);
                format!(
                    "{receiver}.{method}({})",
                    self.pure(|this| this.closure(&[source], output, depth - 1))
                )
            }
            ("Result", _) => {
                let receiver = self.operand(&option(inner), Known, depth);
                format!("{receiver}.ok_or({})", self.expression(&arguments[1], Known, 0))
            }
            (_, 2 | 3) if inner.is_integer() => {
                let method = self.word("add sub mul div rem");
                let receiver = self.operand(inner, Known, depth);
                format!("{receiver}.checked_{method}({})", self.expression(inner, Inferred, depth))
            }
            (_, 4) if inner.is_integer() => {
                let from = self.integer_type();
                format!("{inner}::try_from({}).ok()", self.expression(&from, Known, depth))
            }
            (_, 2) => format!("{}.take()", self.target(ty, Known)?.0),
            (_, 3) => {
                format!("({}).then_some({})", self.test(0), self.expression(inner, Known, depth))
            }
            _ => {
                let receiver = self.operand(ty, Known, depth - 1);
                format!("{receiver}.{}({})", self.word("or xor"), self.expression(ty, Inferred, 0))
            }
        })
    }

    /// A value from inside an `Option` or a `Result`.
    pub(crate) fn unwrapped(&mut self, ty: &Type, depth: u32) -> Option<String> {
        if !self.has(Feature::Enums) {
            return None;
        }
        if let Some(Type::Enum(name @ ("Option" | "Result"), arguments)) = self.scope.output.clone()
        {
            let tried = Type::Enum(name, [std::slice::from_ref(ty), &arguments[1..]].concat());
            return Some(format!("{}?", self.operand(&tried, Known, depth)));
        }
        let wrapped = self.pick(&[option(ty), Type::Enum("Result", vec![ty.clone(), U32])]);
        let receiver = self.operand(&wrapped, Known, depth);
        Some(match self.may_fault && self.one_in(4) {
            true => format!("{receiver}.unwrap()"),
            false => format!("{receiver}.unwrap_or({})", self.expression(ty, Inferred, 0)),
        })
    }

    /// A pattern for one variant, whose variables it declares.
    pub(crate) fn variant_pattern(&mut self, ty: &Type) -> String {
        let (path, variants) = ty.variants();
        let variant = self.pick(&variants);
        let fields = variant.fields.iter().map(|field| {
            let is_refutable =
                field.is_integer() || matches!(field, Type::Kind | Type::Bool | Type::Enum(..));
            match is_refutable && self.one_in(3) {
                true => self.refutable_pattern(field),
                false => self.pattern(field, true),
            }
        });
        variant.assemble(path, fields.collect())
    }

    /// An `if let` that may change a variant's fields in place.
    pub(crate) fn variant_borrow(&mut self, depth: u32) -> Option<String> {
        let variable = self.variable(|variable| {
            variable.is_mutable && variable.is_known && matches!(variable.ty, Type::Enum(..))
        })?;
        let (path, variants) = variable.ty.variants();
        let variant = self.pick(&variants);
        Some(self.scoped(|this| {
            this.hide(&variable.name);
            let names = variant.fields.iter().map(|field| {
                let name = this.name("r");
                this.declare(format!("(*{name})"), field.clone(), true).is_borrowed = true;
                name
            });
            let pattern = variant.assemble(path, names.collect());
            format!("if let {pattern} = &mut {} {};", variable.name, this.block(depth, None))
        }))
    }

    /// A closure that `?` can leave, and a call of it.
    pub(crate) fn fallible_call(&mut self, depth: u32) -> Option<String> {
        if !self.has(Feature::Enums) {
            return None;
        }
        let (inner, error) = (self.number_type(), self.pick(&[Type::Kind, U32]));
        let ty = self.pick(&[option(&inner), Type::Enum("Result", vec![inner.clone(), error])]);
        let body = self.scoped(|this| {
            (this.scope.exits, this.scope.output) = (Vec::new(), Some(ty.clone()));
            let (name, first) = (this.name("v"), this.unwrapped(&inner, 1)?);
            this.declare(name.clone(), inner, false);
            Some(format!("{{ let {name} = {first}; {} }}", this.block(depth, Some(&ty))))
        })?;
        Some(format!("let {} = (|| -> {ty} {body})();", self.pattern(&ty, true)))
    }
}
