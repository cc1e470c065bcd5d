//! The edge cases of the maths library, with the `libm` crate as C's.

use amp::{fast_math, precise_math::*, prelude::*, shader_math::*};
use libm::Libm;

use super::float_edges;

macro_rules! library {
    ($exact:ident, $close:ident, $landmarks:ident: $ty:ident) => {
        agree!($exact: $ty in float_edges(), |a, b| within 0 {
            => frexp(a).0 => libm::frexp(a as f64).0;
            => frexp(a).1 => libm::frexp(a as f64).1;
            => modf(a).0 => libm::modf(a as f64).0;
            => modf(a).1 => libm::modf(a as f64).1;
            => ldexp(a, b as i32) => libm::ldexp(a as f64, b as i32);
            => scalbn(a, (b * 18.0) as i32) => libm::scalbn(a as f64, (b * 18.0) as i32);
            [if b.fract() == 0.0] => scalb(a, b) => libm::ldexp(a as f64, b as i32);
            [if b.fract().abs() > 0.0 || b.is_nan()] => scalb(a, b) => f64::NAN;
            [if b.is_infinite()] => scalb(a, b) => a * b.exp2();
            => ilogb(a) => if a.is_nan() { i32::MAX } else { libm::ilogb(a as f64) };
            => logb(a) => if a.is_finite() && a != 0.0 { libm::ilogb(a as f64) as $ty } else { a.abs().ln() };
            => nextafter(a, b) => Libm::<$ty>::nextafter(a, b);
            => fdim(a, b) => Libm::<$ty>::fdim(a, b);
            => fmod(a, b) => Libm::<$ty>::fmod(a, b);
            => remainder(a, b) => Libm::<$ty>::remainder(a, b);
            => remquo(a, b).1 => Libm::<$ty>::remquo(a, b).1 % 8;
            => nearbyint(a) => Libm::<$ty>::rint(a);
            => round(a) => Libm::<$ty>::round(a);
            => ceil(a) => Libm::<$ty>::ceil(a);
            => floor(a) => Libm::<$ty>::floor(a);
            => trunc(a) => Libm::<$ty>::trunc(a);
            => fabs(a) => Libm::<$ty>::fabs(a);
            => copysign(a, b) => Libm::<$ty>::copysign(a, b);
            [if a != b] => fmin(a, b) => Libm::<$ty>::fmin(a, b);
            [if a != b] => fmax(a, b) => Libm::<$ty>::fmax(a, b);
            => fma(a, 1.0, b) => a + b;
            => nan::<$ty>() => $ty::NAN;
            => fpclassify(a) as u32 => a.classify() as u32;
            => u32::from(isfinite(a)) => u32::from(a.is_finite());
            => u32::from(isinf(a)) => u32::from(a.is_infinite());
            => u32::from(isnan(a)) => u32::from(a.is_nan());
            => u32::from(isnormal(a)) => u32::from(a.is_normal());
            => u32::from(signbit(a)) => u32::from(a.is_sign_negative());
            [if a > 0.0 || a.fract().abs() > 0.0] => lgamma(a).1 => libm::lgamma_r(a as f64).1;
        });

        agree!($close: $ty in float_edges(), |a, b| within 12 {
            => erf(a) => libm::erf(a as f64);
            => erfc(a) => libm::erfc(a as f64);
            => tgamma(a) => libm::tgamma(a as f64);
            // Beside a negative root, only the absolute error is small.
            [if a != -2.5] => lgamma(a).0 => libm::lgamma(a as f64);
            => exp10(a) => libm::exp10(a as f64);
            => rcbrt(a) => 1.0 / libm::cbrt(a as f64);
            => rsqrt(a) => 1.0 / libm::sqrt(a as f64);
            => sincos(b).0 => libm::sin(b as f64);
            => sincos(b).1 => libm::cos(b as f64);
        });

        agree!($landmarks: $ty in (-10..=10).map(|k| k as $ty).collect(), |a, b| within 0 {
            => sinpi(a) => (0.0 as $ty).copysign(a);
            => sinpi(a * 1e30) => (0.0 as $ty).copysign(a);
            => sinpi(a + 0.5) => (-1.0 as $ty).powf(a);
            => cospi(a) => (-1.0 as $ty).powf(a);
            => cospi(a + 0.5) => 0.0;
            => tanpi(a + 0.5) => (-1.0 as $ty).powf(a) * $ty::INFINITY;
            => sincospi(a / 0.0).0 => $ty::NAN;
            => phi(a * $ty::MAX) => (sign(a) + 1.0) / 2.0;
            => phi(a / 0.0) => if a == 0.0 { $ty::NAN } else { step(0.0, a) };
            => erfinv(a) => a.atanh();
            => erfcinv(a) => (1.0 - a).atanh();
            => probit(a / 2.0) => (a - 1.0).atanh();
            [if b >= 0.0] => tgamma(b + 1.0) => (1..=b as u32).product::<u32>();
            [if b >= 0.0] => exp10(b) => 10u64.pow(b as u32);
        });
    };
}

