//! Numbers, `bool` and `char`.

use amp_core::{
    front::{Scalar, Ty},
    ir::Type,
};

use super::{Bits, Capturable, Data, Sink};

/// Calls `$user!` with each primitive type and what it is in the front end.
macro_rules! with_scalars {
    ($user:ident) => {
        $user! {
            bool: Fixed(Type::Bool), char: Char, f32: Fixed(Type::F32), f64: Fixed(Type::F64),
            i8: Fixed(Type::I8), i16: Fixed(Type::I16), i32: Fixed(Type::I32), i64: Fixed(Type::I64),
            u8: Fixed(Type::U8), u16: Fixed(Type::U16), u32: Fixed(Type::U32), u64: Fixed(Type::U64),
            i128: Fixed(Type::I128), u128: Fixed(Type::U128), isize: Size(true), usize: Size(false)
        }
    };
}

pub(crate) use with_scalars;

/// The types of literals and casts.
#[diagnostic::on_unimplemented(
    message = "a kernel cannot compute with `{Self}`",
    note = "it has Rust's numbers, `bool` and `char`"
)]
pub trait Primitive: Data<__Owned = Self> + Copy + Default + 'static {}

/// The bits of a scalar, as an integer has them after `as u128`.
trait Raw: Sized {
    fn to_raw(self) -> u128;
    fn from_raw(bits: u128) -> Self;
}

macro_rules! raw {
    ($($($ty:ty)|+ => |$value:ident| $to:expr, |$bits:ident| $from:expr;)*) => {$($(
        impl Raw for $ty {
            #[inline]
            fn to_raw(self) -> u128 {
                let $value = self;
                $to
            }

            #[inline]
            fn from_raw($bits: u128) -> Self {
                $from
            }
        }
    )+)*};
}

raw! {
    i8 | i16 | i32 | i64 | i128 | isize | u8 | u16 | u32 | u64 | u128 | usize => |x| x as _, |bits| bits as _;
    f32 | f64 => |x| x.to_bits().into(), |bits| Self::from_bits(bits as _);
    bool => |x| x.into(), |bits| bits != 0;
    char => |x| x.into(), |bits| Self::from_u32(bits as u32).unwrap_or_default();
}

macro_rules! scalars {
    ($($ty:ident: $kind:ident $(($own:expr))?),*) => {$(
        impl Primitive for $ty {}

        impl Data for $ty {
            type __Owned = Self;
        }

        // SAFETY: it is one scalar.
        unsafe impl Capturable for $ty {
            const __SCALARS: Option<usize> = Some(size_of::<Self>().div_ceil(8));

            fn __ty() -> Ty {
                Ty::Scalar(Scalar::$kind $(($own))?)
            }

            #[inline]
            fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
                collect::<Self>(value.map_or(0, |value| value.to_raw()), Scalar::$kind $(($own))?, sink);
            }

            #[inline]
            fn __rebuild(bits: &mut Bits<'_>) -> Option<Self> {
                let low = u128::from(bits.next());
                Some(Self::from_raw(if size_of::<Self>() > 8 { low | u128::from(bits.next()) << 64 } else { low }))
            }
        }
    )*};
}

with_scalars!(scalars);

#[inline(always)]
fn collect<T>(bits: u128, scalar: Scalar, sink: &mut impl Sink) {
    let is_narrow = match scalar {
        Scalar::Size(true) => i32::try_from(bits as i128).is_ok(),
        Scalar::Size(false) => u32::try_from(bits).is_ok(),
        _ => true,
    };
    if !is_narrow {
        sink.wide_size(bits as i128);
    }
    sink.scalar(bits as u64 & u64::MAX >> (64 - 8 * size_of::<T>().min(8)));
    if size_of::<T>() > 8 {
        sink.scalar((bits >> 64) as u64);
    }
}
