//! Safe code that tries to reach freed or shared memory. These are the tests to run under valgrind.

use std::{cell::Cell, mem::forget, ops::Deref};

use amp::{ErrorKind, prelude::*};

use super::kernels::{add, fill, increase};
use crate::devices::{assert_fails, on_every_device};

/// `ref` reports a race, and the others give unspecified values.
#[track_caller]
fn expect_race(queue: &AcceleratorView, result: amp::Result<()>) {
    match queue.accelerator().device_path() {
        "ref" => assert_fails(result, ErrorKind::Race, &[]),
        _ => result.unwrap(),
    }
}

#[test]
#[kernel]
fn a_racing_kernel_stays_inside_its_view() {
    on_every_device(|queue| {
        let mut data = vec![-1; 5];
        let view = ArrayViewMut::from_slice(&mut data)?.section([1], [3])?;
        let launch = queue.parallel_for_each([30_000], |i| view[i[0] % 3] = i[0]);
        expect_race(queue, launch.and_then(|()| view.synchronize()));
        drop(view);
        assert_eq!([data[0], data[4]], [-1; 2]);
        Ok(())
    });
}

#[test]
#[kernel]
fn an_index_that_races_is_still_checked() {
    on_every_device(|queue| {
        let mut data = vec![0; 64];
        let whole = ArrayViewMut::from_slice(&mut data)?;
        let (indices, alias) = (whole.section([0], [32])?, whole.read_only());
        let target = whole.section([32], [16])?;
        let launch = queue.parallel_for_each([30_000], |i| {
            indices[i[0] % 32] = i[0] % 32;
            target[alias[(i[0] + 7) % 32]] = 1;
        });
        if let Err(error) = launch.and_then(|()| whole.synchronize()) {
            assert!([ErrorKind::OutOfBounds, ErrorKind::Race].contains(&error.kind()), "{error}");
        }
        assert_eq!(whole.section([48], [16])?.to_vec()?, [0; 16]);
        Ok(())
    });
}

#[test]
fn overlapping_views_may_race() {
    on_every_device(|queue| {
        let mut data = vec![1; 2000];
        let view = ArrayViewMut::new([1, 2000], &mut data)?;
        let (from, to) = (view.section([0, 0], [1, 1998])?, view.section([0, 1], [1, 1998])?);
        expect_race(queue, add(queue, &from.read_only(), &to).and_then(|()| view.synchronize()));
        assert_eq!((view.get([0, 0])?, view.get([0, 1999])?), (1, 1));
        Ok(())
    });
}

#[test]
#[kernel]
fn overlapping_views_alias_within_a_launch() {
    on_every_device(|queue| {
        let array = Array::new_on(queue, [100], &[0_u32; 100])?;
        let (floats, bits) = (array.view_mut().reinterpret_as::<f32>()?, array.view());
        queue.parallel_for_each(array.extent(), |i| {
            array[i] = 1;
            floats[i] = 2.0;
            array[i] = bits[i] + 1;
        })?;
        assert_eq!(array.to_vec()?, [2.0_f32.to_bits() + 1; 100]);
        Ok(())
    });
}

#[test]
fn a_forgotten_view_or_future_never_touches_its_slice_again() {
    on_every_device(|queue| {
        let (input, mut output) = (vec![1; 4096], vec![0; 4096]);
        let from = ArrayView::new([64, 64], &input)?;
        let to = ArrayViewMut::new([64, 64], &mut output)?;
        add(queue, &from, &to)?;
        let (kept, forgotten) = (to.synchronize_async()?, to.synchronize_async()?);
        forget((from, to.clone(), forgotten));
        drop(to);
        drop(input);
        output.fill(9);
        kept.wait()?;
        queue.wait()?;
        assert_eq!(output, [9; 4096]);
        Ok(())
    });
}

#[test]
fn a_future_outlives_the_slices_that_it_copied() {
    on_every_device(|queue| {
        let array = Array::zeros_on(queue, [64, 64])?;
        let upload = copy_async(&vec![3; 4096], &array)?;
        increase(queue, &array.view_mut(), 1)?;
        let download = copy_async(&array, &mut vec![0; 4096])?;
        let mut output = vec![0; 4096];
        let lazy = copy_async(&array, &ArrayViewMut::new([64, 64], &mut output)?)?;
        drop(array);
        assert_eq!(output, [4; 4096]);
        drop(output);
        upload.wait().and(download.wait()).and(lazy.wait())
    });
}

#[test]
fn a_forgotten_guard_holds_its_section_for_good() {
    on_every_device(|queue| {
        let mut data = vec![0; 4];
        let view = ArrayViewMut::new([2, 2], &mut data)?;
        let (left, right) = (view.section([0, 0], [2, 1])?, view.section([0, 1], [2, 1])?);
        forget(left.write()?);
        assert_fails(fill(queue, &view, 1), ErrorKind::Conflict, &[]);
        fill(queue, &right, 1)?;
        right.synchronize()?;
        drop((view, left, right));
        assert_eq!(data, [0, 1, 0, 1]);
        Ok(())
    });
}

struct Half<'a> {
    view: ArrayViewMut<'a, u32>,
}

/// Shows one half to a launch that asks what is captured, and the other from then on.
struct Fickle<'a>([Half<'a>; 2], Cell<bool>);

impl<'a> Deref for Fickle<'a> {
    type Target = Half<'a>;

    fn deref(&self) -> &Half<'a> {
        &self.0[usize::from(self.1.replace(true))]
    }
}

#[test]
#[kernel]
fn a_deref_that_changes_its_mind_cannot_get_past_a_guard() {
    on_every_device(|queue| {
        let whole = Array::zeros_on(queue, [2])?.view_mut();
        let (free, held) = (whole.section([0], [1])?, whole.section([1], [1])?);
        let guard = held.read()?;
        let fickle = Fickle([free, held].map(|view| Half { view }), Cell::new(false));
        let launch = queue.parallel_for_each([1], |i| fickle.view[i] = 7);
        assert_eq!(*guard, [0]);
        match queue.accelerator().device_path() {
            "ref" => assert_fails(launch, ErrorKind::Conflict, &["guard"]),
            _ => launch?,
        }
        Ok(())
    });
}
