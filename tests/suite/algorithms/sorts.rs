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

#[test]
fn long_keys_are_sorted() -> amp::Result<()> {
    let mut floats = random(300, |random| f64::from_bits(random.u64(..)));
    floats.extend([0.0, f64::NAN, f64::INFINITY, 1e-320].iter().flat_map(|&x| [x, -x]));
    let mut expected = floats.clone();
    expected.sort_by(f64::total_cmp);
    on_every_device(|queue| {
        check_integers(queue, random(300, |random| random.u64(..)))?;
        check_integers(queue, random(301, |random| random.i64(..) >> random.u32(0..64)))?;
        let found = sorted(queue, floats.clone())?;
        assert!(found.iter().map(|x| x.to_bits()).eq(expected.iter().map(|x| x.to_bits())));
        Ok(())
    });
    check_integers(&queue("cpu"), random(140_001, |random| random.i64(..)))?;
    check_integers(&queue("cpu"), random(140_001, |random| random.u64(..) & 0xffff_0000_00ff))
}

fn check_order<K: SortKey + Ord>(queue: &AcceleratorView, keys: &[K]) -> amp::Result<()> {
    let order = Array::zeros_on(queue, [keys.len()])?;
    argsort(&ArrayView::from_slice(keys)?, &order)?;
    let mut expected = Vec::from_iter(0..keys.len() as u32);
    expected.sort_by_key(|&position| keys[position as usize]);
    assert!(order.to_vec()? == expected, "{} keys", keys.len());
    Ok(())
}

#[test]
fn an_argsort_is_stable() -> amp::Result<()> {
    on_every_device(|queue| check_order(queue, &random(500, |random| random.i32(-20..20))));
    // The leading digits leave few of the keys out of order, some of them, and most.
    for leading in [1 << 20, 2000, 4] {
        let keys = random(2500, |random| random.u64(..leading) << 40 | random.u64(..3));
        check_order(&queue("cpu"), &keys).and(check_order(&queue("ref"), &keys))?;
    }
    Ok(())
}

#[test]
fn a_search_finds_both_ends_of_the_equal_keys() {
    on_every_device(|queue| {
        for length in [1, 2, 7, 64, 333] {
            let mut keys = random(length, |random| random.i32(-20..20) as f32);
            keys.sort_by(f32::total_cmp);
            let queries = Vec::from_iter((-21..21).map(|x| x as f32).chain([-0.0, f32::NAN]));
            let (sorted, wanted) =
                (ArrayView::from_slice(&keys)?, ArrayView::new([2, 22], &queries)?);
            let [lower, upper] = [(); 2].map(|()| Array::zeros_on(queue, [2, 22]).unwrap());
            lower_bound(&sorted, &wanted, &lower).and(upper_bound(&sorted, &wanted, &upper))?;
            for ((query, lower), upper) in queries.iter().zip(lower.to_vec()?).zip(upper.to_vec()?)
            {
                assert_eq!(
                    lower as usize,
                    keys.partition_point(|key| key.total_cmp(query).is_lt())
                );
                assert_eq!(
                    upper as usize,
                    keys.partition_point(|key| key.total_cmp(query).is_le())
                );
            }
        }
        let numbers = Array::new_on(queue, [3], &[5, 5, 9])?;
        upper_bound(&numbers, &numbers, &numbers)?;
        assert_eq!(numbers.to_vec()?, [2, 2, 3]);
        Ok(())
    });
}
