//! The errors of the float functions. With `--nocapture` the tests print the worst ones.

use amp_core::ir::{
    Constant,
    MathFunction::{self, *},
    Op, Type,
};

use crate::{
    harness::{Tester, on_each},
    random::{Random, float},
};

pub(crate) const FUNCTIONS: [MathFunction; 25] = [
    Exp, Exp2, ExpM1, Ln, Log2, Log10, Ln1p, Powf, Cbrt, Hypot, Sin, Cos, Tan, Asin, Acos, Atan,
    Atan2, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Round, Rem,
];

/// In ULP. The reference for `f64` has an error of its own.
fn bound(op: Op, ty: Type) -> f64 {
    match (op, ty) {
        (Op::Math(Round | Rem), _) => 0.0,

        (_, Type::F32) => 3.5,
        _ => 4.5,
    }
}

fn reference(op: Op, operands: &[Constant]) -> f64 {
    let x = operands[0].float();
    // The standard library's inverse hyperbolic functions overflow, or lose digits beside one.
    match op {
        Op::Math(Asinh) if x.abs() > 1e300 => (x.abs().ln() + 2f64.ln()).copysign(x),
        Op::Math(Acosh) if x > 1e150 => x.ln() + 2f64.ln(),
        Op::Math(Acosh) if (1.0..2.0).contains(&x) => (x - 1.0 + x.mul_add(x, -1.0).sqrt()).ln_1p(),
        Op::Math(Atanh) => x.abs().atanh().copysign(x),
        _ => {
            let wide: Vec<_> = operands.iter().map(|x| x.float().into()).collect();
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
    let (least, epsilon) = match ty {
        Type::F32 => (f32::MIN_POSITIVE.into(), f32::EPSILON.into()),
        _ => (f64::MIN_POSITIVE, f64::EPSILON),
    };
    let binade = f64::from_bits(expected.to_bits() & f64::INFINITY.to_bits());
    (actual - expected).abs() / binade.max(least) / epsilon
}

/// The greatest error of `op` over `rows`, and a description of it.
fn worst(
    tester: &Tester,
    op: Op,
    rows: &[Vec<Constant>],
    is_flushed: impl Fn(Constant) -> bool,
) -> (f64, String) {
    let results = tester.map(rows, |b, row| vec![b.apply(op, &row[..op.arity()])]);
    let is_kept = |row: &[Constant]| !row.iter().chain([&op.evaluate(row)]).any(|&x| is_flushed(x));
    let kept = rows.iter().zip(results).filter(|(row, _)| is_kept(&row[..op.arity()]));
    let errors = kept.map(|(row, result)| {
        let operands = &row[..op.arity()];
        (ulps(result[0], reference(op, operands)), operands, result[0])
    });
    let (error, operands, result) = errors.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    let path = &tester.properties.path;
    let report = format!("{path} {op:?}: {error:.2e} at {operands:?}, which gives {result:?}");
    println!("{report}");
    (error, report)
}

fn check_precise(ty: Type, samples: usize) {
    let rows = Random(4).rows(ty, samples);
    let mut failures = Vec::new();
    on_each(|tester| {
        let is_flushed = tester.flushes();
        for op in FUNCTIONS.map(Op::Math).into_iter().filter(|_| tester.supports(ty)) {
            let (error, report) = worst(tester, op, &rows, &is_flushed);
            failures.extend((error > bound(op, ty)).then_some(report));
        }
    });
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn f32_functions_are_within_their_bounds() {
    check_precise(Type::F32, 2_000);
}

#[test]
fn f64_functions_are_within_their_bounds() {
    check_precise(Type::F64, 2_000);
}

#[test]
#[ignore = "slow"]
fn wide_sweep() {
    check_precise(Type::F32, 300_000);
    check_precise(Type::F64, 300_000);
}

#[test]
fn fast_functions_are_close_on_ordinary_arguments() {
    let mut random = Random(5);
    let mut number = || Constant::from(random.between(0.01, 0.99) as f32);
    let rows: Vec<_> = (0..1_000).map(|_| vec![number(), number()]).collect();
    let ops = FUNCTIONS.map(Op::FastMath).into_iter().filter(|&op| op != Op::FastMath(Acosh));
    let ops: Vec<_> = ops.collect();
    on_each(|tester| {
        let results = tester
            .map(&rows, |b, row| ops.iter().map(|&op| b.apply(op, &row[..op.arity()])).collect());
        for (column, &op) in ops.iter().enumerate() {
            let errors = rows.iter().zip(&results).map(|(row, results)| {
                let expected = reference(op, &row[..op.arity()]);
                (results[column].float() - expected).abs() / expected.abs().max(1.0)
            });
            let error = errors.max_by(f64::total_cmp).unwrap();
            println!("{op:?}: {error:.1e}");
            assert!(error < 1e-3, "{op:?} is off by {error:e}");
        }
    });
}