library!(exact_f32_functions, rounded_f32_functions, f32_landmarks: f32);
library!(exact_f64_functions, rounded_f64_functions, f64_landmarks: f64);

agree!(exact_fast_functions: f32 in float_edges(), |a, b| within 0 {
    => fast_math::ceil(a) => ceil(a);
    => fast_math::fabs(a) => fabs(a);
    => fast_math::floor(a) => floor(a);
    => fast_math::round(a) => round(a);
    => fast_math::sqrt(a) => sqrt(a);
    => fast_math::trunc(a) => trunc(a);
    => u32::from(fast_math::isfinite(a)) => u32::from(isfinite(a));
    => u32::from(fast_math::isinf(a)) => u32::from(isinf(a));
    => u32::from(fast_math::isnan(a)) => u32::from(isnan(a));
    => u32::from(fast_math::signbit(a)) => u32::from(signbit(a));
    => fast_math::fmod(a, b) => a % b;
    => fast_math::frexp(a).0 => frexp(a).0;
    => fast_math::modf(a).0 => modf(a).0;
    => fast_math::ldexp(a, b as i32) => ldexp(a, b as i32);
    [if a != b] => fast_math::fmin(a, b) => a.min(b);
    [if a != b] => fast_math::fmax(a, b) => a.max(b);
    [if a.abs() >= 25.0] => fast_math::tanh(a) => a.signum();
    [if a == 0.0] => fast_math::sincos(a).1.round() => 1.0;
});

agree!(shader_floats: f32 in float_edges(), |a, b| within 0 {
    => saturate(a) + 0.0 => if a > 0.0 { a.min(1.0) } else { 0.0 };
    => sign(a) => if a == 0.0 || a.is_nan() { 0.0 } else { a.signum() };
    => step(a, b) => u32::from(b >= a);
    => rcp(a) => 1.0 / a;
    => radians(a) => a.to_radians();
    => degrees(a) => a.to_degrees();
    => mad(a, 1.0, b) => a + b;
    [if (a * 4.0).fract() == 0.0 && a.abs() < 99.0] => lerp(2.0, 6.0, a) => 2.0 + 4.0 * a;
    [if a == 1.5] => smoothstep(1.0, 3.0, a) => 5.0 / 32.0;
    [if a <= 1.0 || a >= 3.0] => smoothstep(1.0, 3.0, a) => u32::from(a >= 3.0);
});

fn masked_distance(reference: i32, source: [i32; 2], start: usize) -> u32 {
    let source = source.map(i32::to_le_bytes).concat();
    let pairs = reference.to_le_bytes().into_iter().zip(&source[start..]);
    pairs.filter(|(byte, _)| *byte != 0).map(|(a, b)| u32::from(a.abs_diff(*b))).sum()
}

agree!(shader_integers: i32 in vec![0, 1, -1, 40, -40, 0x7f00_80ff, 0x0102_0304, i32::MIN], |a, b| within 0 {
    => firstbithigh(a) => (0..32).rfind(|k| (a >> k & 1 == 1) != (a < 0)).unwrap_or(-1);
    => firstbitlow(a) => (0..32).find(|k| a >> k & 1 == 1).unwrap_or(-1);
    => sign(a) => a.signum();
    => mad(a % 99, b % 99, 7) => a % 99 * (b % 99) + 7;
    => msad4(a as u32, [b as u32, !a as u32], [1, 2, 3, 4])[0] => masked_distance(a, [b, !a], 0) + 1;
    => msad4(a as u32, [b as u32, !a as u32], [1, 2, 3, 4])[1] => masked_distance(a, [b, !a], 1) + 2;
    => msad4(a as u32, [b as u32, !a as u32], [1, 2, 3, 4])[3] => masked_distance(a, [b, !a], 3) + 4;
});

#[test]
#[kernel]
fn noise_is_smooth_and_fills_its_range() {
    let expected: Vec<_> = (-8000..8000).map(|k| noise(k as f32 / 16.0)).collect();
    assert!(expected.iter().step_by(16).all(|&value| value == 0.0));
    assert!(expected.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 0.2));
    let (low, high) =
        expected.iter().fold((0f32, 0f32), |(low, high), &x| (low.min(x), high.max(x)));
    assert!((-1.0..-0.8).contains(&low) && (0.8..=1.0).contains(&high), "{low} to {high}");
    crate::devices::on_every_device(|queue| {
        let output = Array::zeros_on(queue, [16_000])?;
        queue.parallel_for_each([16_000], |i| output[i] = noise((i[0] - 8000) as f32 / 16.0))?;
        assert!(
            output.to_vec()?.iter().zip(&expected).all(|(a, b): (&f32, _)| (a - b).abs() < 1e-5)
        );
        Ok(())
    });
}
