//! Reductions and scans.

use std::fmt::Debug;

use amp::{ErrorKind, algorithms::*, prelude::*};

use super::{LENGTHS, random};
use crate::devices::{assert_fails, on_every_device, queue};

/// The function `x * scale + offset`.
#[derive(Clone, Copy, Debug, PartialEq, Element)]
#[repr(C)]
struct Affine {
    scale: u32,
    offset: u32,
}

#[restrict]
impl Affine {
    const IDENTITY: Self = Self { scale: 1, offset: 0 };

    /// It is associative, but does not commute.
    fn then(self, next: Self) -> Self {
        let offset = self.offset.wrapping_mul(next.scale).wrapping_add(next.offset);
        Self { scale: self.scale.wrapping_mul(next.scale), offset }
    }
}

fn affine(random: &mut fastrand::Rng) -> Affine {
    Affine { scale: random.u32(..) | 1, offset: random.u32(..) }
}

/// `identity`, and then the reduction up to each element.
fn prefixes<T: Copy>(data: &[T], identity: T, op: &impl Kernel<fn(T, T) -> T>) -> Vec<T> {
    let mut all = vec![identity];
    data.iter().for_each(|&element| all.push(op.call((all[all.len() - 1], element))));
    all
}

fn check<T: Element + PartialEq + Debug>(
    queue: &AcceleratorView,
    data: &[T],
    identity: T,
    op: impl Kernel<fn(T, T) -> T>,
) -> amp::Result<()> {
    let (source, length) = (ArrayView::from_slice(data)?, data.len());
    let (expected, results) =
        (prefixes(data, identity, &op), Array::zeros_on(queue, source.extent())?);
    assert_eq!(reduce_on(queue, &source, identity, &op)?, expected[length]);
    inclusive_scan(&source, &results, identity, &op)?;
    assert!(results.to_vec()? == expected[1..], "the inclusive scan of {length}");
    exclusive_scan(&source, &results, identity, &op)?;
    assert!(results.to_vec()? == expected[..length], "the exclusive scan of {length}");
    Ok(())
}

#[test]
#[kernel]
fn operators_need_not_commute() {
    let compose = #[kernel]
    |a: Affine, b: Affine| a.then(b);
    on_every_device(|queue| {
        let check = |length| check(queue, &random(length, affine), Affine::IDENTITY, compose);
        LENGTHS.into_iter().try_for_each(check)
    });
    // Here the totals too fill whole blocks, and a scan takes several slabs.
    check(&queue("cpu"), &random(1_100_007, affine), Affine::IDENTITY, compose).unwrap();
}

#[test]
#[kernel]
fn elements_may_be_large() {
    let compose = #[kernel]
    |mut a: [Affine; 9], b: [Affine; 9]| {
        for k in 0..9 {
            a[k] = a[k].then(b[k]);
        }
        a
    };
    let data = random(1030, |random| [(); 9].map(|()| affine(random)));
    on_every_device(|queue| check(queue, &data, [Affine::IDENTITY; 9], compose));
}

#[test]
#[kernel]
fn sections_and_aliases_are_scanned_in_row_major_order() {
    let add = #[kernel]
    |a: i32, b: i32| a + b;
    let data = random(40 * 50, |random| random.i32(-9..9));
    on_every_device(|queue| {
        // In place, overlapping, and with gaps.
        for (from, to, extent) in
            [([0, 0], [0, 0], [40, 50]), ([0, 0], [1, 0], [39, 50]), ([1, 2], [0, 3], [30, 41])]
        {
            let whole = Array::new_on(queue, [40, 50], &data)?.view_mut();
            let (source, destination) = (whole.section(from, extent)?, whole.section(to, extent)?);
            let sums = prefixes(&source.to_vec()?, 100, &add);
            assert_eq!(reduce(&source, 100, add)?, sums[sums.len() - 1]);
            inclusive_scan(&source, &destination, 100, add)?;
            let mut expected = data.clone();
            copy(&sums[1..], &ArrayViewMut::new([40, 50], &mut expected)?.section(to, extent)?)?;
            assert!(whole.to_vec()? == expected, "from {from:?} to {to:?}");
        }
        let (short, long) = (Array::zeros_on(queue, [3])?, Array::zeros_on(queue, [4])?);
        assert_fails(
            exclusive_scan(&short, &long, 0, add),
            ErrorKind::InvalidArgument,
            &["[3]", "[4]"],
        );
        Ok(())
    });
}

#[test]
#[kernel]
fn a_float_sum_is_accurate_and_repeatable() {
    let data = random(5000, |random| random.f32() * 1e3);
    let exact: f64 = data.iter().copied().map(f64::from).sum();
    on_every_device(|queue| {
        let array = Array::new_on(queue, [5000], &data)?;
        let sum = || {
            reduce(
                &array,
                0.0,
                #[kernel]
                |a, b| a + b,
            )
        };
        let first = sum()?;
        assert!((f64::from(first) / exact - 1.0).abs() < 1e-6);
        assert_eq!([sum()?, sum()?], [first; 2]);
        Ok(())
    });
}

#[test]
#[kernel]
fn an_operator_captures_and_faults_like_any_kernel() {
    on_every_device(|queue| {
        let (numbers, modulus) =
            (ArrayView::from_slice(&[3, 4, 5])?, Array::new_on(queue, [1], &[7])?);
        let product = #[kernel]
        |a: i32, b: i32| a * b % modulus[0];
        assert_eq!(reduce(&numbers, 1, product)?, 4);
        fill(&modulus, 0)?;
        assert_fails(reduce(&numbers, 1, product), ErrorKind::Arithmetic, &[file!()]);
        Ok(())
    });
}

#[test]
fn extrema_come_with_their_first_position() {
    on_every_device(|queue| {
        for length in LENGTHS {
            let data = random(length, |random| random.i32(-200..200));
            let found = |value: Option<&i32>| {
                let position = data.iter().position(|element| Some(element) == value).unwrap();
                (data[position], Index::new([position as i32]))
            };
            let view = ArrayView::from_slice(&data)?;
            assert_eq!(min_element_on(queue, &view)?, found(data.iter().min()));
            assert_eq!(max_element_on(queue, &view)?, found(data.iter().max()));
        }
        let matrix =
            Array::new_on(queue, [2, 3], &[f32::NAN, 0.0, 9.0, f32::NAN, 2.0, 9.0])?.view();
        let left = matrix.section([0, 0], [2, 2])?;
        assert_eq!(max_element(&left)?, (2.0, Index::new([1, 1])));
        let (value, index) = max_element(&left.section([0, 0], [2, 1])?)?;
        assert!(value.is_nan() && index == Index::new([0, 0]));
        Ok(())
    });
}
