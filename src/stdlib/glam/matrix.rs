//! Square matrices.

use amp_macros::library;
use glam::{
    DMat2, DMat3, DMat4, DVec2, DVec3, DVec4, Mat2, Mat3, Mat3A, Mat4, Vec2, Vec3, Vec3A, Vec4,
};

use super::{
    types::{Component, Length, Matrix, Precision, Vector},
    vector::{constant, generate, part},
};
use crate::stdlib::primitives::{cast, erase, select, unroll};

type Two<M> = <<M as Matrix>::Scalar as Component>::Vec2;
type Three<M> = <<M as Matrix>::Scalar as Component>::Vec3;
type Four<M> = <<M as Matrix>::Scalar as Component>::Vec4;
type Rotation<M> = <<M as Matrix>::Scalar as Precision>::Quat;
type Matrix2<M> = <<M as Matrix>::Scalar as Precision>::Mat2;
type Matrix3<M> = <<M as Matrix>::Scalar as Precision>::Mat3;
type Matrix4<M> = <<M as Matrix>::Scalar as Precision>::Mat4;

library! {
    /// `position` must be a constant.
    fn column<M: Matrix>(matrix: M, position: usize) -> M::Column {
        let own: DMat4 = erase(matrix);
        erase(if position == 0 { own.x_axis } else if position == 1 { own.y_axis } else if position == 2 { own.z_axis } else { own.w_axis })
    }

    fn entry<M: Matrix>(matrix: M, position: usize, row: usize) -> M::Scalar { part(column(matrix, position), row) }

    fn columns<M: Matrix>(own: impl FnMut(usize) -> M::Column) -> M {
        let all: [M::Column; 4] = intrinsic!(Generate(<M::Column>::LENGTH), own);
        cast(all)
    }

    /// The matrix of what `own` gives for each column and row.
    fn entries<M: Matrix>(own: impl Fn(usize, usize) -> M::Scalar) -> M {
        columns(|position: usize| generate(|row: usize| own(position, row)))
    }

    /// The upper left of `matrix`, in that of the identity.
    pub(super) fn resized<A: Matrix, M: Matrix<Scalar = A::Scalar>>(matrix: A) -> M {
        entries(|position, row| {
            if position.max(row) < <A::Column>::LENGTH { entry(matrix, position, row) } else { cast(position == row) }
        })
    }

    /// The sum of the first `count` columns, each times its weight.
    fn weighted<M: Matrix, V: Vector<Scalar = M::Scalar>>(matrix: M, weights: V, count: usize) -> M::Column {
        let mut sum = column(matrix, 0) * part(weights, 0);
        unroll(count - 1, |k| sum = sum + column(matrix, k + 1) * part(weights, k + 1));
        sum
    }

    pub(super) fn times<M: Matrix, V: Vector<Scalar = M::Scalar>>(matrix: M, vector: V) -> M::Column { weighted(matrix, vector, <M::Column>::LENGTH) }

    pub(super) fn product<M: Matrix>(a: M, b: M) -> M { columns(|k| times(a, column(b, k))) }

    fn sum<M: Matrix>(a: M, b: M) -> M { columns(|k| column(a, k) + column(b, k)) }

    fn difference<M: Matrix>(a: M, b: M) -> M { columns(|k| column(a, k) - column(b, k)) }

    fn all_columns<M: Matrix>(holds: impl Fn(usize) -> bool) -> bool {
        let mut all = true;
        unroll(<M::Column>::LENGTH, |k| all &= holds(k));
        all
    }

    /// The rotation that turns the axis `from` towards `to`.
    fn in_plane<M: Matrix>(from: usize, to: usize, angle: M::Scalar) -> M {
        let (sin, cos) = angle.sin_cos();
        entries(|position, row| {
            if position == row {
                if row == from || row == to { cos } else { constant(1.0) }
            } else if position == from && row == to {
                sin
            } else if position == to && row == from {
                -sin
            } else {
                constant(0.0)
            }
        })
    }

    /// `matrix` with its first columns scaled.
    pub(super) fn scaled<M: Matrix, V: Vector<Scalar = M::Scalar>>(matrix: M, scale: V) -> M {
        columns(|k| if k < V::LENGTH { column(matrix, k) * part(scale, k) } else { column(matrix, k) })
    }

    /// `matrix` with `offset` and then 1 as its last column.
    pub(super) fn moved<M: Matrix, V: Vector>(matrix: M, offset: V) -> M {
        columns(|k| if k < V::LENGTH { column(matrix, k) } else { cast((offset, 1)) })
    }

    /// A column of the adjugate of a 4 by 4 matrix, from the three rows that it does not cross.
    fn cofactors<M: Matrix>(matrix: M, position: usize) -> M::Column {
        let other = |k: usize| k + (k >= position) as usize;
        generate(|row: usize| {
            let at = |k: usize, j: usize| entry(matrix, k + (k >= row) as usize, other(j));
            let minor = |a: usize, b: usize| at(1, a) * at(2, b) - at(2, a) * at(1, b);
            let size = at(0, 0) * minor(1, 2) - at(0, 1) * minor(0, 2) + at(0, 2) * minor(0, 1);
            if (position + row) % 2 == 0 { size } else { -size }
        })
    }

    /// The inverse times the determinant.
    fn adjugate<M: Matrix>(matrix: M) -> M {
        let at = |position: usize, row: usize| entry(matrix, position, row);
        if <M::Column>::LENGTH == 2 {
            cast((at(1, 1), -at(0, 1), -at(1, 0), at(0, 0)))
        } else if <M::Column>::LENGTH == 3 {
            entries(|position, row| {
                let (a, b, next, last) = ((row + 1) % 3, (row + 2) % 3, (position + 1) % 3, (position + 2) % 3);
                at(a, next) * at(b, last) - at(b, next) * at(a, last)
            })
        } else {
            columns(|position| cofactors(matrix, position))
        }
    }

    impl<M: Matrix> MatrixMethods for M {
        fn from_cols_array(numbers: &M::Flat) -> M { cast(numbers) }
        fn from_cols_array_2d(numbers: &M::Nested) -> M { cast(numbers) }
        fn from_cols_slice(numbers: &[M::Scalar]) -> M { entries(|position, row| numbers[position * <M::Column>::LENGTH + row]) }
        fn from_diagonal(diagonal: M::Packed) -> M {
            entries(|position, row| if position == row { part(diagonal, row) } else { constant(0.0) })
        }
        fn to_cols_array(&self) -> M::Flat {
            let side = <M::Column>::LENGTH;
            intrinsic!(Generate(<M::Column>::LENGTH.pow(2)), |k: usize| entry(*self, k / side, k % side))
        }
        fn to_cols_array_2d(&self) -> M::Nested { intrinsic!(Generate(<M::Column>::LENGTH), |k: usize| column(*self, k).to_array()) }
        fn col(&self, index: usize) -> M::Column {
            let matrix: [M::Column; 4] = intrinsic!(Generate(<M::Column>::LENGTH), |k: usize| column(*self, k));
            matrix[index]
        }
        fn row(&self, index: usize) -> M::Column { self.transpose().col(index) }
        fn diagonal(&self) -> M::Column { generate(|k| entry(*self, k, k)) }
        fn transpose(&self) -> M { entries(|position, row| entry(*self, row, position)) }
        fn determinant(&self) -> M::Scalar { column(*self, 0).dot(column(adjugate(*self).transpose(), 0)) }
        fn inverse(&self) -> M { adjugate(*self).mul_scalar(self.determinant().recip()) }
        fn try_inverse(&self) -> Option<M> {
            let inverse = self.inverse();
            inverse.is_finite().then_some(inverse)
        }
        fn inverse_or_zero(&self) -> M {
            let inverse = self.inverse();
            select(inverse.is_finite(), inverse, constant(0.0))
        }
        fn is_finite(&self) -> bool { all_columns::<M, _>(|k| column(*self, k).is_finite()) }
        fn is_nan(&self) -> bool { !all_columns::<M, _>(|k| !column(*self, k).is_nan()) }
        fn abs_diff_eq(&self, other: M, margin: M::Scalar) -> bool {
            all_columns::<M, _>(|k| column(*self, k).abs_diff_eq(column(other, k), margin))
        }
        fn abs(&self) -> M { columns(|k| column(*self, k).abs()) }
        fn mul_scalar(&self, factor: M::Scalar) -> M { columns(|k| column(*self, k) * factor) }
        fn div_scalar(&self, divisor: M::Scalar) -> M { columns(|k| column(*self, k) / divisor) }
        fn mul_diagonal_scale(&self, scale: M::Packed) -> M { scaled(*self, scale) }

        fn from_mat2(other: Matrix2<M>) -> M { resized(other) }
        fn from_mat3(other: Matrix3<M>) -> M { resized(other) }
        fn from_mat4(other: Matrix4<M>) -> M { resized(other) }
        fn from_angle(angle: M::Scalar) -> M { in_plane(0, 1, angle) }
        fn from_rotation_x(angle: M::Scalar) -> M { in_plane(1, 2, angle) }
        fn from_rotation_y(angle: M::Scalar) -> M { in_plane(2, 0, angle) }
        fn from_rotation_z(angle: M::Scalar) -> M { in_plane(0, 1, angle) }
        fn from_quat(rotation: Rotation<M>) -> M {
            let own: Four<M> = cast(rotation);
            let twice = |a: usize, b: usize| part(own, a) * (part(own, b) + part(own, b));
            resized(entries::<Matrix3<M>, _>(|position, row| {
                let (next, last) = ((position + 1) % 3, (position + 2) % 3);
                if row == position {
                    constant::<M::Scalar>(1.0) - (twice(next, next) + twice(last, last))
                } else if row == next {
                    twice(position, row) + twice(3, last)
                } else {
                    twice(position, row) - twice(3, next)
                }
            }))
        }
        fn from_axis_angle(axis: Three<M>, angle: M::Scalar) -> M {
            let (sin, cos) = angle.sin_cos();
            resized(entries::<Matrix3<M>, _>(|position, row| {
                let along = part(axis, position) * part(axis, row) * (constant::<M::Scalar>(1.0) - cos);
                if row == position {
                    along + cos
                } else if row == (position + 1) % 3 {
                    along + part(axis, (position + 2) % 3) * sin
                } else {
                    along - part(axis, (position + 1) % 3) * sin
                }
            }))
        }
    }
}

