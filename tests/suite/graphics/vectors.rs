//! glam's vectors mean in a kernel what they mean on the host.

use std::sync::{Arc, Mutex};

use amp::{
    ErrorKind,
    glam::{BVec3, IVec2, IVec3, IVec4, UVec2, UVec3, UVec4, Vec2, Vec3, Vec4},
    glam::{Vec2Swizzles, Vec3Swizzles, Vec4Swizzles, ivec2, vec3},
    graphics::{Norm, Unorm},
    prelude::*,
};

use crate::devices::{assert_fails, on_every_device};

/// Triples of vectors with no zero in them. The first have ties for `round`.
pub(super) fn inputs() -> Vec<[Vec4; 3]> {
    let number = |k: usize| match (k * 7919 % 1009) as f32 - 504.5 {
        half if k < 24 => half % 9.0,
        half => half / 53.0,
    };
    let vector = |k: usize| Vec4::from_array([0, 1, 2, 3].map(|part| number(4 * k + part)));
    (0..37).map(|k| [0, 1, 2].map(|position| vector(3 * k + position))).collect()
}

/// A test that the results, as `Vec4`s, are glam's: within `margin` on the host's devices, and
/// nearly on a GPU.
macro_rules! as_in_glam {
    ($name:ident, $margin:literal, |$a:ident, $b:ident, $c:ident| { $($body:tt)* }) => {
        #[test]
        #[kernel]
        fn $name() {
            let inputs = inputs();
            let expected = Vec::from_iter(inputs.iter().map(|&[$a, $b, $c]| { $($body)* }));
            on_every_device(|queue| {
                let mut found = expected.clone();
                found.as_flattened_mut().fill(Vec4::NAN);
                let (input, output) = (ArrayView::from_slice(&inputs)?, ArrayViewMut::from_slice(&mut found)?);
                queue.parallel_for_each(input.extent(), |i| {
                    let [$a, $b, $c] = input[i];
                    output[i] = { $($body)* };
                })?;
                let is_gpu = queue.accelerator().device_path().starts_with("wgpu");
                for (found, expected) in output.to_vec()?.iter().zip(&expected) {
                    for (k, (&found, &expected)) in found.iter().zip(expected).enumerate() {
                        let margin = if is_gpu { 1e-5 } else { $margin } * expected.abs().max_element().max(1.0);
                        assert!(found.abs_diff_eq(expected, margin), "result {k}: {found} is not {expected}");
                    }
                }
                Ok(())
            });
        }
    };
}

pub(super) use as_in_glam;

macro_rules! floats {
    ($name:ident: $V:ident, $narrow:expr, $widen:expr) => {
        as_in_glam!($name, 0.0, |a, b, c| {
            let (narrow, widen, s) = ($narrow, $widen, c.w);
            let (a, b, c): ($V, $V, $V) = (narrow(a), narrow(b), narrow(c));
            let (unit, mut changed) = (b.normalize(), a);
            changed += b;
            changed *= s;
            changed[1] -= changed.x;
            let vectors = [
                changed,
                -a * b - c / b + 2.0 * a - s,
                a % 4.0 + 1.0 / b,
                $V::select(a.cmplt(b) & !a.cmpge(c) | b.cmpeq(c), a, $V::ONE),
                a.min(b) + a.max(c) + a.clamp($V::NEG_ONE, $V::splat(2.0)) + b.saturate(),
                a.abs().sqrt() * b.signum() + c.copysign(a).recip(),
                a.round() + b.floor() * c.ceil() + a.trunc() + b.fract() + c.fract_gl(),
                unit + $V::ZERO.normalize_or_zero()
                    + $V::default().normalize_or(c)
                    + a.normalize_or(c),
                a.project_onto(b) + c.reject_from(b),
                a.project_onto_normalized(unit) + c.reject_from_normalized(unit),
                a.step(b) + a.smoothstep(b - 9.0, b + 9.0),
                a.lerp(b, s) + a.midpoint(c) + a.mul_add(b, c),
                a.clamp_length(6.0, 9.0) + b.clamp_length_min(8.0) + c.clamp_length_max(8.0),
                a.reflect(unit) + a.normalize().refract(unit, 1.2),
                a.map(|part| part * s).with_y(s) + a.dot_into_vec(b) + a.rem_euclid($V::splat(2.0)),
            ];
            let numbers = [
                Vec4::new(a.dot(b), a.length(), a.length_squared(), a.length_recip()),
                Vec4::new(a.distance(b), a.distance_squared(b), a.min_element(), a.max_element()),
                Vec4::new(
                    a.element_sum(),
                    a.element_product(),
                    a[(s > 0.0) as usize],
                    a.to_array()[1],
                ),
                UVec4::new(
                    a.cmpgt(b).bitmask(),
                    a.cmple(b).all() as u32 + 2 * a.cmpne(b).any() as u32,
                    (a == a) as u32 + 2 * (a != b) as u32 + 4 * a.abs_diff_eq(b, 7.0) as u32,
                    unit.is_normalized() as u32 + 2 * a.is_finite() as u32 + 4 * a.is_nan() as u32,
                )
                .as_vec4(),
            ];
            let mut all = [Vec4::ZERO; 19];
            for k in 0..all.len() {
                all[k] =
                    if k < vectors.len() { widen(vectors[k]) } else { numbers[k - vectors.len()] };
            }
            all
        });
    };
}

