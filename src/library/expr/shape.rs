//! The methods that move elements.

use std::{array, iter::once, sync::Arc};

use amp_core::ir::Location;

use super::{
    Expr, Value,
    node::{IndexMap, Node, NodeKind, check_axis, common_extent},
};
use crate::{
    Extent, Index, Result, invalid, runtime::launch::Capture, types::geometry::check_positive,
};

impl<'a, T: Value, const N: usize> Expr<'a, T, N> {
    /// `along` takes an axis, the distance along it, and its length.
    fn moved(&self, by: Index<N>, along: fn(usize, i32, i32) -> IndexMap) -> Self {
        if by == Index::default() {
            return self.clone();
        }
        self.derive(|node| {
            let axes = node.extent.iter().enumerate();
            Ok(node.remap(&node.extent, axes.map(|(axis, &length)| along(axis, by[axis], length))))
        })
    }

    /// Element `i` is this one's `i + by`, or the nearest at the edge.
    ///
    /// So `[7, 2, 5, 9]` shifted by `[-1]` is `[7, 7, 2, 5]`.
    pub fn shift(&self, by: impl Into<Index<N>>) -> Self {
        self.moved(by.into(), |axis, by, length| {
            IndexMap::Clamped(axis, by.clamp(1 - length, length - 1))
        })
    }

    /// Element `i` is this one's `i + by`, or `fill` where that is outside.
    ///
    /// So `[7, 2, 5, 9]` shifted by `[-1]` with the fill 0 is `[0, 7, 2, 5]`.
    #[track_caller]
    pub fn shift_or(&self, by: impl Into<Index<N>>, fill: impl Into<Self>) -> Self {
        let by = by.into();
        let extent = match self.extent() {
            Ok(extent) => extent,
            Err(error) => return Self::new(Err(error)),
        };
        let inside = (0..N).filter(|&axis| by[axis] != 0).fold(Expr::from(true), |inside, axis| {
            // As unsigned, a sum that is negative or has wrapped is beyond the end too.
            let source = (Expr::position(extent, axis) + by[axis]).cast::<u32>();
            inside & source.lt(extent[axis].cast_unsigned())
        });
        inside.select(self.shift(by), fill)
    }

    /// Element `i` is this one's `i + by`, wrapping around at the edges.
    ///
    /// So `[7, 2, 5, 9]` rotated by `[-1]` is `[9, 7, 2, 5]`.
    pub fn rotate(&self, by: impl Into<Index<N>>) -> Self {
        let (is_wide, by) = (size_of_val(&by) > size_of::<Index<N>>(), by.into());
        // A larger `usize` has become this, which would wrap to another place.
        if is_wide && by.0.contains(&i32::MAX) {
            return Self::new(Err(invalid(format!(
                "a rotation must be by less than {}",
                i32::MAX
            ))));
        }
        self.moved(by, |axis, by, length| IndexMap::Wrapped(axis, by.rem_euclid(length)))
    }

    /// The same elements with the axes in reverse order.
    pub fn transpose(&self) -> Self {
        self.permute(array::from_fn(|axis| N - 1 - axis))
    }

    /// The same elements, with this one's axis `axes[k]` as axis `k`. Each must be there once.
    pub fn permute(&self, axes: [usize; N]) -> Self {
        self.derive(|node| {
            let new_axis = |old| axes.iter().position(|&axis| axis == old).map(IndexMap::Same);
            let Some(coordinates) = (0..N).map(new_axis).collect::<Option<Vec<_>>>() else {
                return Err(invalid(format!("{axes:?} does not name each of {N} axes once")));
            };
            if N == 0 || node.as_scalar().is_some() {
                return Ok(Arc::clone(node));
            }
            Ok(node.remap(&axes.map(|axis| node.extent[axis]), coordinates))
        })
    }

    /// The block of this `extent` whose first element is at `origin`. It must fit.
    pub fn section(&self, origin: impl Into<Index<N>>, extent: impl Into<Extent<N>>) -> Self {
        const { assert!(N > 0, "an expression of rank 0 has no sections") };
        self.derive(|node| section(node, &origin.into().0, &extent.into().0))
    }

