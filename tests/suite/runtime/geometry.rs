use amp::prelude::*;

#[test]
fn operators_work_on_each_axis() {
    let (i, e) = (Index::new([7, -7]), Extent::new([4, 6]));
    assert_eq!([i + i, i - i, -i], [[14, -14], [0, 0], [-7, 7]].map(Index::new));
    assert_eq!(
        [i + 1, i * 2, i / 2, i % 2],
        [[8, -6], [14, -14], [3, -3], [1, -1]].map(Index::new)
    );
    assert_eq!([1 - i, 20 / i, 20 % i], [[-6, 8], [2, -2], [6, 6]].map(Index::new));
    assert_eq!([e + e, e - i, 2 * e], [[8, 12], [-3, 13], [8, 12]].map(Extent::new));
    let mut changed = e;
    changed += i;
    changed *= 3;
    changed[1] -= 1;
    assert_eq!(changed.to_string(), "[33, -4]");
}

#[test]
fn size_and_contains_take_any_extent() {
    assert_eq!(Extent::new([2, 3, 4]).size(), 24);
    assert_eq!(Extent::new([-2, -3]).size(), 0);
    assert_eq!(Extent::new([i32::MAX; 4]).size(), usize::MAX);
    let extent = Extent::new([2, 3]);
    assert!(extent.contains([1, 2]) && extent.contains(Index::default()));
    assert!(!extent.contains([0, 3]) && !extent.contains([2, 0]) && !extent.contains([-1, 0]));
}

#[test]
fn tiles_round_up_and_down() {
    let domain = Extent::new([6, 11, 2]).tile::<3, 5, 7>();
    assert_eq!(domain.tile_extent(), Extent::new([3, 5, 7]));
    assert_eq!(domain.pad().extent(), Extent::new([6, 15, 7]));
    assert_eq!(domain.truncate().extent(), Extent::new([6, 10, 0]));
}

#[test]
fn a_tiled_extent_stands_for_its_whole_extent() -> amp::Result<()> {
    let padded = Extent::new([6, 11]).tile::<4, 4>().pad();
    assert_eq!((padded[0], padded[1], padded.size()), (8, 12, 96));
    assert!(padded.contains([7, 11]) && !padded.contains([8, 0]));
    assert_eq!(ArrayViewMut::<f32, 2>::sourceless(padded)?.extent(), padded.extent());
    Ok(())
}

#[test]
fn extents_and_indices_take_usize() -> amp::Result<()> {
    let (data, width) = ([1, 2, 3, 4, 5, 6], 3_usize);
    let matrix = ArrayView::new([data.len() / width, width], &data)?;
    assert_eq!(matrix.section([0, width - 2], [2, width - 1])?.get([1, width - 2])?, 6);
    assert_eq!(matrix.project(1)?.view_as([width, 1])?.extent(), Extent::from([width, 1]));
    assert!(!matrix.extent().contains([0, usize::MAX]) && matrix.get([0, usize::MAX]).is_err());
    assert!(matrix.section([0, usize::MAX], [1, 1]).is_err());
    assert!(amp::expr::Expr::from(&matrix).rotate([0, usize::MAX]).eval().is_err());
    for side in [i32::MAX as usize + 1, usize::MAX - 1, usize::MAX] {
        let refused = Array::<u32, 2>::zeros([1, side]).unwrap_err();
        assert!(refused.to_string().contains("axis 1 must be > 0 and at most 2147483647"));
    }
    Ok(())
}

#[test]
fn parts_of_no_settled_type_are_i32() -> Result<(), Box<dyn std::error::Error>> {
    let (data, side) = ([1, 2, 3], 1);
    let view = ArrayView::new([data.len().try_into()?, side], &data)?;
    assert_eq!(side.signum(), 1);
    assert_eq!(view.get(["2".parse()?, 0.5 as _])?, 3);
    assert_eq!(view.section([1_u8.into(), 0], [2, 1])?.project(0)?.to_vec()?, [2]);
    Ok(())
}
