//! Mistakes and faults.

use amp::{
    ErrorKind::{Arithmetic, InvalidArgument, OutOfBounds, Unsupported},
    expr::Expr,
    prelude::*,
};

use super::{input, values};
use crate::devices::{assert_fails, on_every_device, queue};

#[test]
fn a_mistake_is_an_error_from_the_evaluation() -> amp::Result<()> {
    let (cpu, data) = (queue("cpu"), [0; 6]);
    let (x, y) = (input([2, 3], &data), input([3, 2], &data));
    let cases: [(Expr<i32, 2>, &[&str]); 12] = [
        ((&x + &y).shift([1, 1]) * 2, &["[2, 3]", "[3, 2]", file!()]),
        (x.lt(0).select(0, &y), &["[2, 3]", "[3, 2]"]),
        (x.gather([&x, &y]), &["[2, 3]", "[3, 2]"]),
        (x.section([1, 1], [2, 2]), &["[2, 2] at [1, 1]", "[2, 3]"]),
        (x.section([0, 0], [1, i32::MIN]), &["must be > 0"]),
        (x.permute([1, 1]), &["[1, 1]"]),
        (x.sum_along(2).broadcast(0, 1), &["no axis 2"]),
        (x.sum_along(0).broadcast(2, 1), &["no axis 2"]),
        (x.sum_along(0).broadcast(0, 0), &["must be > 0"]),
        (Expr::position([1, 1], 2), &["no axis 2"]),
        (Expr::splat([1, -1], 0), &["must be > 0"]),
        (Expr::from(1).shift([1, 0]).transpose() + 2, &["no extent"]),
    ];
    for (expression, parts) in cases {
        assert_fails(expression.extent(), InvalidArgument, parts);
        assert_fails(expression.eval_on(&cpu), InvalidArgument, parts);
    }
    let destination = Array::zeros_on(&cpu, [3, 2])?;
    assert_fails(x.eval_into(&destination), InvalidArgument, &["[2, 3]", "[3, 2]"]);
    for (a, b) in [(1, 0), (i32::MIN, -1)] {
        assert_fails((&x + Expr::from(a) % b).eval_on(&cpu), Arithmetic, &[file!()]);
    }
    let huge = Expr::splat([i32::MAX; 3], 1);
    assert_fails(huge.eval_on(&cpu), Unsupported, &["at most"]);
    assert_fails(huge.sum().value_on(&cpu), Unsupported, &["must be stored"]);
    Ok(())
}

#[test]
fn a_fault_names_its_line() {
    let x = input([3], &[2, 0, 3]);
    on_every_device(|queue| {
        let (quotient, line) = (6 / &x, format!("{}:{}", file!(), line!()));
        assert_fails(values(queue, &quotient), Arithmetic, &["divide by zero", &line]);
        assert_fails(quotient.sum().value_on(queue), Arithmetic, &[&line]);
        let (gathered, line) = ((&x + 1).gather([&x]), format!("{}:{}", file!(), line!()));
        assert_fails(
            values(queue, &gathered),
            OutOfBounds,
            &["[3] is outside the extent [3]", &line],
        );
        assert_eq!(values(queue, &(6 / x.eq(0).select(1, &x)))?, [3, 6, 2]);
        Ok(())
    });
}
