//! The host leaves out of a shader only the checks that cannot fail.

use std::sync::Arc;

use amp_core::{
    ErrorKind,
    ir::{Builder, Id, Location, Op, Report, Statement, Type, Value},
};

use crate::{
    harness::{Run, Shorthand, kernel, on_each, over},
    random::Random,
};

/// The ways to write a loop, each with the comparison that ends it and whether that comes last.
const LOOPS: [(Op, Op, bool); 5] = [
    (Op::Add, Op::Ge, false),
    (Op::Add, Op::Gt, false),
    (Op::Sub, Op::Le, false),
    (Op::Add, Op::Eq, true),
    (Op::Mul, Op::Ge, true),
];

/// So many iterations end any of them.
const MOST: i32 = 40;

/// Visits each value of a counter that starts as `first`.
fn repeat(
    b: &mut Builder,
    (change, test, is_last): (Op, Op, bool),
    [first, end, step]: [Value; 3],
    visit: impl FnOnce(&mut Builder, Value),
) {
    let most = b.constant(MOST);
    let counter = b.declare(first, None);
    b.count(most, |b, _, label| {
        let now = b.read(counter);
        let is_done = b.apply(test, &[now, end]);
        if !is_last {
            b.break_if(is_done, label);
        }
        visit(b, now);
        if is_last {
            b.break_if(is_done, label);
        }
        let next = b.apply(change, &[now, step]);
        b.assign(counter, next);
    });
}

/// Every launch has a new program, so that its shader takes as much for granted as it can.
#[test]
fn a_loop_faults_exactly_when_rust_would() {
    const LENGTH: i32 = 12;
    let mut random = Random(11);
    let (mut faults, mut cases) = (0, 0);
    for form @ (change, test, is_last) in LOOPS.into_iter().cycle().take(40) {
        let ends = [-1, 0, 1, 3, 9, 10, 11, 12, i32::MAX];
        let [first, end] = [random.pick(&ends[..6]), random.pick(&ends)];
        let step = random.pick(&[1, 1, 1, 2, -1, i32::MAX]);
        let is_guarded = random.below(4) == 0;
        let program = kernel(1, |b| {
            let (data, item) = (b.view("data", 1, 4), b.id(Id::Global, 0));
            let [first, end] = ["first", "end"].map(|name| b.parameter(Type::I32, name));
            let step = b.constant(step);
            repeat(b, form, [first, end, step], |b, now| {
                let (index, length) = (b.apply(Op::Add, &[now, item]), b.extent(data, 0));
                let condition =
                    if is_guarded { b.apply(Op::Lt, &[index, length]) } else { b.constant(true) };
                let then = b.nested(|b| _ = b.get(data, index, Type::I32));
                b.push(Statement::If { condition, then, otherwise: Default::default() });
            });
        });
        let apply = |op: Op, a: i32, b: i32| op.evaluate(&[a.into(), b.into()]).integer() as i32;
        let (mut now, mut should_fault) = (first, false);
        for _ in 0..MOST {
            let is_done = apply(test, now, end) != 0;
            let faults = |index: i32| index < 0 || (index >= LENGTH && !is_guarded);
            should_fault |=
                (is_last || !is_done) && [now, now.wrapping_add(1)].into_iter().any(faults);
            if is_done {
                break;
            }
            now = apply(change, now, step);
        }
        (faults, cases) = (faults + usize::from(should_fault), cases + 1);
        on_each(|tester| {
            let (data, scalars) =
                (tester.zeros(LENGTH as usize), [first, end].map(|x| x as u32 as u64));
            let result = tester.run(&program, Run { scalars: &scalars, ..over(&[2], &[&data]) });
            let expected = should_fault.then_some(ErrorKind::OutOfBounds);
            assert_eq!(
                result.err().map(|error| error.kind()),
                expected,
                "{form:?} {first} {end} {step}"
            );
        });
    }
    assert!(4 * faults > cases && 4 * faults < 3 * cases, "{faults} of {cases} fault");
}

/// A shader without a check cannot serve a launch that needs it.
#[test]
fn the_check_of_a_counter_is_left_to_the_host() {
    for form in [LOOPS[0], LOOPS[3]] {
        let program = kernel(1, |b| {
            let (data, end) = (b.view("data", 1, 4), b.parameter(Type::I32, "end"));
            let [zero, one] = [0, 1].map(|number| b.constant(number));
            repeat(b, form, [zero, end, one], |b, now| b.put(data, now, now));
        });
        on_each(|tester| {
            let data = tester.zeros(8);
            let start =
                |end| tester.start(&program, Run { scalars: &[end], ..over(&[1], &[&data]) });
            assert_eq!([3, 7, 9].map(|end| start(end).unwrap().compiled), [true, false, true]);
        });
    }
}

#[test]
fn an_assertion_on_the_items_position_is_left_to_the_host() {
    let program = kernel(1, |b| {
        let (item, end) = (b.id(Id::Global, 0), b.parameter(Type::I32, "end"));
        let report = Report::Fault(ErrorKind::Panic);
        let site = b.site(Location::caller(), report, Arc::new(|_| "too far".to_owned()));
        let is_past = b.apply(Op::Ge, &[item, end]);
        b.when(is_past, |b| b.push(Statement::Fail { site, arguments: Vec::new() }));
    });
    on_each(|tester| {
        let runs = [5, 4, 3].map(|end| {
            let launched =
                tester.start(&program, Run { scalars: &[end], ..over(&[4], &[]) }).unwrap();
            (launched.compiled, launched.outcome.result().is_ok())
        });
        assert_eq!(runs, [(true, true), (false, true), (true, false)]);
    });
}
