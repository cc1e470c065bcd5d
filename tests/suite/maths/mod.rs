//! The methods of numbers, and the maths library.

/// A test that each expression of `$a` and `$b` gives in a kernel what `$oracle` gives as plain Rust,
/// or else what it gives itself, for every pair of `$values`. Where Rust would panic, `if` skips it.
macro_rules! agree {
    ($name:ident: $ty:ident in $values:expr, |$a:ident, $b:ident| within $ulps:literal {
        $($([if $is_defined:expr])? => $expression:expr $(=> $oracle:expr)?;)*
    }) => {
        #[test]
        #[amp::kernel]
        #[allow(clippy::unnecessary_cast, reason = "results have many types")]
        #[allow(clippy::neg_cmp_op_on_partial_ord, reason = "a NaN skips the expression")]
        fn $name() {
            const NAMES: &[&str] = &[$(stringify!($expression)),*];
            let plain = |$a: $ty, $b: $ty| -> [$ty; NAMES.len()] {
                [$(match () {
                    $(_ if !$is_defined => 0 as $ty,)?
                    _ => first!($($oracle,)? $expression) as $ty,
                }),*]
            };
            let values: Vec<$ty> = $values;
            $crate::devices::on_every_device(|queue| {
                if $crate::maths::is_in_software(queue, stringify!($ty)) {
                    return Ok(());
                }
                let (input, count) = (amp::ArrayView::from_slice(&values)?, values.len() as i32);
                let output = amp::Array::<[$ty; NAMES.len()], 2>::zeros_on(queue, [count; 2])?;
                queue.parallel_for_each(output.extent(), |i| {
                    let ($a, $b) = (input[i[0]], input[i[1]]);
                    output[i] = [$(match () {
                        $(_ if !$is_defined => 0 as $ty,)?
                        _ => $expression as $ty,
                    }),*];
                })?;
                let is_flushed = $crate::maths::flushed_by(queue)?;
                $crate::maths::compare(NAMES, &values, &output.to_vec()?, plain, $ulps, is_flushed);
                Ok(())
            });
        }
    };
}

macro_rules! first {
    ($first:expr $(, $other:expr)?) => {
        $first
    };
}

mod accuracy;
mod floats;
mod integers;
mod library;

use std::{collections::BTreeMap, fmt::Debug};

use amp::prelude::*;

/// A whole library of `f64` functions in software would take minutes to compile.
fn is_in_software(queue: &AcceleratorView, ty: &str) -> bool {
    ty == "f64" && !queue.accelerator().supports_double_precision()
}

/// Says whether a number is a subnormal `f32`, or nearly, on a device that takes those for zero.
#[kernel]
fn flushed_by(queue: &AcceleratorView) -> amp::Result<impl Fn(f64) -> bool + use<>> {
    let least = Array::new_on(queue, [1], &[f32::MIN_POSITIVE])?;
    queue.parallel_for_each([1], |i| least[i] *= 0.5)?;
    let flushes = least.to_vec()? == [0.0];
    Ok(move |x: f64| flushes && x != 0.0 && x.abs() < 16.0 * f64::from(f32::MIN_POSITIVE))
}

trait Distance: Copy + Debug {
    /// How many values of the type apart they are. Signs must match, except in a NaN.
    fn distance(self, other: Self) -> u64;

    fn size(self) -> f64;
}

macro_rules! distances {
    ($($integer:ty),*; $($float:ty),*) => {
        $(impl Distance for $integer {
            fn distance(self, other: Self) -> u64 {
                self.abs_diff(other).into()
            }

            fn size(self) -> f64 {
                self as f64
            }
        })*
        $(impl Distance for $float {
            fn distance(self, other: Self) -> u64 {
                match self.is_nan() && other.is_nan() {
                    true => 0,
                    false if self.is_finite() != other.is_finite() => u64::MAX,
                    false => self.to_bits().abs_diff(other.to_bits()).into(),
                }
            }

            fn size(self) -> f64 {
                self.into()
            }
        })*
    };
}

distances!(i32, u32, i64, u64; f32, f64);

fn compare<T: Distance, const N: usize>(
    names: &[&str],
    values: &[T],
    results: &[[T; N]],
    plain: impl Fn(T, T) -> [T; N],
    ulps: u64,
    is_flushed: impl Fn(f64) -> bool,
) {
    let pairs = values.iter().flat_map(|&a| values.iter().map(move |&b| (a, b)));
    let mut wrong = BTreeMap::new();
    for ((a, b), results) in pairs.zip(results) {
        for ((name, actual), expected) in names.iter().zip(results).zip(plain(a, b)) {
            if actual.distance(expected) > ulps
                && ![a, b, expected].iter().any(|x| is_flushed(x.size()))
            {
                wrong.insert(name, format!("{a:?} and {b:?} give {actual:?}, not {expected:?}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

/// Zeros, ties, the ends of each kind of float and a few ordinary values, with both signs.
fn float_edges<T: Float>() -> Vec<T> {
    let (half, least) = (T::from_f64(0.5), T::ZERO.next_up());
    let ordinary =
        [0.0, 1e-9, 0.1, 0.5, 0.75, 1.0, 1.5, 2.0, 2.5, 3.0, 7.0, 25.25, 60.0, 3e9, 1e30];
    let ends = [least, least * T::from_i32(3), T::MIN_POSITIVE, T::MAX, T::INFINITY, T::NAN];
    let almost = [half.next_down(), T::EPSILON.recip() + T::ONE];
    let sizes = ordinary.map(T::from_f64).into_iter().chain(ends).chain(almost);
    sizes.flat_map(|size| [size, -size]).collect()
}
