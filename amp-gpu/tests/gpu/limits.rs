//! What an adapter cannot do is an error with both figures.

use amp_core::{
    ErrorKind,
    device::Device,
    ir::{Id, Op, Space, Type},
};

use crate::harness::{
    Run, Shorthand, Tester, assert_fails, increment, kernel, on_each, over, tiled_kernel,
};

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
fn a_section_of_a_buffer_too_large_to_bind_works() {
    let program = increment();
    on_each(|tester| {
        let limit = tester.device().limits().max_storage_buffer_binding_size;
        if limit > 1 << 28 {
            return;
        }
        let words = limit as usize / 4 + 100;
        let counts = tester.zeros(words);
        assert_over(tester, tester.run(&program, over(&[1], &[&counts])), limit, 4 * words as u64);
        tester.run(&program, over(&[2], &[&counts.section(words - 3, &[2])])).unwrap();
        let download = tester.download(&*counts.buffer, &[0..1, words - 4..words]).unwrap();
        download
            .wait(&mut |bytes| assert_eq!(bytemuck::cast_slice::<_, u32>(bytes), [0, 0, 1, 1, 0]))
            .unwrap();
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
fn only_distinct_storages_count_as_bindings() {
    on_each(|tester| {
        let limit = tester.device().limits().max_storage_buffers_per_shader_stage as usize;
        if limit > 100 {
            return;
        }
        let program = kernel(1, |b| {
            let item = b.id(Id::Global, 0);
            for number in 0..=limit as u32 {
                let (view, number) = (b.view("view", 1, 4), b.constant(number));
                b.put(view, item, number);
            }
        });
        let mut views: Vec<_> = (0..=limit).map(|_| tester.zeros(2)).collect();
        let run = |views: &[_]| tester.run(&program, over(&[1], &views.iter().collect::<Vec<_>>()));
        assert_over(tester, run(&views), limit as u64, limit as u64 + 1);
        views[limit] = views[1].section(1, &[1]);
        run(&views).unwrap();
        assert_eq!(tester.read::<u32>(&views[1]), [1, limit as u32]);
    });
}

#[test]
fn wide_types_work_or_are_named() {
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
            if tester.supports(ty) {
                assert_eq!((result, tester.read::<u64>(&output)), (Ok(()), vec![doubled]));
            } else {
                let parts: [&str; 3] = [&tester.properties.path, &format!("support {ty}"), file!()];
                assert_fails(result, ErrorKind::Unsupported, &parts);
            }
        });
    }
}
