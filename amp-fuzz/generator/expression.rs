//! Expressions of any type.

use crate::{
    scope::{
        Function, Generator,
        Typing::{self, Inferred, Known},
    },
    types::{I32, POINT, Type, U8, U32},
};

impl Generator {
    pub(crate) fn expression(&mut self, ty: &Type, typing: Typing, depth: u32) -> String {
        if depth == 0 || self.fuel <= 0 {
            return self.leaf(ty, typing);
        }
        self.fuel -= 1;
        let depth = depth - 1;
        let special = match self.below(24) {
            0 | 1 => Some(self.leaf(ty, typing)),
            2 | 3 => Some(self.choice(Some((ty, typing)), depth)),
            4 => Some(self.block_with_value(ty, depth)),
            5..=7 => self.call(ty, depth),
            8 => self.reduction(ty, depth),
            9 if self.one_in(2) => self.target(ty, Known).map(|(place, variable)| {
                format!(
                    "std::mem::replace(&mut {place}, {})",
                    self.arguments(&variable, std::slice::from_ref(ty), depth)
                )
            }),
            10 | 11 if ty.is_integer() => self.tight_number(ty),
            12..=15 if *ty == U32 => self.shared_load(),
            16 | 17 => self.unwrapped(ty, depth),
            18..=20 => self.slice_read(ty),
            21 | 22 => self.trait_call(ty, depth),
            _ => None,
        };
        special.unwrap_or_else(|| match ty {
            Type::Number(_) => self.arithmetic(ty, typing, depth),
            Type::Bool => self.test(depth),
            Type::Char => match self.below(3) {
                0 => format!(
                    "char::from_u32({}).unwrap_or('?')",
                    self.expression(&U32, Inferred, depth)
                ),
                1 => format!(
                    "{}.to_ascii_{}case()",
                    self.operand(ty, Known, depth),
                    self.word("upper lower")
                ),
                _ => format!("{} as char", self.operand(&U8, Known, depth)),
            },
            Type::Kind => format!("Kind::of({})", self.expression(&U32, Inferred, depth)),
            _ => self.compound(ty, typing, depth),
        })
    }

    /// An expression that is in parentheses unless it is plainly one term.
    pub(crate) fn operand(&mut self, ty: &Type, typing: Typing, depth: u32) -> String {
        let text = self.expression(ty, typing, depth);
        if text.contains(' ') || text.starts_with(['-', '!']) { format!("({text})") } else { text }
    }

    fn leaf(&mut self, ty: &Type, typing: Typing) -> String {
        let variable = self.variable(|variable| {
            variable.ty.holds(ty) && (variable.is_known || typing == Inferred)
        });
        if let Some(variable) =
            variable.filter(|_| !self.one_in(if typing == Known { 8 } else { 2 }))
        {
            return self.part(&variable, ty);
        }
        match ty {
            _ if *ty == U32 && self.scope.has_input && self.one_in(4) => {
                let row = self.word("k+1 k+2 k*2 (uniform%9)as(usize) (words[0]%200)as(usize)");
                format!("input[{row}][{}]", self.index(4))
            }
            _ if *ty == I32 && self.one_in(8) => format!("TABLE[{}]", self.index(20)),
            _ if *ty == U8 && self.scope.has_bytes && self.one_in(2) => {
                format!("bytes[{}]", self.word("k k+1 k*3 k*2+5 (words[1]%99)as(usize)"))
            }
            Type::Char if self.one_in(2) => {
                format!("({} as u8 as char)", self.operand(&U32, Known, 0))
            }
            Type::Char => self.word(r"'a' 'Z' '7' 'é' '\0' '\u{10ffff}'").to_owned(),
            Type::Number(_) => self.literal(ty, typing),
            Type::Bool if !self.one_in(4) => format!("{} & 1 == 0", self.operand(&U32, Known, 0)),
            Type::Kind if !self.one_in(3) => format!("Kind::of({})", self.leaf(&U32, Known)),
            Type::Bool => self.word("true false").to_owned(),
            Type::Kind => self.word("Kind::Low Kind::Middle Kind::High").to_owned(),
            _ => self.compound(ty, typing, 0),
        }
    }

