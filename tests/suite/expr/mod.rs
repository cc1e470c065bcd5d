//! Whole-array expressions.

mod elements;
mod errors;
mod fusion;
mod model;
mod shapes;

use amp::{expr::Expr, prelude::*};

fn values<T: Number, const N: usize>(
    queue: &AcceleratorView,
    expression: &Expr<T, N>,
) -> amp::Result<Vec<T>> {
    expression.eval_on(queue)?.to_vec()
}

fn input<T: Number, const N: usize>(extent: [i32; N], data: &[T]) -> Expr<'_, T, N> {
    Expr::from(&ArrayView::new(extent, data).unwrap())
}
