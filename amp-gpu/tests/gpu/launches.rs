//! Domains, views and batches.

use amp_core::{
    device::Device,
    ir::{Builder, Fence, Id, Location, Op, Space, Statement, Subscript, Type},
};

use crate::{
    harness::{Run, Shorthand, increment, kernel, on_each, over, tiled_kernel},
    translation::translate,
};

#[test]
fn every_item_of_a_domain_runs_once() {
    let cases: [(&[i32], &[i32]); 10] = [
        (&[1], &[]),
        (&[65_536 * 128 + 5], &[]),
        (&[37, 131], &[]),
        (&[1_000, 1], &[]),
        (&[3, 5, 70], &[]),
        (&[2, 3, 4, 5, 67], &[]),
        (&[70_000], &[1]),
        (&[66_000, 3], &[1, 3]),
        (&[66_000, 1, 2], &[1, 1, 1]),
        (&[6, 10, 14], &[3, 5, 7]),
    ];
    for (domain, tile) in cases {
        let build = if tile.is_empty() { kernel } else { tiled_kernel };
        let program = build(domain.len(), |b: &mut Builder| {
            let cells = b.view("cells", domain.len(), 4);
            let item: Vec<_> = (0..domain.len()).map(|axis| b.id(Id::Global, axis)).collect();
            let address = b.at(cells, &item);
            let mut number = b.load(&address, &[(0, Type::I32)])[0];
            for (axis, mut position) in item.into_iter().enumerate() {
                if !tile.is_empty() {
                    let [tile, size, local] =
                        [Id::Tile, Id::TileSize, Id::Local].map(|id| b.id(id, axis));
                    let origin = b.apply(Op::Mul, &[tile, size]);
                    position = b.apply(Op::Add, &[origin, local]);
                }
                let outer = b.with(Op::Mul, number, domain[axis]);
                number = b.apply(Op::Add, &[outer, position]);
            }
            let number = b.with(Op::Add, number, 1);
            b.store(&address, &[(0, number)]);
        });
        on_each(|tester| {
            let size: i32 = domain.iter().product();
            let cells = tester.zeros(size as usize).shaped(domain, 1);
            tester.run(&program, Run { tile, ..over(domain, &[&cells]) }).unwrap();
            let expected: Vec<_> = (1..size + 1).collect();
            assert!(tester.read::<i32>(&cells) == expected, "{domain:?} in tiles of {tile:?}");
        });
    }
}

#[test]
fn sections_of_one_storage_see_each_other() {
    let program = kernel(2, |b| {
        let [from, to, again] = ["from", "to", "again"].map(|name| b.view(name, 2, 4));
        let item = [0, 1].map(|axis| b.id(Id::Global, axis));
        let [from, to, again] = [from, to, again].map(|view| b.at(view, &item));
        let first = b.load(&from, &[(0, Type::I32)])[0];
        b.store(&to, &[(0, first)]);
        let second = b.load(&again, &[(0, Type::I32)])[0];
        let sum = b.apply(Op::Add, &[first, second]);
        b.store(&to, &[(0, sum)]);
    });
    on_each(|tester| {
        let grid = tester.view(&(0..15).collect::<Vec<i32>>()).shaped(&[3, 5], 1);
        let (from, to) = (grid.section(1, &[2, 2]), grid.section(8, &[2, 2]));
        tester.run(&program, over(&[2, 2], &[&from, &to, &to])).unwrap();
        assert_eq!(tester.read::<i32>(&grid), [0, 1, 2, 3, 4, 5, 6, 7, 2, 4, 10, 11, 12, 12, 14]);
        let other = tester.view(&[100; 4]).shaped(&[2, 2], 1);
        tester.run(&program, over(&[2, 2], &[&from, &to, &other])).unwrap();
        assert_eq!(tester.read::<i32>(&grid)[8..], [101, 102, 10, 11, 12, 106, 107]);
    });
}

#[test]
fn elements_keep_the_hosts_layout() {
    let program = kernel(1, |b| {
        let (records, item) = (b.view("records", 1, 20), b.id(Id::Global, 0));
        let pair = Subscript { index: item, length: 2, stride: 8 };
        let address = b.address(records, &[item], &[pair], Location::caller());
        let fields = b.load(&address, &[(4, Type::U32), (8, Type::F32)]);
        b.store(&address, &[(4, fields[1]), (8, fields[0])]);
    });
    on_each(|tester| {
        // The floats are a subnormal and a signalling NaN, which must pass unchanged.
        let records = tester.view(&[[0, 1, 2, 3, 4], [5, 6, 7, 8, 0x7f80_0001u32]]);
        tester.run(&program, over(&[2], &[&records])).unwrap();
        assert_eq!(tester.read::<u32>(&records), [0, 2, 1, 3, 4, 5, 6, 7, 0x7f80_0001, 8]);
    });
}

