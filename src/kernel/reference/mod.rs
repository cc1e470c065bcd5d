//! `ref`: runs the user's own Rust, one work-item at a time, and checks every access.
//!
//! The running launch is in a thread-local [`Machine`]. Without one, the same calls serve a
//! `#[restrict]` function that the host has called.

mod machine;
mod panics;
mod place;
mod shadow;
mod stack;
mod tile;

use std::any::TypeId;

use amp_core::{
    device::{HostMemory, Launch, Program},
    ir::{Location, Statement, Stream},
};

pub(crate) use panics::fault;
pub(crate) use place::{Memory, Place, Where};
pub(crate) use tile::wait;

use crate::{
    __private::At,
    Element, Result,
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
    let grid = machine.grid.clone();
    let run_item = |number: u32| panics::catch(|| item(&grid.global(number)));
    machine.run(|| {
        if !has_barriers {
            return stack::run_shared(kernel, || {
                (0..grid.tiles * grid.tile_items).try_for_each(|number| {
                    Machine::current(|machine| machine.item = number);
                    run_item(number).map(drop)
                })
            });
        }
        let mut stacks = stack::for_tile(kernel, grid.tile_items)?;
        (0..grid.tiles).try_for_each(|tile| {
            let first = tile * grid.tile_items;
            tile::run(first..=first + (grid.tile_items - 1), &mut stacks, &run_item)
        })
    })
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
