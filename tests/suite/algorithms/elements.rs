//! Fills, transforms, compaction and histograms.

use amp::{ErrorKind, algorithms::*, prelude::*};

use super::{LENGTHS, random};
use crate::devices::{assert_fails, on_every_device, on_every_gpu};

#[test]
#[kernel]
fn fills_and_transforms_touch_only_their_sections() {
    on_every_device(|queue| {
        let table = Array::new_on(queue, [2, 3], &[1, 2, 3, 4, 5, 6])?.view_mut();
        let (left, right) = (table.section([0, 0], [2, 2])?, table.section([0, 1], [2, 2])?);
        let double = #[kernel]
        |x: i32| 2 * x;
        transform(&left, &right, double)?;
        transform(&left, &left, double)?;
        fill(&table.section([0, 2], [1, 1])?, -1)?;
        assert_eq!(table.to_vec()?, [2, 4, -1, 8, 16, 10]);
        assert_fails(
            transform(&left, &table, double),
            ErrorKind::InvalidArgument,
            &["[2, 2]", "[2, 3]"],
        );

        // What the closure reads of the destination is still there.
        let mut totals = [0.5, 1.5];
        let totals = ArrayViewMut::from_slice(&mut totals)?;
        let positions = ArrayView::from_slice(&[0, 1])?;
        transform_on(
            queue,
            &positions,
            &totals,
            #[kernel]
            |k| totals[k] + k as f32,
        )?;
        assert_eq!(totals.to_vec()?, [0.5, 2.5]);
        Ok(())
    });
}

#[test]
#[kernel]
fn compaction_keeps_the_order_and_the_rest() {
    on_every_device(|queue| {
        for (length, limit) in
            LENGTHS.into_iter().flat_map(|length| [0, 40, 100].map(|limit| (length, limit)))
        {
            let data = random(length, |random| random.i32(0..100));
            let mut expected: Vec<_> = data.iter().copied().filter(|&x| x < limit).collect();
            let array = Array::new_on(queue, [length as i32], &data)?;
            assert_eq!(
                compact(
                    &array,
                    &array,
                    #[kernel]
                    |x| x < limit
                )?,
                expected.len()
            );
            expected.extend(&data[expected.len()..]);
            assert!(array.to_vec()? == expected, "{length} elements below {limit}");
        }
        let column = ArrayView::new([3, 2], &[1, 0, -2, 0, 3, 0])?.section([0, 0], [3, 1])?;
        let kept = Array::new_on(queue, [2], &[7, 7])?;
        let above = |limit: i32| {
            compact(
                &column,
                &kept,
                #[kernel]
                |x| x > limit,
            )
        };
        assert_fails(above(-9), ErrorKind::InvalidArgument, &["keeps 3", "has 2"]);
        assert_eq!(kept.to_vec()?, [7, 7]);
        assert_eq!((above(-1)?, kept.to_vec()?), (2, vec![1, 3]));
        Ok(())
    });
}

#[test]
#[kernel]
fn histograms_count_into_bins_of_any_rank() {
    on_every_device(|queue| {
        let (line, table) =
            (Array::new_on(queue, [12], &[9; 12])?, Array::zeros_on(queue, [3, 4])?);
        let modulo = |source: &ArrayView<u32>, n: u32| {
            histogram(
                source,
                &line,
                #[kernel]
                |x| x % n,
            )
        };
        for length in LENGTHS {
            let (data, mut expected) = (random(length, |random| random.u32(..)), [0; 12]);
            data.iter().for_each(|x| expected[*x as usize % 12] += 1);
            let source = ArrayView::from_slice(&data)?;
            modulo(&source, 12)?;
            histogram(
                &source,
                &table,
                #[kernel]
                |x| [(x % 12 / 4) as i32, (x % 4) as i32],
            )?;
            assert_eq!([line.to_vec()?, table.to_vec()?], [expected; 2]);
        }
        fill(&line, 13)?;
        modulo(&line.view(), 12)?;
        assert_eq!(line.to_vec()?[..3], [0, 12, 0]);
        let outside = modulo(&line.view(), 99).and_then(|()| line.to_vec());
        assert_fails(
            outside,
            ErrorKind::OutOfBounds,
            &["[12] is outside the extent [12] of `bins`"],
        );
        Ok(())
    });
}

#[test]
#[kernel]
fn outputs_are_not_uploaded_and_results_stay_on_the_device() {
    on_every_gpu(|queue| {
        let mut data = [[0_u32; 100]; 3];
        let [a, b, c] = data.each_mut().map(|data| ArrayViewMut::from_slice(data).unwrap());
        let add = #[kernel]
        |a: u32, b: u32| a + b;
        fill_on(queue, &a, 1)?;
        exclusive_scan_on(queue, &a, &b, 0, add)?;
        transform_on(
            queue,
            &b,
            &c,
            #[kernel]
            |x| 100 - x,
        )?;
        sort_on(queue, &c)?;
        assert_eq!(reduce_on(queue, &c.section([0], [10])?, 0, add)?, 55);
        assert_eq!((queue.stats().bytes_uploaded, queue.stats().bytes_downloaded), (0, 4));
        Ok(())
    });
}
