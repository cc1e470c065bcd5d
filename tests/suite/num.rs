//! Complex numbers and the bounds of `num_traits` mean in a kernel what they mean on the host.

use amp::{Array, ErrorKind, kernel, restrict};
use num_complex::{Complex, Complex32};
use num_traits::{AsPrimitive, Float, One, Zero};

use crate::devices::{assert_fails, on_every_device};

/// A test that `$function` gives the host's results for each pair, within `$margin` or a GPU's.
macro_rules! as_on_the_host {
    ($name:ident, $function:ident, $margin:literal) => {
        #[test]
        #[kernel]
        fn $name() {
            let number = |k: i32| Complex::new((k % 5 - 2) as f32 * 0.75, (k % 7 - 3) as f32 * 0.5);
            let pairs = Vec::from_iter((0..35).map(|k| [number(k), number(3 * k + 1) + 0.125]));
            on_every_device(|queue| {
                let (input, output) =
                    (Array::new_on(queue, [35], &pairs)?, Array::zeros_on(queue, [35])?);
                queue
                    .parallel_for_each([35], |i| output[i] = $function(input[i][0], input[i][1]))?;
                let is_gpu = queue.accelerator().device_path().starts_with("wgpu");
                for (found, &[a, b]) in output.to_vec()?.iter().zip(&pairs) {
                    for (k, (found, expected)) in found.iter().zip($function(a, b)).enumerate() {
                        let margin = if is_gpu { 1e-4 } else { $margin } * expected.norm().max(1.0);
                        assert!(
                            (found - expected).norm() <= margin,
                            "result {k} of {a}, {b}: {found} is not {expected}"
                        );
                    }
                }
                Ok(())
            });
        }
    };
}

#[restrict]
fn arithmetic(a: Complex32, b: Complex32) -> [Complex32; 8] {
    let mut changed = a;
    changed *= b;
    changed -= 2.0;
    changed.im += 1.0;
    [
        changed,
        (a + b) * -a / b - Complex::i(),
        2.0 * a + 1.0 / b - (3.0 - a) / 4.0,
        b.inv() + a.conj().scale(b.norm_sqr()),
        a.powu(5) + b.powi(-2) + a.powu(0),
        [a, b].iter().sum::<Complex32>() + [a, b].into_iter().product::<Complex32>(),
        Complex::from(a.l1_norm()) + Complex32::default(),
        Complex { re: (a == b) as u8 as f32, im: a.is_zero() as u8 as f32 },
    ]
}

as_on_the_host!(complex_arithmetic, arithmetic, 0.0);

#[restrict]
fn functions(a: Complex32, b: Complex32) -> [Complex32; 10] {
    let (radius, phase) = b.to_polar();
    let turned = Complex::from_polar(radius, phase + a.re);
    [
        turned,
        a.exp(),
        b.ln(),
        a.sqrt(),
        b.powf(1.5),
        b.powc(a * 0.25),
        a.sin(),
        a.cosh(),
        a.tanh() * 0.125,
        a.fdiv(b),
    ]
}

as_on_the_host!(complex_functions, functions, 1e-5);

#[restrict]
fn horner<T: Copy + Zero + One>(x: T) -> T {
    (0..3).fold(T::zero(), |sum, _| sum * x + T::one())
}

#[restrict]
fn softened<F: Float>(z: Complex<F>) -> Complex<F> {
    let half = F::from(0.5).unwrap();
    let length = (z.norm_sqr() + F::one()).sqrt().max(F::epsilon()).min(F::infinity());
    Complex::new(z.re.abs().mul_add(half, length), F::from(3u8).unwrap()) * z
}

#[restrict]
fn converted<T: From<u8> + AsPrimitive<f32>>(x: u8) -> f32 {
    T::from(x).as_()
}

#[restrict]
fn generic(a: Complex32, b: Complex32) -> [Complex32; 4] {
    let whole = horner(Complex::new(a.re as i32, 2));
    [
        horner(a),
        softened(b),
        Complex::new(horner(a.re), converted::<i32>(horner(b.im.abs() as u8))),
        Complex::new(whole.re as f32, whole.im as f32),
    ]
}

as_on_the_host!(generic_code, generic, 0.0);

#[restrict]
#[derive(Clone, Copy)]
struct Greatest(f32);

#[restrict]
impl std::ops::Mul for Greatest {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }
}

impl One for Greatest {
    fn one() -> Self {
        Self(f32::NEG_INFINITY)
    }
}

#[test]
#[kernel]
fn the_one_of_another_type_is_not_guessed() {
    on_every_device(|queue| {
        let output = Array::<f32>::zeros_on(queue, [1])?;
        let launch = queue.parallel_for_each([1], |i| output[i] = Greatest::one().0);
        assert_fails(launch, ErrorKind::Unsupported, &[]);
        Ok(())
    });
}
