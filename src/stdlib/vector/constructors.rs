//! `glam::vec3` and its kin, which have no `#[restrict]` struct beside them.
//!
//! For a call by such a name, the struct here stands in if the callee brings none of its own.
//! [`confirmed`] then makes sure that the callee is glam's.

#![expect(non_camel_case_types, reason = "each struct is named after its function")]

use std::marker::PhantomData;

pub use glam;

use crate::__private::{Called, Confirms, Mirrors, Restricted, Returning, Vectors, stands_in};

/// `sibling`, if it may stand for the first function.
#[inline(always)]
pub fn confirmed<C: Confirms<F, G, i32>, F: Mirrors<S, P>, G, S, P>(_: F, _: G, sibling: S) -> S {
    sibling
}

pub struct Siblings<C>(PhantomData<C>);

macro_rules! constructors {
    ($($name:ident($($part:ident),*: $Scalar:ty) -> $Vector:ident;)*) => {$(
        pub struct $name {}

        impl Restricted for $name {
            type Siblings = Siblings<Self>;
        }

        stands_in!($name);

        impl Siblings<$name> {
            #[inline(always)]
            pub fn call_restricted($($part: $Scalar),*) -> Called<glam::$Vector, Returning<Vectors, glam::$Vector>> {
                Called(glam::$name($($part),*), Returning::default())
            }
        }
    )*};
}

constructors! {
    vec2(x, y: f32) -> Vec2;
    vec3(x, y, z: f32) -> Vec3;
    vec4(x, y, z, w: f32) -> Vec4;
    ivec2(x, y: i32) -> IVec2;
    ivec3(x, y, z: i32) -> IVec3;
    ivec4(x, y, z, w: i32) -> IVec4;
    uvec2(x, y: u32) -> UVec2;
    uvec3(x, y, z: u32) -> UVec3;
    uvec4(x, y, z, w: u32) -> UVec4;
}
