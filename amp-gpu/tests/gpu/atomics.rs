//! Atomics in views and in tile memory.

use amp_core::ir::{
    AtomicOp, Builder, Constant, Fence, Id, Location, Op, Space, Statement, Type, Value,
};

use crate::{
    harness::{Run, Shorthand, kernel, on_each, over, tiled_kernel},
    random::Random,
};

const COMBINING: [(AtomicOp, Op); 7] = [
    (AtomicOp::Add, Op::Add),
    (AtomicOp::Sub, Op::Sub),
    (AtomicOp::Min, Op::Min),
    (AtomicOp::Max, Op::Max),
    (AtomicOp::And, Op::And),
    (AtomicOp::Or, Op::Or),
    (AtomicOp::Xor, Op::Xor),
];

/// Signed and unsigned words share one array, whose type can suit only one of them.
#[test]
fn contended_updates_all_count() {
    const ITEMS: i32 = 1_024;
    let cases = [Type::I32, Type::U32].map(|ty| COMBINING.map(|(atomic, op)| (ty, atomic, op)));
    let cases = cases.as_flattened();
    let start = 0x0f0f_0f0f_u32;
    let mut random = Random(6);
    let numbers: Vec<_> = (0..ITEMS).map(|_| random.next() as u32 & !0x11 | 0x300).collect();
    let fold = |&(ty, _, op): &(Type, AtomicOp, Op)| {
        let typed = |number: &u32| Constant::new(ty, (*number).into());
        numbers.iter().map(typed).fold(typed(&start), |a, b| op.evaluate(&[a, b])).bits() as u32
    };
    let expected: Vec<_> = cases.iter().map(fold).collect();
    for in_tile in [false, true] {
        let program = tiled_kernel(1, |b| {
            let (input, output) = (b.view("input", 1, 4), b.view("output", 1, 4));
            let shared = b.memory("shared", Space::Tile, 4 * cases.len() as u32);
            let item = b.id(Id::Global, 0);
            let copy = |b: &mut Builder, from, to| {
                let takes_part = b.with(Op::Lt, item, cases.len() as i32);
                b.barrier(Fence::All, Location::caller());
                b.when(takes_part, |b| {
                    let word = b.get(from, item, Type::U32);
                    b.put(to, item, word);
                });
                b.barrier(Fence::All, Location::caller());
            };
            copy(b, output, shared);
            b.push(Statement::Fence(Fence::All));
            for (slot, &(ty, atomic, _)) in (0i32..).zip(cases) {
                let rounds = b.constant(ITEMS / 256);
                b.count(rounds, |b, round, _| {
                    let first = b.with(Op::Mul, round, 256);
                    let index = b.apply(Op::Add, &[first, item]);
                    let (operand, slot) = (b.get(input, index, ty), b.constant(slot));
                    let address = b.at(if in_tile { shared } else { output }, &[slot]);
                    b.atomic(&address, 0, atomic, operand);
                });
            }
            if in_tile {
                copy(b, shared, output);
            }
        });
        on_each(|tester| {
            let (input, output) = (tester.view(&numbers), tester.view(&vec![start; cases.len()]));
            let views = [&input, &output];
            tester.run(&program, Run { tile: &[256], ..over(&[256], &views) }).unwrap();
            assert_eq!(tester.read::<u32>(&output), expected, "in tile memory: {in_tile}");
        });
    }
}

/// Each of many items updates one cell, which starts as 0, with its number counted from 1. The old
/// values and the last one are given in rising order.
fn history(ty: Type, update: fn(&mut Builder, Value) -> (AtomicOp, Value), check: fn(Vec<f64>)) {
    let program = kernel(1, |b| {
        let (cell, olds) = (b.view("cell", 1, 4), b.view("olds", 1, 4));
        let (item, zero) = (b.id(Id::Global, 0), b.constant(0));
        let number = b.with(Op::Add, item, 1);
        let number = b.apply(Op::Cast(ty), &[number]);
        let ((op, operand), address) = (update(b, number), b.at(cell, &[zero]));
        let old = b.atomic(&address, 0, op, operand);
        b.put(olds, item, old);
    });
    on_each(|tester| {
        let (cell, olds) = (tester.zeros(1), tester.zeros(5_000));
        tester.run(&program, over(&[5_000], &[&cell, &olds])).unwrap();
        let words = [tester.read::<u32>(&olds), tester.read(&cell)].concat();
        let number =
            |&word: &u32| Op::Cast(Type::F64).evaluate(&[Constant::new(ty, word.into())]).float();
        let mut numbers: Vec<_> = words.iter().map(number).collect();
        numbers.sort_by(f64::total_cmp);
        check(numbers);
    });
}

fn assert_counts_up(numbers: Vec<f64>) {
    assert_eq!(numbers, (0..=5_000).map(f64::from).collect::<Vec<_>>());
}

#[test]
fn adding_gives_each_item_a_ticket() {
    history(Type::I32, |b, _| (AtomicOp::Add, b.constant(1)), assert_counts_up);
    history(Type::F32, |b, _| (AtomicOp::Add, b.constant(1f32)), assert_counts_up);
}

#[test]
fn swapping_loses_nothing() {
    for ty in [Type::U32, Type::F32] {
        history(ty, |_, number| (AtomicOp::Swap, number), assert_counts_up);
    }
}

#[test]
fn one_exchange_wins() {
    history(
        Type::I32,
        |b, number| (AtomicOp::CompareExchange { expected: b.constant(0) }, number),
        |numbers| {
            assert!(numbers[0] == 0.0 && numbers[1] > 0.0);
            assert_eq!(numbers[1], numbers[5_000]);
        },
    );
}
