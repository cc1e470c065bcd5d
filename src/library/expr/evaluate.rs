//! Runs the stages of an expression.

use std::{collections::HashMap, sync::Arc};

use super::{
    Expr, cache,
    graph::{ExprGraph, NodeId},
    node::Node,
    plan::{OWN, Stage, plan},
    stage_ir::NAME,
    translate::translate,
};
use crate::{
    AcceleratorView, Array, Error, ErrorKind, Number, Result, Writable,
    data::operand::choose_queue,
    invalid,
    runtime::{
        launch::{self, Capture, Request},
        storage::{Contents, Region, Storage},
    },
    types::geometry::size,
};

/// More streams than this gain nothing over another pass.
const MAX_VIEWS: usize = 32;

impl<T: Number, const N: usize> Expr<'_, T, N> {
    /// Computes the elements, where the first array that it reads lives, or else on the default
    /// accelerator.
    ///
    /// # Errors
    ///
    /// For a mistake in building the expression, or a type that the device lacks. A fault, such as
    /// an integer division by zero, is an error from here or from the next call that waits for the
    /// result.
    pub fn eval(&self) -> Result<Array<T, N>> {
        self.eval_new(None)
    }

    /// [`eval`](Self::eval) on this queue.
    pub fn eval_on(&self, queue: &AcceleratorView) -> Result<Array<T, N>> {
        self.eval_new(Some(queue))
    }

    /// [`eval`](Self::eval) into a view or an array of the same extent.
    ///
    /// The expression may read `destination`, and then sees only its old elements. A mistake in
    /// building it leaves them alone. After any other error they are unspecified.
    pub fn eval_into(&self, destination: &impl Writable<T, N>) -> Result<()> {
        self.eval_existing(None, destination)
    }

    /// [`eval_into`](Self::eval_into) on this queue.
    pub fn eval_into_on(
        &self,
        queue: &AcceleratorView,
        destination: &impl Writable<T, N>,
    ) -> Result<()> {
        self.eval_existing(Some(queue), destination)
    }

    fn eval_new(&self, queue: Option<&AcceleratorView>) -> Result<Array<T, N>> {
        const { assert!(N > 0, "an expression of rank 0 has a `value()`") };
        let root = self.node.clone()?;
        let graph = ExprGraph::new(&root);
        let queue = choose_queue(queue, graph.inputs())?;
        let result = Array::unspecified_on(&queue, self.extent()?)?;
        evaluate(&queue, &graph, &result.window().capture::<T>(false))?;
        Ok(result)
    }

    fn eval_existing(
        &self,
        queue: Option<&AcceleratorView>,
        destination: &impl Writable<T, N>,
    ) -> Result<()> {
        let destination = destination.writable();
        let output = destination.window().capture::<T>(false);
        let mut root = self.node.clone()?;
        if root.as_scalar().is_some() {
            root = root.remap(&output.extent, []);
        }
        if root.extent != output.extent {
            let (own, other) = (&root.extent, &output.extent);
            return Err(invalid(format!(
                "an expression and its destination need equal extents, not {own:?} and {other:?}"
            )));
        }
        let graph = ExprGraph::new(&root);
        let views = graph.inputs().chain([&output]);
        evaluate(&choose_queue(queue, views)?, &graph, &output)
    }
}

impl<T: Number> Expr<'_, T, 0> {
    /// Computes its one element as [`eval`](Self::eval) would, and waits for it.
    pub fn value(&self) -> Result<T> {
        Ok(self.broadcast_to([1]).eval()?.to_vec()?[0])
    }

    /// [`value`](Self::value) on this queue.
    pub fn value_on(&self, queue: &AcceleratorView) -> Result<T> {
        Ok(self.broadcast_to([1]).eval_on(queue)?.to_vec()?[0])
    }
}

