//! Faults, printing, and the driver's loop cap.

use std::sync::Arc;

use amp_core::{
    ErrorKind,
    device::{Device, Program},
    ir::{
        Builder, Constant, Fence, Id, Location, Op, Report, SiteId, Space, Statement, Stream, Type,
    },
};

use crate::harness::{
    Run, Shorthand, Transcript, assert_fails, increment, kernel, on_each, over, tiled_kernel,
};

/// A site whose text is its arguments' bits.
fn site(b: &mut Builder, report: Report) -> SiteId {
    b.site(Location::caller(), report, Arc::new(|arguments| format!("{arguments:?}")))
}

#[test]
fn a_bad_index_names_its_place_and_writes_nothing() {
    for ty in [Type::I32, Type::U32, Type::I64] {
        let program = kernel(2, |b| {
            let (grid, far) = (b.view("grid", 2, 4), b.parameter(ty, "far"));
            let [row, column] = [0, 1].map(|axis| b.id(Id::Global, axis));
            let [is_row, is_column] = [(row, 2), (column, 3)].map(|(at, k)| b.with(Op::Eq, at, k));
            let is_culprit = b.apply(Op::And, &[is_row, is_column]);
            b.when(is_culprit, |b| {
                let (address, one) = (b.at(grid, &[row, far]), b.constant(1));
                b.store(&address, &[(0, one)]);
            });
        });
        on_each(|tester| {
            // Four times the third wraps to 4, and the last has only high bits.
            for far in [5i64, -1, 0x4000_0001, 1 << 32] {
                let far = Constant::new(ty, far as u64);
                if far.bits() == 0 {
                    continue;
                }
                let grid = tester.zeros(20).shaped(&[4, 5], 1);
                let result =
                    tester.run(&program, Run { scalars: &[far.bits()], ..over(&[4, 5], &[&grid]) });
                let index =
                    format!("[2, {}] is outside the extent [4, 5] of `grid`", far.integer());
                assert_fails(
                    result,
                    ErrorKind::OutOfBounds,
                    &[&index, file!(), "work-item [2, 3]"],
                );
                assert_eq!(tester.read::<u32>(&grid), [0; 20]);
            }
        });
    }
}

/// The host leaves out the checks that it can foresee, so each launch here gets a new kernel.
#[test]
fn a_strided_index_is_checked_to_its_last_item() {
    for (stride, start, length) in
        [(3, 2, 30), (3, 2, 29), (-1, 9, 10), (-1, 8, 10), (i32::MIN, 0, 9)]
    {
        let program = kernel(1, |b| {
            let (cells, item) = (b.view("cells", 1, 4), b.id(Id::Global, 0));
            let [stride, start] = ["stride", "start"].map(|name| b.parameter(Type::I32, name));
            let distance = b.apply(Op::Mul, &[item, stride]);
            let index = b.apply(Op::Add, &[start, distance]);
            b.put(cells, index, item);
        });
        let fits = (0..10)
            .all(|item| (0..length).contains(&stride.wrapping_mul(item).wrapping_add(start)));
        on_each(|tester| {
            let scalars = &[stride, start].map(|number| Constant::from(number).bits());
            let cells = tester.zeros(length as usize);
            let result = tester.run(&program, Run { scalars, ..over(&[10], &[&cells]) });
            assert_eq!(
                result.map_err(|error| error.kind()).err(),
                (!fits).then_some(ErrorKind::OutOfBounds)
            );
        });
    }
}

#[test]
fn each_launch_of_a_batch_has_its_own_outcome() {
    let program = increment();
    on_each(|tester| {
        let counts = tester.zeros(8);
        let start = |round: i32| tester.start(&program, over(&[8 + round % 3 / 2], &[&counts]));
        let launches: Vec<_> = (0..600).map(|round| start(round).unwrap()).collect();
        for (round, launched) in launches.iter().enumerate().rev() {
            match round % 3 {
                2 => {
                    drop(assert_fails(launched.outcome.result(), ErrorKind::OutOfBounds, &["[8]"]))
                }
                _ => assert_eq!(launched.outcome.result(), Ok(None)),
            }
        }
    });
}

#[test]
fn division_by_zero_is_a_fault() {
    let program = kernel(1, |b| {
        let (numbers, item) = (b.view("numbers", 1, 4), b.id(Id::Global, 0));
        let (least, divisor) = (b.constant(i32::MIN), b.get(numbers, item, Type::I32));
        let quotient = b.divide(Op::Div, least, divisor, Location::caller());
        b.put(numbers, item, quotient);
    });
    on_each(|tester| {
        for (divisor, cause) in [(0, "by zero"), (-1, "overflow")] {
            let result = tester.run(&program, over(&[3], &[&tester.view(&[1, divisor, 2])]));
            assert_fails(result, ErrorKind::Arithmetic, &[cause, "work-item [1]"]);
        }
    });
}

/// Without the item that faults, the tile would wait for its signal for ever.
#[test]
fn a_fault_ends_a_tile_that_waits_for_it() {
    let program = tiled_kernel(1, |b| {
        let (input, signal) = (b.view("input", 1, 4), b.memory("signal", Space::Tile, 4));
        let (local, zero) = (b.id(Id::Local, 0), b.constant(0));
        b.put(signal, zero, zero);
        b.barrier(Fence::Tile, Location::caller());
        b.repeat(|b, label| {
            let is_sender = b.with(Op::Eq, local, 37);
            b.when(is_sender, |b| {
                let message = b.get(input, local, Type::I32);
                b.put(signal, zero, message);
            });
            b.barrier(Fence::Tile, Location::caller());
            let message = b.get(signal, zero, Type::I32);
            b.barrier(Fence::Tile, Location::caller());
            let has_come = b.with(Op::Ne, message, 0);
            b.break_if(has_come, label);
        });
    });
    on_each(|tester| {
        let run = |length| {
            let input = tester.view(&vec![1; length]);
            tester.run(&program, Run { tile: &[64], ..over(&[128], &[&input]) })
        };
        assert_fails(run(37), ErrorKind::OutOfBounds, &["[37] is outside the extent [37]"]);
        run(38).unwrap();
    });
}

