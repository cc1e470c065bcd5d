//! Every built-in method of the floats.

use amp::prelude::*;

use super::float_edges;
use crate::devices::on_every_device;

macro_rules! floats {
    ($exact:ident, $close:ident: $ty:ident) => {
        agree!($exact: $ty in float_edges(), |a, b| within 0 {
            => a.abs();
            => a.signum();
            => a.recip();
            => a.floor();
            => a.ceil();
            => a.round();
            => a.round_ties_even();
            => a.trunc();
            => a.fract();
            => a.sqrt();
            => a.next_up();
            => a.next_down();
            => a.to_degrees();
            => a.to_radians();
            => a.copysign(b);
            => a.div_euclid(b);
            => a.rem_euclid(b);
            => a.midpoint(b);
            => a + b;
            => a - b;
            => a * b;
            => a / b;
            => a % b;
            => -a;
            => a as i32;
            => a as u32;
            => a.to_f32();
            => a.to_i32();
            => $ty::from_bits(a.to_bits() ^ 1);
            => u32::from(a.is_nan());
            => u32::from(a.is_infinite());
            => u32::from(a.is_finite());
            => u32::from(a.is_normal());
            => u32::from(a.is_subnormal());
            => u32::from(a.is_sign_positive());
            => u32::from(a.is_sign_negative());
            => u32::from(a == b);
            => u32::from(a != b);
            => u32::from(a < b);
            => u32::from(a >= b);
            [if a != b] => a.min(b);
            [if a != b] => a.max(b);
            [if b <= 2.0] => a.clamp(b, 2.0);
        });

        agree!($close: $ty in float_edges(), |a, b| within 4 {
            => a.cbrt();
            => a.exp();
            => a.exp2();
            => a.exp_m1();
            => a.ln();
            => a.ln_1p();
            => a.log2();
            => a.log10();
            => a.sin();
            => a.cos();
            => a.tan();
            => a.asin();
            => a.acos();
            => a.atan();
            => a.sinh();
            => a.cosh();
            => a.tanh();
            => a.sin_cos().0;
            => a.sin_cos().1;
            => a.hypot(b);
            => a.powf(b);
            => a.log(b);
            => a.atan2(b);
            => a.powi(b as i32 % 8);
            [if a.abs() != $ty::MAX] => a.asinh();
            [if a.abs() != $ty::MAX] => a.acosh();
            => a.atanh();
            [if a.abs().max(b.abs()) < 100.0] => a.mul_add(b, 0.4);
        });
    };
}

floats!(exact_f32_methods, rounded_f32_methods: f32);
floats!(exact_f64_methods, rounded_f64_methods: f64);

const TENTHS: [f64; 20] = {
    let mut tenths = [0.1; 20];
    tenths[17] = 1.7;
    tenths
};

agree!(f64_constants_need_no_f64: f32 in vec![1.0, -3.5], |a, b| within 0 {
    => a * f32::from_f64(0.1);
    => b * f32::from_f64(std::f64::consts::PI / 3.0);
    => a * f32::from_f64(TENTHS[17]);
    => a as i32 * i32::from_f64(2.5e3);
});

#[test]
#[kernel]
fn f64_has_full_precision() {
    on_every_device(|queue| {
        let data = Array::new_on(queue, [1], &[1.0f64])?;
        queue.parallel_for_each([1], |i| data[i] = data[i].atan2(data[i]))?;
        assert!((data.to_vec()?[0] - std::f64::consts::FRAC_PI_4).abs() < 1e-15);
        Ok(())
    });
}
