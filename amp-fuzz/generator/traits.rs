//! Uses of the traits that `shared/traits.rs` implements.

use crate::{
    features::Feature,
    scope::{
        Generator,
        Typing::{Inferred, Known},
    },
    types::{CELL, I32, POINT, TAGGED, Type, U32},
};

impl Generator {
    /// An iterator of `u32`s that cannot be reversed.
    pub(crate) fn own_iterator(&mut self, depth: u32) -> String {
        let source = match self.one_in(2) {
            true => {
                format!("(Bits {{ rest: {}, given: 0 }})", self.expression(&U32, Inferred, depth))
            }
            false => format!("{}.into_iter()", self.operand(&POINT, Known, depth)),
        };
        let adapters =
            ["", "", ".skip(1)", ".take(2)", ".filter(|bit| bit % 3 != 0)", ".chain(7..9)"];
        source + self.pick(&adapters)
    }

    pub(crate) fn trait_call(&mut self, ty: &Type, depth: u32) -> Option<String> {
        if !self.has(Feature::Traits) {
            return None;
        }
        let value = self.pure(|this| {
            let (kind, mut of) = (this.below(4), |ty: &Type| this.operand(ty, Known, depth));
            Some(match kind {
                0 if *ty == POINT => "Point::default()".into(),
                1 if *ty == POINT => format!("{}.into()", of(&U32)),
                2 if *ty == POINT => format!("{}.max({})", of(ty), of(ty)),
                _ if *ty == POINT => format!("*{}", of(&TAGGED)),
                0 | 1 if *ty == I32 => format!("{}[{}]", of(&CELL), of(&U32)),
                _ if *ty == I32 => format!("{}.cmp(&{}) as i32", of(&POINT), of(&POINT)),
                0 if *ty == U32 => format!("{}.spread()", of(&TAGGED)),
                1 if *ty == U32 => format!("balance({}, &{})", of(&POINT), of(&Type::Kind)),
                2 if *ty == U32 => format!("balance({}, &{})", of(&Type::Kind), of(&POINT)),
                _ if *ty == Type::Bool => format!("{} < {}", of(&POINT), of(&POINT)),
                _ if ty.is_integer() => {
                    format!("(std::num::Wrapping({}) * std::num::Wrapping({})).0", of(ty), of(ty))
                }
                _ => return None,
            })
        })?;
        Some(format!("{{ let t: {ty} = {value}; t }}"))
    }
}