    /// Element `i` is this one's at `[indices[0][i], indices[1][i], ..]`. One that is out of bounds
    /// is a fault, as in a kernel.
    ///
    /// ```
    /// use amp::{ArrayView, expr::Expr};
    ///
    /// let table = Expr::from(&ArrayView::from_slice(&[10, 20, 30])?);
    /// let indices = ArrayView::new([2, 2], &[2, 0, 0, 1])?;
    /// assert_eq!(table.gather([&indices]).eval()?.to_vec()?, [30, 10, 10, 20]);
    /// # Ok::<(), amp::Error>(())
    /// ```
    #[track_caller]
    pub fn gather<const K: usize>(
        &self,
        indices: [impl Into<Expr<'a, i32, K>>; N],
    ) -> Expr<'a, T, K> {
        const { assert!(N > 0, "an expression of rank 0 has no indices") };
        let location = Location::caller();
        self.derive(|node| {
            node.lengths()?;
            let indices = indices.into_iter().map(|index| index.into().node.clone());
            let indices = indices.collect::<Result<Vec<_>>>()?;
            let extent = match common_extent(&indices, location)? {
                [] if K == 0 => &[1],
                [] => indices[0].lengths()?,
                extent => extent,
            };
            let operands = once(node).chain(&indices).cloned();
            Ok(Node::new(node.ty, extent, NodeKind::Gather(location), operands))
        })
    }
}

fn section(node: &Arc<Node>, origin: &[i32], extent: &[i32]) -> Result<Arc<Node>> {
    let whole = node.lengths()?;
    check_positive(extent)?;
    if !(0..whole.len()).all(|axis| (0..=whole[axis] - extent[axis]).contains(&origin[axis])) {
        return Err(invalid(format!(
            "a section of extent {extent:?} at {origin:?} does not fit in the extent {whole:?}"
        )));
    }
    let NodeKind::Input(view) = &node.kind else {
        let offsets = origin.iter().enumerate().map(|(axis, &by)| IndexMap::Offset(axis, by));
        return Ok(node.remap(extent, offsets));
    };
    // The rest of the view then stays where it is.
    let steps = origin.iter().zip(&view.strides).map(|(&i, &stride)| i as usize * stride as usize);
    let offset = view.offset + steps.sum::<usize>() * view.element_bytes as usize;
    Ok(Node::input(node.ty, Capture { offset, extent: extent.into(), ..view.clone() }))
}

fn broadcast(node: &Arc<Node>, new_axis: usize, length: i32) -> Result<Arc<Node>> {
    let mut extent = node.lengths()?.to_vec();
    check_axis(new_axis, extent.len() + 1)?;
    extent.insert(new_axis, length);
    check_positive(&extent)?;
    let others = (0..extent.len()).filter(|&axis| axis != new_axis);
    Ok(node.remap(&extent, others.map(IndexMap::Same)))
}

impl<'a, T: Value> Expr<'a, T, 0> {
    /// Its value at every point of `extent`.
    pub fn broadcast_to<const N: usize>(&self, extent: impl Into<Extent<N>>) -> Expr<'a, T, N> {
        let extent = extent.into().0;
        self.derive(|node| {
            check_positive(&extent)?;
            let extent = if N == 0 { &[1] } else { &extent[..] };
            Ok(node.remap(extent, node.extent.iter().map(|_| IndexMap::Zero)))
        })
    }
}

macro_rules! broadcasts {
    ($($rank:literal $higher:literal),*) => {$(
        impl<'a, T: Value> Expr<'a, T, $rank> {
            /// Repeats it `length` times along a new axis, which is axis `axis` of the result.
            pub fn broadcast(&self, axis: usize, length: i32) -> Expr<'a, T, $higher> {
                self.derive(|node| broadcast(node, axis, length))
            }
        }
    )*};
}

broadcasts!(1 2, 2 3, 3 4, 4 5, 5 6, 6 7, 7 8);
