//! Compares each function with the standard library's `f64` one.

use super::{
    Machine, expansion, expansion_for,
    inputs::{NEAREST_TO_AXIS, Random, float, layout, special},
};
use crate::ir::{
    Constant,
    MathFunction::{self, *},
    Op, Type,
};

/// The greatest error of each `f32` function, in ULP. The reference for `f64` has an error of its
/// own, so there the bound is wider.
pub(super) const BOUNDS: [(MathFunction, f64); 25] = [
    (Exp, 1.2),
    (Exp2, 1.2),
    (ExpM1, 1.3),
    (Ln, 1.3),
    (Log2, 1.5),
    (Log10, 1.5),
    (Ln1p, 1.3),
    (Powf, 3.0),
    (Cbrt, 0.8),
    (Hypot, 1.3),
    (Sin, 2.5),
    (Cos, 2.5),
    (Tan, 3.5),
    (Asin, 2.1),
    (Acos, 1.3),
    (Atan, 1.4),
    (Atan2, 1.7),
    (Sinh, 1.8),
    (Cosh, 1.7),
    (Tanh, 1.4),
    (Asinh, 2.0),
    (Acosh, 2.5),
    (Atanh, 2.1),
    (Round, 0.0),
    (Rem, 0.0),
];

/// From 400-digit arithmetic, as some C libraries are several ULP off here.
const COS_NEAREST_TO_AXIS: f64 = -4.687165924254628e-19;

fn reference(op: Op, arguments: &[Constant]) -> f64 {
    let x = arguments[0].float();
    // The standard library's inverse hyperbolic functions overflow, or lose digits beside one.
    match op {
        Op::MulAdd => op.evaluate(arguments).float(),
        Op::Math(Asinh) if x.abs() > 1e300 => (x.abs().ln() + 2f64.ln()).copysign(x),
        Op::Math(Acosh) if x > 1e150 => x.ln() + 2f64.ln(),
        Op::Math(Acosh) if (1.0..2.0).contains(&x) => (x - 1.0 + x.mul_add(x, -1.0).sqrt()).ln_1p(),
        Op::Math(Cos) if x.abs() == NEAREST_TO_AXIS => COS_NEAREST_TO_AXIS,
        Op::Math(Tan) if x.abs() == NEAREST_TO_AXIS => x.signum() / COS_NEAREST_TO_AXIS,
        Op::Math(Atanh) => x.abs().atanh().copysign(x),
        _ => {
            let wide: Vec<_> = arguments.iter().map(|x| x.float().into()).collect();
            op.evaluate(&wide).float()
        }
    }
}

/// The error in ULP, which is infinite for a wrong sign, infinity or NaN.
fn ulps(actual: Constant, expected: f64) -> f64 {
    let (ty, actual) = (actual.ty(), actual.float());
    let rounded = float(ty, expected).float();
    if !actual.is_finite() || !rounded.is_finite() {
        let same = actual == rounded || (actual.is_nan() && rounded.is_nan());
        return if same { 0.0 } else { f64::INFINITY };
    }
    if actual.is_sign_negative() != expected.is_sign_negative() {
        return f64::INFINITY;
    }
    let (least, _, fraction) = layout(ty);
    let binade = f64::from_bits(expected.to_bits() & f64::INFINITY.to_bits());
    (actual - expected).abs() / binade.max(2f64.powi(least)) * 2f64.powi(fraction)
}

