//! How many launches, compilations and transfers an evaluation takes, and expressions too large for
//! one kernel.

use std::thread;

use amp::{expr::Expr, prelude::*};

use super::{input, values};
use crate::devices::{on_every_device, on_every_gpu};

fn launches<T: Number>(queue: &AcceleratorView, expression: &Expr<T>) -> amp::Result<u64> {
    let before = queue.stats().launches;
    values(queue, expression)?;
    Ok(queue.stats().launches - before)
}

fn stencil<'a>(x: &Expr<'a, i32>) -> Expr<'a, i32> {
    x.shift([-1]) + x + x.shift([1])
}

#[test]
fn a_chain_is_one_kernel_for_any_scalars_and_extents() {
    let data = [1, 2, 3, 4_i32];
    on_every_device(|queue| {
        for (a, b, length) in [(1, 1, 4), (0, 5, 3), (-2, 0, 4)] {
            let x = input([length], &data);
            let found = values(queue, &((a * &x + b) ^ x.shift([length - 2])).max(-99))?;
            let at = |i: i32| data[i.min(length - 1) as usize];
            assert!(
                found.into_iter().eq((0..length).map(|i| (a * at(i) + b) ^ at(i + length - 2)))
            );
        }
        assert_eq!(queue.stats().launches, 3);
        assert!(queue.stats().compiles <= 1);
        Ok(())
    });
}

#[test]
fn only_what_would_be_computed_again_is_stored() {
    let x = input([4], &[1, 2, 3, 4]);
    let shared = &x * &x + 1;
    on_every_device(|queue| {
        assert_eq!(launches(queue, &(&shared * &shared - &shared).shift([1]))?, 1);
        assert_eq!(launches(queue, &stencil(&(&x * 2)))?, 1);
        assert_eq!(launches(queue, &stencil(&stencil(&x)))?, 2);
        assert_eq!(
            launches(queue, &(0..25).map(|k| k * x.shift([k % 3 - 1])).sum::<Expr<_>>())?,
            1
        );
        assert_eq!(launches(queue, &(0..25).fold(x.clone(), |sum, k| k * x.shift([1]) + sum))?, 1);
        Ok(())
    });
}

#[test]
fn a_chain_of_ten_thousand_operations_needs_little_stack() {
    let step = |k: i32, x: i32| if k % 2 == 0 { x.wrapping_mul(3) } else { x.wrapping_add(k) };
    let expected = [1, 2, 3].map(|x| (0..10_000).fold(x, |x, k| step(k, x)));
    let test = move || {
        let chain =
            (0..10_000).fold(input([3], &[1, 2, 3]), |x, k| if k % 2 == 0 { x * 3 } else { x + k });
        let turns = (0..10_000).fold(chain, |x, k| if k % 50 == 0 { x.rotate([1]) } else { x });
        on_every_device(|queue| {
            assert_eq!(values(queue, &turns.rotate([-200]))?, expected);
            assert!(queue.stats().launches < 40);
            Ok(())
        });
    };
    thread::Builder::new().stack_size(1 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn sharing_does_not_take_exponential_time() {
    let (mut x, mut plain) = (input([3], &[1, -2, 3]), [1, -2, 3_i32]);
    for _ in 0..100 {
        let [a, b, c] = plain;
        let sums = [[a, a, b], [a, b, c], [b, c, c]];
        (x, plain) = (stencil(&x), sums.map(|terms| terms.into_iter().fold(0, i32::wrapping_add)));
    }
    // Two values that go on together must be cut together.
    let (mut pair, mut plain_pair) = ([x.clone(), x.abs()], plain.map(|x| [x, x.wrapping_abs()]));
    for _ in 0..600 {
        pair = [&pair[0] + &pair[1], &pair[0] ^ (&pair[1] >> 1)];
        plain_pair = plain_pair.map(|[a, b]| [a.wrapping_add(b), a ^ (b >> 1)]);
    }
    on_every_device(|queue| {
        assert_eq!(values(queue, &pair[0])?, plain_pair.map(|[a, _]| a));
        assert!(queue.stats().launches < 110, "{:?}", queue.stats());
        Ok(())
    });
}

#[test]
fn there_may_be_more_inputs_than_bindings() {
    let data: Vec<_> = (0..100).map(|k| [k, k * k]).collect();
    let inputs: Vec<_> = data.iter().map(|pair| input([2], pair)).collect();
    fn tree<'a>(terms: &[Expr<'a, i32>]) -> Expr<'a, i32> {
        match terms.split_at(terms.len() / 2) {
            ([], only) => only[0].clone(),
            (left, right) => tree(left) + tree(right),
        }
    }
    on_every_device(|queue| {
        assert_eq!(values(queue, &inputs.iter().sum::<Expr<_>>())?, [4950, 328_350]);
        assert_eq!(values(queue, &tree(&inputs))?, [4950, 328_350]);
        Ok(())
    });
}

#[test]
fn a_destination_may_be_read() {
    on_every_device(|queue| {
        let mut data: Vec<i32> = (0..300).collect();
        let view = ArrayViewMut::from_slice(&mut data)?;
        let (x, tail) = (Expr::from(&view), view.section([1], [299])?);
        (&x * 2).eval_into_on(queue, &view)?;
        assert_eq!(queue.stats().launches, 1);
        x.rotate([-1]).eval_into_on(queue, &view)?;
        x.gather([299 - Expr::position([300], 0)]).eval_into_on(queue, &view)?;
        (x.section([0], [299]) + 1).eval_into_on(queue, &tail)?;
        Expr::from(-1).eval_into_on(queue, &view.section([0], [1])?)?;
        let expected = [-1].into_iter().chain((0..299).rev().map(|k| 2 * k + 1));
        assert_eq!(view.to_vec()?, expected.collect::<Vec<_>>());

        let square = view.view_as([10, 30])?.section([0, 1], [2, 2])?;
        Expr::from(&square).transpose().eval_into_on(queue, &square)?;
        assert_eq!(square.to_vec()?, [597, 537, 595, 535]);
        assert_eq!(view.get(3)?, 593);
        Ok(())
    });
}

#[test]
fn only_what_is_read_is_uploaded() {
    on_every_gpu(|queue| {
        let mut output = [0; 10];
        let output = ArrayViewMut::from_slice(&mut output)?;
        stencil(&stencil(&input([100], &[1; 100]).section([5], [10])))
            .eval_into_on(queue, &output)?;
        assert_eq!(output.to_vec()?, [9; 10]);
        assert_eq!((queue.stats().bytes_uploaded, queue.stats().bytes_downloaded), (40, 40));
        Ok(())
    });
}
