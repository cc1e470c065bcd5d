//! Each pass against [`Op::evaluate`], one operation at a time and in random kernels.

mod floats;
mod integers;
mod size;

use std::sync::Arc;

use fastrand::Rng;

use crate::{
    ir::{
        Builder, Constant, Expression, Kernel, Location, Op, Report, Statement, Stream, Type, Value,
    },
    testing::{Machine, builder, cases, edge_values, float_powers, is_specified, random_value},
};

/// A value that arrives in one parameter, or two if it has 128 bits.
fn input(code: &mut Builder, ty: Type) -> Value {
    if ty.bits() <= 64 {
        return code.parameter(ty, "x");
    }
    let [low, high] = [(); 2].map(|()| {
        let half = code.parameter(Type::U64, "half");
        code.apply(Op::Cast(ty), &[half])
    });
    let count = code.constant(Constant::new(ty, 64));
    let high = code.apply(Op::Shl, &[high, count]);
    code.apply(Op::Or, &[low, high])
}

/// A kernel that prints the bits of `op`'s result. Its last operand is `fixed` if there is one.
fn kernel_of(op: Op, types: &[Type], fixed: Option<Constant>) -> Kernel {
    let mut code = builder(false);
    let mut operands: Vec<_> = types.iter().map(|&ty| input(&mut code, ty)).collect();
    if let Some(constant) = fixed {
        operands[types.len() - 1] = code.constant(constant);
    }
    let result = code.apply(op, &operands);
    let mut arguments = vec![result];
    if let ty @ (Type::I128 | Type::U128) = code.type_of(result) {
        let count = code.constant(Constant::new(ty, 64));
        let high = code.apply(Op::Shr, &[result, count]);
        arguments = [result, high].map(|half| code.apply(Op::Cast(Type::U64), &[half])).into();
    }
    let join =
        |bits: &[u64]| bits.iter().rfold(0, |all, &one| all << 64 | u128::from(one)).to_string();
    let site = code.site(Location::caller(), Report::Print(Stream::Stdout), Arc::new(join));
    code.push(Statement::Print { site, arguments });
    code.finish()
}

/// Holds `kernel`, a legalised [`kernel_of`], to what `op` means for `operands`.
fn assert_result(kernel: &Kernel, op: Op, operands: &[Constant]) {
    let halves = |x: &Constant| [x.bits(), (x.wide_bits() >> 64) as u64].map(Constant::from);
    let passed = |x| halves(x).into_iter().take(x.ty().bits().div_ceil(64) as usize);
    let arguments: Vec<_> = operands.iter().flat_map(passed).collect();
    let expected = op.evaluate(operands);
    let text = &Machine::run(kernel, &arguments, true).messages[0];
    let found = Constant::wide(expected.ty(), text.parse().unwrap());
    let both = |test: fn(f64) -> bool| {
        expected.ty().is_float() && test(found.float()) && test(expected.float())
    };
    let is_free = !is_specified(op, operands)
        || (both(f64::is_nan) && !matches!(op, Op::Bitcast(_) | Op::Select | Op::Abs | Op::Neg))
        || (both(|x| x == 0.0) && matches!(op, Op::Min | Op::Max));
    let is_same = *text == expected.wide_bits().to_string();
    assert!(is_same || is_free, "{op} {operands:?} is {expected:?}, not {found:?} ({text})");
}

/// Tries `op` on edge values and on random ones, some of them constants that the pass can fold.
fn assert_operation(op: Op, types: &[Type], legalize: &dyn Fn(&Kernel) -> Kernel) {
    let (kernel, mut random) = (legalize(&kernel_of(op, types, None)), Rng::with_seed(1));
    let edges: Vec<_> = types.iter().map(|&ty| edge_values(ty)).collect();
    let mut operands = vec![false.into(); types.len()];
    for (first, last) in
        edges[0].iter().flat_map(|a| edges[types.len() - 1].iter().map(move |b| (a, b)))
    {
        if types.len() > 1 || first == last {
            operands.fill(*random.choice(&edges[types.len() - 1]).unwrap());
            (operands[0], operands[types.len() - 1]) = (*first, *last);
            assert_result(&kernel, op, &operands);
        }
    }
    if types.len() == 1 {
        float_powers(types[0]).for_each(|x| assert_result(&kernel, op, &[x]));
    }
    for case in 0..cases() {
        operands = types.iter().map(|&ty| random_value(&mut random, ty)).collect();
        if op == Op::MulAdd && case % 3 == 0 {
            // An addend that cancels most of the product.
            let product = Op::Neg.evaluate(&[Op::Mul.evaluate(&operands[..2])]);
            operands[2] = Constant::new(types[2], product.bits() ^ random.u64(..4));
        }
        assert_result(&kernel, op, &operands);
        if case % 10 == 0 {
            let fixed = legalize(&kernel_of(op, types, operands.last().copied()));
            assert_result(&fixed, op, &operands);
        }
    }
}

/// The operations that `kernel` holds.
fn operations_in(kernel: &Kernel) -> Vec<Op> {
    let mut found = Vec::new();
    kernel.walk(|statement| {
        if let Statement::Let(_, Expression::Apply(op, _)) = statement {
            found.push(*op);
        }
    });
    found
}