#[test]
fn a_fault_is_reported_and_not_its_results() {
    let program = tiled_kernel(1, |b| {
        let (input, shared) = (b.view("input", 1, 4), b.memory("shared", Space::Tile, 256));
        let (local, zero, last) = (b.id(Id::Local, 0), b.constant(0), b.constant(63));
        b.put(shared, local, zero);
        let number = b.get(input, local, Type::I32);
        b.put(shared, local, number);
        b.barrier(Fence::Tile, Location::caller());
        let divisor = b.get(shared, last, Type::I32);
        b.divide(Op::Div, number, divisor, Location::caller());
    });
    on_each(|tester| {
        let input = tester.view(&[1; 63]);
        let result = tester.run(&program, Run { tile: &[64], ..over(&[64], &[&input]) });
        assert_fails(result, ErrorKind::OutOfBounds, &["work-item [63]"]);
    });
}

/// Counts to the parameter in steps that a driver cannot sum up.
fn long_loop() -> Program {
    kernel(1, |b| {
        let (output, end) = (b.view("output", 1, 4), b.parameter(Type::I32, "end"));
        let item = b.id(Id::Global, 0);
        let state = b.declare(item, Some("state"));
        b.count(end, |b, round, _| {
            let old = b.read(state);
            let scaled = b.with(Op::Mul, old, 3);
            let new = b.apply(Op::Xor, &[scaled, round]);
            b.assign(state, new);
        });
        let result = b.read(state);
        b.put(output, item, result);
    })
}

#[test]
fn a_long_loop_is_right_or_an_error() {
    let program = long_loop();
    on_each(|tester| {
        for end in (65_528..65_538).chain([60_000, 1_000_000]) {
            let output = tester.zeros(20);
            let scalars = &[end as u64];
            let result = tester.run(&program, Run { scalars, ..over(&[20], &[&output]) });
            if result.is_err() && end > 65_528 && tester.properties.path.contains("llvmpipe") {
                assert_fails(result, ErrorKind::Driver, &["65535", "`sample`", "llvmpipe"]);
                continue;
            }
            result.unwrap();
            let plain = |item: i32| (0..end).fold(item, |state, k| state.wrapping_mul(3) ^ k);
            assert_eq!(tester.read::<i32>(&output), (0..20).map(plain).collect::<Vec<_>>());
        }
    });
}

#[test]
fn prints_come_with_their_items_up_to_the_limit() {
    let program = kernel(1, |b| {
        let (item, flag) = (b.id(Id::Global, 0), b.parameter(Type::Bool, "flag"));
        let (negative, half) = (b.apply(Op::Neg, &[item]), b.constant(0.5f32));
        let [out, err] = [Stream::Stdout, Stream::Stderr].map(|to| site(b, Report::Print(to)));
        b.push(Statement::Print { site: out, arguments: vec![negative, half, flag, item] });
        b.push(Statement::Print { site: err, arguments: Vec::new() });
    });
    on_each(|tester| {
        let print = |items| {
            let transcript = Arc::<Transcript>::default();
            let run = Run { scalars: &[1], transcript: transcript.clone(), ..over(items, &[]) };
            tester.start(&program, run).unwrap();
            tester.fence().unwrap().wait().unwrap();
            let mut lines = transcript.lines.lock().unwrap().clone();
            lines.sort_by_key(|(_, item, _)| item[0]);
            (lines, transcript.dropped.lock().unwrap().clone())
        };
        let expected = (0..3i32).flat_map(|item| {
            let text = format!("{:?}", [-item as u32, 0.5f32.to_bits(), 1, item as u32]);
            [(Stream::Stdout, vec![item], text), (Stream::Stderr, vec![item], "[]".to_owned())]
        });
        assert_eq!(print(&[3]), (expected.collect(), vec![0]));
        let (lines, dropped) = print(&[1_000]);
        assert_eq!((lines.len(), dropped), (100, vec![1_900]));
    });
}

#[test]
fn an_item_prints_until_it_fails() {
    let program = kernel(1, |b| {
        let item = b.id(Id::Global, 0);
        let [before, after] = [1, 2].map(|number| b.with(Op::Add, item, number));
        let print = site(b, Report::Print(Stream::Stdout));
        let (site, condition) = (site(b, Report::Fault(ErrorKind::Panic)), b.with(Op::Ne, item, 0));
        b.push(Statement::Print { site: print, arguments: vec![before] });
        b.push(Statement::Check { condition, site, arguments: vec![after, before] });
        b.push(Statement::Print { site: print, arguments: vec![after] });
    });
    on_each(|tester| {
        let transcript = Arc::<Transcript>::default();
        let result =
            tester.run(&program, Run { transcript: transcript.clone(), ..over(&[1], &[]) });
        assert_fails(result, ErrorKind::Panic, &["[2, 1] at"]);
        assert_eq!(
            *transcript.lines.lock().unwrap(),
            [(Stream::Stdout, vec![0], "[1]".to_owned())]
        );
    });
}
