//! Mip levels, copies and faults.

use amp::{
    ErrorKind,
    graphics::{Format, Texture, TextureView, format::*},
    prelude::*,
};

use crate::devices::{assert_fails, on_every_device, on_every_gpu, queue, queues};

#[restrict]
fn block_sum(view: &TextureView<R32Uint>, i: Index<2>) -> u32 {
    [[0, 0], [0, 1], [1, 0], [1, 1]]
        .map(|step| view.load(i * 2 + Index::new(step)))
        .into_iter()
        .sum()
}

#[test]
#[kernel]
fn a_kernel_fills_each_level_from_the_one_before() {
    on_every_device(|queue| {
        let texture = Texture::<R32Uint>::with_mip_levels_on(queue, [4, 9], 3)?;
        texture.view_mut().copy_from_slice(&Vec::from_iter(0..36))?;
        for level in 1..3 {
            let (larger, smaller) = (texture.level(level - 1)?, texture.level_mut(level)?);
            queue
                .parallel_for_each(smaller.extent(), |i| smaller.store(i, block_sum(&larger, i)))?;
        }
        assert_eq!(texture.level(1)?.to_vec()?, [20, 28, 36, 44, 92, 100, 108, 116]);
        let (all, later) = (texture.view(), texture.try_clone()?.view().levels(1..3)?);
        let output = Array::zeros_on(queue, [2])?;
        queue.parallel_for_each([2], |i| {
            let (view, level) = if i[0] == 0 { (&later, 1) } else { (&all, 1) };
            let extent = view.level_extent(level);
            output[i] =
                [view.load_level([0, 1], level) as i32, extent[0], extent[1], view.mip_levels()];
        })?;
        assert_eq!(output.to_vec()?, [[304, 1, 2, 2], [28, 2, 4, 3]]);
        Ok(())
    });
}

#[test]
#[kernel]
fn a_tile_reads_what_it_has_written() {
    on_every_device(|queue| {
        let view = Texture::<R32Sint, 1>::new_on(queue, [4], &[1, 2, 3, 4])?.view_mut();
        let output = Array::zeros_on(queue, [4])?;
        queue.parallel_for_each(view.extent().tile::<4>(), |t| {
            view.store(t, -view.load(t.global));
            t.barrier.wait();
            output[t] = view.load(3 - t.local[0]);
        })?;
        assert_eq!(output.to_vec()?, [-4, -3, -2, -1]);
        Ok(())
    });
}

fn copies_a_box<F: Format<Channel: From<u8>>>(
    from: &AcceleratorView,
    to: &AcceleratorView,
) -> amp::Result<()> {
    let texels =
        |numbers: &[u8]| Vec::from_iter(numbers.iter().flat_map(|&k| vec![k.into(); F::CHANNELS]));
    let source = Texture::<F, 3>::new_on(from, [2, 3, 3], &texels(&Vec::from_iter(1..=18)))?;
    let target = Texture::<F, 3>::with_mip_levels_on(to, [4, 6, 4], 2)?;
    copy_async(
        &source.section(0, [0, 1, 1], [2, 2, 2])?,
        &target.section(1, [0, 1, 0], [2, 2, 2])?,
    )?
    .wait()?;
    target.section(1, [1, 0, 1], [1, 2, 1])?.copy_from_slice(&texels(&[50, 51]))?;
    let expected = texels(&[0, 0, 5, 6, 8, 9, 0, 50, 14, 51, 17, 18]);
    copy(&target.level(1)?, &target.section(0, [1, 2, 1], [2, 3, 2])?)?;
    assert_eq!(target.section(0, [1, 2, 1], [2, 3, 2])?.to_vec()?, expected);
    assert_eq!(target.level(1)?.to_vec()?, expected);
    assert_eq!(
        target.to_vec()?.iter().filter(|&&channel| channel != 0.into()).count(),
        9 * F::CHANNELS
    );
    Ok(())
}

#[test]
fn boxes_are_copied_within_and_between_accelerators() {
    let others = queues();
    on_every_device(|queue| {
        copies_a_box::<R8Unorm>(queue, queue)?;
        copies_a_box::<Rg8Uint>(&others[0], queue)?;
        copies_a_box::<Rgba32Uint>(others.last().unwrap(), queue)
    });
}

#[test]
#[kernel]
fn views_move_only_when_they_are_stale() {
    on_every_gpu(|gpu| {
        let view = Texture::<R32Float>::new_on(&queue("cpu"), [3, 70], &[1.0; 210])?.view_mut();
        let double = #[kernel]
        |i: Index<2>| view.store(i, 2.0 * view.load(i));
        gpu.parallel_for_each(view.extent(), &double)?;
        gpu.parallel_for_each(view.extent(), &double)?;
        assert_eq!((gpu.stats().bytes_uploaded, gpu.stats().bytes_downloaded), (840, 0));
        view.store([1, 5], view.load([2, 69]) + 1.0);
        gpu.parallel_for_each(view.extent(), &double)?;
        assert_eq!(
            view.to_vec()?,
            Vec::from_iter((0..210).map(|k| if k == 75 { 10.0 } else { 8.0 }))
        );
        #[cfg(feature = "gpu")]
        assert!(double.wgsl()?.contains("texture_storage_2d<r32float"));
        Ok(())
    });
}

