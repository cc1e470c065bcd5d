//! How glam's types pass between the host and a kernel, and the traits that group them.

use std::{
    mem::offset_of,
    ops::{Add, Div, Mul, Sub},
};

use amp_core::front::{Adt, AdtKind, Ty, Variant};
use glam::*;

use crate::{
    Capturable, Element,
    kernel::support::{
        At, Builtin, Entry, Slot, element::ViewElement, impls::builtin, indexing::Components,
        shadowing::Foreign,
    },
    stdlib::number::{float::Real, integer::Arithmetic},
    types::capture::{Bits, Data, Layout, Marked, Sink},
};

/// A vector or a mask.
pub trait Vector: Copy + 'static {
    type Scalar: Copy;
    type Array;
    const LENGTH: usize;
    /// Whether the host holds it in a SIMD register.
    const IS_SIMD: bool;
}

/// A vector or a mask of `N` components.
pub trait Length<const N: usize>: Vector {}

/// A vector of numbers.
pub trait Numeric:
    Vector<Scalar: Component>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Mul<<Self as Vector>::Scalar, Output = Self>
    + Div<<Self as Vector>::Scalar, Output = Self>
{
    type Mask: Vector<Scalar = bool>;
}

/// A number that glam has vectors of.
pub trait Component: Arithmetic {
    type Vec2: Numeric<Scalar = Self> + Length<2>;
    type Vec3: Numeric<Scalar = Self> + Length<3>;
    type Vec4: Numeric<Scalar = Self> + Length<4>;
}

/// Implements the traits of a captured type, which `$split` and `$join` convert to and from `$Parts`.
macro_rules! record {
    ($Type:ident: [$Part:ty; $count:literal], $names:expr, $kind:expr, $layout:ident, $split:expr, $join:expr) => {
        record!(
            $Type as [$Part; $count], $names.split_at($count).0, $kind, $layout, $split, $join,
            (0..$count).map(|position| (position * size_of::<$Part>(), <$Part>::__ty())).collect()
        );
    };
    ($Type:ident as $Parts:ty, $names:expr, $kind:expr, $layout:ident, $split:expr, $join:expr, $fields:expr) => {
        builtin!([] $Type);

        impl Marked for $Type {
            fn __adt() -> Adt {
                const FIELDS: &[Variant] = &[Variant::of_struct($names)];
                Adt::structural::<Self>($kind, FIELDS)
            }
        }

        impl Data for $Type {
            type __Owned = Self;
        }

        // SAFETY: its type and its value have the same parts. glam has them in this order in memory,
        // or else the layout says that it does not.
        unsafe impl Capturable for $Type {
            const __SCALARS: Option<usize> = <$Parts>::__SCALARS;
            const __LAYOUT: Layout = Layout::$layout;

            fn __ty() -> Ty {
                Ty::record(Self::__adt(), size_of::<Self>(), $fields)
            }

            #[inline]
            fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
                <$Parts>::__collect(value.copied().map($split).as_ref(), sink);
            }

            #[inline]
            fn __rebuild(bits: &mut Bits<'_>) -> Option<Self> {
                <$Parts>::__rebuild(bits).map($join)
            }
        }
    };
}

macro_rules! element {
    ($Type:ident: $Parts:ty) => {
        const _: () = assert!(size_of::<$Type>() == size_of::<$Parts>());

        // SAFETY: it has the size of its numbers, so it has no padding and any bits are valid.
        unsafe impl Element for $Type {}
    };
}

const AXES: [&str; 4] = ["x", "y", "z", "w"];

/// Whether glam may use SIMD registers. Its feature `scalar-math` turns that off.
const HAS_SIMD: bool = !Vec4::USES_SCALAR_MATH;

