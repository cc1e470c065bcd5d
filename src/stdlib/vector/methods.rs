//! The functions of vectors and masks that a kernel can call. `ref` and the host run glam's own.

use amp_macros::{builtins, swizzles};
use glam::{
    BVec2, BVec3, BVec4, BVec4A, IVec2, IVec3, IVec4, UVec2, UVec3, UVec4, Vec2, Vec3, Vec4,
};

use super::Vector;
use crate::{
    __private::{Primitive, Vectors},
    Capturable,
};

pub(super) mod traits {
    pub use super::{
        BVec2Methods as _, BVec3Methods as _, BVec4AMethods as _, BVec4Methods as _,
        Conversion as _, IVec2Methods as _, IVec3Methods as _, IVec4Methods as _, IntoVector as _,
        Swizzles2 as _, Swizzles3 as _, Swizzles4 as _, UVec2Methods as _, UVec3Methods as _,
        UVec4Methods as _, Vec2Methods as _, Vec3Methods as _, Vec4Methods as _,
    };
}

/// A number or a vector.
pub trait Piece: Capturable {}

impl Piece for bool {}
impl Piece for f32 {}
impl Piece for i32 {}
impl Piece for u32 {}
impl<V: Vector> Piece for V {}

/// What only glam and the standard library can convert, and they keep the scalars in order.
pub trait Pieces: Capturable {}

impl<V: Vector> Pieces for V {}
impl<T: Primitive> Pieces for [T; 2] {}
impl<T: Primitive> Pieces for [T; 3] {}
impl<T: Primitive> Pieces for [T; 4] {}
impl<A: Piece, B: Piece> Pieces for (A, B) {}
impl<A: Piece, B: Piece, C: Piece> Pieces for (A, B, C) {}
impl<A: Piece, B: Piece, C: Piece, D: Piece> Pieces for (A, B, C, D) {}

/// The mask of a `Vec4`. glam's feature `scalar-math` changes it, along with the alignment.
type Mask4 = <Vec4 as MaskAt<{ align_of::<Vec4>() }>>::Mask;

pub trait MaskAt<const ALIGNMENT: usize> {
    type Mask;
}

impl MaskAt<4> for Vec4 {
    type Mask = BVec4;
}

impl MaskAt<16> for Vec4 {
    type Mask = BVec4A;
}

swizzles!();

builtins! {
    #[family(Vectors)]
    impl<V: Vector + From<P>, P: Pieces> Conversion for V {
        fn from(pieces: P) -> V { From::from(pieces) }
    }

    #[family(Vectors)]
    impl<P: Pieces> IntoVector for P {
        fn into<U: Pieces + From<P>>(self) -> U { U::from(self) }
    }
}

macro_rules! masks {
    ($($name:ident for $Mask:ident($($part:ident)*; $size:literal);)*) => {
        builtins! {$(
            #[family(Vectors)]
            impl $name for $Mask {
                fn new($($part: bool),*) -> Self;
                fn splat(part: bool) -> Self;
                fn from_array(parts: [bool; $size]) -> Self;
                fn bitmask(self) -> u32;
                fn any(self) -> bool;
                fn all(self) -> bool;
                fn test(self, index: usize) -> bool;
            }
        )*}
    };
}

masks! {
    BVec2Methods for BVec2(x y; 2);
    BVec3Methods for BVec3(x y z; 3);
    BVec4Methods for BVec4(x y z w; 4);
    BVec4AMethods for BVec4A(x y z w; 4);
}

