//! Branches, loops and jumps. Every loop ends after a few iterations.

use crate::{
    features::Feature,
    scope::{
        Exit, Generator,
        Typing::{self, Inferred, Known},
    },
    types::{I32, Type, U32},
};

impl Generator {
    fn condition(&mut self, depth: u32) -> String {
        self.fuel -= 1;
        self.test(depth.min(1))
    }

    /// An `if` or a `match`, with or without a value.
    pub(crate) fn choice(&mut self, value: Option<(&Type, Typing)>, depth: u32) -> String {
        // If all arms jumped, the whole would have the type `!`, which is no operand.
        let arm_ending = |this: &mut Self, may_jump| match value {
            Some((ty, typing)) if typing == Known || this.one_in(2) => {
                format!("{{ {} }}", this.expression(ty, typing, depth))
            }
            _ => this.block_ending(depth, value.map(|(ty, _)| ty), may_jump),
        };
        let arm = |this: &mut Self| {
            let may_jump = this.one_in(8);
            arm_ending(this, may_jump)
        };
        if !self.one_in(3) {
            let mut text = format!("if {} {}", self.condition(depth), arm(self));
            if self.one_in(5) {
                text += &format!(" else if {} {}", self.condition(depth), arm(self));
            }
            return if value.is_some() || self.one_in(2) {
                format!("{text} else {}", arm_ending(self, false))
            } else {
                text
            };
        }
        let integer = self.integer_type();
        let ty = self.pick(&[integer.clone(), Type::Kind, Type::Tuple(vec![Type::Bool, integer])]);
        let ty = match self.below(4) {
            0 | 1 if self.has(Feature::Enums) => {
                let held = self.variable(|variable| matches!(variable.ty, Type::Enum(..)));
                held.map_or_else(|| self.enum_type(0), |variable| variable.ty)
            }
            2 if self.has(Feature::Narrow) && self.one_in(2) => Type::Char,
            _ => ty,
        };
        let mut text = format!("match {} {{\n", self.operand(&ty, Known, depth.min(2)));
        for _ in 0..=self.below(3) {
            text += &self.scoped(|this| {
                let mut pattern = this.refutable_pattern(&ty);
                if this.one_in(3) {
                    pattern += &format!(" if {}", this.pure(|this| this.condition(depth)));
                }
                format!("{pattern} => {}\n", arm(this))
            });
        }
        format!("{text}_ => {}\n}}", arm_ending(self, false))
    }

    pub(crate) fn refutable_pattern(&mut self, ty: &Type) -> String {
        let pattern = self.word(match ty {
            Type::Tuple(parts) => {
                return ty
                    .assemble(parts.iter().map(|part| self.refutable_pattern(part)).collect());
            }
            Type::Enum(..) => return self.variant_pattern(ty),
            Type::Char => "'a'..='z' '0'|'7' ..'!' 'é'.. _",
            Type::Bool => "true false _",
            Type::Kind => "Kind::Low Kind::High Kind::Middle|Kind::Low",
            _ if ty.is_signed() => "0 -1 1|3|5 ..0 -4..=4 2..9 100.. _",
            _ if ty.bits() < 32 => "0 1|2 ..5 3..=8 0x80.. _",
            _ => "0 1|2 ..5 3..=8 0x8000_0000.. _",
        });
        if !self.one_in(3) {
            return pattern.to_owned();
        }
        let name = self.name("m");
        self.declare(name.clone(), ty.clone(), false);
        format!("{name} @ ({pattern})")
    }

    fn body_of(&mut self, exit: &Exit, depth: u32) -> String {
        self.scoped(|this| {
            this.scope.exits.push(exit.clone());
            this.block(depth, exit.value.as_ref().filter(|_| !exit.is_loop))
        })
    }

    /// A labelled block or a `loop`.
    pub(crate) fn block_with_value(&mut self, ty: &Type, depth: u32) -> String {
        let exit =
            Exit { label: self.name("'e"), is_loop: self.one_in(3), value: Some(ty.clone()) };
        let (label, body) = (&exit.label, self.body_of(&exit, depth));
        let name = self.name("n");
        let text = match exit.is_loop {
            true => {
                let last = self.pure(|this| this.expression(ty, Inferred, depth));
                format!(
                    "{{ let mut {name} = 0; {label}: loop {{ {name} += 1; if {name} > 3 {{ break {last}; }}\n{body} }} }}"
                )
            }
            false => format!("{label}: {body}"),
        };
        format!("{{ let {name}: {ty} = {text}; {name} }}")
    }

