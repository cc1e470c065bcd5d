//! `if` and `match`.

use super::{Evaluator, expression, jump, pattern};
use crate::front::{
    lower::{
        Flow, Stop, control,
        place::{self, Place},
    },
    syntax::{Arm, Expr, Pattern},
};

/// The arms of a longer `match` follow each other in one block. Nested, they would be deeper than
/// shader compilers allow.
const MAX_NESTED_ARMS: usize = 12;

/// One part of a condition.
#[derive(Clone)]
enum Test {
    Holds(&'static Expr),
    Matches(&'static Expr, &'static Pattern),
    /// The same, for a subject that has been evaluated.
    Arm(Place, &'static Pattern),
}

/// The parts of `a && b && ..`.
fn tests(condition: &'static Expr) -> Vec<Test> {
    let (mut pending, mut tests) = (vec![condition], Vec::new());
    while let Some(part) = pending.pop() {
        match *part {
            Expr::And(left, right) => pending.extend([right, left]),
            Expr::Matches(subject, pattern) => tests.push(Test::Matches(subject, pattern)),
            Expr::Bool(true) => {}
            _ => tests.push(Test::Holds(part)),
        }
    }
    tests
}

pub(super) fn conditional(
    ev: &mut Evaluator,
    condition: &'static Expr,
    then: &'static Expr,
    otherwise: &'static Expr,
) -> Flow {
    branch_on(ev, &tests(condition), then, |ev| expression::value(ev, otherwise))
}

/// `if tests { then } else { otherwise }`.
fn branch_on(
    ev: &mut Evaluator,
    tests: &[Test],
    then: &'static Expr,
    otherwise: impl FnOnce(&mut Evaluator) -> Flow,
) -> Flow {
    if tests.iter().skip(1).any(|test| !matches!(test, Test::Holds(_))) {
        // What a later part binds is in scope only inside the branches of those before it.
        let number = jump::unused_number(ev);
        return jump::labelled(ev, number, |ev| {
            leave_if_all(ev, tests, number, then).and_then(|()| otherwise(ev))
        });
    }
    let Some((first, guards)) = tests.split_first() else { return expression::value(ev, then) };
    let (mut holds, bindings) = evaluate(ev, first)?;
    let bind = |ev: &mut Evaluator| {
        bindings.iter().try_for_each(|(subject, own)| pattern::bind(ev, own, subject))
    };
    for guard in guards {
        let check = |ev: &mut Evaluator| {
            bind(ev).and_then(|()| evaluate(ev, guard)).map(|(holds, _)| holds.into())
        };
        let both = control::branch(ev, holds, check, |ev| Ok(ev.cx.emit.constant(false).into()))?;
        holds = place::scalar(&mut ev.cx, both)?;
    }
    control::branch(ev, holds, |ev| bind(ev).and_then(|()| expression::value(ev, then)), otherwise)
}

/// Whether `test` holds, and what is to be bound if it does.
fn evaluate(
    ev: &mut Evaluator,
    test: &Test,
) -> Flow<(crate::ir::Value, Option<(Place, &'static Pattern)>)> {
    let (subject, own) = match test {
        Test::Holds(condition) => return Ok((expression::scalar(ev, condition)?, None)),
        Test::Matches(subject, own) => (pattern::subject(ev, subject, [*own])?, *own),
        Test::Arm(subject, own) => (subject.clone(), *own),
    };
    Ok((pattern::test(ev, own, &subject)?, Some((subject, own))))
}

fn leave_if_all(
    ev: &mut Evaluator,
    tests: &[Test],
    number: usize,
    value: &'static Expr,
) -> Flow<()> {
    let Some((first, others)) = tests.split_first() else {
        return expression::value(ev, value).and_then(|value| jump::leave(ev, number, &value));
    };
    let (holds, bindings) = evaluate(ev, first)?;
    control::when(ev, holds, |ev| {
        bindings.iter().try_for_each(|(subject, own)| pattern::bind(ev, own, subject))?;
        leave_if_all(ev, others, number, value)
    })
}

pub(super) fn selection(ev: &mut Evaluator, subject: &'static Expr, arms: &'static [Arm]) -> Flow {
    let subject = pattern::subject(ev, subject, arms.iter().map(|arm| &arm.pattern))?;
    let (first, last) =
        arms.split_at(if arms.len() > MAX_NESTED_ARMS { arms.len() - 1 } else { 0 });
    if first.is_empty() {
        return nested_arms(ev, &subject, last);
    }
    let number = jump::unused_number(ev);
    jump::labelled(ev, number, |ev| {
        first
            .iter()
            .try_for_each(|arm| leave_if_all(ev, &arm_tests(&subject, arm), number, &arm.body))?;
        nested_arms(ev, &subject, last)
    })
}

fn arm_tests(subject: &Place, arm: &'static Arm) -> Vec<Test> {
    [Test::Arm(subject.clone(), &arm.pattern)].into_iter().chain(tests(&arm.guard)).collect()
}

fn nested_arms(ev: &mut Evaluator, subject: &Place, arms: &'static [Arm]) -> Flow {
    match arms {
        [] => Err(Stop::Diverged),
        [last] => {
            // The arms cover every value, so the test only shows whether the subject can be such.
            let (_, matches) = control::nested(ev, |ev| pattern::test(ev, &last.pattern, subject))?;
            if matches.is_none_or(|matches| ev.cx.emit.known_bool(matches) == Some(false)) {
                return Err(Stop::Diverged);
            }
            pattern::bind(ev, &last.pattern, subject)
                .and_then(|()| expression::value(ev, &last.body))
        }
        [arm, others @ ..] => branch_on(ev, &arm_tests(subject, arm), &arm.body, |ev| {
            nested_arms(ev, subject, others)
        }),
    }
}