/// The functions of one size of matrix. `$Point` has a component less than a column.
macro_rules! sizes {
    ($($name:ident $count:literal ($($axis:ident),*) $times:ident $product:ident $sum:ident $difference:ident
        $($cast:ident $Type:ident),* $(; $Point:ident $point:ident $vector:ident)? { $($rest:tt)* })*) => {
        library! {$(
            impl<M: Matrix<Column: Length<$count>>> $name for M {
                fn from_cols($($axis: M::Column),*) -> M { cast(($($axis),*)) }
                fn from_rows($($axis: M::Column),*) -> M { cast::<_, M>(($($axis),*)).transpose() }
                fn $times(&self, vector: M::Packed) -> M::Packed { cast(times(*self, vector)) }
                fn $product(&self, other: &M) -> M { product(*self, *other) }
                fn $sum(&self, other: &M) -> M { sum(*self, *other) }
                fn $difference(&self, other: &M) -> M { difference(*self, *other) }
                $(fn $cast(&self) -> $Type { cast(self) })*
                $(
                    fn from_scale(scale: $Point<M>) -> M { M::from_diagonal(cast((scale, 1))) }
                    fn from_translation(offset: $Point<M>) -> M { moved(M::from_diagonal(constant(1.0)), offset) }
                    fn $point(&self, point: $Point<M>) -> $Point<M> { cast(weighted(*self, point, $count - 1) + column(*self, $count - 1)) }
                    fn $vector(&self, vector: $Point<M>) -> $Point<M> { cast(weighted(*self, vector, $count - 1)) }
                )?
                $($rest)*
            }
        )*}
    };
}