#[test]
#[kernel]
fn faults_name_the_users_line() {
    on_every_device(|queue| {
        let fails = |launch: amp::Result<()>, line: u32, cause: &str| {
            let place = format!("{}:{line}:", file!());
            assert_fails(
                launch.and_then(|()| queue.wait()),
                ErrorKind::OutOfBounds,
                &[cause, &place, "work-item"],
            );
        };
        let texture = Texture::<R32Uint>::with_mip_levels_on(queue, [4, 6], 2)?;
        let (all, top, output) =
            (texture.view(), texture.view_mut(), Array::zeros_on(queue, [4, 7])?);
        let load = |level| {
            let kernel = #[kernel]
            |i: Index<2>| output[i] = all.load_level([1, i[1].min(3)], level);
            queue.parallel_for_each([1, 4], kernel)
        };
        let line = line!() - 3;
        fails(load(1), line, "[1, 3] is outside the extent [2, 3]");
        fails(load(2), line, "2 is outside the levels 0..2");
        fails(load(-1), line, "-1 is outside the levels 0..2");
        let launch = queue.parallel_for_each([1, 7], |i| top.store(i, 1));
        fails(launch, line!() - 1, "[0, 6] is outside the extent [4, 6]");
        let launch = queue.parallel_for_each([4, 6], |i| top.store(i, all.load(i)));
        assert_fails(launch, ErrorKind::InvalidArgument, &["same mip level"]);
        Ok(())
    });
    let view = Texture::<R8Uint, 1>::zeros_on(&queue("ref"), [2]).unwrap().view_mut();
    let launch = queue("ref").parallel_for_each([2], |_| view.store(0, 1));
    assert_fails(launch, ErrorKind::Race, &[&format!("{}:{}:", file!(), line!() - 1)]);
}

#[test]
fn bad_arguments_are_errors() {
    use ErrorKind::{InvalidArgument, OutOfBounds, Unsupported};
    type Colours = Texture<Rgba8Unorm>;
    on_every_device(|queue| {
        assert_fails(Colours::zeros_on(queue, [0, 3]), InvalidArgument, &["must be > 0"]);
        assert_fails(Colours::zeros_on(queue, [i32::MAX, 3]), Unsupported, &["at most"]);
        assert_fails(
            Colours::new_on(queue, [2, 2], &[0; 12]),
            InvalidArgument,
            &["16 channels", "12"],
        );
        assert_fails(
            Colours::with_mip_levels_on(queue, [2, 7], 4),
            InvalidArgument,
            &["1 to 3 mip levels"],
        );
        let texture = Colours::with_all_mip_levels_on(queue, [2, 7])?;
        assert_fails(texture.level_mut(3), OutOfBounds, &["0..3"]);
        assert_fails(texture.level(i32::MAX), OutOfBounds, &["0..3"]);
        assert_fails(texture.section(1, [0, 1], [1, 3]), InvalidArgument, &["does not fit"]);
        assert_fails(
            copy(&texture.view(), &texture.level_mut(1)?),
            InvalidArgument,
            &["equal extents"],
        );
        assert_fails(copy(&texture.view(), &texture.view_mut()), InvalidArgument, &["overlap"]);
        Ok(())
    });
    on_every_gpu(|queue| {
        assert_fails(
            Colours::zeros_on(queue, [1, 1 << 20]),
            Unsupported,
            &["wgpu:", "along a side"],
        );
        Ok(())
    });
}

#[test]
#[kernel]
fn a_kernel_reads_and_writes_every_plane_of_a_volume() {
    on_every_device(|queue| {
        let texture = Texture::<R32Uint, 3>::with_mip_levels_on(queue, [6, 2, 4], 2)?;
        texture.view_mut().copy_from_slice(&Vec::from_iter(0..48))?;
        let (larger, smaller) = (texture.view_mut(), texture.level_mut(1)?);
        queue.parallel_for_each([5, 2, 4], |i| larger.store(i, larger.load(i) + 100))?;
        let larger = texture.level(0)?;
        queue.parallel_for_each(smaller.extent(), |i| smaller.store(i, larger.load(i * 2)))?;
        assert_eq!(larger.to_vec()?, Vec::from_iter((100..140).chain(40..48)));
        assert_eq!(smaller.to_vec()?, [100, 102, 116, 118, 132, 134]);
        Ok(())
    });
}
