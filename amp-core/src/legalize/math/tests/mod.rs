mod accuracy;
mod inputs;

use super::{Goal, expand, expand_for, expands};
use crate::ir::{Builder, Expression, Kernel, Location, MathFunction::*, Op, Statement, Type};
use crate::{ir::Value, testing::Machine};

/// The expansion of `op` on parameters of type `ty`, and its result.
fn expansion(op: Op, ty: Type) -> (Kernel, Value) {
    expansion_for(op, ty, false)
}

/// The same for a back end that says whether it always fuses.
fn expansion_for(op: Op, ty: Type, is_fused: bool) -> (Kernel, Value) {
    let mut builder = Builder::new("test", Location::caller(), 1, false);
    let operands: Vec<_> = (0..op.arity()).map(|_| builder.parameter(ty, "x")).collect();
    let result = builder.apply(op, &operands);
    (expand(&builder.finish(), |op, _| is_fused && op == Op::MulAddLoose), result)
}

/// The operations of `kernel` that `expand` can replace.
fn expandable(kernel: &Kernel) -> Vec<(Op, Type)> {
    let mut found = Vec::new();
    kernel.walk(|statement| {
        if let Statement::Let(value, Expression::Apply(op, _)) = statement
            && expands(*op)
        {
            found.push((*op, kernel.type_of(*value)));
        }
    });
    found
}

#[test]
fn expansions_use_only_simple_operations_of_their_own_width() {
    let functions = accuracy::BOUNDS.map(|(function, _)| function);
    let precise = functions.map(Op::Math).into_iter().chain([Op::MulAdd]);
    let precise = precise.flat_map(|op| [(op, Type::F32), (op, Type::F64)]);
    for (op, ty) in precise.chain(functions.map(|function| (Op::FastMath(function), Type::F32))) {
        let (kernel, _) = expansion(op, ty);
        assert_eq!(expandable(&kernel), []);
        assert!(kernel.values.iter().all(|value| value.ty.bits() <= ty.bits()));
    }
}

#[test]
fn nested_operations_are_expanded_unless_native() {
    let mut builder = Builder::new("test", Location::caller(), 1, false);
    let x = builder.parameter(Type::F32, "x");
    let wide = builder.parameter(Type::F64, "wide");
    let total = builder.declare(x, None);
    builder.repeat(|builder, label| {
        let always = builder.apply(Op::Ge, &[x, x]);
        builder.when(always, |builder| {
            let power = builder.apply(Op::Math(Exp2), &[x]);
            let sum = builder.apply(Op::MulAdd, &[power, x, x]);
            builder.assign(total, sum);
        });
        builder.apply(Op::MulAdd, &[wide, wide, wide]);
        builder.push(Statement::Break(label));
    });
    let result = builder.read(total);
    let kernel = expand(&builder.finish(), |op, ty| (op, ty) == (Op::MulAdd, Type::F32));
    assert_eq!(expandable(&kernel), [(Op::MulAdd, Type::F32)]);
    let arguments = [3f32.into(), 1f64.into()];
    assert_eq!(Machine::run(&kernel, &arguments, true).get(result), 27f32.into());
}

#[test]
fn usual_paths_stay_short() {
    let ops = [
        Op::Math(Exp),
        Op::Math(Ln),
        Op::Math(Sin),
        Op::Math(Cos),
        Op::Math(Powf),
        Op::MulAdd,
        Op::FastMath(Exp),
        Op::FastMath(Ln),
        Op::FastMath(Sin),
        Op::FastMath(Powf),
    ];
    let counts = ops.map(|op| {
        let (kernel, _) = expansion(op, Type::F32);
        Machine::run(&kernel, &[2.5f32.into(); 3], true).operations
    });
    assert_eq!(counts, [15, 18, 25, 25, 57, 35, 13, 14, 13, 26]);
}

#[test]
fn atan2_of_huge_arguments_needs_no_subnormal_reciprocal() {
    let mut builder = Builder::new("test", Location::caller(), 1, false);
    let operands = ["y", "x"].map(|name| builder.parameter(Type::F32, name));
    let result = builder.apply(Op::Math(Atan2), &operands);
    let kernel = expand_for(Goal::Throughput, &builder.finish(), |_, _| false);
    for (y, x) in [(1e38f32, 3e38f32), (-3e38, 2e38), (2e38, -f32::MAX), (1.0, 2.0)] {
        let found = Machine::run_flushing(&kernel, &[y.into(), x.into()]).get(result).float();
        assert!((found - f64::from(y.atan2(x))).abs() < 1e-6, "atan2({y}, {x}) is not {found}");
    }
}
