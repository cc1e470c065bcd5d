//! Launches whose storages are too large or too many to bind, on devices with tiny limits.

use amp_core::{
    ErrorKind,
    device::Program,
    ir::{AtomicOp, Builder, Id, Op, Type},
};

use crate::harness::{Run, Shorthand, assert_fails, kernel, over, tiled_kernel, with_bindings};

const BINDING: u64 = 16 << 10;
const WORDS: i32 = BINDING as i32 / 4;

fn counting(length: i32) -> Vec<i32> {
    (0..length).collect()
}

/// Adds the sum of `inputs` views to each of `outputs` views.
fn summing(rank: usize, inputs: usize, outputs: usize) -> Program {
    kernel(rank, |b| {
        let item: Vec<_> = (0..rank).map(|axis| b.id(Id::Global, axis)).collect();
        let mut sum = b.constant(0);
        for position in 0..inputs + outputs {
            let view = b.view("view", rank, 4);
            let address = b.at(view, &item);
            let value = b.load(&address, &[(0, Type::I32)])[0];
            let total = b.apply(Op::Add, &[sum, value]);
            if position < inputs {
                sum = total;
            } else {
                b.store(&address, &[(0, total)]);
            }
        }
    })
}

#[test]
fn an_element_wise_launch_works_at_any_size() {
    for extent in [&[50 * WORDS + 3][..], &[2, 20 * WORDS + 1], &[301, 70], &[9, 7, 5, 2, 65]] {
        let (program, size) = (summing(extent.len(), 2, 1), extent.iter().product());
        with_bindings(8, BINDING, |tester| {
            let [a, b, c] = [(); 3].map(|()| tester.view(&counting(size)).shaped(extent, 1));
            tester.run(&program, over(extent, &[&a, &b, &c])).unwrap();
            assert!(tester.read::<i32>(&c).into_iter().eq((0..size).map(|k| 3 * k)), "{extent:?}");
        });
    }
}

#[test]
fn far_parts_of_one_storage_are_bound_apart() {
    let (program, half) = (summing(1, 1, 1), 20 * WORDS + 1);
    with_bindings(8, BINDING, |tester| {
        let all = tester.view(&counting(2 * half));
        let halves = [0, half as usize].map(|offset| all.section(offset, &[half]));
        tester.run(&program, over(&[half], &[&halves[0], &halves[1]])).unwrap();
        let expected = (0..half).chain((0..half).map(|k| 2 * k + half));
        assert!(tester.read::<i32>(&all).into_iter().eq(expected));
    });
}

#[test]
fn a_tile_that_loops_over_its_own_run_needs_only_that() {
    let program = tiled_kernel(1, |b| {
        let (numbers, sums) = (b.view("numbers", 1, 4), b.view("sums", 1, 4));
        let (item, run) = (b.id(Id::Global, 0), b.parameter(Type::I32, "run"));
        let first = b.apply(Op::Mul, &[item, run]);
        b.count(run, |b, step, _| {
            let index = b.apply(Op::Add, &[first, step]);
            let terms = [b.get(numbers, index, Type::I32), b.get(sums, item, Type::I32)];
            let sum = b.apply(Op::Add, &terms);
            b.put(sums, item, sum);
        });
    });
    with_bindings(8, BINDING, |tester| {
        let (numbers, sums) = (tester.view(&counting(20 * WORDS)), tester.zeros(WORDS as usize));
        let views = [&numbers, &sums];
        tester
            .run(&program, Run { tile: &[64], scalars: &[20], ..over(&[WORDS], &views) })
            .unwrap();
        assert!(tester.read::<i32>(&sums).into_iter().eq((0..WORDS).map(|k| 400 * k + 190)));
    });
}

#[test]
fn a_storage_that_is_indexed_by_data_is_bound_in_chunks() {
    let program = kernel(1, |b: &mut Builder| {
        let (indices, counts) = (b.view("indices", 1, 4), b.view("counts", 1, 4));
        let item = b.id(Id::Global, 0);
        let index = b.get(indices, item, Type::I32);
        let address = b.at(counts, &[index]);
        let old = b.atomic(&address, 0, AtomicOp::Add, item);
        b.put(indices, item, old);
    });
    with_bindings(8, BINDING, |tester| {
        let run = |size: i32, length: i32| {
            let indices = tester.view(&Vec::from_iter((0..size).rev()));
            let counts = tester.view(&counting(size)).section(0, &[length]);
            let result = tester.run(&program, over(&[size], &[&indices, &counts]));
            result.map(|()| [indices, counts].map(|view| tester.read::<i32>(&view)))
        };
        let size = 5 * WORDS + 7;
        let expected = [(0..size).rev().collect(), vec![size - 1; size as usize]];
        assert!(run(size, size) == Ok(expected));
        assert_fails(run(size, size - 1), ErrorKind::OutOfBounds, &["work-item [0]"]);
        let parts = ["allows 7 bindings of 16384 bytes", "but 10 are", file!()];
        assert_fails(run(9 * WORDS, 9 * WORDS), ErrorKind::Unsupported, &parts);
    });
}

#[test]
fn thirty_views_fit_in_eight_bindings() {
    let program = summing(1, 20, 10);
    with_bindings(8, BINDING, |tester| {
        for size in [5, WORDS + 3] {
            let views = Vec::from_iter((0..30).map(|k| tester.view(&counting(size + 2 + k % 3))));
            let sections = Vec::from_iter(views.iter().map(|view| view.section(1, &[size])));
            tester.run(&program, over(&[size], &Vec::from_iter(&sections))).unwrap();
            for (position, view) in views.iter().enumerate() {
                let is_written = |k| position >= 20 && (1..=size).contains(&k);
                let expected = (0..view.extent[0]).map(|k| if is_written(k) { 21 * k } else { k });
                assert!(tester.read::<i32>(view).into_iter().eq(expected), "view {position}");
            }
        }
    });
}
