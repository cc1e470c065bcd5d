use std::fmt;

use super::{ScalarKind, Type};

/// A scalar of any type. Two are equal if their types and bits are.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Constant {
    ty: Type,
    // Two halves, since the alignment of a `u128` would make every statement larger.
    low: u64,
    high: u64,
}

impl Constant {
    /// The scalar with the low bits of `bits`. A 128-bit one has zeros above them.
    #[inline]
    pub fn new(ty: Type, bits: u64) -> Self {
        Self { ty, low: bits & u64::MAX >> 64_u32.saturating_sub(ty.bits()), high: 0 }
    }

    /// The scalar with the low bits of `bits`.
    #[inline]
    pub fn wide(ty: Type, bits: u128) -> Self {
        let high = if ty.bits() > 64 { (bits >> 64) as u64 } else { 0 };
        Self { high, ..Self::new(ty, bits as u64) }
    }

    /// `number as ty`, for an integer type.
    #[inline]
    pub fn from_integer(ty: Type, number: i128) -> Self {
        Self::wide(ty, number.cast_unsigned())
    }

    /// The scalar that memory holds at the start of `bytes`.
    pub fn from_le_bytes(ty: Type, bytes: &[u8]) -> Self {
        let bytes = bytes[..ty.bytes() as usize].iter();
        Self::wide(ty, bytes.rfold(0, |high, &low| high << 8 | u128::from(low)))
    }

    /// The least value of an integer type or `Bool`.
    pub fn min(ty: Type) -> Self {
        Self::wide(ty, u128::from(ty.is_signed()) << (ty.bits() - 1))
    }

    /// The greatest value of an integer type or `Bool`.
    pub fn max(ty: Type) -> Self {
        Self::wide(ty, !Self::min(ty).wide_bits())
    }

    /// Its type.
    #[inline]
    pub fn ty(self) -> Type {
        self.ty
    }

    /// Its low 64 bits, extended with zeros. Launches and reports carry scalars in this form.
    #[inline]
    pub fn bits(self) -> u64 {
        self.low
    }

    /// All its bits, extended with zeros.
    #[inline]
    pub fn wide_bits(self) -> u128 {
        u128::from(self.high) << 64 | u128::from(self.low)
    }

    /// An integer or `bool` `as i128`, which changes only a `U128` above `i128::MAX`.
    #[inline]
    pub fn integer(self) -> i128 {
        let unused = if self.ty.is_signed() { 128 - self.ty.bits() } else { 0 };
        self.wide_bits().cast_signed() << unused >> unused
    }

    /// The number that a float stands for.
    #[inline]
    pub fn float(self) -> f64 {
        match self.ty {
            Type::F32 => f32::from_bits(self.low as u32).into(),
            _ => f64::from_bits(self.low),
        }
    }
}

impl fmt::Debug for Constant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.ty.kind() {
            ScalarKind::Bool => write!(f, "{}", self.low != 0),
            ScalarKind::Signed => write!(f, "{}{}", self.integer(), self.ty),
            ScalarKind::Unsigned => write!(f, "{}{}", self.wide_bits(), self.ty),
            ScalarKind::Float => write!(f, "{:?}{}", self.float(), self.ty),
        }
    }
}

macro_rules! constant_from {
    ($($rust:ty => $ty:ident $(by $bits:ident)?,)*) => {$(
        impl From<$rust> for Constant {
            #[inline]
            fn from(value: $rust) -> Self {
                Self::wide(Type::$ty, value$(.$bits())? as u128)
            }
        }
    )*};
}

constant_from! {
    bool => Bool,
    i8 => I8,
    u8 => U8,
    i16 => I16,
    u16 => U16,
    i32 => I32,
    u32 => U32,
    f32 => F32 by to_bits,
    i64 => I64,
    u64 => U64,
    f64 => F64 by to_bits,
    i128 => I128,
    u128 => U128,
}
