//! Every transfer function against [`Op::evaluate`].

use fastrand::Rng;

use crate::{
    analysis::Interval,
    ir::{Constant, Op, Type},
    testing::{cases, edge_values, is_specified, operations, random_value},
};

/// An interval of `ty`, and some values in it: its ends, those around zero and a random one.
fn sample(random: &mut Rng, ty: Type) -> (Interval, Vec<Constant>) {
    let mut end = || match random.u32(..4) {
        0 => Constant::from_integer(ty, random.i128(-70..70)),
        1 => random_value(random, ty),
        2 if ty.bits() == 64 && ty.is_integer() => {
            Constant::from_integer(ty, random.choice(edge_values(Type::I32)).unwrap().integer())
        }
        _ => random.choice(edge_values(ty)).unwrap(),
    };
    let ends = [end(), end()];
    let interval = Interval::of(ends[0]).join(Interval::of(ends[random.usize(..5).min(1)]));
    if !interval.fits(ty) {
        return (interval, ends.into());
    }
    let Interval { low, high } = interval;
    let numbers = [low, low + 1, -1, 0, 1, random.i128(low..=high), high - 1, high];
    let inside = numbers.into_iter().filter(|&number| interval.contains(number));
    (interval, inside.map(|number| Constant::from_integer(ty, number)).collect())
}

/// Calls `test` with each operation, intervals for it, and operands in those.
fn for_samples(mut test: impl FnMut(Op, &[Interval], &[Vec<Constant>])) {
    let mut random = Rng::with_seed(1);
    for (op, types) in Type::ALL.iter().flat_map(|&ty| operations(ty)) {
        let is_tracked = Interval::any(types[types.len() - 1]).fits(types[types.len() - 1]);
        for _ in 0..if is_tracked { cases() } else { 2 } {
            let (intervals, values): (Vec<_>, Vec<_>) =
                types.iter().map(|&ty| sample(&mut random, ty)).unzip();
            let tuples = values.iter().fold(vec![Vec::new()], |tuples, values| {
                let longer = |tuple: &Vec<_>| {
                    Vec::from_iter(values.iter().map(|&x| [tuple, &[x][..]].concat()))
                };
                tuples.iter().flat_map(longer).collect()
            });
            test(op, &intervals, &tuples);
        }
    }
}

#[test]
fn every_result_lies_in_its_interval() {
    for_samples(|op, intervals, tuples| {
        let (from, to) = (tuples[0][intervals.len() - 1].ty(), op.evaluate(&tuples[0]).ty());
        let found = Interval::apply(op, from, to, intervals);
        assert!(found.low <= found.high && found.is_within(Interval::any(to)));
        for x in tuples {
            let result =
                if is_specified(op, x) { Interval::of(op.evaluate(x)) } else { Interval::any(to) };
            assert!(result.is_within(found), "{op} {x:?} is outside {found:?}, for {intervals:?}");
        }
    });
}

#[test]
fn a_comparison_keeps_the_operands_that_agree_with_it() {
    for_samples(|op, intervals, tuples| {
        for x in tuples.iter().filter(|_| op.is_comparison()) {
            let holds = op.evaluate(x) == true.into();
            let refined = Interval::refine(op, holds, x[0].ty(), [intervals[0], intervals[1]]);
            let is_kept = |k: usize| Interval::of(x[k]).is_within(refined[k]);
            assert!(is_kept(0) && is_kept(1), "{op} {x:?} is outside {refined:?}");
        }
    });
}

