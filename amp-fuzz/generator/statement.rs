//! Statements and blocks.

use crate::{
    number::rounded,
    scope::{
        Function, Generator,
        Typing::{Inferred, Known},
    },
    trace::trace,
    types::{POINT, Type},
};

impl Generator {
    pub(crate) fn block(&mut self, depth: u32, value: Option<&Type>) -> String {
        let may_jump = self.one_in(12);
        self.block_ending(depth, value, may_jump)
    }

    /// With `may_jump` it may end in a jump, and then has the type `!`.
    pub(crate) fn block_ending(
        &mut self,
        depth: u32,
        value: Option<&Type>,
        may_jump: bool,
    ) -> String {
        self.scoped(|this| {
            let (mut text, first) = ("{\n".to_owned(), this.scope.variables.len());
            let count = this.below(3) + usize::from(value.is_none());
            for position in 0..count {
                if this.fuel > 0 || (position == 0 && value.is_none()) {
                    text += &this.statement(depth);
                }
            }
            let can_trace =
                this.variable(|variable| variable.name == "trace" && variable.is_mutable).is_some();
            for variable in
                this.scope.variables[first..].iter().filter(|variable| !variable.is_hidden)
            {
                // Either tells rustc the types that it has yet to infer.
                if can_trace {
                    text += &trace(&variable.name, &variable.ty);
                } else if !variable.is_known {
                    text += &format!("let _: {} = {};\n", variable.ty, variable.name);
                }
            }
            let jump = (may_jump && !this.scope.exits.is_empty()).then(|| this.jump(depth));
            let last =
                jump.flatten().or_else(|| value.map(|ty| this.expression(ty, Inferred, depth)));
            text + &last.unwrap_or_default() + "}"
        })
    }

    pub(crate) fn statement(&mut self, depth: u32) -> String {
        self.fuel -= 1;
        let (kind, inner) = (self.below(if depth == 0 { 11 } else { 30 }), depth.saturating_sub(1));
        let text = match kind {
            0..=4 => self.assignment(depth.min(2) + 1),
            5 => self.exchange(),
            6 => self.guarded_jump(inner),
            7 if !self.scope.exits.is_empty() => self.guarded_jump(inner),
            8..=10 => self.shared_store(depth.min(2)),
            11..=13 => Some(self.choice(None, inner) + ";"),
            14..=17 => Some(self.repetition(inner)),
            18 => Some(self.moved_closure(inner)),
            19 => Some(self.mutating_closure(inner)),
            20 => self.reference(inner),
            21 | 22 if !self.scope.functions.is_empty() => {
                let function = self.pick(&self.scope.functions.clone());
                Some(self.call_statement(&function, inner))
            }
            24 | 25 => self.variant_borrow(inner).or_else(|| self.fallible_call(inner)),
            26 | 27 => self.slice_write(inner),
            28 | 29 => Some(self.choice(None, inner) + ";"),
            _ => None,
        };
        text.unwrap_or_else(|| self.declaration(depth.min(2) + 1)) + "\n"
    }

    pub(crate) fn call_statement(&mut self, function: &Function, depth: u32) -> String {
        let call = self.call_of(function, depth);
        format!("let {} = {call};", self.pattern(&function.output, true))
    }

    /// An irrefutable pattern, whose variables it declares.
    pub(crate) fn pattern(&mut self, ty: &Type, is_known: bool) -> String {
        if let Some(parts) = ty.parts().filter(|_| self.one_in(3)) {
            return ty.assemble(parts.iter().map(|part| self.pattern(part, is_known)).collect());
        }
        let (name, is_mutable) = (self.name("v"), !self.one_in(4));
        self.declare(name.clone(), ty.clone(), is_mutable).is_known = is_known;
        if is_mutable { format!("mut {name}") } else { name }
    }

    fn declaration(&mut self, depth: u32) -> String {
        let (ty, kind) = (self.any_type(2), self.below(8));
        let value = self.expression(&ty, if kind < 3 { Known } else { Inferred }, depth);
        let shadowed =
            self.variable(|variable| variable.is_known && variable.name.starts_with('v'));
        match (kind, shadowed) {
            (0, Some(shadowed)) => {
                self.declare(shadowed.name.clone(), ty, true);
                format!("let mut {} = {value};", shadowed.name)
            }
            (3, _) => {
                let (name, other) = (self.name("v"), self.expression(&ty, Inferred, 1));
                let condition = self.test(0);
                self.declare(name.clone(), ty.clone(), true);
                format!(
                    "let mut {name}: {ty};\nif {condition} {{ {name} = {value}; }} else {{ {name} = {other}; }}"
                )
            }
            (4, _) => format!("let {}: {ty} = {value};", self.pattern(&ty, true)),
            _ => format!("let {} = {value};", self.pattern(&ty, kind < 3)),
        }
    }