sizes! {
    Matrix2Methods 2 (x, y) mul_vec2 mul_mat2 add_mat2 sub_mat2 as_mat2 Mat2, as_dmat2 DMat2 {
        fn from_scale_angle(scale: Two<M>, angle: M::Scalar) -> M { scaled(M::from_angle(angle), scale) }
    }
    Matrix3Methods 3 (x, y, z) mul_vec3 mul_mat3 add_mat3 sub_mat3 as_mat3 Mat3, as_dmat3 DMat3; Two transform_point2 transform_vector2 {
        fn mul_vec3a(&self, vector: Vec3A) -> Vec3A { cast(times(*self, cast::<_, M::Column>(vector))) }
        fn from_scale_angle_translation(scale: Two<M>, angle: M::Scalar, offset: Two<M>) -> M {
            moved(resized::<_, M>(<Matrix2<M>>::from_scale_angle(scale, angle)), offset)
        }
    }
    Matrix4Methods 4 (x, y, z, w) mul_vec4 mul_mat4 add_mat4 sub_mat4 as_mat4 Mat4, as_dmat4 DMat4; Three transform_point3 transform_vector3 {
        fn from_rotation_translation(rotation: Rotation<M>, offset: Three<M>) -> M { moved(M::from_quat(rotation), offset) }
        fn from_scale_rotation_translation(scale: Three<M>, rotation: Rotation<M>, offset: Three<M>) -> M {
            moved(scaled(M::from_quat(rotation), scale), offset)
        }
        fn project_point3(&self, point: Three<M>) -> Three<M> {
            let own = weighted(*self, point, 3) + column(*self, 3);
            cast(own / part(own, 3))
        }
        fn transform_point3a(&self, point: Vec3A) -> Vec3A { cast(self.transform_point3(cast(point))) }
        fn transform_vector3a(&self, vector: Vec3A) -> Vec3A { cast(self.transform_vector3(cast(vector))) }
    }
}

