//! What an adapter cannot do is an error with both figures.

use amp_core::{
    ErrorKind,
    device::{Device, Floats, Program},
    ir::{Builder, Id, Op, Space, Statement, Type, Value},
};

use crate::harness::{Run, Shorthand, Tester, assert_fails, kernel, on_each, over, tiled_kernel};

#[track_caller]
fn assert_over<T>(tester: &Tester, result: amp_core::Result<T>, limit: u64, needed: u64) {
    let [limit, needed] = [format!("allows {limit} "), format!("but {needed} are")];
    assert_fails(result, ErrorKind::Unsupported, &[&tester.properties.path, &limit, &needed]);
}

#[test]
fn paths_are_distinct_and_name_the_backend() {
    let mut paths = Vec::new();
    on_each(|tester| {
        let (path, backend) = (&tester.properties.path, tester.device().adapter_info().backend);
        assert!(path.starts_with(&format!("wgpu:{}:", backend.to_str())) && !paths.contains(path));
        paths.push(path.clone());
    });
}

#[test]
fn a_buffer_has_a_greatest_size() {
    on_each(|tester| {
        let limit = tester.device().limits().max_buffer_size;
        let words = limit / 4 + 1;
        assert_over(tester, tester.allocate(4 * words as usize, false), limit, 4 * words);
        assert_over(tester, tester.allocate(usize::MAX, false), limit, u64::MAX);
    });
}

#[test]
fn a_tile_can_have_all_the_adapters_memory_and_items() {
    on_each(|tester| {
        let limits = tester.device().limits();
        let limit = limits.max_compute_workgroup_storage_size;
        let tile = &[limits.max_compute_invocations_per_workgroup.min(1_024) as i32];
        let run = |bytes: u32| {
            let program = tiled_kernel(1, |b| {
                let (shared, local) = (b.memory("shared", Space::Tile, bytes), b.id(Id::Local, 0));
                b.put(shared, local, local);
            });
            tester.run(&program, Run { tile, ..over(tile, &[]) })
        };
        run(limit).unwrap();
        assert_over(tester, run(limit + 16), limit.into(), (limit + 16).into());
    });
}

#[test]
fn wide_types_work_on_every_adapter() {
    for ty in [Type::I64, Type::U64, Type::F64] {
        let program = kernel(1, |b| {
            let (output, wide) = (b.view("output", 1, 8), b.parameter(ty, "wide"));
            let (item, doubled) = (b.id(Id::Global, 0), b.apply(Op::Add, &[wide, wide]));
            b.put(output, item, doubled);
        });
        let [wide, doubled] = [5e9, 1e10].map(|x: f64| Op::Cast(ty).evaluate(&[x.into()]).bits());
        on_each(|tester| {
            let output = tester.view(&[0u64]);
            let result = tester.run(&program, Run { scalars: &[wide], ..over(&[1], &[&output]) });
            assert_eq!((result, tester.read::<u64>(&output)), (Ok(()), vec![doubled]));
        });
    }
}

/// `arms` nested branches, as a `match` makes.
fn matching(arms: i32) -> Program {
    kernel(1, |b| {
        let (output, item) = (b.view("output", 1, 4), b.id(Id::Global, 0));
        let (result, mut open) = (b.declare(item, None), Vec::new());
        for arm in 0..arms {
            let condition = b.with(Op::Eq, item, arm);
            let then = b.nested(|b| {
                let value = b.constant(arm * arm % 97);
                b.assign(result, value);
            });
            open.push((condition, then, b.open()));
        }
        for (condition, then, outer) in open.into_iter().rev() {
            let otherwise = b.close(outer);
            b.push(Statement::If { condition, then, otherwise });
        }
        let result = b.read(result);
        b.put(output, item, result);
    })
}

#[test]
fn thousands_of_arms_compile_on_a_small_stack() {
    const ARMS: i32 = 2_000;
    let test = || {
        let program = matching(ARMS);
        on_each(|tester| {
            let output = tester.zeros(ARMS as usize + 1);
            tester.run(&program, over(&[ARMS + 1], &[&output])).unwrap();
            let expected = (0..ARMS).map(|arm| arm * arm % 97).chain([ARMS]);
            assert!(tester.read::<i32>(&output).into_iter().eq(expected));
        });
    };
    std::thread::Builder::new().stack_size(256 << 10).spawn(test).unwrap().join().unwrap();
}

#[test]
fn loops_nest_only_so_deeply() {
    fn nest(b: &mut Builder, depth: u32, end: Value) {
        b.count(end, |b, _, _| (1..depth).take(1).for_each(|_| nest(b, depth - 1, end)));
    }
    let program = kernel(1, |b| {
        let end = b.parameter(Type::I32, "end");
        nest(b, 100, end);
    });
    on_each(|tester| {
        let result = tester.run(&program, Run { scalars: &[1], ..over(&[1], &[]) });
        assert_fails(result, ErrorKind::Unsupported, &["allows 60 levels", "has 100"]);
    });
}

#[test]
fn a_program_keeps_the_variants_that_it_uses() {
    let program = tiled_kernel(1, |_| {});
    on_each(|tester| {
        let compiles = |size| {
            let tile = &[size];
            let launched = tester.start(&program, Run { tile, ..over(tile, &[]) }).unwrap();
            launched.outcome.result().map(|_| launched.compiled).unwrap()
        };
        assert!(compiles(1) && (2..40).all(|size| compiles(size) && !compiles(1)));
        assert!(!compiles(39) && compiles(2));
    });
}

#[test]
fn a_kernel_has_only_so_many_floats_in_software() {
    let program = kernel(1, |b| {
        let (output, item) = (b.view("output", 1, 8), b.id(Id::Global, 0));
        let mut x = b.parameter(Type::F64, "x");
        (0..20_000).for_each(|_| x = b.apply(Op::Div, &[x, x]));
        b.put(output, item, x);
    });
    on_each(|tester| {
        let output = tester.view(&[0.0f64]);
        let run =
            |floats| tester.run(&program, Run { scalars: &[0], floats, ..over(&[1], &[&output]) });
        assert_fails(run(Floats::Exact { fuses: true }), ErrorKind::Unsupported, &[file!()]);
    });
}