/// Each rule adds the functions of one kind or size of vector to those gathered in the braces.
macro_rules! methods {
    (f32 $name:ident $Vector:ident $Mask:ident $size:tt { $($own:tt)* }) => {
        methods!($size $name $Vector f32 $Mask {
            $($own)*
            fn abs(self) -> Self;
            fn signum(self) -> Self;
            fn copysign(self, sign: Self) -> Self;
            fn is_finite(self) -> bool;
            fn is_finite_mask(self) -> $Mask;
            fn is_nan(self) -> bool;
            fn is_nan_mask(self) -> $Mask;
            fn length(self) -> f32;
            fn length_recip(self) -> f32;
            fn distance(self, other: Self) -> f32;
            fn distance_squared(self, other: Self) -> f32;
            fn div_euclid(self, divisor: Self) -> Self;
            fn rem_euclid(self, divisor: Self) -> Self;
            fn normalize(self) -> Self;
            fn normalize_or(self, fallback: Self) -> Self;
            fn normalize_or_zero(self) -> Self;
            fn is_normalized(self) -> bool;
            fn project_onto(self, other: Self) -> Self;
            fn project_onto_normalized(self, other: Self) -> Self;
            fn reject_from(self, other: Self) -> Self;
            fn reject_from_normalized(self, other: Self) -> Self;
            fn round(self) -> Self;
            fn floor(self) -> Self;
            fn ceil(self) -> Self;
            fn trunc(self) -> Self;
            fn fract(self) -> Self;
            fn fract_gl(self) -> Self;
            fn step(self, other: Self) -> Self;
            fn smoothstep(self, start: Self, end: Self) -> Self;
            fn saturate(self) -> Self;
            fn exp(self) -> Self;
            fn exp2(self) -> Self;
            fn ln(self) -> Self;
            fn log2(self) -> Self;
            fn powf(self, n: f32) -> Self;
            fn sqrt(self) -> Self;
            fn sin(self) -> Self;
            fn cos(self) -> Self;
            fn sin_cos(self) -> (Self, Self);
            fn recip(self) -> Self;
            fn lerp(self, other: Self, s: f32) -> Self;
            fn midpoint(self, other: Self) -> Self;
            fn abs_diff_eq(self, other: Self, margin: f32) -> bool;
            fn clamp_length(self, min: f32, max: f32) -> Self;
            fn clamp_length_min(self, min: f32) -> Self;
            fn clamp_length_max(self, max: f32) -> Self;
            fn mul_add(self, a: Self, b: Self) -> Self;
            fn reflect(self, normal: Self) -> Self;
            fn refract(self, normal: Self, eta: f32) -> Self;
        });
    };
    (i32 $name:ident $Vector:ident $Mask:ident $size:tt { $($own:tt)* }) => {
        methods!(integer $name $Vector i32 $Mask $size {
            $($own)*
            fn abs(self) -> Self;
            fn signum(self) -> Self;
            fn distance_squared(self, other: Self) -> i32;
            fn div_euclid(self, divisor: Self) -> Self;
            fn rem_euclid(self, divisor: Self) -> Self;
        });
    };
    (u32 $name:ident $Vector:ident $Mask:ident $size:tt $own:tt) => {
        methods!(integer $name $Vector u32 $Mask $size $own);
    };
    (integer $name:ident $Vector:ident $T:ident $Mask:ident $size:tt { $($own:tt)* }) => {
        methods!($size $name $Vector $T $Mask {
            $($own)*
            fn manhattan_distance(self, other: Self) -> u32;
            fn chebyshev_distance(self, other: Self) -> u32;
            fn wrapping_add(self, other: Self) -> Self;
            fn wrapping_sub(self, other: Self) -> Self;
            fn wrapping_mul(self, other: Self) -> Self;
            fn wrapping_div(self, other: Self) -> Self;
            fn saturating_add(self, other: Self) -> Self;
            fn saturating_sub(self, other: Self) -> Self;
            fn saturating_mul(self, other: Self) -> Self;
        });
    };
    ([$size:literal: $($part:ident $with:ident),*] $name:ident $Vector:ident $T:ident $Mask:ident { $($own:tt)* }) => {
        builtins! {
            #[family(Vectors)]
            impl $name for $Vector {
                $($own)*
                fn new($($part: $T),*) -> Self;
                fn splat(part: $T) -> Self;
                fn from_array(parts: [$T; $size]) -> Self;
                fn to_array(&self) -> [$T; $size];
                $(fn $with(self, $part: $T) -> Self;)*
                fn map(self, f: impl FnMut($T) -> $T) -> Self;
                fn select(mask: $Mask, if_true: Self, if_false: Self) -> Self;
                fn dot(self, other: Self) -> $T;
                fn dot_into_vec(self, other: Self) -> Self;
                fn length_squared(self) -> $T;
                fn min(self, other: Self) -> Self;
                fn max(self, other: Self) -> Self;
                fn clamp(self, min: Self, max: Self) -> Self;
                fn min_element(self) -> $T;
                fn max_element(self) -> $T;
                fn element_sum(self) -> $T;
                fn element_product(self) -> $T;
                fn cmpeq(self, other: Self) -> $Mask;
                fn cmpne(self, other: Self) -> $Mask;
                fn cmplt(self, other: Self) -> $Mask;
                fn cmple(self, other: Self) -> $Mask;
                fn cmpgt(self, other: Self) -> $Mask;
                fn cmpge(self, other: Self) -> $Mask;
            }
        }
    };
    ($($T:ident $name:ident for $Vector:ident, $Mask:ident, $size:tt $own:tt)*) => {
        $(methods!($T $name $Vector $Mask $size $own);)*
    };
}