    /// An iterator with adapters, and the type of its items. Unless it `may_borrow`, variables can
    /// change while it runs.
    pub(crate) fn iterator(&mut self, depth: u32, may_borrow: bool) -> (String, Type) {
        let array =
            self.variable(|variable| variable.is_known && matches!(variable.ty, Type::Array(..)));
        if self.has(Feature::Traits) && self.one_in(2) {
            return (self.own_iterator(depth.min(1)), U32);
        }
        let slice =
            (may_borrow && self.has(Feature::Slices)).then(|| self.slice_iterator()).flatten();
        let (mut text, mut item) = match array.map(|array| (array.name, array.ty)) {
            _ if let Some(slice) = slice => slice,
            Some((name, Type::Array(element, _))) if self.one_in(2) => {
                (format!("{name}.into_iter()"), *element)
            }
            _ => {
                let (ty, dots) = (self.pick(&[I32, U32]), self.word(".. .. ..="));
                let [a, b] = [(); 2].map(|()| self.operand(&ty, Known, depth.min(1)));
                let range = match self.below(5) {
                    0 => format!("0{ty}{dots}3"),
                    1 => format!("{a} % 3{dots}{b} % 6"),
                    2 => format!("{ty}::MAX - ({a} & 3){dots}{ty}::MAX"),
                    _ => format!("0{dots}{b} & 3"),
                };
                (format!("({range})"), ty)
            }
        };
        // An inclusive range has no exact size, so nothing that needs one is reversed.
        if self.one_in(4) {
            text += ".rev()";
        }
        match self.below(10) {
            0 => text += self.word(".step_by(2) .step_by(3)"),
            1 => (text, item) = (format!("{text}.zip(5u32..9)"), Type::Tuple(vec![item, U32])),
            2 => {
                text += ".enumerate().map(|(position, item)| (position as u32, item))";
                item = Type::Tuple(vec![U32, item]);
            }
            _ => {}
        }
        (text, item)
    }

    pub(crate) fn repetition(&mut self, depth: u32) -> String {
        let exit = Exit { label: self.name("'e"), is_loop: true, value: None };
        let (label, name) = (&exit.label, self.name("n"));
        let array = self.variable(|variable| {
            variable.is_mutable && variable.is_known && matches!(variable.ty, Type::Array(..))
        });
        self.scoped(|this| match (this.below(5), array.map(|array| (array.name, array.ty))) {
            (0, _) => {
                let condition = this.pure(|this| this.condition(depth));
                this.declare(name.clone(), U32, false);
                let body = this.body_of(&exit, depth);
                format!("let mut {name} = 0u32;\n{label}: while {name} < 4 && ({condition}) {{\n{name} += 1;\n{body}\n}}")
            }
            (1, Some((array, Type::Array(element, _)))) => {
                this.hide(&array);
                this.declare(format!("(*{name})"), *element, true).is_borrowed = true;
                let items = if this.one_in(2) { format!("&mut {array}") } else { format!("{array}.iter_mut().rev()") };
                format!("{label}: for {name} in {items} {}", this.body_of(&exit, depth))
            }
            _ => {
                let (items, item) = this.pure(|this| this.iterator(depth, false));
                let pattern = this.pattern(&item, true);
                format!("{label}: for {pattern} in {items} {}", this.body_of(&exit, depth))
            }
        })
    }

    /// Control flow `levels` deep, which most items get far into. At most `repeats` of its loops
    /// run twice.
    pub(crate) fn nest(&mut self, levels: u32, repeats: u32) -> String {
        if levels == 0 {
            self.fuel = self.fuel.max(6);
            return self.block(1, None) + "\n";
        }
        let (kind, label) = (self.below(7), self.name("'e"));
        let usually = format!("(trace / 4 + id as u32) % 16 != {}", self.below(16));
        let is_repeated = kind == 3 && repeats > 0;
        let body = self.scoped(|this| {
            if kind >= 3 {
                this.scope.exits.push(Exit {
                    label: label.clone(),
                    is_loop: kind < 5,
                    value: None,
                });
            }
            let mut body = format!("mix(&mut trace, {levels});\n");
            body += &this.nest(levels - 1, repeats - u32::from(is_repeated));
            this.fuel = this.fuel.max(2);
            if this.one_in(2) {
                body += &this.guarded_jump(0).unwrap_or_default();
            }
            body + "trace += 1;\n"
        });
        match kind {
            0 => format!("if {usually} {{\n{body}}}\n"),
            1 => format!("if !({usually}) {{ trace ^= 5; }} else {{\n{body}}}\n"),
            2 => format!("match {usually} {{\ntrue => {{\n{body}}}\nfalse => trace *= 3,\n}}\n"),
            3 if is_repeated => format!("{label}: for _ in 0..1 + (trace & 1) {{\n{body}}}\n"),
            3 | 4 => format!("{label}: for _ in 0..({usually}) as u32 {{\n{body}}}\n"),
            _ => format!("{label}: {{\nif !({usually}) {{ break {label}; }}\n{body}}}\n"),
        }
    }

    /// A `break`, `continue` or `return`.
    pub(crate) fn jump(&mut self, depth: u32) -> Option<String> {
        let exits = self.scope.exits.clone();
        if exits.is_empty() || self.one_in(8) {
            let output = self.scope.output.clone()?;
            // A kernel that ends early shows little.
            if output == Type::Tuple(Vec::new()) {
                return self.one_in(3).then(|| "return".to_owned());
            }
            return Some(format!("return {}", self.operand(&output, Inferred, depth)));
        }
        let position = self.below(exits.len());
        let Exit { label, is_loop, value } = &exits[position];
        let label =
            if *is_loop && position + 1 == exits.len() && self.one_in(2) { "" } else { label };
        Some(match value {
            _ if *is_loop && self.one_in(3) => format!("continue {label}"),
            Some(ty) => format!("break {label} {}", self.operand(ty, Inferred, depth)),
            None => format!("break {label}"),
        })
    }

    pub(crate) fn guarded_jump(&mut self, depth: u32) -> Option<String> {
        let jump = self.jump(depth)?;
        Some(match self.below(6) {
            0 => format!("let true = ({}) else {{ {jump} }};", self.condition(depth)),
            1 => format!("let _ = ({}) || {jump};", self.condition(depth)),
            _ => format!("if {} {{ {jump}; }}", self.condition(depth)),
        })
    }
}
