//! The graph behind an expression, whatever its element type and rank.

use std::sync::Arc;

use amp_core::ir::{Constant, Location, Op, Type};
use smallvec::SmallVec;

use crate::{Error, ErrorKind, Result, invalid, runtime::launch::Capture, types::geometry::size};

/// An extent of any rank. That of a scalar, which fits every other, is empty.
pub(super) type Lengths = SmallVec<[i32; 4]>;

/// A node that costs no more is computed again wherever it is needed, since loading it would be no
/// quicker. That allows one load at most, which the planner relies on.
const CHEAP: u32 = 2 * LOAD;
const LOAD: u32 = 2;

pub(super) struct Node {
    pub(super) ty: Type,
    pub(super) extent: Lengths,
    pub(super) kind: NodeKind,
    pub(super) operands: SmallVec<[Arc<Node>; 2]>,
    /// The longest path to a leaf.
    pub(super) height: usize,
    /// The work for one element, operands included.
    cost: u32,
    /// The elements of the largest view that it reads, or 0. A fold counts as a view.
    pub(super) largest_input: usize,
}

pub(super) enum NodeKind {
    Input(Capture),
    Scalar(Constant),
    /// The element's own position along an axis.
    Position(usize),
    Apply(Op),
    /// An integer `/` or `%`, which can fault.
    Divide(Op, Location),
    /// The operand's element at other coordinates.
    Remap(SmallVec<[IndexMap; 4]>),
    /// The first operand's element at the coordinates that the others give.
    Gather(Location),
    /// Shortens an axis to `n` elements, by combining those of the operand that are `n` apart.
    Fold {
        op: Op,
        axis: usize,
        identity: Constant,
    },
}

/// A coordinate in an operand, from the position along an axis of the result.
#[derive(Clone, Copy)]
pub(super) enum IndexMap {
    Zero,
    Same(usize),
    /// The sum is always inside.
    Offset(usize, i32),
    /// The distance is less than the axis is long.
    Clamped(usize, i32),
    /// The distance is not negative, and less than the axis is long.
    Wrapped(usize, i32),
}

impl Node {
    pub(super) fn new(
        ty: Type,
        extent: &[i32],
        kind: NodeKind,
        operands: impl IntoIterator<Item = Arc<Self>>,
    ) -> Arc<Self> {
        let own_cost = match kind {
            NodeKind::Scalar(_) => 0,
            NodeKind::Input(_) => LOAD,
            NodeKind::Apply(Op::Div | Op::Sqrt | Op::Math(_))
            | NodeKind::Divide(..)
            | NodeKind::Gather(_)
            | NodeKind::Fold { .. } => CHEAP + 1,
            NodeKind::Position(_) | NodeKind::Apply(_) | NodeKind::Remap(_) => 1,
        };
        let operands: SmallVec<[_; 2]> = operands.into_iter().collect();
        Arc::new(Self {
            ty,
            extent: extent.into(),
            height: operands.iter().map(|operand| operand.height + 1).max().unwrap_or(0),
            cost: operands.iter().fold(own_cost, |cost, operand| cost.saturating_add(operand.cost)),
            largest_input: match kind {
                NodeKind::Input(_) | NodeKind::Fold { .. } => size(extent),
                _ => operands.iter().map(|operand| operand.largest_input).max().unwrap_or(0),
            },
            kind,
            operands,
        })
    }

    pub(super) fn input(ty: Type, capture: Capture) -> Arc<Self> {
        Self::new(ty, &capture.extent.clone(), NodeKind::Input(capture), [])
    }

    pub(super) fn scalar(value: Constant) -> Arc<Self> {
        Self::new(value.ty(), &[], NodeKind::Scalar(value), [])
    }

    /// `op` on each element. If all operands are scalars, so is the result.
    pub(super) fn apply(op: Op, operands: &[Arc<Self>], location: Location) -> Result<Arc<Self>> {
        let types: SmallVec<[_; 3]> = operands.iter().map(|operand| operand.ty).collect();
        let ty = op.result_type(&types).expect("the bounds on an operation fit its operands");
        let can_fault = matches!(op, Op::Div | Op::Rem) && ty.is_integer();
        let scalars = operands.iter().map(|operand| operand.as_scalar());
        let Some(scalars) = scalars.collect::<Option<SmallVec<[_; 3]>>>() else {
            let kind = if can_fault { NodeKind::Divide(op, location) } else { NodeKind::Apply(op) };
            return Ok(Self::new(ty, common_extent(operands, location)?, kind, operands.to_vec()));
        };
        if can_fault {
            let [a, b] = [scalars[0].integer(), scalars[1].integer()];
            if a.checked_div(b) != Some(Op::Div.evaluate(&scalars).integer()) {
                let message = format!("attempt to divide {a} by {b} at {location}");
                return Err(Error::new(ErrorKind::Arithmetic, message));
            }
        }
        Ok(Self::scalar(op.evaluate(&scalars)))
    }

    pub(super) fn remap(
        self: &Arc<Self>,
        extent: &[i32],
        coordinates: impl IntoIterator<Item = IndexMap>,
    ) -> Arc<Self> {
        let coordinates: SmallVec<_> = coordinates.into_iter().collect();
        let is_same = |(axis, coordinate): (usize, &IndexMap)| matches!(*coordinate, IndexMap::Same(other) if other == axis);
        if *self.extent == *extent && coordinates.iter().enumerate().all(is_same) {
            return Arc::clone(self);
        }
        Self::new(self.ty, extent, NodeKind::Remap(coordinates), [Arc::clone(self)])
    }

    pub(super) fn as_scalar(&self) -> Option<Constant> {
        match self.kind {
            NodeKind::Scalar(value) => Some(value),
            _ => None,
        }
    }

    /// The extent, which a scalar lacks.
    pub(super) fn lengths(&self) -> Result<&[i32]> {
        if !self.extent.is_empty() {
            return Ok(&self.extent);
        }
        Err(invalid(
            "the expression has only scalars, and so no extent: `Expr::splat` gives it one".into(),
        ))
    }

    pub(super) fn is_cheap(&self) -> bool {
        self.cost <= CHEAP
    }

    /// Whether a kernel that uses it may have to bind a view for that.
    pub(super) fn may_load(&self) -> bool {
        self.largest_input > 0 || !self.is_cheap()
    }
}

/// Frees a long chain without recursion.
impl Drop for Node {
    fn drop(&mut self) {
        let mut pending = std::mem::take(&mut self.operands);
        while let Some(operand) = pending.pop() {
            if let Some(mut node) = Arc::into_inner(operand) {
                pending.append(&mut node.operands);
            }
        }
    }
}

/// The extent of all those `nodes` that have one.
pub(super) fn common_extent(nodes: &[Arc<Node>], location: Location) -> Result<&[i32]> {
    let mut extents = nodes.iter().map(|node| &*node.extent).filter(|extent| !extent.is_empty());
    let first = extents.next().unwrap_or_default();
    match extents.find(|&other| other != first) {
        None => Ok(first),
        Some(other) => Err(invalid(format!(
            "the operands at {location} need equal extents, not {first:?} and {other:?}"
        ))),
    }
}

pub(super) fn check_axis(axis: usize, rank: usize) -> Result<()> {
    if axis < rank {
        return Ok(());
    }
    Err(invalid(format!("an expression of rank {rank} has no axis {axis}")))
}