macro_rules! vector {
    ($Type:ident: [$Scalar:ident; $count:literal], $is_simd:expr, $layout:ident) => {
        record!(
            $Type: [$Scalar; $count], AXES, AdtKind::Vector { floors_remainder: $is_simd }, $layout,
            Into::into, Self::from_array
        );

        impl Vector for $Type {
            type Scalar = $Scalar;
            type Array = [$Scalar; $count];
            const LENGTH: usize = $count;
            const IS_SIMD: bool = $is_simd;
        }

        impl Length<$count> for $Type {}
        impl Foreign for $Type {}
    };
}

vector!(BVec2: [bool; 2], false, Host);
vector!(BVec3: [bool; 3], false, Host);
vector!(BVec4: [bool; 4], false, Host);
vector!(BVec3A: [bool; 3], false, Own);
vector!(BVec4A: [bool; 4], false, Own);

/// `view[i][k]`, on `ref` and on the host.
pub trait IndexVector<'a, T: Element, A>: Sized {
    fn __read<M>(self, index: usize, at: &'static At, _: M, _: Slot<()>) -> ViewElement<'a, T, A>;

    fn __write<M>(self, k: usize, at: &'static At, mode: M, _: Slot<()>) -> ViewElement<'a, T, A> {
        self.__read(k, at, mode, Slot::NEW)
    }
}

macro_rules! numeric {
    ($Type:ident: [$Scalar:ident; $count:literal], $Mask:ty, $is_simd:expr) => {
        vector!($Type: [$Scalar; $count], $is_simd, Host);

        impl Numeric for $Type {
            type Mask = $Mask;
        }

        impl Components for $Type {
            const COUNT: usize = $count;
        }
    };
    (packed $Type:ident: [$Scalar:ident; $count:literal], $Mask:ty, $is_simd:expr) => {
        numeric!($Type: [$Scalar; $count], $Mask, $is_simd);
        element!($Type: [$Scalar; $count]);

        impl<'a, A> IndexVector<'a, $Scalar, A> for ViewElement<'a, $Type, A> {
            fn __read<M>(self, index: usize, at: &'static At, mode: M, slot: Slot<()>) -> ViewElement<'a, $Scalar, A> {
                self.__part(AsRef::<[$Scalar; $count]>::as_ref).__read(index, at, mode, slot)
            }
        }
    };
}

/// `scalar-math` changes the mask of a `Vec4`, along with its alignment.
pub trait MaskAt<const ALIGNMENT: usize> {
    type Mask;
}

impl MaskAt<4> for Vec4 {
    type Mask = BVec4;
}

impl MaskAt<16> for Vec4 {
    type Mask = BVec4A;
}

/// Lets the library make values of these types.
macro_rules! register {
    ($($Type:ident)*) => {
        inventory::submit!(Entry(|impls| { $(<$Type as Builtin>::record_type(impls);)* }));
    };
}

macro_rules! vectors {
    ($($Scalar:ident: $Two:ident $Three:ident $Four:ident, $Mask:ty, $is_simd:expr;)*) => {$(
        numeric!(packed $Two: [$Scalar; 2], BVec2, false);
        numeric!(packed $Three: [$Scalar; 3], BVec3, false);
        numeric!(packed $Four: [$Scalar; 4], $Mask, $is_simd);
        register!($Two $Three $Four);

        impl Component for $Scalar {
            type Vec2 = $Two;
            type Vec3 = $Three;
            type Vec4 = $Four;
        }
    )*};
}

vectors! {
    f32: Vec2 Vec3 Vec4, <Vec4 as MaskAt<{ align_of::<Vec4>() }>>::Mask, HAS_SIMD;
    f64: DVec2 DVec3 DVec4, BVec4, false;
    i8: I8Vec2 I8Vec3 I8Vec4, BVec4, false;
    u8: U8Vec2 U8Vec3 U8Vec4, BVec4, false;
    i16: I16Vec2 I16Vec3 I16Vec4, BVec4, false;
    u16: U16Vec2 U16Vec3 U16Vec4, BVec4, false;
    i32: IVec2 IVec3 IVec4, BVec4, false;
    u32: UVec2 UVec3 UVec4, BVec4, false;
    i64: I64Vec2 I64Vec3 I64Vec4, BVec4, false;
    u64: U64Vec2 U64Vec3 U64Vec4, BVec4, false;
}

numeric!(Vec3A: [f32; 3], BVec3A, HAS_SIMD);
register!(BVec2 BVec3 BVec4 BVec3A BVec4A Vec3A);

/// A float, with glam's transforms of it.
pub trait Precision: Component + Real {
    type Quat: Quaternion<Scalar = Self>;
    type Mat2: Matrix<Scalar = Self, Column = Self::Vec2>;
    type Mat3: Matrix<Scalar = Self, Column = Self::Vec3>;
    type Mat4: Matrix<Scalar = Self, Column = Self::Vec4>;
}

pub trait Quaternion: Copy + 'static {
    type Scalar: Precision;
}