macro_rules! operators {
    ($($Matrix:ident $Scalar:ident: $($Column:ident)*;)*) => {$(
        library! {
            #[dispatch($Matrix, $Matrix)]
            impl $Matrix {
                fn add(self, other: Self) -> Self { sum(self, other) }
                fn sub(self, other: Self) -> Self { difference(self, other) }
                fn mul(self, other: Self) -> Self { product(self, other) }
            }

            #[dispatch($Matrix, ())]
            impl $Matrix {
                fn mul(self, factor: $Scalar) -> Self { self.mul_scalar(factor) }
                fn div(self, divisor: $Scalar) -> Self { self.div_scalar(divisor) }
                fn neg(self) -> Self { self.mul_scalar(-1.0) }
                fn default() -> Self { $Matrix::IDENTITY }
                fn product(self) -> Self { $Matrix::IDENTITY }
            }

            #[dispatch((), $Matrix)]
            impl $Scalar {
                fn mul(self, matrix: $Matrix) -> $Matrix { matrix.mul_scalar(self) }
            }

            $(#[dispatch($Matrix, $Column)]
            impl $Matrix {
                fn mul(self, vector: $Column) -> $Column { cast(times(self, vector)) }
            })*
        }
    )*};
}

operators! {
    Mat2 f32: Vec2; Mat3 f32: Vec3 Vec3A; Mat3A f32: Vec3 Vec3A; Mat4 f32: Vec4;
    DMat2 f64: DVec2; DMat3 f64: DVec3; DMat4 f64: DVec4;
}

library! {
    #[dispatch(Mat3, Mat3A)]
    impl Mat3 {
        fn from(matrix: Mat3A) -> Self { cast(matrix) }
    }

    #[dispatch(Mat3A, Mat3)]
    impl Mat3A {
        fn from(matrix: Mat3) -> Self { cast(matrix) }
    }
}
