//! Transfers, fences, the application's own objects, and the loss of a device.

use amp_core::{ErrorKind, device::Device};
use amp_gpu::{Gpu, wgpu};

use crate::{
    harness::{Tester, assert_fails, increment, on_each, on_each_new, over},
    random::Random,
};

#[test]
fn commands_take_effect_in_order() {
    let program = increment();
    on_each(|tester| {
        let mut random = Random(7);
        let views = [(); 3].map(|()| tester.zeros(32));
        let mut model = [[0u32; 32]; 3];
        let mut downloads = Vec::new();
        for _ in 0..1_000 {
            let [from, to] = [(); 2].map(|()| random.below(3));
            let [start, offset, length] = [(); 3].map(|()| random.below(16));
            match random.below(4) {
                0 => {
                    let data = vec![random.next() as u32 / 2; length];
                    tester.upload(&*views[to].buffer, offset, &data).unwrap();
                    model[to][offset..][..length].copy_from_slice(&data);
                }
                1 => {
                    let runs = [(start..start + length, offset), (31..32, 31)];
                    tester.copy(&*views[from].buffer, &*views[to].buffer, &runs).unwrap();
                    let source = model[from];
                    for (range, offset) in runs {
                        model[to][offset..][..range.len()].copy_from_slice(&source[range]);
                    }
                }
                2 => {
                    let section = views[to].section(offset, &[16]);
                    tester.start(&program, over(&[16], &[&section])).unwrap();
                    model[to][offset..][..16].iter_mut().for_each(|count| *count += 1);
                }
                _ => {
                    let ranges = [start..start + length, 0..offset];
                    let expected = ranges.clone().map(|range| &model[from][range]).concat();
                    downloads.push((tester.download(&*views[from].buffer, &ranges), expected));
                }
            }
        }
        for (download, expected) in downloads.into_iter().rev() {
            let mut received = None;
            download.unwrap().wait(&mut |bytes| received = Some(bytes.to_vec())).unwrap();
            assert_eq!(received, Some(bytemuck::cast_slice(&expected).to_vec()));
        }
    });
}

#[test]
fn a_large_upload_arrives_whole() {
    let mut data = vec![7u32; 9_000_001];
    (0..data.len()).step_by(4_099).for_each(|k| data[k] = k as u32);
    on_each(|tester| assert!(tester.read::<u32>(&tester.view(&data)) == data));
}

#[test]
fn a_fence_is_reached_after_a_flush() {
    let program = increment();
    on_each_new(|tester| {
        assert!(tester.fence().unwrap().is_reached());
        tester.start(&program, over(&[1], &[&tester.zeros(1)])).unwrap();
        let fence = tester.fence().unwrap();
        assert!(!fence.is_reached());
        tester.flush().unwrap();
        while !fence.is_reached() {
            std::thread::yield_now();
        }
    });
}

#[test]
fn bad_ranges_and_foreign_buffers_are_refused() {
    on_each_new(|tester| {
        let own = tester.zeros(4);
        let invalid = ErrorKind::InvalidArgument;
        assert_fails(tester.upload(&*own.buffer, 3, &[1, 2]), invalid, &["12..20"]);
        assert_fails(tester.download(&*own.buffer, &[0..1, 2..9]), invalid, &["8..36"]);
        on_each(|other| {
            assert_fails(other.upload(&*own.buffer, 0, &[1]), invalid, &["another device"]);
            let raw = Gpu::raw_buffer(&*own.buffer).unwrap().clone();
            assert_fails(other.wrap_buffer(raw, 16), invalid, &["another device"]);
        });
        assert_eq!(tester.read::<u32>(&own), [0; 4]);
    });
}

#[test]
fn the_applications_device_and_buffers_can_be_used() {
    let program = increment();
    on_each_new(|first| {
        let (gpu, properties) =
            Gpu::from_wgpu(first.device().clone(), first.queue().clone()).unwrap();
        assert_eq!(properties.path, format!("{}@external", first.properties.path));
        let (second, counts) = (Tester { gpu, properties }, first.view(&[1, 2, 3, 4]));
        let raw = Gpu::raw_buffer(&*counts.buffer).unwrap();
        let mut wrapped = counts.clone();
        wrapped.buffer = second.wrap_buffer(raw.clone(), 12).unwrap();
        second.run(&program, over(&[3], &[&wrapped.section(0, &[3])])).unwrap();
        assert_eq!(first.read::<u32>(&counts), [2, 3, 4, 4]);

        let invalid = ErrorKind::InvalidArgument;
        assert_fails(second.wrap_buffer(raw.clone(), 20), invalid, &["16 bytes", "20"]);
        let unfit = second.device().create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: 16,
            usage: wgpu::BufferUsages::STORAGE,
            mapped_at_creation: false,
        });
        assert_fails(second.wrap_buffer(unfit, 16), invalid, &["COPY_SRC | COPY_DST"]);
    });
}

#[test]
fn everything_fails_on_a_lost_device() {
    let program = increment();
    on_each_new(|tester| {
        let counts = tester.zeros(4);
        let launched = tester.start(&program, over(&[4], &[&counts])).unwrap();
        let download = tester.download(&*counts.buffer, &[0..1, 2..3]).unwrap();
        assert_eq!(tester.lost(), None);
        tester.device().destroy();
        let results = [
            launched.outcome.result().map(drop),
            download.wait(&mut |_| panic!("there is no data")),
            tester.allocate(1, false).map(drop),
            tester.upload(&*counts.buffer, 0, &[1]),
            tester.run(&program, over(&[4], &[&counts])),
            tester.run(&increment(), over(&[4], &[&counts])),
            tester.fence().map(drop),
            tester.flush(),
            tester.lost().map_or(Ok(()), Err),
        ];
        for result in results {
            assert_fails(result, ErrorKind::DeviceLost, &[&tester.properties.path]);
        }
        assert!(launched.outcome.is_reached());
    });
}