/// Elements of even sizes move as vectors where their start and the kernel's stores allow it.
#[test]
fn wide_elements_work_at_any_offset() {
    for stored in [&[0, 1, 2, 3][..], &[3, 2], &[1, 2], &[0]] {
        let program = tiled_kernel(1, |b| {
            let (quads, shared) = (b.view("quads", 1, 16), b.memory("shared", Space::Tile, 32));
            let item = b.id(Id::Global, 0);
            let [own, other] = [item, b.with(Op::Xor, item, 1)].map(|index| {
                let slot = Subscript { index, length: 2, stride: 16 };
                b.address(shared, &[], &[slot], Location::caller())
            });
            let (element, all) =
                (b.at(quads, &[item]), [0, 4, 8, 12].map(|offset| (offset, Type::U32)));
            let words: Vec<_> = (0..).step_by(4).zip(b.load(&element, &all)).collect();
            b.store(&own, &words);
            b.barrier(Fence::All, Location::caller());
            let words = b.load(&other, &all);
            b.store(
                &element,
                &stored.iter().map(|&k| (4 * k, words[k as usize])).collect::<Vec<_>>(),
            );
        });
        on_each(|tester| {
            for offset in [0, 1, 4] {
                let mut words: Vec<u32> = (0..13).collect();
                let quads = tester.view(&words).shaped(&[3], 4).section(offset, &[2]);
                tester.run(&program, Run { tile: &[2], ..over(&[2], &[&quads]) }).unwrap();
                stored.iter().map(|&k| offset + k as usize).for_each(|k| words.swap(k, k + 4));
                assert_eq!(tester.read::<u32>(&quads), words);
            }
        });
    }
}

#[test]
fn a_barrier_orders_writes_to_a_view() {
    let program = tiled_kernel(1, |b| {
        let (data, item) = (b.view("data", 1, 4), b.id(Id::Global, 0));
        b.put(data, item, item);
        b.barrier(Fence::Views, Location::caller());
        let mirror = b.with(Op::Xor, item, 255);
        let seen = b.get(data, mirror, Type::I32);
        b.barrier(Fence::Views, Location::caller());
        b.put(data, item, seen);
    });
    on_each(|tester| {
        let data = tester.zeros(512);
        tester.run(&program, Run { tile: &[256], ..over(&[512], &[&data]) }).unwrap();
        assert_eq!(tester.read::<i32>(&data), (0..512).map(|k| k ^ 255).collect::<Vec<_>>());
    });
}

#[test]
fn each_item_has_its_own_large_arrays() {
    const LENGTH: i32 = 2_000;
    let program = kernel(2, |b| {
        let output = b.view("output", 2, 4);
        let item = [0, 1].map(|axis| b.id(Id::Global, axis));
        let arrays = [(); 2].map(|()| b.memory("own", Space::Local, 4 * LENGTH as u32));
        let end = b.constant(LENGTH);
        b.count(end, |b, index, _| {
            for (array, factor) in arrays.into_iter().zip(item) {
                let product = b.apply(Op::Mul, &[index, factor]);
                b.put(array, index, product);
            }
        });
        let squares = [0, 1].map(|axis| b.get(arrays[axis], item[axis], Type::I32));
        let (sum, address) = (b.apply(Op::Add, &squares), b.at(output, &item));
        b.store(&address, &[(0, sum)]);
    });
    on_each(|tester| {
        let output = tester.zeros(21 * 50).shaped(&[21, 50], 1);
        tester.run(&program, over(&[21, 50], &[&output])).unwrap();
        let expected = (0..21).flat_map(|y| (0..50).map(move |x| y * y + x * x));
        assert_eq!(tester.read::<i32>(&output), expected.collect::<Vec<_>>());
    });
}

/// Each early exit would nest the rest of the shader, as would each arm of a `match`.
#[test]
fn a_load_in_nested_loops_outlasts_the_rounds_of_other_items() {
    let program = kernel(1, |b| {
        let (numbers, evens) = (b.view("numbers", 1, 4), b.view("evens", 1, 4));
        let (item, zero, no) = (b.id(Id::Global, 0), b.constant(0u32), b.constant(false));
        let end = b.parameter(Type::U32, "end");
        let close_round = |b: &mut Builder, round, label| {
            let done = b.read(round);
            let done = b.with(Op::Add, done, 1u32);
            b.assign(round, done);
            let is_last = b.apply(Op::Eq, &[done, end]);
            b.break_if(is_last, label);
        };
        let (count, outer_round) = (b.declare(zero, None), b.declare(zero, None));
        b.repeat(|b, outer| {
            let (all_even, inner_round) = (b.declare(no, None), b.declare(zero, None));
            b.repeat(|b, inner| {
                let (round, first) = (b.read(inner_round), b.apply(Op::Cast(Type::U32), &[item]));
                let index = b.apply(Op::Add, &[first, round]);
                let number = b.get(numbers, index, Type::U32);
                let low_bit = b.with(Op::And, number, 1u32);
                let is_even = b.with(Op::Eq, low_bit, 0u32);
                b.assign(all_even, is_even);
                let is_odd = b.apply(Op::Not, &[is_even]);
                b.break_if(is_odd, inner);
                close_round(b, inner_round, inner);
            });
            let (before, all_even) = (b.read(count), b.read(all_even));
            let step = b.apply(Op::Cast(Type::U32), &[all_even]);
            let after = b.apply(Op::Add, &[before, step]);
            b.assign(count, after);
            close_round(b, outer_round, outer);
        });
        let count = b.read(count);
        b.put(evens, item, count);
    });
    on_each(|tester| {
        let (numbers, evens) = (tester.view(&[1u32, 2, 4, 6, 3, 8, 2, 2, 4, 5]), tester.zeros(8));
        tester.run(&program, Run { scalars: &[3], ..over(&[8], &[&numbers, &evens]) }).unwrap();
        assert_eq!(tester.read::<u32>(&evens), [0, 3, 0, 0, 0, 3, 3, 0]);
    });
}

