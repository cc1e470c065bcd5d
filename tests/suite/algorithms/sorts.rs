//! Sorts.

use amp::{ErrorKind, algorithms::*, prelude::*};

use super::{LENGTHS, random};
use crate::devices::{assert_fails, on_every_device, queue};

fn sorted<K: SortKey>(queue: &AcceleratorView, mut keys: Vec<K>) -> amp::Result<Vec<K>> {
    let view = ArrayViewMut::from_slice(&mut keys)?;
    sort_on(queue, &view)?;
    view.to_vec()
}

fn check_integers<K: SortKey + Ord>(queue: &AcceleratorView, mut keys: Vec<K>) -> amp::Result<()> {
    let found = sorted(queue, keys.clone())?;
    keys.sort();
    assert!(found == keys, "{} keys", keys.len());
    Ok(())
}

#[test]
fn integers_are_sorted() -> amp::Result<()> {
    on_every_device(|queue| {
        for length in LENGTHS {
            check_integers(queue, random(length, |random| random.u32(..)))?;
        }
        check_integers(queue, random(300, |random| random.i32(..) >> random.u32(0..32)))?;
        check_integers(queue, (-200..200).collect())?;
        check_integers(queue, (-200..200).rev().collect())
    });
    // Too many for one bucket, with each number of digits that can differ.
    let (cpu, many) = (queue("cpu"), 140_001);
    for mask in [u32::MAX, 0x00ff_ffff, 0x0ff0, 0x8000_0000, 0] {
        check_integers(&cpu, random(many, |random| random.u32(..) & mask))?;
    }
    // An outlier leaves the rest in one bucket, which is in order or has to be split again.
    for rest in [(0..many as i32).collect(), random(many, |random| random.i32(0..1 << 20))] {
        check_integers(&cpu, [vec![i32::MAX], rest].concat())?;
    }
    check_integers(&queue("ref"), random(many, |random| random.u32(..) & 3))?;
    Ok(())
}

#[test]
fn floats_are_sorted_in_total_order() {
    let mut keys = random(500, |random| f32::from_bits(random.u32(..)));
    keys.extend([0.0, f32::NAN, f32::INFINITY, 1e-42].iter().flat_map(|&x| [x, -x]));
    let check = |queue: &AcceleratorView, mut keys: Vec<f32>| {
        let found = sorted(queue, keys.clone())?;
        keys.sort_by(f32::total_cmp);
        assert!(found.into_iter().map(f32::to_bits).eq(keys.into_iter().map(f32::to_bits)));
        Ok(())
    };
    on_every_device(|queue| check(queue, keys.clone()));
    check(&queue("cpu"), random(200_000, |random| random.f32() * 0.6 - 0.5)).unwrap();
}

fn check_stability(queue: &AcceleratorView, keys: &[i32]) -> amp::Result<()> {
    let mut pairs: Vec<_> = (0..).zip(keys).map(|(position, &key)| [key, position]).collect();
    let extent = [keys.len() as i32];
    let (keys, values) =
        (Array::new_on(queue, extent, keys)?, Array::new_on(queue, extent, &pairs)?);
    sort_by_key(&keys, &values)?;
    pairs.sort_by_key(|&[key, _]| key);
    assert!(
        values.to_vec()? == pairs && keys.to_vec()?.iter().eq(pairs.iter().map(|[key, _]| key))
    );
    Ok(())
}

#[test]
fn equal_keys_keep_their_order() -> amp::Result<()> {
    on_every_device(|queue| check_stability(queue, &random(700, |random| random.i32(-9..9) * 999)));
    for keys in [-300..300, 0..200, 0..100_000] {
        check_stability(&queue("cpu"), &random(140_001, |random| random.i32(keys.clone())))?;
    }
    Ok(())
}

#[test]
fn a_section_is_sorted_by_itself() {
    on_every_device(|queue| {
        let table = Array::new_on(queue, [3, 3], &[9, 1, 0, 7, 2, 0, 8, 3, 0])?.view_mut();
        let column = |column| table.section([0, column], [3, 1]);
        sort_by_key(&column(0)?, &column(1)?)?;
        assert_eq!(table.to_vec()?, [7, 2, 0, 8, 3, 0, 9, 1, 0]);
        sort(&table.view_as([9])?.section([3], [4])?)?;
        assert_eq!(table.to_vec()?, [7, 2, 0, 0, 3, 8, 9, 1, 0]);
        assert_fails(sort_by_key(&table, &table), ErrorKind::InvalidArgument, &["overlap"]);
        assert_fails(
            sort_by_key(&table, &column(0)?),
            ErrorKind::InvalidArgument,
            &["[3, 3]", "[3, 1]"],
        );
        Ok(())
    });
}
