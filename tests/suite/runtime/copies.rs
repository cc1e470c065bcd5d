//! `copy` and `copy_async` among slices, views, arrays and devices.

use amp::{ErrorKind::InvalidArgument, prelude::*};

use crate::devices::{assert_fails, on_every_device, on_every_gpu, queue, queues};

#[test]
fn slices_of_every_kind_go_in_and_out() {
    on_every_device(|queue| {
        let array = Array::<i32, 2>::zeros_on(queue, [2, 2])?;
        let (mut vector, mut fixed, mut long) = (vec![0; 4], [0; 4], [-1; 6]);
        copy(&[1, 2, 3, 4], &array)?;
        copy(&array, &mut vector)?;
        assert_eq!(vector, [1, 2, 3, 4]);
        vector.reverse();
        copy(&vector, &array.view_mut())?;
        copy(&array.view(), &mut fixed)?;
        assert_eq!(fixed, [4, 3, 2, 1]);
        copy_async(&[9, 8, 7, 6, 5][..], &array)?.wait()?;
        copy_async(&array, &mut long[1..])?.wait()?;
        assert_eq!(long, [-1, 9, 8, 7, 6, -1]);
        copy(&fixed, &mut long)?;
        assert_eq!(long, [4, 3, 2, 1, 6, -1]);
        Ok(())
    });
}

#[test]
#[expect(clippy::needless_borrows_for_generic_args, reason = "people write it so")]
fn parameters_that_are_references_can_be_borrowed_again() -> amp::Result<()> {
    let (from, mut to): (&[i32], &mut [i32]) = (&[1, 2], &mut [0; 2]);
    let between = &ArrayViewMut::<i32>::sourceless([2])?;
    copy(&from, &between)?;
    copy(&between, &mut to)?;
    assert_eq!(to, from);
    Ok(())
}

#[test]
fn sections_go_between_any_two_devices() {
    let data: Vec<f64> = (0..12).map(f64::from).collect();
    on_every_device(|from| {
        for to in queues() {
            let source = Array::new_on(from, [3, 4], &data)?;
            let target = Array::new_on(&to, [3, 3], &[-1.0; 9])?;
            let block = source.view().section([1, 2], [2, 2])?;
            copy_async(&block, &target.view_mut().section([0, 1], [2, 2])?)?.wait()?;
            assert_eq!(target.to_vec()?, [-1.0, 6.0, 7.0, -1.0, 10.0, 11.0, -1.0, -1.0, -1.0]);
        }
        Ok(())
    });
}

#[test]
fn parts_of_one_storage_may_interleave_but_not_overlap() {
    on_every_device(|queue| {
        let view = Array::new_on(queue, [2, 3], &[1, 2, 3, 4, 5, 6])?.view_mut();
        copy(&view.section([0, 0], [2, 1])?, &view.section([0, 2], [2, 1])?)?;
        let overlapping = copy(&view.section([0, 0], [2, 2])?, &view.section([0, 1], [2, 2])?);
        assert_fails(overlapping, InvalidArgument, &["overlap"]);
        assert_eq!(view.to_vec()?, [1, 2, 1, 4, 5, 4]);
        Ok(())
    });
}

#[test]
fn ends_that_do_not_match_are_refused() -> amp::Result<()> {
    let cpu = queue("cpu");
    let (wide, tall) = (Array::<u32, 2>::zeros_on(&cpu, [2, 3])?, Array::zeros_on(&cpu, [3, 2])?);
    assert_fails(copy(&wide, &tall), InvalidArgument, &["[2, 3]", "[3, 2]"]);
    assert_fails(copy(&[1; 5], &wide), InvalidArgument, &["6", "5"]);
    assert_fails(copy(&wide, &mut [0; 5]), InvalidArgument, &["6", "5"]);
    assert_eq!(wide.to_vec()?, [0; 6]);
    Ok(())
}

#[test]
fn a_copy_within_a_device_does_not_pass_the_host() {
    on_every_gpu(|queue| {
        let source = Array::new_on(queue, [4], &[1, 2, 3, 4])?;
        let (between, target) = (ArrayViewMut::sourceless([4])?, Array::zeros_on(queue, [4])?);
        copy(&source.clone(), &between)?;
        copy(&between, &target)?;
        assert_eq!((queue.stats().bytes_uploaded, queue.stats().bytes_downloaded), (16, 0));
        assert_eq!(target.to_vec()?, [1, 2, 3, 4]);
        Ok(())
    });
}

#[test]
#[kernel]
fn a_large_section_goes_straight_to_a_slice_unless_its_kernel_failed() {
    on_every_gpu(|queue| {
        let view = Array::<i32, 2>::zeros_on(queue, [600, 600])?.view_mut();
        let number =
            |extent: [i32; 2]| queue.parallel_for_each(extent, |i| view[i] = 600 * i[0] + i[1]);
        let (section, mut slice) = (view.section([1, 2], [599, 500])?, vec![-1; 599 * 500 + 1]);
        number([600, 601])?;
        assert_fails(copy(&section, &mut slice), amp::ErrorKind::OutOfBounds, &["600"]);
        assert!(slice.iter().all(|&element| element == -1));
        number([600, 600])?;
        copy(&section, &mut slice)?;
        let expected = (1..600).flat_map(|row| (2..502).map(move |column| 600 * row + column));
        assert!(slice.into_iter().eq(expected.chain([-1])));
        assert_eq!(view.get([599, 599])?, 359_999);
        Ok(())
    });
}