#[test]
fn a_kernel_may_have_many_exits() {
    const EXITS: i32 = 140;
    let program = kernel(1, |b| {
        let (output, item) = (b.view("output", 1, 4), b.id(Id::Global, 0));
        let label = b.label();
        let body = b.nested(|b| {
            for case in 0..EXITS {
                let is_case = b.with(Op::Le, item, case);
                b.when(is_case, |b| {
                    let square = b.constant(case * case);
                    b.put(output, item, square);
                    b.push(Statement::Break(label));
                });
            }
        });
        b.push(Statement::Block(label, body));
    });
    translate(&program, &[]);
    on_each(|tester| {
        let output = tester.zeros(EXITS as usize);
        tester.run(&program, over(&[EXITS], &[&output])).unwrap();
        assert_eq!(tester.read::<i32>(&output), (0..EXITS).map(|k| k * k).collect::<Vec<_>>());
    });
}

#[test]
fn a_kernel_is_compiled_once_for_any_size() {
    let program = increment();
    on_each(|tester| {
        let compiled = [5, 5, 700, 1].map(|size| {
            let counts = tester.zeros(size as usize);
            tester.start(&program, over(&[size], &[&counts])).unwrap().compiled
        });
        assert_eq!(compiled, [true, false, false, false]);
    });
}

#[test]
fn a_guarded_kernel_is_compiled_once_whether_or_not_its_domain_is_padded() {
    let program = kernel(1, |b| {
        let (numbers, item) = (b.view("numbers", 1, 4), b.id(Id::Global, 0));
        let end = b.extent(numbers, 0);
        let is_inside = b.apply(Op::Lt, &[item, end]);
        b.when(is_inside, |b| b.put(numbers, item, item));
    });
    on_each(|tester| {
        let start = |size| tester.start(&program, over(&[8], &[&tester.zeros(size)])).unwrap();
        assert_eq!([8, 7].map(|size| start(size).compiled), [true, false]);
    });
}

#[test]
fn a_launch_is_timed_if_asked() {
    let program = increment();
    on_each(|tester| {
        let has_timers =
            tester.device().features().contains(amp_gpu::wgpu::Features::TIMESTAMP_QUERY);
        let counts = tester.zeros(64);
        let start = |timed| tester.start(&program, Run { timed, ..over(&[64], &[&counts]) });
        let launches: Vec<_> = (0..400).map(|round| start(round != 7).unwrap()).collect();
        for (round, launched) in launches.iter().enumerate() {
            assert_eq!(launched.outcome.result().unwrap().is_some(), has_timers && round != 7);
        }
        assert_eq!(tester.read::<u32>(&counts), [400; 64]);
    });
}

#[test]
fn threads_share_a_device_and_wait_for_each_others_work() {
    let program = increment();
    on_each(|tester| {
        let shared = tester.zeros(10);
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    let own = tester.zeros(10);
                    for round in 1..=50 {
                        tester.start(&program, over(&[10], &[&shared])).unwrap();
                        let outcome = tester.start(&program, over(&[10], &[&own])).unwrap().outcome;
                        match round % 3 {
                            0 => assert_eq!(tester.read::<u32>(&own), [round; 10]),
                            1 => drop(scope.spawn(move || outcome.result().unwrap())),
                            _ => tester.flush().unwrap(),
                        }
                    }
                });
            }
        });
        assert_eq!(tester.read::<u32>(&shared), [200; 10]);
    });
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "slow, and measures the whole process: run it alone"]
fn memory_stays_flat_over_many_launches() {
    let resident_pages = || -> usize {
        let status = std::fs::read_to_string("/proc/self/statm").unwrap();
        status.split(' ').nth(1).unwrap().parse().unwrap()
    };
    let program = increment();
    on_each(|tester| {
        let counts = tester.zeros(4);
        let [early, late] = [20_000, 100_000].map(|launches| {
            for _ in 0..launches {
                tester.start(&program, over(&[4], &[&counts])).unwrap();
            }
            resident_pages()
        });
        println!("{early} pages, then {late}");
        assert!(late < early + 1_000);
        assert_eq!(tester.read::<u32>(&counts), [120_000; 4]);
    });
}
