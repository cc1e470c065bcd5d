//! The lengths, angles and products of vectors.

use amp_macros::library;
use glam::Vec4;

use super::{
    types::{Length, Numeric},
    vector::{constant, generate, part},
};
use crate::stdlib::{
    number::float::Real,
    primitives::{cast, select},
};

library! {
    /// The negation of a number of any type.
    pub(super) fn negated<T>(number: T) -> T { intrinsic!(Apply(Op::Neg), number) }

    /// glam's `acos`, which takes a cosine that rounding has moved past 1.
    pub(super) fn angle_of<T: Real>(cosine: T) -> T { cosine.clamp(constant(-1.0), constant(1.0)).acos() }

    fn at_length<V: Numeric<Scalar: Real>>(vector: V, length: V::Scalar) -> V { vector / vector.length() * length }

    impl<V: Numeric<Scalar: Real>> GeometryMethods for V {
        fn length(self) -> V::Scalar { self.length_squared().sqrt() }
        fn length_recip(self) -> V::Scalar { self.length().recip() }
        fn distance(self, other: V) -> V::Scalar { (self - other).length() }
        fn normalize(self) -> V { if V::IS_SIMD && Vec4::USES_SSE2 { self / self.length() } else { self * self.length_recip() } }
        // glam tests `is_finite() && factor > 0`, and no length is so great that this is subnormal.
        fn try_normalize(self) -> Option<V> {
            let factor = self.length_recip();
            factor.is_normal().then_some(self * factor)
        }
        fn normalize_or(self, fallback: V) -> V {
            let factor = self.length_recip();
            select(factor.is_normal(), self * factor, fallback)
        }
        fn normalize_or_zero(self) -> V { self.normalize_or(constant(0.0)) }
        fn normalize_and_length(self) -> (V, V::Scalar) {
            let (length, x_axis) = (self.length(), generate::<V, _>(|k| cast(k == 0)));
            let factor = length.recip();
            select(factor.is_normal(), (self * factor, length), (x_axis, constant(0.0)))
        }
        fn is_normalized(self) -> bool { (self.length_squared() - constant(1.0)).abs() <= constant(2e-4) }
        fn project_onto(self, other: V) -> V { other * (self.dot(other) / other.length_squared()) }
        fn project_onto_normalized(self, other: V) -> V { other * self.dot(other) }
        fn reject_from(self, other: V) -> V { self - self.project_onto(other) }
        fn reject_from_normalized(self, other: V) -> V { self - self.project_onto_normalized(other) }
        fn clamp_length_min(self, min: V::Scalar) -> V { select(self.length_squared() < min * min, at_length(self, min), self) }
        fn clamp_length_max(self, max: V::Scalar) -> V { select(self.length_squared() > max * max, at_length(self, max), self) }
        fn clamp_length(self, min: V::Scalar, max: V::Scalar) -> V {
            select(self.length_squared() < min * min, at_length(self, min), self.clamp_length_max(max))
        }
        fn move_towards(self, target: V, step: V::Scalar) -> V {
            let (way, length) = (target - self, target.distance(self));
            select((length <= step) | (length <= constant(1e-4)), target, self + way / length * step)
        }
        fn reflect(self, normal: V) -> V { self - normal * (self.dot(normal) * constant(2.0)) }
        fn refract(self, normal: V, eta: V::Scalar) -> V {
            let (cosine, one) = (normal.dot(self), constant::<V::Scalar>(1.0));
            let k = one - eta * eta * (one - cosine * cosine);
            select(k >= constant(0.0), self * eta - normal * (eta * cosine + k.sqrt()), constant(0.0))
        }
    }

    impl<V: Numeric + Length<2>> PlaneMethods for V {
        fn perp(self) -> V { cast((negated(part(self, 1)), part(self, 0))) }
        fn perp_dot(self, other: V) -> V::Scalar { part(self, 0) * part(other, 1) - part(self, 1) * part(other, 0) }
        fn rotate(self, other: V) -> V { self * part(other, 0) + self.perp() * part(other, 1) }
    }

    impl<V: Numeric<Scalar: Real> + Length<2>> RealPlaneMethods for V {
        fn from_angle(angle: V::Scalar) -> V { cast((angle.cos(), angle.sin())) }
        fn to_angle(self) -> V::Scalar { part(self, 1).atan2(part(self, 0)) }
    }

    impl<V: Numeric + Length<3>> SpaceMethods for V {
        fn cross(self, other: V) -> V {
            generate(|k: usize| {
                let (next, last) = ((k + 1) % 3, (k + 2) % 3);
                part(self, next) * part(other, last) - part(other, next) * part(self, last)
            })
        }
    }

    impl<V: Numeric<Scalar: Real> + Length<3>> RealSpaceMethods for V {
        fn angle_between(self, other: V) -> V::Scalar {
            angle_of(self.dot(other) / (self.length_squared() * other.length_squared()).sqrt())
        }
        fn any_orthogonal_vector(self) -> V {
            let (x, y, z, zero) = (part(self, 0), part(self, 1), part(self, 2), constant::<V::Scalar>(0.0));
            select(x.abs() > y.abs(), cast((-z, zero, x)), cast((zero, z, -y)))
        }
        fn any_orthonormal_vector(self) -> V { self.any_orthonormal_pair().1 }
        fn any_orthonormal_pair(self) -> (V, V) {
            let (x, y, z, one) = (part(self, 0), part(self, 1), part(self, 2), constant::<V::Scalar>(1.0));
            let sign = z.signum();
            let a = -one / (sign + z);
            let b = x * y * a;
            (cast((one + sign * x * x * a, sign * b, -sign * x)), cast((b, sign + y * y * a, -y)))
        }
    }
}