#[test]
fn a_narrowed_operation_gives_the_same() {
    let mut narrowed = 0;
    for_samples(|op, intervals, tuples| {
        let (&[a, b], ty) = (intervals, tuples[0][0].ty()) else { return };
        let smaller = [Type::I8, Type::U8, Type::I32, Type::U32].into_iter();
        for small in smaller.filter(|small| ty.is_integer() && small.bits() < ty.bits()) {
            let is_same = Interval::is_same_in(op, ty, small, [a, b]);
            for x in tuples.iter().filter(|x| is_same && is_specified(op, x)) {
                let cast = [x[0], x[1]].map(|operand| Op::Cast(small).evaluate(&[operand]));
                assert!(is_specified(op, &cast), "{op} {cast:?}");
                assert_eq!(op.evaluate(&cast).integer(), op.evaluate(x).integer(), "{op} {cast:?}");
                narrowed += 1;
            }
        }
    });
    assert!(narrowed > 100 * cases());
}

#[test]
fn a_negative_count_or_an_overflowing_division_is_not_narrowed() {
    let is_same = |op, a, b| Interval::is_same_in(op, Type::I64, Type::I32, [a, b]);
    let any = Interval::any(Type::I32);
    assert!(is_same(Op::Shr, any, Interval::new(0, 31)));
    assert!(!is_same(Op::Shr, any, Interval::new(-19, 19)));
    assert!(is_same(Op::Rem, any, Interval::new(0, 9)));
    assert!(!is_same(Op::Rem, any, Interval::new(-1, -1)));
}

#[test]
fn common_indices_get_tight_intervals() {
    let (any, range) = (Interval::any(Type::I32), |low: i32, high: i32| Interval::new(low, high));
    for (op, a, b, expected) in [
        (Op::And, any, range(15, 15), range(0, 15)),
        (Op::Rem, range(0, i32::MAX), range(1, 10), range(0, 9)),
        (Op::Rem, any, range(-10, -3), range(-9, 9)),
        (Op::Div, range(0, 255), range(16, 16), range(0, 15)),
        (Op::Shr, any, range(56, 56), range(-128, 127)),
        (Op::Shl, range(1, 1), range(0, 4), range(1, 16)),
        (Op::Or, range(16, 32), range(0, 3), range(16, 35)),
        (Op::Xor, range(0, 15), range(1, 8), range(0, 15)),
        (Op::Mul, range(-3, 2), range(-5, 7), range(-21, 15)),
        (Op::Min, any, range(7, 7), range(i32::MIN, 7)),
    ] {
        assert_eq!(Interval::apply(op, Type::I32, Type::I32, &[a, b]), expected, "{op}");
    }
}

#[test]
fn monotonic_operations_lose_nothing() {
    for_samples(|op, intervals, tuples| {
        let (from, to) = (tuples[0][intervals.len() - 1].ty(), op.evaluate(&tuples[0]).ty());
        let is_monotonic = match op {
            Op::Not | Op::Min | Op::Max | Op::Lt | Op::Le | Op::Gt | Op::Ge => true,
            Op::Abs => intervals[0].low > Interval::any(from).low,
            Op::Shr => intervals[1].single().is_some(),
            _ => false,
        };
        if is_monotonic && intervals[0].fits(from) {
            let results = tuples.iter().map(|x| Interval::of(op.evaluate(x)));
            let hull = results.reduce(Interval::join);
            assert_eq!(Some(Interval::apply(op, from, to, intervals)), hull, "{op} {intervals:?}");
        }
    });
}

#[test]
fn a_comparison_trims_the_ends() {
    let range = |low: i32, high: i32| Interval::new(low, high);
    for (op, b, expected) in [
        (Op::Lt, range(0, 5), [range(0, 4), range(1, 5)]),
        (Op::Ge, range(4, 20), [range(4, 9), range(4, 9)]),
        (Op::Eq, range(7, 20), [range(7, 9), range(7, 9)]),
        (Op::Ne, range(0, 0), [range(1, 9), range(0, 0)]),
        (Op::Ne, range(9, 9), [range(0, 8), range(9, 9)]),
        // It cannot hold, and no interval is empty.
        (Op::Gt, range(20, 30), [range(0, 9), range(20, 30)]),
    ] {
        assert_eq!(Interval::refine(op, true, Type::I32, [range(0, 9), b]), expected, "{op}");
    }
}
