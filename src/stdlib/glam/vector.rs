//! The functions of vectors and masks that make them, or work on each component.

use amp_macros::library;
use glam::*;

use super::types::{Component, Length, Numeric, Vector};
use crate::stdlib::{
    number::{
        float::Real,
        integer::{Integer, Signed},
    },
    primitives::{cast, erase, require, select, unroll},
};

library! {
    pub(super) fn part<V: Vector>(vector: V, axis: usize) -> V::Scalar { erase::<_, [V::Scalar; 4]>(vector)[axis] }

    /// The vector of what `component` gives for each axis.
    pub(super) fn generate<V: Vector>(component: impl FnMut(usize) -> V::Scalar) -> V {
        let parts: V::Array = intrinsic!(Generate(V::LENGTH), component);
        cast(parts)
    }

    /// A number, or a vector of copies of it.
    pub(super) fn constant<T>(number: f64) -> T { cast(number) }

    /// From the left, or in pairs as SIMD does.
    fn reduce<V: Vector>(vector: V, combine: impl Fn(V::Scalar, V::Scalar) -> V::Scalar) -> V::Scalar {
        let mut all = combine(part(vector, 0), part(vector, 1));
        if V::IS_SIMD && V::LENGTH == 4 {
            return combine(all, combine(part(vector, 2), part(vector, 3)));
        }
        unroll(V::LENGTH - 2, |k| all = combine(all, part(vector, k + 2)));
        all
    }

    fn with<V: Vector>(vector: V, axis: usize, new: V::Scalar) -> V {
        generate(|k| if k == axis { new } else { part(vector, k) })
    }

    // Unlike the methods of floats, these give `b` if either is NaN.
    fn least<T: Component>(a: T, b: T) -> T {
        if intrinsic!(IsFloat, a) { select(a < b, a, b) } else { intrinsic!(Apply(Op::Min), a, b) }
    }

    fn most<T: Component>(a: T, b: T) -> T {
        if intrinsic!(IsFloat, a) { select(a > b, a, b) } else { intrinsic!(Apply(Op::Max), a, b) }
    }

    /// The axis of the first component that none beats.
    fn position<V: Vector>(vector: V, beats: impl Fn(V::Scalar, V::Scalar) -> bool) -> usize {
        let mut best = (0, part(vector, 0));
        unroll(V::LENGTH - 1, |k| best = select(beats(part(vector, k + 1), best.1), (k + 1, part(vector, k + 1)), best));
        best.0
    }

    impl<V: Vector> VectorMethods for V {
        fn splat(part: V::Scalar) -> V { cast(part) }
        fn from_array(parts: V::Array) -> V { cast(parts) }
    }

    impl<V: Vector<Scalar = bool>> MaskMethods for V {
        fn any(self) -> bool { reduce(self, |a: bool, b: bool| a | b) }
        fn all(self) -> bool { reduce(self, |a: bool, b: bool| a & b) }
        fn test(self, index: usize) -> bool {
            let mask: [bool; 4] = erase(self);
            mask[index]
        }
        fn set(&mut self, index: usize, value: bool) {
            let mask: &mut [bool; 4] = erase(self);
            mask[index] = value;
        }
        fn bitmask(self) -> u32 {
            let mut bits = 0u32;
            unroll(V::LENGTH, |k: usize| bits |= (part(self, k) as u32) << k as u32);
            bits
        }
    }
}

library! {
    impl FromVec3 for Vec3 {
        fn to_vec3a(self) -> Vec3A { cast(self) }
    }

    impl FromVec3A for Vec3A {
        fn to_vec3(self) -> Vec3 { cast(self) }
        fn from_vec4(vector: Vec4) -> Self { cast(vector) }
    }
}

