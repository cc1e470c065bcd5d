//! What the IR's documentation promises, checked against plain Rust on every instruction set. These
//! also vouch for the interpreter, on which the fuzzer relies.

use std::sync::Arc;

use amp_core::{
    ErrorKind,
    device::Program,
    ir::{
        Address, AtomicOp, Builder, Fence, Id, Location, MemoryId, Op, Report, Space, Statement,
        Stream, Subscript, Type, Value,
    },
};
use amp_cpu::InstructionSet;

use crate::case::{Case, Outcome, View};

const HERE: Location = Location { file: "kernel.rs", line: 3, column: 7 };

/// Runs what `build` makes of the global index and a view of `words` zeros, on each set.
fn run(
    mut case: Case,
    words: usize,
    build: impl FnOnce(&mut Builder, Value, MemoryId),
) -> impl Iterator<Item = Outcome> {
    let mut code = Builder::new("test", HERE, 1, !case.tile.is_empty());
    let (global, view) = (code.id(Id::Global, 0), code.view("out", 1, 4));
    build(&mut code, global, view);
    let program = Program::new(code.finish()).unwrap();
    let (extent, strides) = (vec![words as i32], vec![1]);
    case.views.push(View { storage: 0, offset: 0, extent, strides, element_bytes: 4 });
    case.storages.push(vec![0; 4 * words]);
    InstructionSet::available().map(move |set| case.run(set, &program))
}

fn over(items: i32, tile: &[i32]) -> Case {
    Case { domain: vec![items], tile: tile.into(), ..Case::default() }
}

fn with(code: &mut Builder, op: Op, a: Value, number: i32) -> Value {
    let b = code.constant(number);
    code.apply(op, &[a, b])
}

fn store(code: &mut Builder, view: MemoryId, index: Value, value: Value) {
    let address = code.address(view, &[index], &[], HERE);
    code.store(&address, &[(0, value)]);
}

fn element(code: &mut Builder, array: MemoryId, index: Value) -> Address {
    let length = code.kernel().memories[array.index()].bytes / 4;
    code.address(array, &[], &[Subscript { index, length, stride: 4 }], HERE)
}

fn fail_at(code: &mut Builder, global: Value, item: i32) {
    let is_it = with(code, Op::Eq, global, item);
    let describe = |arguments: &[u64]| format!("bad {}", arguments[0]);
    let site = code.site(HERE, Report::Fault(ErrorKind::Panic), Arc::new(describe));
    code.when(is_it, |code| code.push(Statement::Fail { site, arguments: vec![global] }));
}

#[test]
fn barriers_in_a_loop_rotate_a_tile() {
    let outcomes = run(over(37 * 5, &[37]), 37 * 5, |code, global, view| {
        let (shared, local) = (code.memory("shared", Space::Tile, 148), code.id(Id::Local, 0));
        let next = with(code, Op::Add, local, 1);
        let next = with(code, Op::Rem, next, 37);
        let (own, next) = (element(code, shared, local), element(code, shared, next));
        let zero = code.constant(0);
        let (round, held) = (code.declare(zero, None), code.declare(global, None));
        code.repeat(|code, label| {
            let (done, value) = (code.read(round), code.read(held));
            let is_over = with(code, Op::Eq, done, 3);
            code.break_if(is_over, label);
            code.store(&own, &[(0, value)]);
            code.barrier(Fence::Tile, HERE);
            let value = code.load(&next, &[(0, Type::I32)])[0];
            code.assign(held, value);
            code.barrier(Fence::Tile, HERE);
            let done = with(code, Op::Add, done, 1);
            code.assign(round, done);
        });
        let value = code.read(held);
        store(code, view, global, value);
    });
    let expected: Vec<_> = (0..37 * 5).map(|i| i / 37 * 37 + (i + 3) % 37).collect();
    for outcome in outcomes {
        assert_eq!((&outcome.result, &outcome.words(0)), (&Ok(()), &expected));
    }
}

#[test]
fn atomics_give_out_each_ticket_once() {
    let outcomes = run(over(20_000, &[]), 20_001, |code, global, view| {
        let (last, one) = (code.constant(20_000), code.constant(1));
        let counter = code.address(view, &[last], &[], HERE);
        let ticket = code.atomic(&counter, 0, AtomicOp::Add, one);
        store(code, view, ticket, global);
    });
    for outcome in outcomes {
        let mut words = outcome.words(0);
        words.sort_unstable();
        assert_eq!(words, Vec::from_iter(0..=20_000));
    }
}

