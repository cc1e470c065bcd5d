//! What a kernel runs over, and the positions in it.

use std::{
    array,
    ops::{Range, RangeInclusive},
};

use amp_core::front;

use super::TiledIndex;
use crate::{
    Extent, Index, TiledExtent,
    types::{
        geometry::coordinate::{Coordinate, Infer, OrI32},
        sealed::Sealed,
    },
};

/// What a kernel runs over: a range of `usize`, an [`Extent`], an array of `i32` or `usize`, or a
/// [`TiledExtent`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a domain to run a kernel over",
    note = "use a range such as `0..data.len()`, a view's `extent()`, an array such as `[rows, columns]`, or `extent.tile::<..>()`"
)]
pub trait Domain: Sealed {
    /// What the kernel takes: a `usize` for a range, a [`TiledIndex`] for a tiled domain, and else an
    /// [`Index`].
    type Position: Position;

    #[doc(hidden)]
    fn with_bounds<T>(&self, launch: impl FnOnce(Bounds<'_>) -> T) -> T;
}

/// A domain, whatever its type.
pub enum Bounds<'a> {
    /// An extent, and that of a tile or nothing.
    Grid(&'a [i32], &'a [i32]),
    /// An extent with a side that no `i32` holds.
    TooWide(&'a [i64]),
    /// The first position and the last.
    Line(RangeInclusive<usize>),
}

pub trait Position {
    /// For a kernel that takes it, if any range starts at 0.
    const DOMAIN: front::Domain;

    /// `start` is that of a range.
    fn new(global: &[i32], tile: &[i32], start: usize) -> Self;
}

impl Position for usize {
    const DOMAIN: front::Domain = front::Domain::Range { has_start: false };

    fn new(global: &[i32], _: &[i32], start: usize) -> Self {
        start + global[0] as usize
    }
}

impl<const N: usize> Position for Index<N> {
    const DOMAIN: front::Domain = front::Domain::Extent(N);

    fn new(global: &[i32], _: &[i32], _: usize) -> Self {
        Self(array::from_fn(|axis| global[axis]))
    }
}

impl<const N: usize> Position for TiledIndex<N> {
    const DOMAIN: front::Domain = front::Domain::Tiled(N);

    fn new(global: &[i32], tile: &[i32], _: usize) -> Self {
        Self::at(Position::new(global, tile, 0), Extent(array::from_fn(|axis| tile[axis])))
    }
}

impl<C: Coordinate, const N: usize> Domain for [C; N]
where
    Self: Sealed,
    OrI32: Infer<C, Done = ()>,
{
    type Position = Index<N>;

    #[inline]
    fn with_bounds<T>(&self, launch: impl FnOnce(Bounds<'_>) -> T) -> T {
        const { assert!(N > 0, "a domain has at least one axis") };
        let sides = self.map(C::widen);
        match sides.iter().all(|&side| i32::try_from(side).is_ok()) {
            true => launch(Bounds::Grid(&sides.map(|side| side as i32), &[])),
            false => launch(Bounds::TooWide(&sides)),
        }
    }
}

impl<const N: usize> Sealed for Extent<N> {}

impl<const N: usize> Domain for Extent<N> {
    type Position = Index<N>;

    #[inline]
    fn with_bounds<T>(&self, launch: impl FnOnce(Bounds<'_>) -> T) -> T {
        self.0.with_bounds(launch)
    }
}

impl<const N: usize> Sealed for TiledExtent<N> {}

impl<const N: usize> Domain for TiledExtent<N> {
    type Position = TiledIndex<N>;

    #[inline]
    fn with_bounds<T>(&self, launch: impl FnOnce(Bounds<'_>) -> T) -> T {
        launch(Bounds::Grid(&self.extent.0, &self.tile.0))
    }
}

impl Sealed for Range<usize> {}

impl Domain for Range<usize> {
    type Position = usize;

    #[inline]
    fn with_bounds<T>(&self, launch: impl FnOnce(Bounds<'_>) -> T) -> T {
        // Where it is empty, so is this.
        launch(Bounds::Line(
            self.start.max(usize::from(self.end == 0))..=self.end.saturating_sub(1),
        ))
    }
}

impl Sealed for RangeInclusive<usize> {}

impl Domain for RangeInclusive<usize> {
    type Position = usize;

    #[inline]
    fn with_bounds<T>(&self, launch: impl FnOnce(Bounds<'_>) -> T) -> T {
        launch(Bounds::Line(self.clone()))
    }
}