methods! {
    f32 Vec2Methods for Vec2, BVec2, [2: x with_x, y with_y] {
        fn extend(self, z: f32) -> Vec3;
        fn as_ivec2(self) -> IVec2;
        fn as_uvec2(self) -> UVec2;
        fn perp(self) -> Self;
        fn perp_dot(self, other: Self) -> f32;
        fn rotate(self, other: Self) -> Self;
        fn from_angle(angle: f32) -> Self;
        fn to_angle(self) -> f32;
    }
    f32 Vec3Methods for Vec3, BVec3, [3: x with_x, y with_y, z with_z] {
        fn extend(self, w: f32) -> Vec4;
        fn truncate(self) -> Vec2;
        fn as_ivec3(self) -> IVec3;
        fn as_uvec3(self) -> UVec3;
        fn cross(self, other: Self) -> Self;
        fn angle_between(self, other: Self) -> f32;
    }
    f32 Vec4Methods for Vec4, Mask4, [4: x with_x, y with_y, z with_z, w with_w] {
        fn truncate(self) -> Vec3;
        fn as_ivec4(self) -> IVec4;
        fn as_uvec4(self) -> UVec4;
    }
    i32 IVec2Methods for IVec2, BVec2, [2: x with_x, y with_y] {
        fn extend(self, z: i32) -> IVec3;
        fn as_vec2(self) -> Vec2;
        fn as_uvec2(self) -> UVec2;
        fn perp(self) -> Self;
        fn perp_dot(self, other: Self) -> i32;
        fn rotate(self, other: Self) -> Self;
    }
    i32 IVec3Methods for IVec3, BVec3, [3: x with_x, y with_y, z with_z] {
        fn extend(self, w: i32) -> IVec4;
        fn truncate(self) -> IVec2;
        fn as_vec3(self) -> Vec3;
        fn as_uvec3(self) -> UVec3;
        fn cross(self, other: Self) -> Self;
    }
    i32 IVec4Methods for IVec4, BVec4, [4: x with_x, y with_y, z with_z, w with_w] {
        fn truncate(self) -> IVec3;
        fn as_vec4(self) -> Vec4;
        fn as_uvec4(self) -> UVec4;
    }
    u32 UVec2Methods for UVec2, BVec2, [2: x with_x, y with_y] {
        fn extend(self, z: u32) -> UVec3;
        fn as_vec2(self) -> Vec2;
        fn as_ivec2(self) -> IVec2;
    }
    u32 UVec3Methods for UVec3, BVec3, [3: x with_x, y with_y, z with_z] {
        fn extend(self, w: u32) -> UVec4;
        fn truncate(self) -> UVec2;
        fn as_vec3(self) -> Vec3;
        fn as_ivec3(self) -> IVec3;
        fn cross(self, other: Self) -> Self;
    }
    u32 UVec4Methods for UVec4, BVec4, [4: x with_x, y with_y, z with_z, w with_w] {
        fn truncate(self) -> UVec3;
        fn as_vec4(self) -> Vec4;
        fn as_ivec4(self) -> IVec4;
    }
}
