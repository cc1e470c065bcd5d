//! Each operation on elements, against plain Rust.

use amp::{expr::Expr, prelude::*};

use super::{input, values};
use crate::devices::on_every_device;

const LENGTH: i32 = 67;

/// An operation's text, its expression, and what plain Rust gives.
type Case<'a, T> = (&'static str, Expr<'a, T>, Vec<T>);

/// The cases for two inputs. An operation is written once, or as `expression => plain Rust`.
macro_rules! cases {
    ($x:ident = $xs:expr, $y:ident = $ys:expr; $($operation:expr $(=> $plain:expr)?),* $(,)?) => {
        vec![$((
            stringify!($operation),
            {
                let ($x, $y) = (&input([LENGTH], &$xs), &input([LENGTH], &$ys));
                _ = ($x, $y);
                $operation
            },
            ($xs.iter().zip(&$ys)).map(|(&$x, &$y)| {
                _ = ($x, $y);
                cases!(@last $operation $(, $plain)?)
            }).collect(),
        )),*]
    };
    (@last $only:expr) => { $only };
    (@last $first:expr, $last:expr) => { $last };
}

/// Evaluates the cases as the rows of one expression, which is far quicker to compile.
fn check<T: Number>(
    queue: &AcceleratorView,
    cases: &[Case<T>],
    agree: impl Fn(T, T) -> bool,
) -> amp::Result<()> {
    let rows = cases.len() as i32;
    let row = Expr::position([rows, LENGTH], 0);
    let table = (0..).zip(cases).fold(Expr::from(T::ZERO), |table, (k, (_, expression, _))| {
        row.eq(k).select(expression.broadcast(0, rows), table)
    });
    for (found, (text, _, expected)) in values(queue, &table)?.chunks(LENGTH as usize).zip(cases) {
        let is_right = found.iter().zip(expected).all(|(&a, &b)| agree(a, b));
        assert!(is_right, "`{text}` gives {found:?}, not {expected:?}");
    }
    Ok(())
}

fn random<T>(seed: u64, draw: impl Fn(&mut fastrand::Rng) -> T) -> Vec<T> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..LENGTH).map(|_| draw(&mut random)).collect()
}

#[test]
fn integer_operations_are_rusts() {
    let (mut xs, ys) = (random(1, |r| r.i32(-20..20)), random(2, |r| r.i32(1..20)));
    (xs[0], xs[1]) = (i32::MIN, i32::MAX);
    let cases = cases! {
        x = xs, y = ys;
        x + y => x.wrapping_add(y), 3 - x * y => 3_i32.wrapping_sub(x.wrapping_mul(y)),
        -x => x.wrapping_neg(), x.abs() => x.wrapping_abs(),
        x / y, x % y, 100 / y, x % 7, (x & y) | (5 ^ !x), x << y, x >> y, 1 << y,
        Expr::min(x, y) => x.min(y), Expr::max(x, 3) => x.max(3),
        Expr::clamp(x, -4, y) => x.clamp(-4, y),
        (x.cast::<u32>() / 3).cast() => (x as u32 / 3) as i32,
        (x.lt(y) ^ x.ge(0) & !x.eq(y)).cast() => i32::from((x < y) ^ ((x >= 0) & (x != y))),
        (x.le(-5) | x.gt(y)).select(x, 1) => if x <= -5 || x > y { x } else { 1 },
        (x.cast::<f32>() * 1.5).cast() => (x as f32 * 1.5) as i32,
    };
    on_every_device(|queue| check(queue, &cases, |a, b| a == b));
}

#[test]
fn float_operations_are_rusts() {
    let (xs, ys) = (random(1, |r| r.f32() * 1.8 - 0.9), random(2, |r| r.f32() * 4.0 + 1.1));
    let cases = cases! {
        x = xs, y = ys;
        (x + y) * -x - 2.0 / y, y % 0.75, 1.0 - x / 4.0, x.abs(), x.min(y - 2.0), x.max(0.0),
        x.clamp(-0.5, 0.5), y.floor(), y.ceil(), (-y).trunc(), y.round(), y.round_ties_even(),
        y.fract(), y.recip(), x.mul_add(y, 1.0), y.sqrt(), x.cbrt(), x.hypot(y), y.powf(x),
        y.powi(5), y.powi(-2), y.powi(0), x.exp(), x.exp2(), x.exp_m1(), y.ln(), x.ln_1p(),
        y.log2(), y.log10(), y.sin(), y.cos(), x.tan(), x.asin(), x.acos(), y.atan(), x.atan2(y),
        x.sinh(), x.cosh(), x.tanh(), x.asinh(), y.acosh(), x.atanh(),
        x.sqrt().is_nan().cast() => f32::from(x.sqrt().is_nan()),
    };
    on_every_device(|queue| check(queue, &cases, |a, b| (a - b).abs() <= 1e-5 * b.abs().max(1.0)));
}

#[test]
fn wide_types_work_on_every_device() {
    let x = input([3], &[1_i64 << 40, -7, 3]);
    let halves = (&x * 3 + x.shift([1])).cast::<f64>() / 2.0;
    on_every_device(|queue| {
        assert_eq!(values(queue, &halves)?, [((3_i64 << 40) - 7) as f64 / 2.0, -9.0, 6.0]);
        assert_eq!((x.minimum().value_on(queue)?, halves.minimum().value_on(queue)?), (-7, -9.0));
        Ok(())
    });
}

#[test]
fn operands_come_in_many_forms() {
    on_every_device(|queue| {
        let (array, mut data) = (Array::new_on(queue, [2], &[1, 2])?, [10, 20]);
        let view = ArrayViewMut::from_slice(&mut data)?;
        let mut x = Expr::from(&array) + &view + Expr::splat([2], 1) * &view.read_only();
        x *= Expr::from(6) / 3 + std::iter::empty::<Expr<i32>>().sum::<Expr<_>>();
        x -= [&array, &array].into_iter().product::<Expr<_>>();
        // An array decides where it runs.
        let result = x.eval()?;
        assert_eq!((result.accelerator_view(), result.to_vec()?), (queue.clone(), vec![41, 80]));
        view.set(0, 0)?;
        assert_eq!(x.eval()?.to_vec()?, [1, 80]);
        Ok(())
    });
}
