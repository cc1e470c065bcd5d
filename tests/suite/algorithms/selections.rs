//! Partitions, and runs of equal elements.

use amp::{ErrorKind::InvalidArgument, algorithms::*, prelude::*};

use super::random;
use crate::devices::{assert_fails, on_every_device};

#[test]
#[kernel]
fn a_partition_keeps_the_order_of_both_parts() {
    let is_small = #[kernel]
    |x: u32| x < 300;
    on_every_device(|queue| {
        for length in [1, 32, 33, 1100] {
            let data = random(length, |random| random.u32(..1000));
            let numbers = Array::new_on(queue, [length], &data)?;
            let (small, large): (Vec<_>, Vec<_>) = data.iter().partition(|&&x| x < 300);
            assert_eq!(partition(&numbers, &numbers, is_small)?, small.len());
            assert_eq!(numbers.to_vec()?, [small, large].concat() as Vec<u32>);
        }
        Ok(())
    });
}

#[test]
fn runs_of_equal_elements_are_found() {
    on_every_device(|queue| {
        for (length, kinds) in [(1, 1), (70, 1), (65, 100), (1100, 2)] {
            let data = random(length, |random| random.i32(0..kinds));
            let runs = data.chunk_by(|a, b| a == b).map(|run| (run[0], run.len() as u32));
            let (firsts, sizes): (Vec<_>, Vec<_>) = runs.unzip();
            let (values, lengths) =
                (Array::new_on(queue, [length], &data)?, Array::zeros_on(queue, [length])?);
            let count = run_length_encode(&values, &values, &lengths)?;
            assert_eq!(
                (&values.to_vec()?[..count], &lengths.to_vec()?[..count]),
                (&*firsts, &*sizes)
            );
            assert_eq!(values.to_vec()?[count..], data[count..]);

            let kept = Array::zeros_on(queue, [count])?;
            assert_eq!(
                (unique(&ArrayView::from_slice(&data)?, &kept)?, kept.to_vec()?),
                (count, firsts)
            );
        }
        Ok(())
    });
}

#[test]
fn too_little_room_changes_nothing() {
    on_every_device(|queue| {
        let source = ArrayView::from_slice(&[1, 2, 3])?;
        let (short, long) = (Array::<u32>::zeros_on(queue, [2])?, Array::zeros_on(queue, [3])?);
        assert_fails(unique(&source, &short), InvalidArgument, &["`unique` keeps 3"]);
        assert_fails(run_length_encode(&source, &long, &short), InvalidArgument, &["has 2"]);
        assert_fails(run_length_encode(&source, &short, &long), InvalidArgument, &["has 2"]);
        assert_fails(run_length_encode(&source, &long, &long), InvalidArgument, &["overlap"]);
        assert_eq!((short.to_vec()?, long.to_vec()?), (vec![0; 2], vec![0; 3]));
        Ok(())
    });
}