    fn compound(&mut self, ty: &Type, typing: Typing, depth: u32) -> String {
        match (ty, ty.parts(), self.below(6)) {
            (Type::Enum(..), ..) => self.enum_value(ty, depth),
            (Type::Array(element, length), _, 0) if depth > 0 => {
                let source = self.scalar_type();
                let array =
                    self.operand(&Type::Array(source.clone().into(), *length), Known, depth);
                format!(
                    "{array}.map({})",
                    self.pure(|this| this.closure(&[source], element, depth))
                )
            }
            (Type::Array(element, length), None, _) | (Type::Array(element, length), _, 1) => {
                format!("[{}; {length}]", self.expression(element, typing, depth))
            }
            (_, _, 2 | 3) if *ty == POINT && depth > 0 => {
                let (left, operator) = (self.operand(ty, Known, depth), self.word("+ *"));
                format!(
                    "{left} {operator} {}",
                    self.operand(if operator == "+" { ty } else { &I32 }, Inferred, depth)
                )
            }
            (_, _, 4) if *ty == POINT && depth > 0 => {
                format!(
                    "Point {{ y: {}, ..{} }}",
                    self.expression(&U32, Inferred, depth),
                    self.operand(ty, Known, depth)
                )
            }
            (_, parts, _) => {
                let typing = if matches!(ty, Type::Struct(_)) { Inferred } else { typing };
                let parts = parts.unwrap_or_default().into_iter();
                ty.assemble(parts.map(|part| self.expression(&part, typing, depth)).collect())
            }
        }
    }

    /// The arguments that follow a `&mut` to part of `lent`.
    pub(crate) fn arguments(&mut self, lent: &str, types: &[Type], depth: u32) -> String {
        self.scoped(|this| {
            this.hide(lent);
            types
                .iter()
                .map(|ty| this.expression(ty, Inferred, depth))
                .collect::<Vec<_>>()
                .join(", ")
        })
    }

    pub(crate) fn call(&mut self, ty: &Type, depth: u32) -> Option<String> {
        let mut functions = self.scope.functions.clone();
        functions.retain(|function| function.output == *ty);
        if !functions.is_empty() {
            let function = self.pick(&functions);
            return Some(self.call_of(&function, depth));
        }
        match ty {
            Type::Number("i32") => {
                let (place, _) = self.target(&POINT, Known)?;
                Some(format!(
                    "{place}.advance({})",
                    self.pure(|this| this.expression(ty, Inferred, depth))
                ))
            }
            Type::Number("u32") if self.one_in(2) => {
                Some(format!("{}.spread()", self.operand(&POINT, Known, depth)))
            }
            _ => None,
        }
    }

    pub(crate) fn call_of(&mut self, function: &Function, depth: u32) -> String {
        let Function { name, lent, parameters, .. } = function;
        let Some(lent) = lent else {
            return format!("{name}({})", self.arguments("", parameters, depth));
        };
        let target = self.target(lent, Inferred);
        let (place, variable) = target
            .unwrap_or_else(|| (format!("{{ {} }}", self.leaf(lent, Inferred)), String::new()));
        format!("{name}(&mut {place}, {})", self.arguments(&variable, parameters, depth))
    }

    pub(crate) fn closure(&mut self, parameters: &[Type], output: &Type, depth: u32) -> String {
        self.scoped(|this| {
            let list = this.parameters(parameters);
            (this.scope.exits, this.scope.output) = (Vec::new(), Some(output.clone()));
            format!("|{list}| -> {output} {}", this.block(depth, Some(output)))
        })
    }

    /// What an iterator is folded into.
    fn reduction(&mut self, ty: &Type, depth: u32) -> Option<String> {
        self.pure(|this| {
            let (items, item) = this.iterator(depth, true);
            Some(match ty {
                Type::Bool => format!(
                    "{items}.{}({})",
                    this.word("any all"),
                    this.closure(&[item], ty, depth)
                ),
                _ if ty.is_integer() && this.one_in(2) => {
                    format!(
                        "{items}.map({}).{}::<{ty}>()",
                        this.closure(&[item], ty, depth),
                        this.word("sum sum product")
                    )
                }
                _ => {
                    let first = this.expression(ty, Known, depth);
                    format!(
                        "{items}.fold({first}, {})",
                        this.closure(&[ty.clone(), item], ty, depth)
                    )
                }
            })
        })
    }
}
