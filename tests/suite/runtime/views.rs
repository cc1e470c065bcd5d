//! The shapes of views, and their use on the host.

use amp::{
    ErrorKind::{InvalidArgument, OutOfBounds, Unsupported},
    prelude::*,
};

use super::kernels::increase;
use crate::devices::{assert_fails, on_every_device, queue};

#[test]
fn a_view_needs_a_positive_extent_and_enough_data() -> amp::Result<()> {
    let mut data = vec![1, 2, 3, 4, 5];
    let positive = ["values for each dimension must be > 0"];
    assert_fails(ArrayView::new([2, 0], &data), InvalidArgument, &positive);
    assert_fails(ArrayViewMut::new([-2, -2], &mut data), InvalidArgument, &positive);
    assert_fails(ArrayView::from_slice(&data[..0]), InvalidArgument, &positive);
    assert_fails(ArrayView::new([2, 3], &data), InvalidArgument, &["6", "5"]);
    assert_fails(ArrayViewMut::<f32, 2>::sourceless([1 << 16; 2]), Unsupported, &["2147483647"]);
    assert_eq!(ArrayView::new([2, 2], &data)?.to_vec()?, [1, 2, 3, 4]);
    Ok(())
}

#[test]
fn each_coordinate_is_checked_against_its_own_bound() -> amp::Result<()> {
    let matrix = Array::<i32, 2>::zeros_on(&queue("cpu"), [2, 3])?.view_mut();
    assert_fails(matrix.get([0, 3]), OutOfBounds, &["[0, 3]", "[2, 3]"]);
    assert_fails(matrix.set([1, -1], 0), OutOfBounds, &["[1, -1]"]);
    assert_fails(matrix.project(2), OutOfBounds, &["[2, 3]"]);
    assert_fails(matrix.project(-1), OutOfBounds, &["-1"]);
    let row = matrix.project(1)?;
    row.set(2_u32, 5)?;
    assert_eq!([row.get(2)?, row.get(2_usize)?, matrix.get(Index::new([1, 2]))?], [5; 3]);
    assert_fails(row.get(usize::MAX), OutOfBounds, &[]);
    assert_fails(row.get(u32::MAX), OutOfBounds, &["4294967295"]);
    Ok(())
}

#[test]
fn sections_and_projections_nest() -> amp::Result<()> {
    let data: Vec<i32> = (0..60).collect();
    let cube = ArrayView::new([3, 4, 5], &data)?;
    let block = cube.section([1, 1, 1], [2, 3, 3])?.section([0, 1, 1], [2, 2, 2])?;
    assert_eq!(block.to_vec()?, [32, 33, 37, 38, 52, 53, 57, 58]);
    assert_eq!(block.project(1)?.project(0)?.to_vec()?, [52, 53]);
    assert_fails(block.section([1, 0, 0], [2, 1, 1]), InvalidArgument, &["[1, 0, 0]", "[2, 2, 2]"]);
    assert_fails(block.section([0, -1, 0], [1; 3]), InvalidArgument, &["does not fit"]);
    assert_fails(block.section([i32::MAX; 3], [i32::MAX; 3]), InvalidArgument, &["does not fit"]);
    assert_fails(block.section([0; 3], [1, 0, 1]), InvalidArgument, &["> 0"]);
    Ok(())
}

#[test]
fn view_as_covers_at_most_a_contiguous_view() -> amp::Result<()> {
    let data: Vec<i32> = (0..12).collect();
    let matrix = ArrayView::from_slice(&data)?.section([1], [10])?.view_as([3, 3])?;
    assert_eq!(matrix.get([2, 1])?, 8);
    assert_eq!(matrix.section([1, 0], [2, 3])?.view_as([4])?.to_vec()?, [4, 5, 6, 7]);
    assert_fails(matrix.view_as([2, 5]), InvalidArgument, &["10", "9"]);
    assert_fails(matrix.section([0, 0], [2, 2])?.view_as([4]), InvalidArgument, &["contiguous"]);
    Ok(())
}

#[test]
fn reinterpret_as_checks_length_and_alignment() -> amp::Result<()> {
    let data = [1.5_f64, 2.5];
    let words = ArrayView::from_slice(&data)?.reinterpret_as::<u32>()?;
    assert_eq!(words.section([2], [2])?.reinterpret_as::<u64>()?.to_vec()?, [2.5_f64.to_bits()]);
    assert_fails(words.reinterpret_as::<[u32; 3]>(), InvalidArgument, &["16", "12"]);
    assert_fails(words.section([1], [2])?.reinterpret_as::<f64>(), InvalidArgument, &["aligned"]);
    let shifted = &words.read()?[1..];
    for origin in [0, 1] {
        let pair = ArrayView::from_slice(shifted)?.section([origin], [2])?;
        assert_fails(pair.reinterpret_as::<f64>(), InvalidArgument, &["aligned"]);
    }
    Ok(())
}

#[test]
fn views_of_other_ranks_and_types_share_the_data() {
    on_every_device(|queue| {
        let mut data = [1.0_f32; 6];
        let floats = ArrayViewMut::from_slice(&mut data)?;
        let bits = floats.reinterpret_as::<u32>()?.view_as([2, 3])?;
        increase(queue, &bits.section([0, 1], [2, 1])?, 1 << 23)?;
        assert_eq!(floats.read_only().to_vec()?, [1.0, 2.0, 1.0, 1.0, 2.0, 1.0]);
        Ok(())
    });
}

#[test]
fn a_view_knows_its_source() {
    on_every_device(|queue| {
        let cpu = Accelerator::new("cpu")?.default_view()?;
        assert_eq!(ArrayView::from_slice(&[1])?.source_accelerator_view()?, cpu);
        assert_eq!(Array::new_on(queue, [1], &[1])?.view().source_accelerator_view()?, *queue);
        let sourceless = ArrayViewMut::<i32>::sourceless([1])?;
        assert_fails(sourceless.source_accelerator_view(), InvalidArgument, &["sourceless"]);
        Ok(())
    });
}
