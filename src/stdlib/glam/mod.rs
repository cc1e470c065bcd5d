//! glam's types in kernels. Each function keeps glam's order of operations, which for some types
//! depends on the host's SIMD.

mod affine;
pub mod functions;
mod geometry;
mod matrix;
mod quaternion;
mod swizzles;
mod types;
mod vector;

pub(super) mod methods {
    pub use super::{
        affine::{Affine2Methods as _, Affine3Methods as _, AffineMethods as _},
        geometry::{
            GeometryMethods as _, PlaneMethods as _, RealPlaneMethods as _, RealSpaceMethods as _,
            SpaceMethods as _,
        },
        matrix::{
            Matrix2Methods as _, Matrix3Methods as _, Matrix4Methods as _, MatrixMethods as _,
        },
        quaternion::QuaternionMethods as _,
        swizzles::{Swizzles2 as _, Swizzles3 as _, Swizzles4 as _},
        types::IndexVector as _,
        vector::{
            FromVec3 as _, FromVec3A as _, IntegerVectorMethods as _, MaskMethods as _,
            Methods2 as _, Methods3 as _, Methods4 as _, NumericMethods as _,
            RealVectorMethods as _, SignedVectorMethods as _, VectorMethods as _,
        },
    };
}
