//! The types of a program.

use std::fmt;

use crate::scope::Generator;

#[derive(Clone, PartialEq)]
pub(crate) enum Type {
    Number(&'static str),
    Bool,
    /// The enum `Kind`.
    Kind,
    Tuple(Vec<Type>),
    Array(Box<Type>, usize),
    Struct(&'static str),
}

pub(crate) const I32: Type = Type::Number("i32");
pub(crate) const U32: Type = Type::Number("u32");
pub(crate) const F32: Type = Type::Number("f32");
pub(crate) const POINT: Type = Type::Struct("Point");
pub(crate) const CELL: Type = Type::Struct("Cell");
const TAGGED: Type = Type::Struct("Tagged");

impl Type {
    pub(crate) fn is_float(&self) -> bool {
        matches!(self, Self::Number("f32" | "f64"))
    }

    pub(crate) fn is_signed(&self) -> bool {
        matches!(self, Self::Number(name) if name.starts_with('i'))
    }

    pub(crate) fn is_integer(&self) -> bool {
        matches!(self, Self::Number(_)) && !self.is_float()
    }

    /// Those of a number.
    pub(crate) fn bits(&self) -> u32 {
        self.to_string()[1..].parse().expect("a number's name ends in its width")
    }

    /// `value as` this integer type, which has at most 64 bits.
    pub(crate) fn wrap(&self, value: i128) -> i128 {
        let (spare, is_signed) = (128 - self.bits(), self.is_signed());
        if is_signed { value << spare >> spare } else { value & ((1 << self.bits()) - 1) }
    }

    pub(crate) fn fields(&self) -> Vec<(String, Type)> {
        let fields = match self {
            Self::Tuple(parts) => {
                return (0..).map(|k: u32| k.to_string()).zip(parts.clone()).collect();
            }
            Self::Struct("Point") => vec![("x", I32), ("y", U32)],
            Self::Struct("Tagged") => {
                vec![("0", Self::Kind), ("1", POINT), ("2", Self::Bool), ("3", F32)]
            }
            Self::Struct(_) => {
                vec![
                    ("mask", U32),
                    ("weight", F32),
                    ("point", POINT),
                    ("slots", Self::Array(I32.into(), 3)),
                ]
            }
            _ => Vec::new(),
        };
        fields.into_iter().map(|(name, ty)| (name.to_owned(), ty)).collect()
    }

    /// Whether it is `wanted`, or has that among its parts.
    pub(crate) fn holds(&self, wanted: &Self) -> bool {
        self == wanted
            || matches!(self, Self::Array(element, _) if element.holds(wanted))
            || self.fields().iter().any(|(_, field)| field.holds(wanted))
    }

    /// A value or a pattern of a tuple, an array or a struct.
    pub(crate) fn assemble(&self, parts: Vec<String>) -> String {
        match self {
            Self::Array(..) => format!("[{}]", parts.join(", ")),
            Self::Tuple(_) => format!("({})", parts.join(", ")),
            Self::Struct("Tagged") => format!("Tagged({})", parts.join(", ")),
            _ => {
                let fields = self.fields().into_iter().zip(parts);
                let fields: Vec<_> =
                    fields.map(|((name, _), part)| format!("{name}: {part}")).collect();
                format!("{self} {{ {} }}", fields.join(", "))
            }
        }
    }

    /// The types that [`Self::assemble`] takes, unless there are none or very many.
    pub(crate) fn parts(&self) -> Option<Vec<Type>> {
        let parts: Vec<_> = match self {
            Self::Array(element, length) => vec![(**element).clone(); *length],
            _ => self.fields().into_iter().map(|(_, ty)| ty).collect(),
        };
        (1..=5).contains(&parts.len()).then_some(parts)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(name) | Self::Struct(name) => f.write_str(name),
            Self::Bool => f.write_str("bool"),
            Self::Kind => f.write_str("Kind"),
            Self::Array(element, length) => write!(f, "[{element}; {length}]"),
            Self::Tuple(parts) => {
                f.write_str(&self.assemble(parts.iter().map(Self::to_string).collect()))
            }
        }
    }
}

impl Generator {
    pub(crate) fn integer_type(&mut self) -> Type {
        self.pick_integer(|_| true)
    }

    /// One of the program's integer types whose width `suits`.
    pub(crate) fn pick_integer(&mut self, suits: impl Fn(u32) -> bool) -> Type {
        let mut types = ["i32", "u32", "i64", "u64"].map(Type::Number).to_vec();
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
            _ => self.number_type(),
        }
    }

    pub(crate) fn any_type(&mut self, depth: u32) -> Type {
        match self.below(if depth == 0 { 1 } else { 12 }) {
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
}