/// A square matrix.
pub trait Matrix: Copy + 'static {
    type Scalar: Precision;
    type Column: Numeric<Scalar = Self::Scalar>;
    /// The column without any padding.
    type Packed: Vector<Scalar = Self::Scalar>;
    /// The array of all its numbers.
    type Flat;
    /// The array of the arrays of its columns.
    type Nested;
}

macro_rules! matrix {
    ($Type:ident: [$Column:ident; $count:literal], $Packed:ident, $Scalar:ident) => {
        record!(
            $Type: [$Column; $count], ["x_axis", "y_axis", "z_axis", "w_axis"], AdtKind::Struct, Host,
            |own| own.to_cols_array_2d().map($Column::from_array),
            |columns| Self::from_cols_array_2d(&columns.map(Into::into))
        );

        impl Matrix for $Type {
            type Scalar = $Scalar;
            type Column = $Column;
            type Packed = $Packed;
            type Flat = [$Scalar; $count * $count];
            type Nested = [[$Scalar; $count]; $count];
        }
    };
}

macro_rules! transforms {
    ($($Scalar:ident: $Quat:ident, $($Name:ident $Type:ident [$Column:ident; $count:literal]),*;)*) => {$(
        record!($Quat: [$Scalar; 4], AXES, AdtKind::Struct, Host, Into::into, Self::from_array);
        element!($Quat: [$Scalar; 4]);
        register!($Quat $($Type)*);

        impl Quaternion for $Quat {
            type Scalar = $Scalar;
        }

        impl Precision for $Scalar {
            type Quat = $Quat;
            $(type $Name = $Type;)*
        }

        $(
            matrix!($Type: [$Column; $count], $Column, $Scalar);
            element!($Type: [$Scalar; $count * $count]);
        )*
    )*};
}

transforms! {
    f32: Quat, Mat2 Mat2 [Vec2; 2], Mat3 Mat3 [Vec3; 3], Mat4 Mat4 [Vec4; 4];
    f64: DQuat, Mat2 DMat2 [DVec2; 2], Mat3 DMat3 [DVec3; 3], Mat4 DMat4 [DVec4; 4];
}

matrix!(Mat3A: [Vec3A; 3], Vec3, f32);
register!(Mat3A);

/// A matrix and then a translation.
pub trait Affine: Copy + 'static {
    type Linear: Matrix;
}

macro_rules! affine {
    ($($Type:ident: $linear:ident $Matrix:ident $Column:ident;)*) => {$(
        record!(
            $Type as ($Matrix, $Column), &[stringify!($linear), "translation"], AdtKind::Struct, Host,
            |own| (own.$linear, own.translation), |($linear, translation)| Self { $linear, translation },
            vec![(offset_of!(Self, $linear), $Matrix::__ty()), (offset_of!(Self, translation), $Column::__ty())]
        );
        register!($Type);

        impl Affine for $Type {
            type Linear = $Matrix;
        }
    )*};
}

affine! {
    Affine2: matrix2 Mat2 Vec2;
    Affine3: matrix3 Mat3 Vec3;
    Affine3A: matrix3 Mat3A Vec3A;
    DAffine2: matrix2 DMat2 DVec2;
    DAffine3: matrix3 DMat3 DVec3;
}
