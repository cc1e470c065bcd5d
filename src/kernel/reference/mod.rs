//! `ref`: runs the user's own Rust, one work-item at a time, and checks every access.
//!
//! The running launch is in a thread-local [`Machine`]. Without one, the same calls serve a
//! `#[restrict]` function that the host has called.

mod atomics;
mod coroutines;
mod machine;
mod observer;
mod order;
mod panics;
mod place;
mod shadow;
mod stack;

use std::{any::TypeId, ops::Range, ptr};

use amp_core::{
    device::{HostMemory, Launch, Program},
    ir::{Location, Statement, Stream},
};

pub(crate) use coroutines::wait;
pub(crate) use observer::interpret;
pub(crate) use panics::fault;
pub(crate) use place::{Memory, Place, Where};

use crate::{
    __private::At,
    Element, Result,
    data::view::Window,
    runtime::{launch::Capture, storage::Hazards},
};
use machine::Machine;

/// Runs `item` with each global index. `captures` and `hazards` go with the launch's views.
///
/// # Safety
///
/// Each view's memory must be the whole of its storage, valid for the call. Nothing else may
/// write it, or read it if the kernel writes it, but where its hazards say.
pub(crate) unsafe fn run(
    program: &Program,
    launch: &Launch<'_, HostMemory>,
    captures: &[Capture],
    hazards: &[Hazards],
    item: &dyn Fn(&[i32]),
) -> Result<()> {
    let kernel = program.kernel();
    amp_cpu::check_support(amp_cpu::InstructionSet::Portable, kernel)?;
    let mut has_barriers = false;
    kernel.walk(|statement| has_barriers |= matches!(statement, Statement::Barrier(..)));
    // SAFETY: the machine is gone when this function returns.
    let machine = unsafe { Machine::new(program, launch, captures, hazards) };
    let order = machine.order.clone();
    let run_item = |number: u32| panics::catch(|| item(&order.global(number)));
    machine.run(|| {
        if !has_barriers {
            return stack::run_shared(kernel, || {
                (0..order.tiles * order.tile_items).try_for_each(|number| {
                    Machine::current(|machine| machine.item = number);
                    run_item(number).map(drop)
                })
            });
        }
        let mut stacks = stack::for_tile(kernel, order.tile_items)?;
        (0..order.tiles).try_for_each(|tile| {
            let first = tile * order.tile_items;
            coroutines::run(first..=first + (order.tile_items - 1), &mut stacks, &run_item)
        })
    })
}

/// The elements `range` of a view of `T`, if this thread is running a launch that has captured them
/// and writes no part of their storage. They can be read until that launch ends.
pub(crate) fn slice<T: Element>(window: &Window<1>, range: Range<usize>) -> Option<*const [T]> {
    let is_inside = range.start <= range.end && range.end <= window.extent.size();
    let [start, end] = is_inside.then_some([range.start, range.end])?;
    let bytes = window.offset + start * size_of::<T>()..window.offset + end * size_of::<T>();
    let first = Machine::current(|machine| machine.unchanging(&window.storage, bytes))??;
    Some(ptr::slice_from_raw_parts(first.cast().as_ptr(), range.len()))
}

/// The atomic at `location`, in the launch that this thread is running.
pub(crate) fn atomic_at(location: Location) -> Where {
    let name = Machine::current(|machine| machine.atomics.get(location)).flatten();
    Where { name: name.unwrap_or("self"), location }
}

pub(crate) fn print(stream: Stream, text: &str) {
    if Machine::current(|machine| machine.print(stream, text)).is_none() {
        match stream {
            Stream::Stdout => print!("{text}"),
            Stream::Stderr => eprint!("{text}"),
        }
    }
}

/// The number of the memory that the declaration `at` has.
pub(crate) fn tile_memory<T: Element>(at: &'static At, extent: &[usize]) -> usize {
    let bytes = extent.iter().product::<usize>() * size_of::<T>();
    let memory = Machine::current(|machine| {
        machine.tile_memory((at.name(), TypeId::of::<T>()), extent, bytes)
    });
    memory.unwrap_or_else(|| only_in_kernels("tile memory", at.location()))
}

fn only_in_kernels(what: &str, location: Location) -> ! {
    panic!("only a launched kernel has {what}, but the host has reached it at {location}")
}