#[test]
fn a_failure_stops_only_its_item_or_its_tile() {
    for (tile, stopped) in [(&[][..], 45..46), (&[20], 40..60)] {
        let outcomes = run(over(100, tile), 100, |code, global, view| {
            fail_at(code, global, 45);
            if !tile.is_empty() {
                code.barrier(Fence::All, HERE);
            }
            store(code, view, global, global);
        });
        let expected: Vec<_> = (0..100).map(|i| if stopped.contains(&i) { 0 } else { i }).collect();
        for outcome in outcomes {
            let message = outcome.result.clone().unwrap_err().to_string();
            assert_eq!(message, "bad 45 at kernel.rs:3:7, in work-item [45]");
            assert_eq!(outcome.words(0), expected);
        }
    }
}

#[test]
fn an_index_out_of_bounds_names_the_item() {
    for outcome in run(over(65, &[]), 64, |code, global, view| store(code, view, global, global)) {
        assert_eq!(
            outcome.result.unwrap_err().to_string(),
            "index out of bounds: [64] is outside the extent [64] of `out` at kernel.rs:3:7, in work-item [64]"
        );
    }
}

#[test]
fn prints_stop_at_the_limit() {
    let case = Case { print_limit: Some(10), ..over(99, &[]) };
    let outcomes = run(case, 1, |code, global, _| {
        let describe = |arguments: &[u64]| arguments[0].to_string();
        let site = code.site(HERE, Report::Print(Stream::Stdout), Arc::new(describe));
        code.push(Statement::Print { site, arguments: vec![global] });
    });
    for outcome in outcomes {
        assert_eq!((outcome.printed.len(), outcome.dropped), (10, Some(89)));
        assert!(outcome.printed.iter().all(|(item, text)| item[0].to_string() == *text));
    }
}

#[test]
fn a_barrier_that_a_race_splits_is_an_error() {
    for first_only in [true, false] {
        let outcomes = run(over(1024, &[1024]), 1, |code, global, view| {
            let zero = code.constant(0);
            let flag = code.address(view, &[zero], &[], HERE);
            let seen = code.load(&flag, &[(0, Type::I32)])[0];
            let raised = with(code, Op::Add, global, 1);
            code.store(&flag, &[(0, raised)]);
            let waits = with(code, if first_only { Op::Eq } else { Op::Ne }, seen, 0);
            code.when(waits, |code| code.barrier(Fence::All, HERE));
        });
        // In lanes the race may end with all items on one side.
        let interpreted = outcomes.last().unwrap();
        assert_eq!(interpreted.result.unwrap_err().kind(), ErrorKind::DivergentBarrier);
    }
}

#[test]
fn an_empty_array_faults_only_where_it_is_reached() {
    for first_reaching in [50, 49] {
        let outcomes = run(over(50, &[]), 1, |code, global, view| {
            let empty = code.memory("empty", Space::Local, 0);
            let reaches = with(code, Op::Ge, global, first_reaching);
            code.when(reaches, |code| {
                let address = element(code, empty, global);
                let index = code.load(&address, &[(0, Type::I32)])[0];
                store(code, view, index, global);
            });
        });
        for outcome in outcomes {
            let expected = (first_reaching < 50).then_some(ErrorKind::OutOfBounds);
            assert_eq!(outcome.result.err().map(|error| error.kind()), expected);
        }
    }
}

/// The rows lie 2 GiB or 16 GiB apart, in pages that nothing else touches.
#[test]
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
fn offsets_may_pass_32_bits() {
    for (stride, element_bytes) in [(1 << 29, 4), (1 << 30, 16)] {
        let mut code = Builder::new("test", HERE, 1, false);
        let (far, out) = (code.view("far", 2, element_bytes), code.view("out", 1, 4));
        let global = code.id(Id::Global, 0);
        let (row, column) =
            (with(&mut code, Op::Rem, global, 3), with(&mut code, Op::Div, global, 3));
        let address = code.address(far, &[row, column], &[], HERE);
        code.atomic(&address, 0, AtomicOp::Add, global);
        let value = code.load(&address, &[(0, Type::I32)])[0];
        let doubled = code.apply(Op::Add, &[value, value]);
        code.store(&address, &[(0, doubled)]);
        let value = code.atomic(&address, 0, AtomicOp::Swap, global);
        store(&mut code, out, global, value);
        let program = Program::new(code.finish()).unwrap();
        let views = vec![
            View {
                storage: 0,
                offset: 0,
                extent: vec![3, 30],
                strides: vec![stride, 1],
                element_bytes,
            },
            View { storage: 1, offset: 0, extent: vec![90], strides: vec![1], element_bytes: 4 },
        ];
        let case = Case { views, storages: vec![Vec::new(), vec![0; 360]], ..over(90, &[]) };
        for set in InstructionSet::available() {
            assert_eq!(case.run(set, &program).words(1), Vec::from_iter((0..180).step_by(2)));
        }
    }
}
