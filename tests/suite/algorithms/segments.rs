//! Reductions and scans of segments.

use amp::{ErrorKind::InvalidArgument, algorithms::*, prelude::*};

use super::random;
use crate::devices::{assert_fails, on_every_device};

/// The map `x * a + b`, as `[a, b]`. Their composition does not commute.
type Affine = [u32; 2];

/// No identity, so that it shows if a segment takes it twice or not at all.
const FIRST: Affine = [3, 1];

#[restrict]
fn compose([a, b]: Affine, [c, d]: Affine) -> Affine {
    [a.wrapping_mul(c), b.wrapping_mul(c).wrapping_add(d)]
}

#[test]
#[kernel]
fn each_segment_is_combined_by_itself() {
    let op = #[kernel]
    |f: Affine, g: Affine| compose(f, g);
    on_every_device(|queue| {
        for (length, cuts) in [(1, 2), (32, 0), (64, 100), (1025, 30), (3300, 2)] {
            let data = random(length, |random| [random.u32(..) | 1, random.u32(..)]);
            let mut offsets = random(cuts, |random| random.u32(..=length as u32));
            offsets.extend([0, length as u32]);
            offsets.sort();
            let (mut totals, mut before, mut after) = (Vec::new(), Vec::new(), Vec::new());
            for ends in offsets.windows(2) {
                totals.push(data[ends[0] as usize..ends[1] as usize].iter().fold(
                    FIRST,
                    |f, &g| {
                        before.push(f);
                        after.push(compose(f, g));
                        compose(f, g)
                    },
                ));
            }
            let (line, offsets) =
                (Array::new_on(queue, [length], &data)?, ArrayView::from_slice(&offsets)?);
            let (results, scanned) = (Array::zeros_on(queue, [cuts + 1])?, line.try_clone()?);
            segmented_reduce(&line, &offsets, &results, FIRST, op)?;
            segmented_exclusive_scan(&line, &offsets, &scanned, FIRST, op)?;
            segmented_inclusive_scan(&line, &offsets, &line, FIRST, op)?;
            assert!(
                (results.to_vec()?, scanned.to_vec()?, line.to_vec()?) == (totals, before, after)
            );
        }
        Ok(())
    });
}

#[test]
#[kernel]
fn wrong_offsets_are_an_error_and_change_nothing() {
    let add = #[kernel]
    |a: i32, b: i32| a + b;
    on_every_device(|queue| {
        let (line, sums) =
            (Array::new_on(queue, [3], &[1, 2, 3])?, Array::new_on(queue, [3], &[7; 3])?);
        for (offsets, why) in [
            (&[0, 2, 1, 3][..], "offset 2 is 1"),
            (&[1, 2, 3, 3], "offset 0 is 1"),
            (&[0, 1, 2, 2], "offset 3 is 2"),
            (&[0, u32::MAX, 3, 3], "offset 1 is 4294967295"),
            (&[0, 3], "not 2 for 3"),
        ] {
            let refused = segmented_reduce(&line, &ArrayView::from_slice(offsets)?, &sums, 0, add);
            assert_fails(refused, InvalidArgument, &[why]);
        }
        let refused =
            segmented_inclusive_scan(&line, &ArrayView::from_slice(&[0, 4])?, &line, 0, add);
        assert_fails(refused, InvalidArgument, &["from 0 to 3"]);
        assert_eq!((line.to_vec()?, sums.to_vec()?), (vec![1, 2, 3], vec![7; 3]));
        Ok(())
    });
}
