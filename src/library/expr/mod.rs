#![doc = include_str!("../../../docs/expressions.md")]

mod cache;
mod evaluate;
mod folds;
mod graph;
mod math;
mod node;
mod overloads;
mod plan;
mod shape;
mod stage_ir;
mod translate;

use std::{array, fmt, marker::PhantomData, sync::Arc};

use amp_core::{
    front::Ty,
    ir::{Constant, Location, Op, Type},
};

use crate::{
    __private::Primitive, Array, ArrayView, ArrayViewMut, Extent, Number, Result,
    types::capture::flat, types::geometry::check_positive,
};
use node::{Node, NodeKind, check_axis};

/// What the elements of an [`Expr`] can be: a [`Number`], or the `bool` of a comparison.
pub trait Value: Primitive {}

impl<T: Number> Value for T {}
impl Value for bool {}

fn type_of<T: Value>() -> Type {
    let Ty::Scalar(ty) = T::__ty() else { unreachable!("a value is a scalar") };
    ty.host()
}

/// A grid of rank `N` whose elements are computed only when it is [evaluated](Self::eval).
///
/// It is a cheap handle, and its clones share their work. It reads its views at each evaluation,
/// and keeps their slices borrowed. A mistake in building it, such as operands of different
/// extents, is an `Err` from the evaluation.
///
/// Wherever a method or an operator takes another expression, it also takes a reference to one, a
/// reference to a view or an array, or a scalar, which stands for every element.
///
/// ```
/// use amp::{ArrayView, expr::Expr};
///
/// let x = Expr::from(&ArrayView::from_slice(&[7, 2, 5, 9_i32])?);
/// assert_eq!(x.shift([-1]).eval()?.to_vec()?, [7, 7, 2, 5]);
/// assert_eq!((2 * &x - x.max(5)).eval()?.to_vec()?, [7, -1, 5, 9]);
/// # Ok::<(), amp::Error>(())
/// ```
///
/// The slice stays borrowed until the last expression is dropped:
///
/// ```compile_fail,E0503
/// let mut data = [0; 4];
/// let x = amp::expr::Expr::from(&amp::ArrayViewMut::from_slice(&mut data).unwrap());
/// let first = data[0];
/// ```
#[must_use = "an expression does nothing until it is evaluated"]
pub struct Expr<'a, T, const N: usize = 1> {
    /// At rank 0 its extent is `[1]`.
    node: Result<Arc<Node>>,
    data: PhantomData<&'a [T]>,
}

impl<'a, T: Value, const N: usize> Expr<'a, T, N> {
    /// The caller picks a lifetime within those of the node's inputs.
    fn new(node: Result<Arc<Node>>) -> Self {
        Self { node, data: PhantomData }
    }

    /// An expression of what `build` makes from this one's node.
    fn derive<U: Value, const K: usize>(
        &self,
        build: impl FnOnce(&Arc<Node>) -> Result<Arc<Node>>,
    ) -> Expr<'a, U, K> {
        Expr::new(self.node.as_ref().map_err(Clone::clone).and_then(build))
    }

    #[track_caller]
    fn apply(op: Op, operands: &[&Result<Arc<Node>>]) -> Self {
        let location = Location::caller();
        let operands: Result<Vec<_>> = operands.iter().copied().cloned().collect();
        Self::new(operands.and_then(|operands| Node::apply(op, &operands, location)))
    }

    /// `value` at every point of `extent`. It takes no memory.
    pub fn splat(extent: impl Into<Extent<N>>, value: T) -> Self {
        Expr::<T, 0>::from(value).broadcast_to(extent)
    }

    /// Its size along each axis, or the first mistake in building it.
    pub fn extent(&self) -> Result<Extent<N>> {
        let node = self.node.clone()?;
        let lengths = if N == 0 { &[] } else { node.lengths()? };
        Ok(Extent(array::from_fn(|axis| lengths[axis])))
    }
}

impl<const N: usize> Expr<'_, i32, N> {
    /// At each point of `extent`, that point's coordinate along `axis`. It takes no memory.
    pub fn position(extent: impl Into<Extent<N>>, axis: usize) -> Self {
        let extent = extent.into().0;
        let checked = check_positive(&extent).and(check_axis(axis, N));
        Self::new(checked.map(|()| Node::new(Type::I32, &extent, NodeKind::Position(axis), [])))
    }
}

/// A scalar, which takes the extent of whatever it is combined with.
impl<T: Value, const N: usize> From<T> for Expr<'_, T, N> {
    fn from(value: T) -> Self {
        Self::new(Ok(Node::scalar(Constant::new(type_of::<T>(), flat(&value)[0]))))
    }
}

impl<'a, T, const N: usize> From<&Expr<'a, T, N>> for Expr<'a, T, N> {
    fn from(expression: &Self) -> Self {
        expression.clone()
    }
}

macro_rules! inputs {
    ($($Input:ty),*) => {$(
        inputs!(@from &$Input);
        inputs!(@from &&$Input);
    )*};
    (@from $Input:ty) => {
        impl<'a, T: Number, const N: usize> From<$Input> for Expr<'a, T, N> {
            fn from(input: $Input) -> Self {
                let capture = input.window().capture::<T>(false);
                Self::new(Ok(Node::input(type_of::<T>(), capture)))
            }
        }
    };
}

inputs!(ArrayView<'a, T, N>, ArrayViewMut<'a, T, N>, Array<T, N>);

impl<T, const N: usize> Clone for Expr<'_, T, N> {
    fn clone(&self) -> Self {
        Self { node: self.node.clone(), data: PhantomData }
    }
}

/// Keeps the slices borrowed until here, since an expression is a handle to its views too.
impl<T, const N: usize> Drop for Expr<'_, T, N> {
    fn drop(&mut self) {}
}

impl<T: Value, const N: usize> fmt::Debug for Expr<'_, T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut output = f.debug_struct("Expr");
        match self.node.as_ref().map(|node| (node.as_scalar(), &node.extent[..])) {
            Ok((Some(scalar), _)) => output.field("scalar", &scalar),
            Ok((None, extent)) => output.field("extent", &&extent[..N]),
            Err(error) => output.field("error", error),
        };
        output.finish_non_exhaustive()
    }
}
