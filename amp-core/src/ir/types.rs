use std::fmt;

/// The type of a scalar. The front end has turned `usize` into `U64` or `U32`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(missing_docs, reason = "these are Rust's types")]
pub enum Type {
    Bool,
    I32,
    U32,
    F32,
    I64,
    U64,
    F64,
}

impl Type {
    /// Whether it is `F32` or `F64`.
    pub fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    /// Whether it is a signed or unsigned integer.
    pub fn is_integer(self) -> bool {
        !self.is_float() && self != Self::Bool
    }

    /// Whether it is a signed integer.
    pub fn is_signed(self) -> bool {
        matches!(self, Self::I32 | Self::I64)
    }

    /// How many bits a value has.
    pub fn bits(self) -> u32 {
        match self {
            Self::Bool => 1,
            Self::I32 | Self::U32 | Self::F32 => 32,
            Self::I64 | Self::U64 | Self::F64 => 64,
        }
    }

    /// How many words a value takes in memory.
    pub fn words(self) -> u32 {
        self.bits().div_ceil(32)
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// A scalar of any type. Two are equal if their types and bits are.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Constant {
    ty: Type,
    bits: u64,
}

impl Constant {
    /// The scalar with the low bits of `bits`.
    pub fn new(ty: Type, bits: u64) -> Self {
        let bits = bits & (u64::MAX >> (64 - ty.bits()));
        Self { ty, bits }
    }

    /// Its type.
    pub fn ty(self) -> Type {
        self.ty
    }

    /// Its bits, extended with zeros. Launches and reports carry scalars in this form.
    pub fn bits(self) -> u64 {
        self.bits
    }

    /// The number that an integer or `bool` stands for.
    pub fn integer(self) -> i128 {
        match self.ty {
            Type::I32 => (self.bits as i32).into(),
            Type::I64 => (self.bits as i64).into(),
            _ => self.bits.into(),
        }
    }

    /// The number that a float stands for.
    pub fn float(self) -> f64 {
        match self.ty {
            Type::F32 => f32::from_bits(self.bits as u32).into(),
            _ => f64::from_bits(self.bits),
        }
    }
}

impl fmt::Debug for Constant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.ty {
            Type::Bool => write!(f, "{}", self.bits != 0),
            Type::F32 | Type::F64 => write!(f, "{:?}{}", self.float(), self.ty),
            _ => write!(f, "{}{}", self.integer(), self.ty),
        }
    }
}

macro_rules! constant_from {
    ($($rust:ty => $ty:ident, $bits:expr;)*) => {$(
        impl From<$rust> for Constant {
            fn from(value: $rust) -> Self {
                Self::new(Type::$ty, $bits(value) as u64)
            }
        }
    )*};
}

constant_from! {
    bool => Bool, u8::from;
    i32 => I32, i32::cast_unsigned;
    u32 => U32, u64::from;
    f32 => F32, f32::to_bits;
    i64 => I64, i64::cast_unsigned;
    u64 => U64, u64::from;
    f64 => F64, f64::to_bits;
}