/// The functions of one length of vector. Each is a cast of its arguments.
macro_rules! lengths {
    ($($name:ident $count:literal ($($part:ident $with:ident $axis:literal),*) $(extend $Longer:ident)? $(truncate $Shorter:ident)? { $($cast:ident $Type:ident)* })*) => {
        library! {$(
            impl<V: Length<$count>> $name for V {
                fn new($($part: V::Scalar),*) -> V { cast(($($part),*)) }
                $(fn $with(self, $part: V::Scalar) -> V { with(self, $axis, $part) })*
                $(fn extend(self, last: V::Scalar) -> <V::Scalar as Component>::$Longer where V::Scalar: Component { cast((self, last)) })?
                $(fn truncate(self) -> <V::Scalar as Component>::$Shorter where V::Scalar: Component { cast(self) })?
                $(fn $cast(self) -> $Type { cast(self) })*
            }
        )*}
    };
}

lengths! {
    Methods2 2 (x with_x 0, y with_y 1) extend Vec3 {
        as_vec2 Vec2 as_dvec2 DVec2 as_i8vec2 I8Vec2 as_u8vec2 U8Vec2 as_i16vec2 I16Vec2
        as_u16vec2 U16Vec2 as_ivec2 IVec2 as_uvec2 UVec2 as_i64vec2 I64Vec2 as_u64vec2 U64Vec2
    }
    Methods3 3 (x with_x 0, y with_y 1, z with_z 2) extend Vec4 truncate Vec2 {
        as_vec3 Vec3 as_dvec3 DVec3 as_i8vec3 I8Vec3 as_u8vec3 U8Vec3 as_i16vec3 I16Vec3
        as_u16vec3 U16Vec3 as_ivec3 IVec3 as_uvec3 UVec3 as_i64vec3 I64Vec3 as_u64vec3 U64Vec3
        as_vec3a Vec3A
    }
    Methods4 4 (x with_x 0, y with_y 1, z with_z 2, w with_w 3) truncate Vec3 {
        as_vec4 Vec4 as_dvec4 DVec4 as_i8vec4 I8Vec4 as_u8vec4 U8Vec4 as_i16vec4 I16Vec4
        as_u16vec4 U16Vec4 as_ivec4 IVec4 as_uvec4 UVec4 as_i64vec4 I64Vec4 as_u64vec4 U64Vec4
    }
}

macro_rules! numeric {
    ($($compare:ident $operator:tt)*) => {
        library! {
            impl<V: Numeric> NumericMethods for V {
                $(fn $compare(self, other: V) -> V::Mask { generate(|k| part(self, k) $operator part(other, k)) })*
                fn to_array(&self) -> V::Array { intrinsic!(Generate(V::LENGTH), |k: usize| part(*self, k)) }
                fn map<F: FnMut(V::Scalar) -> V::Scalar>(self, f: F) -> V { generate(|k| f(part(self, k))) }
                fn select(mask: V::Mask, a: V, b: V) -> V { generate(|k| select(part(mask, k), part(a, k), part(b, k))) }
                fn from_slice(slice: &[V::Scalar]) -> V {
                    require(slice.len() >= V::LENGTH, "the slice is shorter than the vector");
                    generate(|k: usize| slice[k])
                }
                fn write_to_slice(self, slice: &mut [V::Scalar]) {
                    require(slice.len() >= V::LENGTH, "the slice is shorter than the vector");
                    unroll(V::LENGTH, |k: usize| slice[k] = part(self, k));
                }
                fn min(self, other: V) -> V { generate(|k| least(part(self, k), part(other, k))) }
                fn max(self, other: V) -> V { generate(|k| most(part(self, k), part(other, k))) }
                fn clamp(self, min: V, max: V) -> V { self.max(min).min(max) }
                fn min_element(self) -> V::Scalar { reduce(self, |a, b| least(a, b)) }
                fn max_element(self) -> V::Scalar { reduce(self, |a, b| most(a, b)) }
                fn min_position(self) -> usize { position(self, |a: V::Scalar, b: V::Scalar| a < b) }
                fn max_position(self) -> usize { position(self, |a: V::Scalar, b: V::Scalar| a > b) }
                fn element_sum(self) -> V::Scalar { reduce(self, |a: V::Scalar, b: V::Scalar| a + b) }
                fn element_product(self) -> V::Scalar { reduce(self, |a: V::Scalar, b: V::Scalar| a * b) }
                fn dot(self, other: V) -> V::Scalar {
                    let products = self * other;
                    if V::IS_SIMD && V::LENGTH == 4 && Vec4::USES_SSE2 {
                        (part(products, 0) + part(products, 2)) + (part(products, 1) + part(products, 3))
                    } else {
                        products.element_sum()
                    }
                }
                fn dot_into_vec(self, other: V) -> V { cast(self.dot(other)) }
                fn length_squared(self) -> V::Scalar { self.dot(self) }
            }
        }
    };
}

