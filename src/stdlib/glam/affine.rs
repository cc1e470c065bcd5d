//! Affine transforms.

use amp_macros::library;
use glam::{Affine2, Affine3, Affine3A, DAffine2, DAffine3, DMat3, DMat4, Mat3, Mat4, Vec3A};

use super::{
    matrix::{moved, product, resized, scaled, times},
    types::{Affine, Length, Matrix, Precision},
    vector::constant,
};
use crate::stdlib::primitives::{cast, erase};

type Scalar<A> = <<A as Affine>::Linear as Matrix>::Scalar;
type Column<A> = <<A as Affine>::Linear as Matrix>::Column;
type Point<A> = <<A as Affine>::Linear as Matrix>::Packed;
type Rotation<A> = <Scalar<A> as Precision>::Quat;

library! {
    fn linear<A: Affine>(transform: A) -> A::Linear { cast(transform) }

    fn offset<A: Affine>(transform: A) -> Column<A> { erase(erase::<_, Affine2>(transform).translation) }

    fn at_origin<A: Affine>(matrix: A::Linear) -> A { cast((matrix, constant::<Column<A>>(0.0))) }

    fn composed<A: Affine>(outer: A, inner: A) -> A {
        cast((product(linear(outer), linear(inner)), times(linear(outer), offset(inner)) + offset(outer)))
    }

    impl<A: Affine> AffineMethods for A {
        fn from_scale(scale: Point<A>) -> A { at_origin(<A::Linear>::from_diagonal(scale)) }
        fn from_translation(by: Point<A>) -> A { cast((<A::Linear>::from_diagonal(constant(1.0)), by)) }
        fn is_finite(&self) -> bool { linear(*self).is_finite() & offset(*self).is_finite() }
        fn is_nan(&self) -> bool { linear(*self).is_nan() | offset(*self).is_nan() }
        fn abs_diff_eq(&self, other: A, margin: Scalar<A>) -> bool {
            linear(*self).abs_diff_eq(linear(other), margin) & offset(*self).abs_diff_eq(offset(other), margin)
        }
        fn inverse(&self) -> A {
            let matrix = linear(*self).inverse();
            cast((matrix, times(matrix, offset(*self)) * constant::<Scalar<A>>(-1.0)))
        }
    }

    impl<A: Affine<Linear: Matrix<Column: Length<2>>>> Affine2Methods for A {
        fn from_cols(x: Column<A>, y: Column<A>, z: Column<A>) -> A { cast((x, y, z)) }
        fn from_angle(angle: Scalar<A>) -> A { at_origin(<A::Linear>::from_angle(angle)) }
        fn from_mat2(matrix: A::Linear) -> A { at_origin(matrix) }
        fn from_mat2_translation(matrix: A::Linear, by: Point<A>) -> A { cast((matrix, by)) }
        fn from_angle_translation(angle: Scalar<A>, by: Point<A>) -> A { cast((<A::Linear>::from_angle(angle), by)) }
        fn from_scale_angle_translation(scale: Point<A>, angle: Scalar<A>, by: Point<A>) -> A {
            cast((scaled(<A::Linear>::from_angle(angle), scale), by))
        }
        fn transform_point2(&self, point: Point<A>) -> Point<A> { cast(times(linear(*self), point) + offset(*self)) }
        fn transform_vector2(&self, vector: Point<A>) -> Point<A> { cast(times(linear(*self), vector)) }
    }

    impl<A: Affine<Linear: Matrix<Column: Length<3>>>> Affine3Methods for A {
        fn from_cols(x: Column<A>, y: Column<A>, z: Column<A>, w: Column<A>) -> A { cast((x, y, z, w)) }
        fn from_quat(rotation: Rotation<A>) -> A { at_origin(<A::Linear>::from_quat(rotation)) }
        fn from_axis_angle(axis: Point<A>, angle: Scalar<A>) -> A { at_origin(<A::Linear>::from_axis_angle(cast(axis), angle)) }
        fn from_rotation_x(angle: Scalar<A>) -> A { at_origin(<A::Linear>::from_rotation_x(angle)) }
        fn from_rotation_y(angle: Scalar<A>) -> A { at_origin(<A::Linear>::from_rotation_y(angle)) }
        fn from_rotation_z(angle: Scalar<A>) -> A { at_origin(<A::Linear>::from_rotation_z(angle)) }
        fn from_mat3(matrix: <Scalar<A> as Precision>::Mat3) -> A { at_origin(cast(matrix)) }
        fn from_mat3_translation(matrix: <Scalar<A> as Precision>::Mat3, by: Point<A>) -> A { cast((matrix, by)) }
        fn from_mat4(matrix: <Scalar<A> as Precision>::Mat4) -> A { cast((resized::<_, A::Linear>(matrix), matrix.col(3))) }
        fn from_rotation_translation(rotation: Rotation<A>, by: Point<A>) -> A { cast((<A::Linear>::from_quat(rotation), by)) }
        fn from_scale_rotation_translation(scale: Point<A>, rotation: Rotation<A>, by: Point<A>) -> A {
            cast((scaled(<A::Linear>::from_quat(rotation), scale), by))
        }
        fn transform_point3(&self, point: Point<A>) -> Point<A> { cast(times(linear(*self), point) + offset(*self)) }
        fn transform_vector3(&self, vector: Point<A>) -> Point<A> { cast(times(linear(*self), vector)) }
        fn transform_point3a(&self, point: Vec3A) -> Vec3A { cast(self.transform_point3(cast(point))) }
        fn transform_vector3a(&self, vector: Vec3A) -> Vec3A { cast(self.transform_vector3(cast(vector))) }
    }
}

macro_rules! operators {
    ($($Affine:ident $Matrix:ident,)*) => {$(
        library! {
            #[dispatch($Affine, $Affine)]
            impl $Affine {
                fn mul(self, other: Self) -> Self { composed(self, other) }
            }

            #[dispatch($Affine, ())]
            impl $Affine {
                fn default() -> Self { $Affine::IDENTITY }
                fn product(self) -> Self { $Affine::IDENTITY }
            }

            #[dispatch($Matrix, $Affine)]
            impl $Matrix {
                fn from(transform: $Affine) -> Self { moved(resized(linear(transform)), offset(transform)) }
                fn mul(self, transform: $Affine) -> Self { product(self, moved(resized(linear(transform)), offset(transform))) }
            }
        }
    )*};
}

operators!(Affine2 Mat3, Affine3 Mat4, Affine3A Mat4, DAffine2 DMat3, DAffine3 DMat4,);
