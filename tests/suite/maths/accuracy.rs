//! The errors of the maths functions, against the true values that `reference.py` prints.
//!
//! `AMP_MATHS_REFERENCE` names a file to use in place of the short one here.

use std::{env, fmt::Debug, fs, str::FromStr};

use amp::{
    fast_math,
    precise_math::{log, *},
    prelude::*,
};

use super::{flushed_by, is_in_software};
use crate::devices::{gpu_queues, queue};

/// A table of names and greatest errors, and a function that computes the one at a position in it.
macro_rules! functions {
    ($table:ident, $compute:ident[$($generics:tt)*]($x:ident, $y:ident: $ty:ty) {
        $($name:ident: $value:expr, $bound:literal;)*
    }) => {
        const $table: &[(&str, f64)] = &[$((stringify!($name), $bound)),*];

        #[restrict]
        fn $compute<$($generics)*>(mut position: u32, $x: $ty, $y: $ty) -> $ty {
            $(
                if position == 0 {
                    return $value;
                }
                position -= 1;
            )*
            unreachable!("the table ended {position} too soon")
        }
    };
}

functions!(PRECISE, precise[T: Float](x, y: T) {
    acos: acos(x), 1.5;
    acosh: acosh(x), 2.0;
    asin: asin(x), 2.0;
    asinh: asinh(x), 2.0;
    atan: atan(x), 1.5;
    atan2: atan2(x, y), 1.5;
    atanh: atanh(x), 2.0;
    cbrt: cbrt(x), 1.0;
    cos: cos(x), 2.0;
    cosh: cosh(x), 1.5;
    cospi: cospi(x), 2.0;
    erf: erf(x), 1.5;
    erfc: erfc(x), 4.0;
    erfcinv: erfcinv(x), 4.0;
    erfinv: erfinv(x), 3.0;
    exp: exp(x), 1.5;
    exp10: exp10(x), 1.5;
    exp2: exp2(x), 1.5;
    expm1: expm1(x), 1.5;
    hypot: hypot(x, y), 1.5;
    lgamma: lgamma(x).0, 4.0;
    lgamma_negative: lgamma(x).0, 3.0;
    log: log(x), 1.5;
    log10: log10(x), 1.5;
    log1p: log1p(x), 1.5;
    log2: log2(x), 1.5;
    phi: phi(x), 4.0;
    pow: pow(x, y), 1.5;
    probit: probit(x), 3.5;
    rcbrt: rcbrt(x), 2.0;
    rsqrt: rsqrt(x), 2.0;
    sin: sin(x), 2.0;
    sinh: sinh(x), 1.5;
    sinpi: sinpi(x), 2.0;
    sqrt: sqrt(x), 1.0;
    tan: tan(x), 3.0;
    tanh: tanh(x), 1.5;
    tanpi: tanpi(x), 3.5;
    tgamma: tgamma(x), 7.5;
});

functions!(FAST, fast[](x, y: f32) {
    fast_acos: fast_math::acos(x), 5e-4;
    fast_asin: fast_math::asin(x), 5e-4;
    fast_atan: fast_math::atan(x), 5e-6;
    fast_atan2: fast_math::atan2(x, y), 5e-7;
    fast_cos: fast_math::cos(x), 2e-6;
    fast_cosh: fast_math::cosh(x), 1e-5;
    fast_exp: fast_math::exp(x), 1e-5;
    fast_exp2: fast_math::exp2(x), 5e-6;
    fast_log: fast_math::log(x), 5e-7;
    fast_log10: fast_math::log10(x), 5e-7;
    fast_log2: fast_math::log2(x), 1e-6;
    fast_pow: fast_math::pow(x, y), 1e-5;
    fast_rsqrt: fast_math::rsqrt(x), 5e-7;
    fast_sin: fast_math::sin(x), 2e-6;
    fast_sinh: fast_math::sinh(x), 1e-5;
    fast_tan: fast_math::tan(x), 5e-7;
    fast_tanh: fast_math::tanh(x), 2e-6;
});

struct Sample<T> {
    function: usize,
    arguments: [T; 2],
    /// The true result is their sum.
    result: [f64; 2],
}

