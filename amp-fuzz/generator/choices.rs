//! Picks types and domains, from those that the program's features allow.

use crate::{
    domain::Domain,
    features::Feature,
    scope::Generator,
    types::{F32, POINT, TAGGED, Type, U32, option},
};

impl Generator {
    pub(crate) fn integer_type(&mut self) -> Type {
        self.pick_integer(|_| true)
    }

    /// One of the program's integer types whose width `suits`.
    pub(crate) fn pick_integer(&mut self, suits: impl Fn(u32) -> bool) -> Type {
        let mut types = ["i32", "u32", "i64", "u64"].map(Type::Number).to_vec();
        if self.has(Feature::Narrow) {
            types.extend(["i8", "u8", "u8", "i16", "u16"].map(Type::Number));
        }
        if self.has(Feature::Int128) {
            types.extend(["i128", "u128", "u128"].map(Type::Number));
        }
        types.retain(|ty| suits(ty.bits()) && (self.is_wide || ty.bits() <= 32));
        self.pick(&types)
    }

    pub(crate) fn number_type(&mut self) -> Type {
        match self.below(8) {
            0 if self.is_wide => Type::Number("f64"),
            0 | 1 => F32,
            _ => self.integer_type(),
        }
    }

    pub(crate) fn scalar_type(&mut self) -> Type {
        match self.below(12) {
            0 => Type::Bool,
            1 => Type::Kind,
            2 if self.has(Feature::Narrow) => Type::Char,
            _ => self.number_type(),
        }
    }

    pub(crate) fn any_type(&mut self, depth: u32) -> Type {
        match self.below(if depth == 0 { 1 } else { 12 }) {
            4..=6 if self.has(Feature::Enums) => self.enum_type(depth - 1),
            7 => Type::Tuple(vec![self.any_type(depth - 1), self.scalar_type()]),
            8 => self.pick(&[POINT, POINT, TAGGED]),
            9 | 10 => Type::Array(self.any_type(depth - 1).into(), self.pick(&[1, 2, 3, 4])),
            11 => {
                let element = if self.one_in(4) { POINT } else { self.scalar_type() };
                Type::Array(element.into(), self.pick(&[9, 17, 33]))
            }
            _ => self.scalar_type(),
        }
    }

    pub(crate) fn enum_type(&mut self, depth: u32) -> Type {
        match self.below(6) {
            0 | 1 => option(&self.any_type(depth)),
            2 | 3 => {
                Type::Enum("Result", vec![self.any_type(depth), self.pick(&[Type::Kind, U32])])
            }
            4 => Type::Enum("Either", vec![self.any_type(depth), self.scalar_type()]),
            _ => Type::Enum("Figure", Vec::new()),
        }
    }

    /// With its number of items. The larger ones fill several gangs, and can be compacted.
    pub(crate) fn any_domain(&mut self) -> (Domain, usize) {
        let count = self.pick(&[1, 2, 3, 5]);
        match self.below(12) {
            0 => {
                let size = self.pick(&[1, 4, 7, 16, 24, 37, 64]);
                (Domain::Tiles(size), size * count)
            }
            1 => {
                let (height, width) = self.pick(&[(2, 16), (4, 4), (3, 5), (8, 8), (9, 2)]);
                (Domain::Blocks(height, width), height * width * count)
            }
            2 | 3 => {
                let width = self.pick(&[2, 3, 16, 19, 35]);
                (Domain::Grid(width), width * self.pick(&[1, 4, 7, 18]))
            }
            4..=9 if self.has(Feature::Captures) => {
                (Domain::Range(self.pick(&[0, 0, 1, 1000])), self.pick(&[1, 19, 67, 131, 300]))
            }
            _ => (Domain::Line, self.pick(&[1, 7, 19, 37, 37, 67, 67, 131, 300])),
        }
    }
}
