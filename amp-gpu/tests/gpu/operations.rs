//! Each operation against `Op::evaluate`.

use std::collections::BTreeMap;

use amp_core::{
    device::Floats,
    ir::{
        Builder, Constant,
        Op::{self, *},
        Space, Type, Value,
    },
};

use crate::{
    harness::{Shorthand, Tester, on_each},
    random::{Random, edges, float},
};

const NUMBERS: [Type; 6] = [Type::I32, Type::U32, Type::F32, Type::I64, Type::U64, Type::F64];

const UNARY: [Op; 12] = [
    Neg,
    Not,
    Abs,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    RoundTiesEven,
    CountOnes,
    LeadingZeros,
    TrailingZeros,
    ReverseBits,
];
const BINARY: [Op; 18] =
    [Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, Min, Max, Eq, Ne, Lt, Le, Gt, Ge];

/// The operations on `ty` that the adapter has the types for.
pub(crate) fn operations(ty: Type, supports: impl Fn(Type) -> bool) -> Vec<Op> {
    let casts = NUMBERS.into_iter().filter(|&to| supports(to));
    let casts = casts.flat_map(|to| [Cast(to), CastInRange(to), Bitcast(to)]);
    let all = UNARY.into_iter().chain(BINARY).chain([MulAdd]).chain(casts);
    all.filter(|op| op.result_type(&vec![ty; op.arity()]).is_some()).collect()
}

fn is_right(op: Op, operands: &[Constant], actual: Constant) -> bool {
    let expected = op.evaluate(operands);
    let (a, b) = (operands[0], operands[operands.len() - 1]);
    match op {
        Div | Rem if a.ty().is_integer() && b.bits() == 0 => true,
        Div | Rem if b.integer() == -1 && a.bits() == 1 << (a.ty().bits() - 1) => true,
        CastInRange(_) if expected.integer() as f64 != a.float().trunc() => true,
        CastInRange(_) if a.float() < 0.0 || a.float() >= 2f64.powi(63) => true,
        MulAdd if is_right(Add, &[Mul.evaluate(&operands[..2]), b], actual) => true,
        Min | Max if a.ty().is_float() && a.float() == b.float() => actual.float() == a.float(),
        _ if expected.ty().is_float() && expected.float().is_nan() => actual.float().is_nan(),
        _ => actual == expected,
    }
}

/// An operand is a column of the row, or a literal.
type Case = (Op, Vec<Result<usize, Constant>>);

fn check(tester: &Tester, floats: Floats, rows: &[Vec<Constant>], cases: &[Case]) -> Vec<String> {
    let is_flushed = tester.flushes();
    let results = tester.map_with(floats, rows, |b, row| {
        let apply = |(op, operands): &Case| {
            let value = |operand: &Result<usize, _>| match *operand {
                Ok(column) => row[column],
                Err(literal) => b.constant(literal),
            };
            let operands: Vec<_> = operands.iter().map(value).collect();
            b.apply(*op, &operands)
        };
        cases.iter().map(apply).collect()
    });
    let mut failures = BTreeMap::new();
    for (row, results) in rows.iter().zip(results) {
        for (case, ((op, sources), actual)) in cases.iter().zip(results).enumerate() {
            let operands = sources.iter().map(|source| source.map_or_else(|x| x, |k| row[k]));
            let operands: Vec<_> = operands.collect();
            let expected = op.evaluate(&operands);
            let is_allowed = match floats {
                Floats::Exact { .. } if *op == MulAdd && !expected.float().is_nan() => {
                    actual == expected
                }
                Floats::Native if operands.iter().chain([&expected]).any(|&x| is_flushed(x)) => {
                    true
                }
                _ => is_right(*op, &operands, actual),
            };
            if !is_allowed {
                let path = &tester.properties.path;
                let describe = || format!("{path}: {op:?}{sources:?} of {operands:?}: {actual:?}");
                failures.entry(case).or_insert_with(describe);
            }
        }
    }
    failures.into_values().collect()
}