fn evaluate(queue: &AcceleratorView, graph: &ExprGraph<'_>, output: &Capture) -> Result<()> {
    let stages = plan(graph, max_views(queue));
    let last = &stages[0];
    let clashes = |&source: &NodeId| {
        graph.input(source).is_some_and(|input| {
            input.overlaps(output)
                && !(input.has_same_elements(output) && is_read_in_place(graph, last, source))
        })
    };
    if !last.sources.iter().any(clashes) {
        return run(queue, graph, &stages, output);
    }
    let root = graph.nodes[graph.root()];
    let result = Spares::default().take(root)?;
    run(queue, graph, &stages, &result)?;
    evaluate(queue, &ExprGraph::new(&Node::input(root.ty, result)), output)
}

/// How many views one launch may have.
fn max_views(queue: &AcceleratorView) -> usize {
    match queue.owner().backend() {
        #[cfg(feature = "gpu")]
        crate::runtime::accelerator::Backend::Device(_) if let Ok(device) = queue.wgpu_device() => {
            // One binding is for the faults.
            let buffers = device.limits().max_storage_buffers_per_shader_stage as usize;
            buffers.saturating_sub(1).min(MAX_VIEWS)
        }
        _ => MAX_VIEWS,
    }
}

/// Whether each work-item of the stage reads only its own element of `source`.
fn is_read_in_place(graph: &ExprGraph<'_>, stage: &Stage, source: NodeId) -> bool {
    stage.terms.iter().all(|term| {
        (term.node != source || term.frame == OWN) && graph.gathered(term.node) != Some(source)
    })
}

fn run(
    queue: &AcceleratorView,
    graph: &ExprGraph<'_>,
    stages: &[Stage],
    output: &Capture,
) -> Result<()> {
    let mut last_readers = HashMap::new();
    for (number, stage) in stages.iter().enumerate().rev() {
        last_readers.extend(stage.sources.iter().map(|&source| (source, number)));
    }
    let (mut stored, mut spares) = (HashMap::new(), Spares::default());
    for (number, stage) in stages.iter().enumerate().rev() {
        let source = |&node: &NodeId| graph.input(node).unwrap_or_else(|| &stored[&node]).clone();
        let mut views: Vec<_> = stage.sources.iter().map(source).collect();
        if number == 0 {
            if !views.iter().any(|source| source.overlaps(output)) {
                output.discard();
            }
            views.push(output.clone());
        } else {
            for &node in &stage.outputs {
                let view = spares.take(graph.nodes[node])?;
                views.push(view.clone());
                stored.insert(node, view);
            }
        }
        let (stage_ir, scalars) = translate(graph, stage);
        let request = Request {
            name: NAME,
            domain: &graph.nodes[stage.outputs[0]].extent,
            tile: &[],
            scalars: &scalars,
            views: &views,
            program: &|target| cache::program(&stage_ir, target),
            reference: None,
        };
        launch::run(Some(queue), &request)?;
        let finished = stage.sources.iter().filter(|source| last_readers[source] == number);
        spares.0.extend(finished.filter_map(|source| stored.remove(source)?.storage().cloned()));
    }
    Ok(())
}

/// Storage whose elements no later stage reads.
#[derive(Default)]
struct Spares(Vec<Arc<Storage>>);

impl Spares {
    /// Room for the elements of `node`.
    fn take(&mut self, node: &Node) -> Result<Capture> {
        let (extent, element_bytes) =
            (node.extent.clone(), super::stage_ir::stored(node.ty).bytes());
        if size(&extent) > i32::MAX as usize {
            let message = format!(
                "a part of the expression must be stored, but its extent {extent:?} has over {} \
                 elements, the limit",
                i32::MAX
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let bytes = size(&extent) * element_bytes as usize;
        let storage = match self.0.iter().position(|spare| spare.bytes() == bytes) {
            Some(position) => self.0.swap_remove(position),
            None => {
                // So that a series of sizes does not pile up.
                self.0.clear();
                Storage::sourceless(Contents::numbers(bytes))
            }
        };
        let strides: Vec<i32> =
            (1..=extent.len()).map(|axis| extent[axis..].iter().product()).collect();
        Ok(Capture::new(
            storage,
            Region { offset: 0, extent: &extent, strides: &strides, element_bytes },
            false,
        ))
    }
}
