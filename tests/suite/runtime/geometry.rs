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
