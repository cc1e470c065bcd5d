//! Many binary searches at once.

use super::{
    SortKey,
    sort::ordered,
    views::{capture, check_extents, discard_unless_read, home, separate, unaliased},
};
use crate::{AcceleratorView, ArrayView, ArrayViewMut, Readable, Result, Writable, kernel};

macro_rules! searches {
    ($($(#[$doc:meta])* $name:ident, $name_on:ident, $counts_equal:literal;)*) => {$(
        $(#[$doc])*
        pub fn $name<K: SortKey, const N: usize>(
            sorted: &impl Readable<K, 1>,
            queries: &impl Readable<K, N>,
            positions: &impl Writable<u32, N>,
        ) -> Result<()> {
            let queue = home(&[capture(sorted), capture(queries), capture(positions)], &[])?;
            $name_on(&queue, sorted, queries, positions)
        }

        #[doc = concat!("[`", stringify!($name), "`] on this queue.")]
        pub fn $name_on<K: SortKey, const N: usize>(
            queue: &AcceleratorView,
            sorted: &impl Readable<K, 1>,
            queries: &impl Readable<K, N>,
            positions: &impl Writable<u32, N>,
        ) -> Result<()> {
            let (queries, positions) = (queries.readable(), positions.writable());
            check_extents(stringify!($name), queries.extent(), positions.extent())?;
            search::<K, N, $counts_equal>(queue, sorted.readable(), queries, &positions)
        }
    )*};
}

searches! {
    /// Sets each of `positions` to the number of elements of `sorted` that come before its query,
    /// which is where the first equal one is, if there is any.
    ///
    /// `sorted` must be in the order that [`sort`](super::sort) gives. Else the results are
    /// unspecified, but at most its length.
    ///
    /// ```
    /// use amp::{algorithms::lower_bound, prelude::*};
    ///
    /// let (sorted, positions) = (ArrayView::from_slice(&[2, 4, 4, 8])?, Array::zeros([3])?);
    /// lower_bound(&sorted, &ArrayView::from_slice(&[4, 9, 3])?, &positions)?;
    /// assert_eq!(positions.to_vec()?, [1, 4, 1]);
    /// # Ok::<(), amp::Error>(())
    /// ```
    lower_bound, lower_bound_on, false;
    /// Like [`lower_bound`], but the elements that equal the query count too.
    upper_bound, upper_bound_on, true;
}

fn bits<'a, K: SortKey, const N: usize>(keys: &ArrayView<'a, K, N>) -> ArrayView<'a, K::Bits, N> {
    const { assert!(size_of::<K>() == size_of::<K::Bits>() && align_of::<K>() == align_of::<K::Bits>()) };
    ArrayView::from_window(keys.window().clone())
}

#[kernel]
fn search<K: SortKey, const N: usize, const COUNTS_EQUAL: bool>(
    queue: &AcceleratorView,
    sorted: ArrayView<K>,
    queries: ArrayView<K, N>,
    positions: &ArrayViewMut<u32, N>,
) -> Result<()> {
    let output = capture(positions);
    let sorted = bits(&separate(queue, sorted, &output)?);
    let queries = unaliased(queue, queries, &output)?;
    discard_unless_read(&output, capture(&queries), &[]);
    let queries = bits(&queries);
    queue.parallel_for_each(positions.extent(), |i| {
        let query = ordered::<K>(queries[i]);
        let is_before = |position: i32| {
            let key = ordered::<K>(sorted[position]);
            if COUNTS_EQUAL { key <= query } else { key < query }
        };
        // Every item takes the same number of steps, so neighbours stay together.
        let (mut first, mut length) = (0, sorted.extent()[0]);
        while length > 1 {
            let half = length / 2;
            first += if is_before(first + half - 1) { half } else { 0 };
            length -= half;
        }
        positions[i] = first as u32 + u32::from(is_before(first));
    })
}