fn check_operations(types: &[Type], floats: Floats) {
    let mut failures = Vec::new();
    on_each(|tester| {
        for &ty in types {
            let mut cases = Vec::new();
            for op in operations(ty, |_| true) {
                cases.push((op, (0..op.arity()).map(Ok).collect()));
                cases.extend((op.arity() == 2).then(|| (op, vec![Ok(0), Ok(0)])));
            }
            failures.extend(check(tester, floats, &Random(1).rows(ty, 2_000), &cases));
        }
    });
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn operations_mean_what_they_do_in_rust() {
    check_operations(&NUMBERS, Floats::Native);
}

#[test]
fn exact_floats_have_rusts_bits() {
    check_operations(&[Type::F32, Type::F64], Floats::Exact { fuses: true });
}

#[test]
fn a_literal_operand_changes_nothing() {
    let mut failures = Vec::new();
    on_each(|tester| {
        for ty in NUMBERS.into_iter().filter(|&ty| tester.supports(ty)) {
            let literals = match ty.is_float() {
                true => [0.0, -0.0, 1.0, -1.0, 3.0, f64::INFINITY, f64::NAN].map(|x| float(ty, x)),
                false => [0, 1, -1, -7, 8, 32, -1 << (ty.bits() - 1)]
                    .map(|x: i64| Constant::new(ty, x as u64)),
            };
            let mut cases = Vec::new();
            for op in operations(ty, |_| false).into_iter().filter(|op| op.arity() == 2) {
                for literal in literals {
                    cases.push((op, vec![Ok(0), Err(literal)]));
                    if matches!(op, Sub | Div | Rem | Shl | Shr | Lt) {
                        cases.push((op, vec![Err(literal), Ok(0)]));
                    }
                }
            }
            let mut random = Random(2);
            let numbers = edges(ty).into_iter().chain((0..100).map(|_| random.number(ty)));
            let rows: Vec<_> = numbers.map(|x| vec![x]).collect();
            // A driver takes much longer over one large kernel than over its parts.
            failures.extend(
                cases.chunks(64).flat_map(|cases| check(tester, Floats::Native, &rows, cases)),
            );
        }
    });
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn a_widened_integer_is_compared_with_a_constant() {
    let rows: Vec<_> = edges(Type::I32).into_iter().map(|x| vec![x]).collect();
    let mut cases = Vec::new();
    for from in [Type::I32, Type::U32] {
        for to in [Type::I64, Type::U64] {
            for op in [Lt, Le, Gt, Ge, Eq, Min, Max] {
                cases.extend([5, -5i64 as u64].map(|bits| (from, op, Constant::new(to, bits))));
            }
        }
    }
    on_each(|tester| {
        let results = tester.map(&rows, |b, row| {
            let compare = |&(from, op, bound): &(Type, Op, Constant)| {
                let narrow = b.apply(Cast(from), row);
                let (wide, bound) = (b.apply(Cast(bound.ty()), &[narrow]), b.constant(bound));
                let bound = stored(b, bound);
                b.apply(op, &[wide, bound])
            };
            cases.iter().map(compare).collect()
        });
        for (row, results) in rows.iter().zip(results) {
            for (&(from, op, bound), actual) in cases.iter().zip(results) {
                let wide = Cast(bound.ty()).evaluate(&[Cast(from).evaluate(row)]);
                assert_eq!(actual, op.evaluate(&[wide, bound]), "{op:?} of {wide:?} and {bound:?}");
            }
        }
    });
}

#[test]
fn a_choice_between_the_bits_of_one_and_of_zero_keeps_their_signs() {
    let rows = [0u32, 1].map(|x| vec![Constant::from(x)]);
    on_each(|tester| {
        for ty in [Type::F32, Type::U32, Type::I32, Type::F64, Type::U64] {
            let float = if ty.bits() == 32 { Type::F32 } else { Type::F64 };
            let arms = [1.0, -1.0, 0.0, -0.0f64]
                .map(|arm| Constant::new(ty, Cast(float).evaluate(&[arm.into()]).bits()));
            // A shader for each pair, as the driver treats a constant with several uses otherwise.
            for pair in
                arms[..2].iter().flat_map(|&one| arms[2..].iter().map(move |&zero| [one, zero]))
            {
                let results = tester.map(&rows, |b, row| {
                    let (is_second, is_first) =
                        (b.with(Eq, row[0], 1u32), b.with(Lt, row[0], 1u32));
                    let [first, second] = pair.map(|arm| b.constant(arm));
                    let variable = b.declare(second, None);
                    b.when(is_first, |b| b.assign(variable, first));
                    vec![b.apply(Select, &[is_second, second, first]), b.read(variable)]
                });
                assert_eq!(results, pair.map(|arm| [arm; 2]));
            }
        }
    });
}

#[test]
fn bools_are_ordered_and_combined() {
    let ops = operations(Type::Bool, |ty| ty.bits() == 32);
    let rows = [[0u32, 0], [0, 1], [1, 0], [1, 1]].map(|row| row.map(Constant::from).to_vec());
    on_each(|tester| {
        let results = tester.map(&rows, |b, row| {
            let bools = [row[0], row[1]].map(|number| b.with(Ne, number, 0u32));
            ops.iter().map(|&op| b.apply(op, &bools[..op.arity()])).collect()
        });
        for (row, results) in rows.iter().zip(results) {
            let bools = [0, 1].map(|k| Constant::from(row[k].bits() != 0));
            let expected: Vec<_> = ops.iter().map(|op| op.evaluate(&bools[..op.arity()])).collect();
            assert_eq!(results, expected, "{ops:?} of {bools:?}");
        }
    });
}

/// `value`, after a stay in a variable.
fn stored(b: &mut Builder, value: Value) -> Value {
    let variable = b.declare(value, None);
    b.read(variable)
}

#[test]
fn drivers_do_not_rewrite_floats_as_if_they_were_exact() {
    type Formula = (fn(&mut Builder, Value, Value) -> Value, fn(f32, f32) -> f32);
    let formulas: [Formula; 17] = [
        (
            |b, x, y| {
                let sum = b.apply(Add, &[x, y]);
                b.apply(Sub, &[sum, y])
            },
            |x, y| (x + y) - y,
        ),
        (
            |b, x, y| {
                let difference = b.apply(Sub, &[x, y]);
                b.apply(Add, &[difference, y])
            },
            |x, y| (x - y) + y,
        ),
        (
            |b, x, y| {
                let sum = b.apply(Add, &[x, y]);
                let bits = b.apply(Bitcast(Type::U32), &[sum]);
                let (sum, minus) = (b.apply(Bitcast(Type::F32), &[bits]), b.apply(Neg, &[x]));
                b.apply(Add, &[minus, sum])
            },
            |x, y| -x + (x + y),
        ),
        (
            |b, x, _| {
                let sum = b.with(Add, x, 12_582_912f32);
                let sum = stored(b, sum);
                b.with(Add, sum, -12_582_912f32)
            },
            |x, _| (x + 12_582_912.0) - 12_582_912.0,
        ),
        (
            |b, x, _| {
                let product = b.with(Mul, x, 1e30f32);
                b.with(Mul, product, 1e-30f32)
            },
            |x, _| x * 1e30 * 1e-30,
        ),
        (
            |b, x, y| {
                let product = b.apply(Mul, &[x, y]);
                b.apply(Div, &[product, y])
            },
            |x, y| x * y / y,
        ),
        (
            |b, x, _| {
                let zero = b.constant(0f32);
                let zero = stored(b, zero);
                b.apply(Mul, &[x, zero])
            },
            |x, _| x * 0.0,
        ),
        (
            |b, x, y| {
                let is_less = b.apply(Lt, &[x, y]);
                b.apply(Select, &[is_less, x, y])
            },
            |x, y| if x < y { x } else { y },
        ),
        (
            |b, x, y| {
                let is_less = b.apply(Lt, &[x, y]);
                let is_not = b.apply(Not, &[is_less]);
                b.apply(Select, &[is_not, x, y])
            },
            |x, y| if x < y { y } else { x },
        ),
        (
            |b, x, _| {
                let at_most = b.with(Min, x, 1f32);
                b.with(Max, at_most, 0.25f32)
            },
            |x, _| if x.is_nan() { 1.0 } else { x.clamp(0.25, 1.0) },
        ),
        (
            |b, x, _| {
                let zero = b.constant(0f32);
                let zero = stored(b, zero);
                b.apply(Div, &[x, zero])
            },
            |x, _| x / 0.0,
        ),
        (
            |b, x, _| {
                let one = b.constant(1f32);
                let one = stored(b, one);
                let zero = b.with(Sub, one, 1f32);
                b.apply(Mul, &[x, zero])
            },
            |x, _| x * 0.0,
        ),
        (
            |b, x, _| {
                let zero = b.constant(0u32);
                let zero = stored(b, zero);
                let zero = b.apply(Cast(Type::F32), &[zero]);
                b.apply(Mul, &[x, zero])
            },
            |x, _| x * 0.0,
        ),
        (
            |b, x, y| {
                let [holds, zero] = [b.constant(true), b.constant(0f32)];
                let holds = stored(b, holds);
                let zero = b.apply(Select, &[holds, zero, y]);
                b.apply(Mul, &[x, zero])
            },
            |x, _| x * 0.0,
        ),
        (
            |b, x, _| {
                let array = b.memory("array", Space::Local, 160);
                let [index, zero] = [b.constant(3u32), b.constant(0f32)];
                b.put(array, index, zero);
                let zero = b.get(array, index, Type::F32);
                b.apply(Mul, &[x, zero])
            },
            |x, _| x * 0.0,
        ),
        (
            |b, x, y| {
                let sum = b.apply(Add, &[x, y]);
                b.apply(Sub, &[sum, sum])
            },
            |x, y| if (x + y).is_finite() { 0.0 } else { f32::NAN },
        ),
        (
            |b, x, _| {
                let bits = b.apply(Bitcast(Type::U32), &[x]);
                let same = b.apply(Bitcast(Type::F32), &[bits]);
                b.apply(Sub, &[same, x])
            },
            |x, _| if x.is_finite() { 0.0 } else { f32::NAN },
        ),
    ];
    let rows = Random(3).rows(Type::F32, 500);
    let mut failures = BTreeMap::new();
    on_each(|tester| {
        let results = tester
            .map(&rows, |b, row| formulas.map(|(build, _)| build(b, row[0], row[1])).to_vec());
        let is_flushed = tester.flushes();
        let is_kept =
            |row: &[Constant]| !row.iter().chain([&Mul.evaluate(row)]).any(|&x| is_flushed(x));
        for (row, results) in rows.iter().zip(results).filter(|(row, _)| is_kept(&row[..2])) {
            for (number, ((_, plain), actual)) in formulas.iter().zip(results).enumerate() {
                let expected = plain(row[0].float() as f32, row[1].float() as f32);
                if actual != expected.into() && !(expected.is_nan() && actual.float().is_nan()) {
                    let report = || format!("{row:?} gives {actual:?}, not {expected:?}");
                    failures.entry((tester.properties.path.clone(), number)).or_insert_with(report);
                }
            }
        }
    });
    assert!(failures.is_empty(), "{failures:#?}");
}