floats!(vec2_methods: Vec2, |v: Vec4| v.xy(), |v: Vec2| v.xyxy());
floats!(vec3_methods: Vec3, |v: Vec4| v.truncate(), |v: Vec3| v.extend(0.0));
floats!(vec4_methods: Vec4, |v: Vec4| v, |v: Vec4| v);

as_in_glam!(maths_functions, 2e-6, |a, b, c| {
    let ((sin, cos), positive) = (a.sin_cos(), b.abs());
    let angles = Vec2::new(a.xy().to_angle(), a.xyz().angle_between(b.xyz()));
    let turn = Vec4::from((Vec2::from_angle(c.x), angles));
    [
        sin,
        cos,
        b.sin(),
        b.cos(),
        c.exp(),
        c.exp2(),
        positive.ln(),
        positive.log2(),
        positive.powf(1.5),
        turn,
    ]
});

as_in_glam!(constructors_and_swizzles, 0.0, |a, b, c| {
    let literal = Vec3 { z: a.x, x: b.y, y: 2.0 } * Vec3 { y: c.w, ..vec3(1.0, a.z, 3.0) };
    let (Vec3 { x, y, .. }, array): (_, [f32; 4]) = (literal, c.into());
    let (p, q) = (a.zx(), amp::glam::vec2(x, y));
    [
        (1..4).map(|k| a * k as f32).sum::<Vec4>() + [b, c].iter().product::<Vec4>(),
        literal.cross(b.wzy()).extend(Vec3::AXES[(x > 0.0) as usize].x),
        a.wwxz().with_zx(q).with_wxy(literal.zzy()),
        Vec4::from(array) + Vec4::from((p.x, literal)) + Vec4::from_array([x, y, x, y]),
        (p.perp(), p.perp_dot(q), Vec3::from(BVec3::new(x > y, true, false)).x).into(),
        p.rotate(q).extend(a.xyz().cmplt(literal).test(1) as i32 as f32).xyzz(),
    ]
});

as_in_glam!(integer_methods, 0.0, |a, b, c| {
    let (a, b, c) = ((a * 9.0).as_ivec4(), b.as_ivec4() | 1, (c.abs() * 9.0).as_uvec4());
    let (mut changed, by) = (a, c % 8);
    changed <<= 2;
    changed ^= b;
    changed.w /= b[2];
    let (p, q): (IVec2, IVec3) = (ivec2(a.x, b.y), a.truncate());
    [
        changed.as_vec4(),
        (a / b + a % b * 3 - (100 / b) + (!a & 15) + (-b << by) + (a >> 1u32)).as_vec4(),
        (a.div_euclid(b)
            + a.rem_euclid(b) * a.signum()
            + a.abs().clamp(b.min(a), IVec4::splat(99)))
        .as_vec4(),
        ((c.wrapping_sub(UVec4::splat(40)) >> 20u32) + c.saturating_sub(by * 9) + c.max(by))
            .as_vec4(),
        (a.wrapping_mul(IVec4::MAX).as_uvec4() % 1000).as_vec4(),
        IVec4::new(a.dot(b), a.distance_squared(b), a.min_element(), b.element_product()).as_vec4(),
        UVec2::new(a.manhattan_distance(b), c.chebyshev_distance(by)).xyxy().as_vec4(),
        (q.cross(b.zyx()) + p.perp().rotate(p).extend(7) + UVec3::X.as_ivec3()).as_vec3().xyzx(),
    ]
});

#[derive(Clone, Copy, Debug, PartialEq, Element)]
#[repr(C)]
struct Body {
    colour: Vec4,
    position: Vec3,
    mass: f32,
}

#[restrict]
fn pull(body: &mut Body, by: Vec3) {
    body.position += by / body.mass;
}