numeric!(cmpeq == cmpne != cmplt < cmple <= cmpgt > cmpge >=);

/// A block with the methods that are those of the components, and then others.
macro_rules! componentwise {
    ($block:ident for $Scalar:ident: $($name:ident($($other:ident),*))* { $($rest:tt)* }) => {
        library! {
            impl<V: Numeric<Scalar: $Scalar>> $block for V {
                $(fn $name(self, $($other: V),*) -> V { generate(|k| part(self, k).$name($(part($other, k)),*)) })*
                $($rest)*
            }
        }
    };
}

componentwise! {
    IntegerVectorMethods for Integer:
    wrapping_add(other) wrapping_sub(other) wrapping_mul(other) wrapping_div(other)
    saturating_add(other) saturating_sub(other) saturating_mul(other) saturating_div(other)
    {
        fn manhattan_distance(self, other: V) -> <V::Scalar as Integer>::Unsigned {
            let mut sum = part(self, 0).abs_diff(part(other, 0));
            unroll(V::LENGTH - 1, |k| sum = sum + part(self, k + 1).abs_diff(part(other, k + 1)));
            sum
        }
        fn chebyshev_distance(self, other: V) -> <V::Scalar as Integer>::Unsigned {
            let mut most = part(self, 0).abs_diff(part(other, 0));
            unroll(V::LENGTH - 1, |k| most = most.max(part(self, k + 1).abs_diff(part(other, k + 1))));
            most
        }
    }
}

componentwise! {
    SignedVectorMethods for Signed:
    abs() signum() div_euclid(divisor) rem_euclid(divisor)
    {
        fn distance_squared(self, other: V) -> V::Scalar { (self - other).length_squared() }
    }
}

componentwise! {
    RealVectorMethods for Real:
    abs() signum() copysign(sign) recip() div_euclid(divisor) rem_euclid(divisor) mul_add(a, b)
    round() floor() ceil() trunc() fract() sqrt() exp() exp2() ln() log2() sin() cos()
    {
        fn distance_squared(self, other: V) -> V::Scalar { (self - other).length_squared() }
        fn powf(self, n: V::Scalar) -> V { generate(|k| part(self, k).powf(n)) }
        fn sin_cos(self) -> (V, V) { (self.sin(), self.cos()) }
        fn fract_gl(self) -> V { self - self.floor() }
        fn is_nan_mask(self) -> V::Mask { generate(|k| part(self, k).is_nan()) }
        fn is_finite_mask(self) -> V::Mask { generate(|k| part(self, k).is_finite()) }
        fn is_nan(self) -> bool { self.is_nan_mask().any() }
        fn is_finite(self) -> bool { self.is_finite_mask().all() }
        fn saturate(self) -> V { self.clamp(constant(0.0), constant(1.0)) }
        fn step(self, other: V) -> V { V::select(other.cmplt(self), constant(0.0), constant(1.0)) }
        fn smoothstep(self, start: V, end: V) -> V {
            let t = ((self - start) / (end - start)).saturate();
            t * t * (constant::<V>(3.0) - constant::<V>(2.0) * t)
        }
        fn lerp(self, other: V, s: V::Scalar) -> V { self * (constant::<V::Scalar>(1.0) - s) + other * s }
        fn midpoint(self, other: V) -> V { (self + other) * constant::<V>(0.5) }
        fn abs_diff_eq(self, other: V, margin: V::Scalar) -> bool { (self - other).abs().cmple(cast(margin)).all() }
    }
}
