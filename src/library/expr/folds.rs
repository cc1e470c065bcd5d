//! Sums, minima and maxima.
//!
//! Each is a series of folds, whose order depends on the extents alone. So a float result is the
//! same from run to run, and its error grows only with the logarithm of the length.

use std::sync::Arc;

use amp_core::ir::{Constant, Op, Type};

use super::{
    Expr,
    node::{IndexMap, Node, NodeKind, check_axis},
};
use crate::{Number, Result};

/// The most elements that one work-item combines.
const FAN_IN: u32 = 32;

/// Each of those is a stream through the input. Beyond the cache, only a few run at full speed.
const UNCACHED_FAN_IN: u32 = 8;
const CACHED_ELEMENTS: usize = 1 << 21;

fn identity(op: Op, ty: Type) -> Constant {
    let sign = u64::from(ty.is_signed()) << (ty.bits() - 1);
    match op {
        Op::Add if ty.is_float() => Op::Cast(ty).evaluate(&[(-0.0_f32).into()]),
        // It gives way to any number.
        _ if ty.is_float() => Op::Cast(ty).evaluate(&[f32::NAN.into()]),
        Op::Min => Constant::new(ty, !sign),
        Op::Max => Constant::new(ty, sign),
        _ => Constant::new(ty, 0),
    }
}

fn fold(node: Arc<Node>, op: Op, axis: usize) -> Arc<Node> {
    let fan_in = if node.largest_input > CACHED_ELEMENTS { UNCACHED_FAN_IN } else { FAN_IN };
    let mut extent = node.extent.clone();
    extent[axis] = extent[axis].cast_unsigned().div_ceil(fan_in).cast_signed();
    Node::new(
        node.ty,
        &extent,
        NodeKind::Fold { op, axis, identity: identity(op, node.ty) },
        [node],
    )
}

fn along(node: &Arc<Node>, op: Op, axis: usize) -> Result<Arc<Node>> {
    let mut extent = node.lengths()?.to_vec();
    check_axis(axis, extent.len())?;
    let mut node = Arc::clone(node);
    while node.extent[axis] > 1 {
        node = fold(node, op, axis);
    }
    extent.remove(axis);
    let mut coordinates: Vec<_> = (0..extent.len()).map(IndexMap::Same).collect();
    coordinates.insert(axis, IndexMap::Zero);
    Ok(node.remap(&extent, coordinates))
}

fn total(node: &Arc<Node>, op: Op) -> Result<Arc<Node>> {
    let (axes, mut node) = (0..node.lengths()?.len(), Arc::clone(node));
    // The longest axis leaves the least to store.
    while let Some(axis) = axes.clone().rev().max_by_key(|&axis| node.extent[axis])
        && node.extent[axis] > 1
    {
        node = fold(node, op, axis);
    }
    Ok(node.remap(&[1], axes.map(|_| IndexMap::Zero)))
}

impl<'a, T: Number, const N: usize> Expr<'a, T, N> {
    /// The sum of all elements. [`value`](Expr::value) evaluates it, and
    /// [`broadcast_to`](Expr::broadcast_to) takes it into a larger expression.
    pub fn sum(&self) -> Expr<'a, T, 0> {
        self.derive(|node| total(node, Op::Add))
    }

    /// The least of all elements. A NaN gives way to a number.
    pub fn minimum(&self) -> Expr<'a, T, 0> {
        self.derive(|node| total(node, Op::Min))
    }

    /// The greatest of all elements. A NaN gives way to a number.
    pub fn maximum(&self) -> Expr<'a, T, 0> {
        self.derive(|node| total(node, Op::Max))
    }
}

macro_rules! ranks {
    ($($rank:literal $lower:literal),*) => {$(
        impl<'a, T: Number> Expr<'a, T, $rank> {
            /// The sums along `axis`, which the result lacks.
            pub fn sum_along(&self, axis: usize) -> Expr<'a, T, $lower> {
                self.derive(|node| along(node, Op::Add, axis))
            }

            /// The least elements along `axis`, which the result lacks.
            pub fn minimum_along(&self, axis: usize) -> Expr<'a, T, $lower> {
                self.derive(|node| along(node, Op::Min, axis))
            }

            /// The greatest elements along `axis`, which the result lacks.
            pub fn maximum_along(&self, axis: usize) -> Expr<'a, T, $lower> {
                self.derive(|node| along(node, Op::Max, axis))
            }
        }
    )*};
}

ranks!(2 1, 3 2, 4 3, 5 4, 6 5, 7 6, 8 7);