#[test]
#[kernel]
fn vectors_are_elements_fields_and_captures() {
    let body = |k| Body { colour: Vec4::splat(k as f32), position: Vec3::X, mass: 2.0 };
    let (wind, tint) = (Vec3::new(2.0, 4.0, 6.0), [Vec4::W; 5]);
    on_every_device(|queue| {
        let bodies = Array::new_on(queue, [8], &Vec::from_iter((0..8).map(body)))?;
        queue.parallel_for_each(bodies.extent().tile::<4>(), |t| {
            let colours = tile_static![Vec4; 4];
            colours[t.local] = bodies[t.global].colour;
            t.barrier.wait();
            let own = t.local[0] as usize;
            pull(&mut bodies[t.global], wind);
            bodies[t.global].colour = colours[3 - own] + tint[own];
            bodies[t.global].colour.y = colours[own].z;
            bodies[t.global].position[own % 3] += wind[own % 3];
        })?;
        for (k, found) in bodies.to_vec()?.into_iter().enumerate() {
            let mut expected = body(k ^ 3);
            expected.colour = (expected.colour + Vec4::W).with_y(k as f32);
            pull(&mut expected, wind);
            expected.position[k % 4 % 3] += wind[k % 4 % 3];
            assert_eq!(found, expected);
        }
        Ok(())
    });
}

#[test]
#[kernel]
fn vectors_print_and_fault_at_the_users_line() {
    on_every_device(|queue| {
        let text = Arc::new(Mutex::new(String::new()));
        let sink = Arc::clone(&text);
        queue.set_print_sink(move |_, line| sink.lock().unwrap().push_str(line));
        let data = Array::new_on(queue, [1], &[IVec2::new(3, 0)])?;
        queue.parallel_for_each([1], |i| println!("{} {:?}", data[i], data[i].as_vec2().xyxx()))?;
        queue.wait()?;
        assert!(text.lock().unwrap().contains("[3, 0] Vec4(3.0, 0.0, 3.0, 3.0)"));

        let launch = queue.parallel_for_each([1], |i| data[i] = 6 / data[i]);
        assert_fails(launch.and_then(|()| queue.wait()), ErrorKind::Arithmetic, &[file!()]);
        let data = Array::new_on(queue, [1], &[IVec2::new(3, 0)])?;
        let launch = queue.parallel_for_each([1], |i| data[i].y = data[i][data[i].x as usize]);
        assert_fails(launch.and_then(|()| queue.wait()), ErrorKind::OutOfBounds, &[file!(), "[3]"]);
        Ok(())
    });
}

mod own {
    #[amp::restrict]
    pub(super) fn vec2<T: amp::Number>(x: T, y: T) -> T {
        x - y
    }
}

#[derive(Clone, Copy)]
struct Point {
    x: i32,
}

impl std::ops::Mul<Point> for IVec2 {
    type Output = i32;

    fn mul(self, point: Point) -> i32 {
        self.y * point.x
    }
}

#[test]
#[kernel]
fn the_users_own_names_stay_theirs() {
    on_every_device(|queue| {
        let output = Array::zeros_on(queue, [1])?;
        queue.parallel_for_each([1], |i| output[i] = own::vec2(Point { x: 5 }.x, 3))?;
        assert_eq!(output.to_vec()?, [2]);
        let launch = queue.parallel_for_each([1], |i| output[i] = IVec2::ONE * Point { x: 5 });
        assert_fails(launch, ErrorKind::Unsupported, &["#[restrict]"]);
        Ok(())
    });
}

#[test]
#[kernel]
fn norms_clamp_after_every_operation() {
    on_every_device(|queue| {
        let input = ArrayView::from_slice(&[f32::NAN, f32::NEG_INFINITY, -0.25, 0.25, 0.75, 7.0])?;
        let (signed, unsigned) = (Array::zeros_on(queue, [6])?, Array::zeros_on(queue, [6])?);
        let half = Unorm::new(0.5);
        queue.parallel_for_each([6], |i| {
            let (mut x, y) = (Unorm::new(input[i]), Norm::new(input[i]));
            x += half;
            unsigned[i] =
                if x > half && x != Unorm::default() { (x - half) * half } else { Unorm::MAX };
            signed[i] = -(y / Norm::new(half.get()));
        })?;
        assert_eq!(unsigned.to_vec()?, [1.0, 1.0, 1.0, 0.125, 0.25, 0.25].map(Unorm::new));
        assert_eq!(signed.to_vec()?, [0.0, 1.0, 0.5, -0.5, -1.0, -1.0].map(Norm::new));
        Ok(())
    });
}