fn samples<T: FromStr<Err: Debug>>(functions: &[(&str, f64)]) -> Vec<Sample<T>> {
    let text = match env::var_os("AMP_MATHS_REFERENCE") {
        Some(path) => fs::read_to_string(path).unwrap(),
        None => include_str!("reference.txt").to_owned(),
    };
    let sample = |line: &str| {
        let [name, ty, x, y, high, low] = line.split(' ').collect::<Vec<_>>().try_into().unwrap();
        let function = functions.iter().position(|(known, _)| *known == name)?;
        (ty == std::any::type_name::<T>()).then(|| Sample {
            function,
            arguments: [x, y].map(|text| text.parse().unwrap()),
            result: [high, low].map(|text| text.parse().unwrap()),
        })
    };
    text.lines().filter_map(sample).collect()
}

/// What the error of the function `name` is a multiple of, where its result is `result`.
fn unit<T: Float>(name: &str, result: f64) -> f64 {
    let last_place = |size: f64| {
        let binade = f64::from_bits(size.to_bits() & f64::INFINITY.to_bits());
        binade.max(T::MIN_POSITIVE.to_f64()) * T::EPSILON.to_f64()
    };
    match name {
        "fast_exp" | "fast_exp2" | "fast_pow" | "fast_rsqrt" => result.abs(),
        _ if name.starts_with("fast_") => result.abs().max(1.0),
        "lgamma_negative" => last_place(result.abs().max(8.0)),
        _ => last_place(result),
    }
}

/// Prints each function's worst error on each device, and checks it against its bound.
#[kernel]
fn measure<T: Float + FromStr<Err: Debug>>(
    functions: &[(&str, f64)],
    compute: impl Kernel<fn(u32, T, T) -> T>,
) -> amp::Result<()> {
    let (samples, ty) = (samples::<T>(functions), std::any::type_name::<T>());
    let positions: Vec<_> = samples.iter().map(|sample| sample.function as u32).collect();
    let arguments: Vec<_> = samples.iter().map(|sample| sample.arguments).collect();
    let positions = ArrayView::from_slice(&positions)?;
    let arguments = ArrayView::from_slice(&arguments)?;
    let mut failures = Vec::new();
    // SSE2 cannot fuse a product with a sum, so it rounds in other places.
    let unfused = Accelerator::new("cpu:sse2").ok().map(|_| queue("cpu:sse2"));
    for queue in [queue("cpu")].into_iter().chain(unfused).chain(gpu_queues()) {
        if is_in_software(&queue, ty) {
            continue;
        }
        let output = Array::zeros_on(&queue, positions.extent())?;
        queue.parallel_for_each(output.extent(), |i| {
            output[i] = compute(positions[i], arguments[i][0], arguments[i][1]);
        })?;
        let (results, is_flushed): (Vec<T>, _) = (output.to_vec()?, flushed_by(&queue)?);
        let is_kept = |Sample { arguments: [x, y], result, .. }: &Sample<T>| {
            ![x.to_f64(), y.to_f64(), result[0]].into_iter().any(&is_flushed)
        };
        let path = queue.accelerator().to_string();
        for (function, &(name, bound)) in functions.iter().enumerate() {
            let own = samples
                .iter()
                .zip(&results)
                .filter(|(sample, _)| sample.function == function && is_kept(sample));
            let errors = own.map(|(Sample { arguments, result: [high, low], .. }, actual)| {
                (((actual.to_f64() - high - low) / unit::<T>(name, *high)).abs(), arguments)
            });
            let (error, at) = errors.max_by(|a, b| a.0.total_cmp(&b.0)).expect("it has samples");
            // WGSL promises no more of a driver's own functions.
            let is_drivers =
                name.starts_with("fast_") && path.starts_with("wgpu") && !path.contains("llvmpipe");
            let bound = if is_drivers { 1e-3 } else { bound };
            let line = format!("{path} {ty} {name} {error:.2e} at {at:?}");
            println!("{line}");
            failures.extend((error > bound || error.is_nan()).then_some(line));
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
    Ok(())
}

#[test]
#[kernel]
fn precise_f32() -> amp::Result<()> {
    measure::<f32>(
        PRECISE,
        #[kernel]
        |position, x, y| precise(position, x, y),
    )
}

#[test]
#[kernel]
fn precise_f64() -> amp::Result<()> {
    measure::<f64>(
        PRECISE,
        #[kernel]
        |position, x, y| precise(position, x, y),
    )
}

#[test]
#[kernel]
fn fast_f32() -> amp::Result<()> {
    measure(
        FAST,
        #[kernel]
        |position, x, y| fast(position, x, y),
    )
}
