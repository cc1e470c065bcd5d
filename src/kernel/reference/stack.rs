//! The stacks that work-items run on, which have room for the kernel's arrays.

use std::cell::Cell;

use amp_core::ir::{Kernel, Space};
use corosensei::stack::DefaultStack;

use crate::{Error, ErrorKind, Result};

/// Enough for unoptimised code and a backtrace. Only the pages that are touched take memory.
const BASE_BYTES: usize = 1 << 20;

/// Unoptimised code keeps several copies of an array.
const COPIES_OF_ARRAYS: usize = 16;

/// Items that run one after another get at least as much as a main thread.
const SHARED_BYTES: usize = 8 << 20;

thread_local! {
    /// A stack of [`SHARED_BYTES`], between launches.
    static SPARE: Cell<Option<DefaultStack>> = const { Cell::new(None) };
}

/// One for each of the `items` of a tile.
pub(super) fn for_tile(kernel: &Kernel, items: u32) -> Result<Vec<DefaultStack>> {
    (0..items).map(|_| allocate(needed_bytes(kernel), items)).collect()
}

/// Runs `items`, which never wait for each other, on one stack.
pub(super) fn run_shared(kernel: &Kernel, items: impl FnOnce() -> Result<()>) -> Result<()> {
    let bytes = needed_bytes(kernel);
    if bytes > SHARED_BYTES {
        return corosensei::on_stack(allocate(bytes, 1)?, items);
    }
    // A thread that is ending may have no spare any more.
    let spare = SPARE.try_with(Cell::take).ok().flatten();
    let mut stack = spare.map_or_else(|| allocate(SHARED_BYTES, 1), Ok)?;
    let result = corosensei::on_stack(&mut stack, items);
    _ = SPARE.try_with(|spare| spare.set(Some(stack)));
    result
}

fn needed_bytes(kernel: &Kernel) -> usize {
    // An element of a view is copied to the stack too.
    let copied = kernel.memories.iter().filter(|memory| !matches!(memory.space, Space::Tile));
    BASE_BYTES + COPIES_OF_ARRAYS * copied.map(|memory| memory.bytes as usize).sum::<usize>()
}

fn allocate(bytes: usize, count: u32) -> Result<DefaultStack> {
    DefaultStack::new(bytes).map_err(|cause| {
        let message = format!("`ref` cannot make {count} stacks of {bytes} bytes: {cause}");
        Error::new(ErrorKind::OutOfMemory, message)
    })
}