fn check(ty: Type, samples: usize) {
    let functions = BOUNDS.map(|(function, bound)| (Op::Math(function), bound));
    let mut failures = Vec::new();
    for (op, bound) in functions.into_iter().chain([(Op::MulAdd, 0.0)]) {
        let bound = if ty == Type::F64 && bound > 0.0 { (bound + 1.0).ceil() } else { bound };
        // Whether the back end says that it fuses, and whether it does.
        let forms = [(true, true), (false, true), (false, false)]
            .map(|(says, fused)| (expansion_for(op, ty, says), fused));
        let mut random = Random::new(ty);
        let random = (0..samples).map(|_| random.arguments(op));
        let mut worst = [(); 3].map(|()| (0.0, Vec::new()));
        for arguments in special(ty, op.arity()).into_iter().chain(random) {
            let expected = reference(op, &arguments);
            for (((kernel, result), fused), worst) in forms.iter().zip(&mut worst) {
                let error = ulps(Machine::run(kernel, &arguments, *fused).get(*result), expected);
                if error > worst.0 {
                    *worst = (error, arguments.clone());
                }
            }
        }
        let report = format!("{ty} {op:?}, always fused, fused and unfused: {worst:.2?}");
        println!("{report}");
        if worst.iter().any(|(error, _)| *error > bound) {
            failures.push(report);
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn f32_functions_are_within_their_bounds() {
    check(Type::F32, 1_500);
}

#[test]
fn f64_functions_are_within_their_bounds() {
    check(Type::F64, 1_500);
}

#[test]
#[ignore = "slow: run with --release, and --nocapture for the worst errors"]
fn wide_sweep() {
    check(Type::F32, 500_000);
    check(Type::F64, 200_000);
}

#[test]
fn familiar_results_are_exact() {
    let mut cases = vec![
        (Exp, [0.0; 2], 1.0),
        (Cos, [0.0; 2], 1.0),
        (Cosh, [0.0; 2], 1.0),
        (Ln, [1.0; 2], 0.0),
        (Hypot, [3.0, 4.0], 5.0),
    ];
    for k in (1..=10).map(f64::from) {
        cases.extend([
            (Exp2, [k; 2], k.exp2()),
            (Log2, [k.exp2(); 2], k),
            (Log10, [10f64.powf(k); 2], k),
            (Cbrt, [k * k * k; 2], k),
            (Powf, [2.0, k], k.exp2()),
            (Powf, [k, 1.0], k),
            (Powf, [-k, 2.0], k * k),
            (Powf, [k * k, 0.5], k),
        ]);
    }
    let mut failures = Vec::new();
    for ty in [Type::F32, Type::F64] {
        for &(function, arguments, expected) in &cases {
            let (kernel, result) = expansion(Op::Math(function), ty);
            let arguments = arguments.map(|x| float(ty, x));
            for fused in [true, false] {
                let actual = Machine::run(&kernel, &arguments, fused).get(result);
                if actual != float(ty, expected) {
                    failures
                        .push(format!("{function:?}{arguments:?} = {actual:?}, fused: {fused}"));
                }
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn fast_functions_are_close_on_ordinary_arguments() {
    let ranges = [
        (Exp, -80.0, 80.0),
        (Exp2, -120.0, 120.0),
        (Ln, 0.0, 4.0),
        (Log2, 0.0, 1e6),
        (Log10, 0.0, 4.0),
        (Powf, 0.0, 8.0),
        (Hypot, -9.0, 9.0),
        (Sin, -1e4, 1e4),
        (Cos, -1e4, 1e4),
        (Atan, -9.0, 9.0),
    ];
    for (function, low, high) in ranges {
        let (kernel, result) = expansion(Op::FastMath(function), Type::F32);
        let mut random = Random::new(Type::F32);
        let mut worst = 0f64;
        for round in 0..2_000 {
            let arguments = [0; 2].map(|_| float(Type::F32, random.between(low, high)));
            let expected = reference(Op::Math(function), &arguments);
            let actual = Machine::run(&kernel, &arguments, round % 2 == 0).get(result);
            let unit = if matches!(function, Sin | Cos) { 1.0 } else { expected.abs() };
            let error = (actual.float() - expected).abs() / unit;
            assert!(error < 1.2e-5, "{function:?}{arguments:?} is off by {error:e}");
            worst = worst.max(error);
        }
        println!("fast {function:?}: {worst:.1e}");
    }
}