    /// The type of some variable that may be changed, or of a part of it.
    fn mutable_type(&mut self) -> Option<Type> {
        let mut ty = self.variable(|variable| variable.is_mutable)?.ty;
        while !self.one_in(4) {
            ty = match (&ty, ty.parts()) {
                (Type::Array(element, _), _) => (**element).clone(),
                (_, Some(parts)) => self.pick(&parts),
                _ => break,
            };
        }
        Some(ty)
    }

    fn assignment(&mut self, depth: u32) -> Option<String> {
        let ty = self.mutable_type()?;
        let (place, _) = self.target(&ty, Inferred)?;
        Some(match ty {
            Type::Number(_) if !self.one_in(3) => {
                let operator = self.operator(&ty);
                let text =
                    format!("{place} {operator}= {};", self.right_operand(&ty, operator, depth));
                if ty.is_float() {
                    format!("{text} {place} = {};", rounded(&ty, place.clone()))
                } else {
                    text
                }
            }
            _ if ty == POINT && self.one_in(2) => {
                format!("{place} += {};", self.pure(|this| this.expression(&ty, Inferred, depth)))
            }
            _ => format!("{place} = {};", self.expression(&ty, Inferred, depth)),
        })
    }

    /// Two places of one type in different variables, which are then hidden.
    fn two_targets(&mut self) -> Option<(Type, [String; 2])> {
        let ty = self.mutable_type()?;
        let (first, variable) = self.target(&ty, Known)?;
        self.hide(&variable);
        let (second, variable) = self.target(&ty, Known)?;
        self.hide(&variable);
        Some((ty, [first, second]))
    }

    fn exchange(&mut self) -> Option<String> {
        let (_, [a, b]) = self.scoped(Self::two_targets)?;
        Some(match self.one_in(2) {
            true => format!("({a}, {b}) = ({b}, {a});"),
            false => format!("std::mem::swap(&mut {a}, &mut {b});"),
        })
    }

    fn reference(&mut self, depth: u32) -> Option<String> {
        let (condition, name) = (self.test(0), self.name("r"));
        self.scoped(|this| {
            let (ty, [a, b]) = this.two_targets()?;
            this.declare(format!("(*{name})"), ty, true).is_borrowed = true;
            // A reference that may lead into a view, or has a computed index, cannot leave a branch.
            let stays =
                |place: &String| ["[k]", "(*r", "usize"].iter().any(|part| place.contains(part));
            let target = match stays(&a) || stays(&b) || this.one_in(3) {
                true => format!("&mut {a}"),
                false => format!("if {condition} {{ &mut {a} }} else {{ &mut {b} }}"),
            };
            Some(format!("{{\nlet {name} = {target};\n{}\n}}", this.block(depth, None)))
        })
    }

    /// It has its own copies, so it can be called for the rest of the block.
    fn moved_closure(&mut self, depth: u32) -> String {
        let (name, parameters, output) =
            (self.name("f"), vec![self.any_type(1)], self.number_type());
        let closure = self.pure(|this| {
            this.scope.variables.retain(|variable| !variable.is_borrowed);
            (this.scope.has_sections, this.scope.reads_tile) = (false, false);
            this.scope.has_bytes = false;
            this.closure(&parameters, &output, depth)
        });
        self.scope.functions.push(Function { name: name.clone(), lent: None, parameters, output });
        format!("let {name} = move {closure};")
    }

    fn mutating_closure(&mut self, depth: u32) -> String {
        let (name, ty) = (self.name("f"), self.scalar_type());
        let first = self.expression(&ty, Inferred, 1);
        let closure = self.closure(std::slice::from_ref(&ty), &ty, depth + 1);
        let calls = format!(
            "{{ let first: {ty} = {first}; let mut {name} = {closure}; let second = {name}(first); {name}(second) }}"
        );
        format!("let {} = {calls};", self.pattern(&ty, true))
    }
}
