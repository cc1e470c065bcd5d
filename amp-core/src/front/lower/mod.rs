//! From a [`syntax`](super::syntax) tree to IR, by abstract interpretation.
//!
//! [`eval`] runs the tree once, with every call inlined and both arms of every branch taken. Its
//! numbers are IR values, so what it leaves in the [`Emitter`] is the kernel. rustc has checked the
//! types, so each [`Value`](value::Value) only carries its own.
//!
//! The other modules know nothing of syntax. Each is a few functions on a [`Context`].

mod control;
mod emitter;
mod eval;
mod inputs;
mod locals;
mod memory;
mod place;
mod select;
mod sequence;
mod value;
mod view;

use std::collections::HashSet;

use super::{Define, Impls, cleanup};
use crate::{Error, Result, device::Target, ir};
use emitter::Emitter;
pub use emitter::MAX_KERNEL_SIZE;
use locals::Locals;

/// What a kernel runs over, which decides what it takes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Domain {
    /// An extent of this rank. The kernel takes an `Index`.
    Extent(usize),
    /// A tiled one. It takes a `TiledIndex`.
    Tiled(usize),
    /// A range. It takes a `usize`.
    Range {
        /// Whether the range's start follows the captures as one more scalar. Otherwise it is 0.
        has_start: bool,
    },
}

/// The kernel of `closures[0]`, and the views to which its Rust holds references.
///
/// The other closures are those among its captures, in the order in which the launch meets them.
/// `library` records the `impl`s that are known before any of the kernel is read.
pub fn lower(
    closures: &[Define],
    domain: Domain,
    target: Target,
    library: fn(&mut Impls),
) -> Result<(ir::Kernel, Vec<ir::MemoryId>)> {
    let mut impls = Impls::default();
    library(&mut impls);
    let mut run = |stored_lengths: HashSet<usize>| {
        let mut cx = Context::new(closures[0], domain, target, stored_lengths);
        cx.impls = std::mem::take(&mut impls);
        let mut cx = eval::kernel(cx, closures, domain)?;
        impls = std::mem::take(&mut cx.impls);
        Ok(cx)
    };
    // An array is declared before it is seen how it is indexed, so some kernels take two passes.
    let mut cx = run(HashSet::new())?;
    if !cx.locals.indexed_lengths.is_empty() {
        cx = run(cx.locals.indexed_lengths)?;
    }
    let mut kernel = cx.emit.finish();
    cleanup::run(&mut kernel, &cx.locals.anchors);
    Ok((kernel, cx.borrowed_views))
}

/// Why an expression has no value.
enum Stop {
    /// No item gets past it.
    Diverged,
    Error(Error),
}

type Flow<T = value::Value> = Result<T, Stop>;

/// The kernel so far.
struct Context {
    emit: Emitter,
    locals: Locals,
    impls: Impls,
    /// The views that the kernel has used as slices.
    borrowed_views: Vec<ir::MemoryId>,
}

impl Context {
    fn new(kernel: Define, domain: Domain, target: Target, stored_lengths: HashSet<usize>) -> Self {
        let function = kernel().function;
        let (line, column) = (function.position.0, function.position.1);
        let location = ir::Location { file: function.file, line, column };
        let (rank, is_tiled) = match domain {
            Domain::Extent(rank) => (rank, false),
            Domain::Tiled(rank) => (rank, true),
            Domain::Range { .. } => (1, false),
        };
        Self {
            emit: Emitter::new(ir::Builder::new(function.name, location, rank, is_tiled), target),
            locals: Locals::new(stored_lengths),
            impls: Impls::default(),
            borrowed_views: Vec::new(),
        }
    }
}

impl AsMut<Context> for Context {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}
