//! `vec3` and its kin.

use glam::*;

use crate::stdlib::primitives::cast;

macro_rules! constructors {
    ($($name:ident($($part:ident),*: $Part:ty) -> $Type:ty;)*) => {
        amp_macros::library! { $(pub fn $name($($part: $Part),*) -> $Type { cast(($($part),*)) })* }
    };
    ($($Part:ty: $two:ident $Two:ident, $three:ident $Three:ident, $four:ident $Four:ident;)*) => {
        constructors! {$(
            $two(x, y: $Part) -> $Two;
            $three(x, y, z: $Part) -> $Three;
            $four(x, y, z, w: $Part) -> $Four;
        )*}
    };
}

constructors! {
    bool: bvec2 BVec2, bvec3 BVec3, bvec4 BVec4;
    f32: vec2 Vec2, vec3 Vec3, vec4 Vec4;
    f64: dvec2 DVec2, dvec3 DVec3, dvec4 DVec4;
    i8: i8vec2 I8Vec2, i8vec3 I8Vec3, i8vec4 I8Vec4;
    u8: u8vec2 U8Vec2, u8vec3 U8Vec3, u8vec4 U8Vec4;
    i16: i16vec2 I16Vec2, i16vec3 I16Vec3, i16vec4 I16Vec4;
    u16: u16vec2 U16Vec2, u16vec3 U16Vec3, u16vec4 U16Vec4;
    i32: ivec2 IVec2, ivec3 IVec3, ivec4 IVec4;
    u32: uvec2 UVec2, uvec3 UVec3, uvec4 UVec4;
    i64: i64vec2 I64Vec2, i64vec3 I64Vec3, i64vec4 I64Vec4;
    u64: u64vec2 U64Vec2, u64vec3 U64Vec3, u64vec4 U64Vec4;
}

constructors! {
    vec3a(x, y, z: f32) -> Vec3A;
    quat(x, y, z, w: f32) -> Quat;
    dquat(x, y, z, w: f64) -> DQuat;
    mat2(x, y: Vec2) -> Mat2;
    mat3(x, y, z: Vec3) -> Mat3;
    mat3a(x, y, z: Vec3A) -> Mat3A;
    mat4(x, y, z, w: Vec4) -> Mat4;
    dmat2(x, y: DVec2) -> DMat2;
    dmat3(x, y, z: DVec3) -> DMat3;
    dmat4(x, y, z, w: DVec4) -> DMat4;
}
