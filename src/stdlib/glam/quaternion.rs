//! Quaternions.

use amp_macros::library;
use glam::{DQuat, DVec3, Quat, Vec3, Vec3A};

use super::{
    geometry::angle_of,
    types::{Component, Quaternion, Vector},
    vector::{constant, generate, part},
};
use crate::stdlib::primitives::{cast, select};

type Three<Q> = <<Q as Quaternion>::Scalar as Component>::Vec3;
type Four<Q> = <<Q as Quaternion>::Scalar as Component>::Vec4;

library! {
    fn vector<Q: Quaternion>(rotation: Q) -> Four<Q> { cast(rotation) }

    fn about<Q: Quaternion>(axis: usize, angle: Q::Scalar) -> Q {
        let (sin, cos) = (angle * constant(0.5)).sin_cos();
        cast((generate::<Three<Q>, _>(|k: usize| if k == axis { sin } else { constant(0.0) }), cos))
    }

    /// `end` or its negation, whichever is nearer to `start`.
    fn nearer<Q: Quaternion>(start: Q, end: Q) -> Four<Q> {
        vector(end) * select::<Q::Scalar>(start.dot(end) >= constant(0.0), constant(1.0), constant(-1.0))
    }

    impl<Q: Quaternion> QuaternionMethods for Q {
        fn from_xyzw(x: Q::Scalar, y: Q::Scalar, z: Q::Scalar, w: Q::Scalar) -> Q { cast((x, y, z, w)) }
        fn from_array(parts: [Q::Scalar; 4]) -> Q { cast(parts) }
        fn from_vec4(parts: Four<Q>) -> Q { cast(parts) }
        fn from_axis_angle(axis: Three<Q>, angle: Q::Scalar) -> Q {
            let (sin, cos) = (angle * constant(0.5)).sin_cos();
            cast((axis * sin, cos))
        }
        fn from_scaled_axis(axis: Three<Q>) -> Q {
            let length = axis.length();
            if length == constant(0.0) { cast((0, 0, 0, 1)) } else { Q::from_axis_angle(axis / length, length) }
        }
        fn from_rotation_x(angle: Q::Scalar) -> Q { about(0, angle) }
        fn from_rotation_y(angle: Q::Scalar) -> Q { about(1, angle) }
        fn from_rotation_z(angle: Q::Scalar) -> Q { about(2, angle) }
        fn to_array(&self) -> <Four<Q> as Vector>::Array { vector(*self).to_array() }
        fn to_axis_angle(self) -> (Three<Q>, Q::Scalar) {
            let (axis, length) = (self.xyz(), self.xyz().length());
            let turn = (axis / length, length.atan2(part(vector(self), 3)) * constant(2.0));
            select(length >= constant(1e-8), turn, (cast((1, 0, 0)), constant(0.0)))
        }
        fn xyz(self) -> Three<Q> { cast(self) }
        fn as_quat(self) -> Quat { cast(self) }
        fn as_dquat(self) -> DQuat { cast(self) }
        fn conjugate(self) -> Q {
            let own = vector(self);
            cast((-part(own, 0), -part(own, 1), -part(own, 2), part(own, 3)))
        }
        fn inverse(self) -> Q { self.conjugate() }
        fn dot(self, other: Q) -> Q::Scalar { vector(self).dot(vector(other)) }
        fn length(self) -> Q::Scalar { vector(self).length() }
        fn length_squared(self) -> Q::Scalar { vector(self).length_squared() }
        fn length_recip(self) -> Q::Scalar { vector(self).length_recip() }
        fn normalize(self) -> Q { cast(vector(self).normalize()) }
        fn is_finite(self) -> bool { vector(self).is_finite() }
        fn is_nan(self) -> bool { vector(self).is_nan() }
        fn is_normalized(self) -> bool { vector(self).is_normalized() }
        fn abs_diff_eq(self, other: Q, margin: Q::Scalar) -> bool { vector(self).abs_diff_eq(vector(other), margin) }
        fn angle_between(self, other: Q) -> Q::Scalar { angle_of(self.dot(other).abs()) * constant(2.0) }
        fn lerp(self, end: Q, s: Q::Scalar) -> Q { cast(vector(self).lerp(nearer(self, end), s).normalize()) }
        fn slerp(self, end: Q, s: Q::Scalar) -> Q {
            let (cosine, one) = (self.dot(end).abs(), constant::<Q::Scalar>(1.0));
            if cosine > one - (one.next_up() - one) {
                return self.lerp(end, s);
            }
            let angle = angle_of(cosine);
            cast((vector(self) * (angle * (one - s)).sin() + nearer(self, end) * (angle * s).sin()) * angle.sin().recip())
        }
        fn mul_vec3(self, point: Three<Q>) -> Three<Q> {
            let (axis, w, two) = (self.xyz(), part(vector(self), 3), constant::<Q::Scalar>(2.0));
            point * (w * w - axis.length_squared()) + axis * (point.dot(axis) * two) + axis.cross(point) * (w * two)
        }
        fn mul_vec3a(self, point: Vec3A) -> Vec3A { cast(self.mul_vec3(cast(point))) }
        fn mul_quat(self, other: Q) -> Q {
            let (own, other) = (vector(self), vector(other));
            let (x, y, z, w) = (part(other, 0), part(other, 1), part(other, 2), part(other, 3));
            let first = other * part(own, 3) + cast::<_, Four<Q>>((w, -z, y, -x)) * part(own, 0);
            let second = cast::<_, Four<Q>>((z, w, -x, -y)) * part(own, 1);
            let third = cast::<_, Four<Q>>((-y, x, w, -z)) * part(own, 2);
            cast(if <Four<Q>>::IS_SIMD { first + (second + third) } else { first + second + third })
        }
    }
}

macro_rules! operators {
    ($($Quat:ident $Scalar:ident: $($Point:ident)*;)*) => {$(
        library! {
            #[dispatch($Quat, $Quat)]
            impl $Quat {
                fn add(self, other: Self) -> Self { cast(vector(self) + vector(other)) }
                fn sub(self, other: Self) -> Self { cast(vector(self) - vector(other)) }
                fn mul(self, other: Self) -> Self { self.mul_quat(other) }
            }

            #[dispatch($Quat, ())]
            impl $Quat {
                fn mul(self, factor: $Scalar) -> Self { cast(vector(self) * factor) }
                fn div(self, divisor: $Scalar) -> Self { cast(vector(self) / divisor) }
                fn neg(self) -> Self { cast(-vector(self)) }
                fn default() -> Self { $Quat::IDENTITY }
                fn product(self) -> Self { $Quat::IDENTITY }
            }

            $(#[dispatch($Quat, $Point)]
            impl $Quat {
                fn mul(self, point: $Point) -> $Point { cast(self.mul_vec3(cast(point))) }
            })*
        }
    )*};
}

operators!(Quat f32: Vec3 Vec3A; DQuat f64: DVec3;);
