//! The types of a program.

use std::fmt;

#[derive(Clone, PartialEq)]
pub(crate) enum Type {
    Number(&'static str),
    Bool,
    Char,
    /// The enum `Kind`.
    Kind,
    Tuple(Vec<Type>),
    Array(Box<Type>, usize),
    Struct(&'static str),
    /// One with data, and its type arguments.
    Enum(&'static str, Vec<Type>),
}

pub(crate) const U8: Type = Type::Number("u8");
pub(crate) const I32: Type = Type::Number("i32");
pub(crate) const U32: Type = Type::Number("u32");
pub(crate) const F32: Type = Type::Number("f32");
pub(crate) const POINT: Type = Type::Struct("Point");
pub(crate) const CELL: Type = Type::Struct("Cell");
pub(crate) const TAGGED: Type = Type::Struct("Tagged");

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
            Self::Char => f.write_str("char"),
            Self::Enum(name, arguments) if arguments.is_empty() => f.write_str(name),
            Self::Enum(name, arguments) => write!(
                f,
                "{name}<{}>",
                Vec::from_iter(arguments.iter().map(Self::to_string)).join(", ")
            ),
            Self::Kind => f.write_str("Kind"),
            Self::Array(element, length) => write!(f, "[{element}; {length}]"),
            Self::Tuple(parts) => {
                f.write_str(&self.assemble(parts.iter().map(Self::to_string).collect()))
            }
        }
    }
}

#[derive(Clone)]
pub(crate) struct Variant {
    name: &'static str,
    /// None for a tuple variant.
    field_names: &'static [&'static str],
    pub(crate) fields: Vec<Type>,
}

pub(crate) fn option(ty: &Type) -> Type {
    Type::Enum("Option", vec![ty.clone()])
}

impl Variant {
    /// A value or a pattern, of the enum at `path`.
    pub(crate) fn assemble(&self, path: &str, parts: Vec<String>) -> String {
        let named =
            self.field_names.iter().zip(&parts).map(|(name, part)| format!("{name}: {part}"));
        match (self.name, self.field_names) {
            (name, _) if parts.is_empty() => format!("{path}::{name}"),
            (name, []) => format!("{path}::{name}({})", parts.join(", ")),
            (name, _) => format!("{path}::{name} {{ {} }}", Vec::from_iter(named).join(", ")),
        }
    }
}

impl Type {
    /// With the enum's name. Other types have none.
    pub(crate) fn variants(&self) -> (&'static str, Vec<Variant>) {
        let Self::Enum(name, arguments) = self else { return ("", Vec::new()) };
        let of = |name, fields: &[Type]| Variant { name, field_names: &[], fields: fields.into() };
        let variants = match *name {
            "Option" => vec![of("Some", arguments), of("None", &[])],
            "Result" => vec![of("Ok", &arguments[..1]), of("Err", &arguments[1..])],
            "Either" => {
                vec![of("Left", &arguments[..1]), of("Right", &arguments[1..]), of("Neither", &[])]
            }
            _ => vec![
                of("Empty", &[]),
                of("Dot", &[POINT]),
                Variant {
                    field_names: &["from", "slope", "kind"],
                    ..of("Ray", &[I32, F32, Self::Kind])
                },
                of("Path", &[Self::Bool, Self::Array(U32.into(), 3)]),
                of("Choice", &[Self::Enum("Either", vec![Self::Kind, option(&I32)])]),
            ],
        };
        (name, variants)
    }
}
