use fastrand::Rng;

use super::{assert_operation, assert_result, cases, kernel_of, operations_in};
use crate::{
    ir::{Constant, Kernel, MathFunction, Op, Type},
    legalize::{Exact, Support, math, scalars, wide},
    testing::{Machine, edge_values, operations, random_value},
};

const EXACT: Exact = Exact { fuses: true, trusts_normal_arithmetic: false };
const SOFT: Support = Support { exact: Some(EXACT), ..Support::FULL };
const BARE: Support = Support { has_i64: false, has_f64: false, exact: None };

fn legalized(kernel: &Kernel, support: Support) -> Kernel {
    let kernel = scalars(&wide(kernel, 128), support).unwrap().into_owned();
    let most = if support.has_i64 { 64 } else { 32 };
    assert!(!kernel.has_type(|ty| ty != Type::Bool && !(32..=most).contains(&ty.bits())));
    assert!(support != SOFT || !kernel.has_type(Type::is_float));
    kernel
}

fn assert_type(ty: Type, support: Support) {
    for (op, types) in Type::ALL.iter().flat_map(|&ty| operations(ty)) {
        let ends = [types[types.len() - 1], op.result_type(&types).unwrap()];
        if ends.contains(&ty) && (op != Op::MulAddLoose || support.fuses()) {
            assert_operation(op, &types, &|kernel| legalized(kernel, support));
        }
    }
}

#[test]
fn f32_in_software() {
    assert_type(Type::F32, SOFT);
}

#[test]
fn f64_in_software() {
    assert_type(Type::F64, SOFT);
}

#[test]
fn f64_in_32_bit_integers() {
    assert_type(Type::F64, BARE);
}

/// The device's own sum and product are stood in for by ones that flush subnormals to zero.
#[test]
fn trusted_arithmetic_is_exact_on_a_device_that_flushes() {
    let exact = Some(Exact { trusts_normal_arithmetic: true, ..EXACT });
    for op in [Op::Add, Op::Sub, Op::Mul] {
        let kernel = legalized(&kernel_of(op, &[Type::F32; 2], None), Support { exact, ..BARE });
        let mut random = Rng::with_seed(1);
        let mut operand = || match random.bool() {
            true => random_value(&mut random, Type::F32),
            false => Constant::new(Type::F32, random.u64(..) & 0x8fff_ffff),
        };
        let pairs = (0..20 * cases()).map(|_| [operand(), operand()]);
        let edges = edge_values(Type::F32);
        for x in pairs.chain(edges.iter().flat_map(|&a| edges.iter().map(move |&b| [a, b]))) {
            let found = Machine::run_flushing(&kernel, &x).messages[0].parse().unwrap();
            let (found, expected) = (Constant::new(Type::F32, found), op.evaluate(&x));
            let are_nan = found.float().is_nan() && expected.float().is_nan();
            assert!(found == expected || are_nan, "{op} {x:?} is {expected:?}, not {found:?}");
        }
        assert!(Machine::run(&kernel, &[1.5f32.into(), 2f32.into()], true).operations < 10);
    }
}

#[test]
fn exact_maths_functions_give_the_bits_of_their_expansions() {
    let mut random = Rng::with_seed(1);
    for (function, ty) in MathFunction::ALL.into_iter().zip([Type::F32, Type::F64].iter().cycle()) {
        let (op, fuses) = (Op::Math(function), random.bool());
        let kernel = kernel_of(op, &vec![*ty; op.arity()], None);
        let expanded = math::expand(&kernel, |op, _| fuses && op == Op::MulAddLoose);
        let soft =
            scalars(&kernel, Support { exact: Some(Exact { fuses, ..EXACT }), ..SOFT }).unwrap();
        for _ in 0..cases() / 10 {
            let x: Vec<_> = (0..op.arity()).map(|_| random_value(&mut random, *ty)).collect();
            let [expected, found] = [&expanded, &*soft].map(|kernel| {
                Constant::new(*ty, Machine::run(kernel, &x, fuses).messages[0].parse().unwrap())
            });
            let are_nan = found.float().is_nan() && expected.float().is_nan();
            assert!(found == expected || are_nan, "{op} {x:?} is {expected:?}, not {found:?}");
        }
    }
}

#[test]
fn roots_and_quotients_next_to_whole_ones() {
    let mut random = Rng::with_seed(1);
    for ty in [Type::F32, Type::F64] {
        let [root, quotient] = [Op::Sqrt, Op::Div]
            .map(|op| legalized(&kernel_of(op, &vec![ty; op.arity()], None), SOFT));
        for _ in 0..5 * cases() {
            let [a, b] = [(); 2].map(|()| random_value(&mut random, ty));
            let mut near = |x: Constant| Constant::new(ty, x.bits() ^ random.u64(..2));
            assert_result(&root, Op::Sqrt, &[near(Op::Mul.evaluate(&[a, a]))]);
            assert_result(&quotient, Op::Div, &[near(Op::Mul.evaluate(&[a, b])), b]);
        }
    }
}

/// The IR has no calls, so each use of an operation is a copy of this.
#[test]
fn the_code_of_each_operation_stays_small() {
    let ops = [Op::Add, Op::Mul, Op::Div, Op::Sqrt, Op::MulAdd, Op::Lt];
    let sizes = |ty, support| {
        ops.map(|op| {
            let mut ops =
                operations_in(&legalized(&kernel_of(op, &vec![ty; op.arity()], None), support));
            ops.retain(|op| !matches!(op, Op::Bitcast(_)));
            ops.len()
        })
    };
    let found = [sizes(Type::F32, SOFT), sizes(Type::F64, SOFT), sizes(Type::F64, BARE)];
    let expected =
        [[73, 87, 104, 71, 144, 14], [73, 98, 139, 106, 208, 14], [143, 235, 312, 270, 525, 34]];
    assert_eq!(found, expected);
}

#[test]
fn several_functions_outside_loops_take_half_the_code() {
    let calls = "x: f64 = parameter p
        a: f64 = math.exp x \n b: f64 = math.tanh a \n c: f64 = math.atan2 b, x \n d: f64 = math.sin c
        print out(a, b, c, d)";
    let [straight, looped] = [calls.to_owned(), format!("loop once {{\n{calls}\nbreak once\n}}")]
        .map(|body| {
            format!("parameter p: f64\nsite out stdout line 1\n{body}").parse::<Kernel>().unwrap()
        });
    let [rolled, unrolled] = [&straight, &looped].map(|kernel| legalized(kernel, BARE));
    assert!(2 * operations_in(&rolled).len() < operations_in(&unrolled).len());
    assert_eq!(unrolled.labels, 1);
    let expanded = math::expand(&straight, |_, _| false);
    for x in [-3.7, -0.6, 0.01, 1.3, 40.0] {
        let [expected, found] =
            [&expanded, &rolled].map(|kernel| Machine::run(kernel, &[x.into()], false).messages);
        assert_eq!(found, expected);
    }
}
