//! Launches on `cpu` and `ref`, which work in the host's memory and finish before they return.

use std::time::Instant;

use amp_core::device::{HostMemory, Program, Target, ViewArgument};
use amp_cpu::InstructionSet;
use smallvec::SmallVec;

use super::{Backing, INLINE_VIEWS, Reference, Request};
use crate::{
    AcceleratorView, Error, ErrorKind, Result,
    runtime::{
        queue::{PrintBuffer, ReturnedFault},
        storage::{Access, Hazards, Locks},
    },
    types::geometry,
};

type Arguments<'a> = SmallVec<[ViewArgument<'a, HostMemory>; INLINE_VIEWS]>;

/// A launch of so few statements is over too soon for letting go of its mutexes to pay.
const SHORT_RUN: u64 = 1 << 18;

/// Runs `reference` if there is one, and else the program in the instruction set `set`.
pub(super) fn run(
    queue: &AcceleratorView,
    request: &Request<'_>,
    set: InstructionSet,
    reference: Option<Reference<'_>>,
) -> Result<()> {
    let program = request.program(Target::Host)?;
    let print_buffer = queue.print_buffer(&program);
    let uses = request.uses(&program).map(|mut wanted| {
        if reference.is_some() {
            // The user's own Rust may reach any part of a storage.
            wanted.span = 0..wanted.storage.bytes();
        }
        wanted
    });
    let result = Locks::with(uses.clone(), |locks| {
        let mut arguments = Arguments::new();
        let needs_notes = prepare(locks, request, &program, &mut arguments)?;
        let mut hazards = Vec::new();
        if reference.is_some() {
            hazards.extend(request.views.iter().map(|view| {
                view.storage().map_or_else(Hazards::default, |own| locks.state(own).hazards())
            }));
        }
        if needs_notes {
            note_writes(locks, request, &program);
        }
        if reference.is_some() || !is_short(request, &program) {
            locks.downgrade(uses);
        }
        let start = queue.is_timing().then(Instant::now);
        let compiled = PrintBuffer::lend(print_buffer.as_ref(), |printer| {
            let launch = request.launch(&arguments, printer, start.is_some());
            match reference {
                Some(reference) => reference(&launch, &hazards).map(|()| false),
                // SAFETY: the request matches its program. Each view is a borrowed slice, or is
                // this call's to use and free of guards that conflict. It is writable if need be.
                None => unsafe { amp_cpu::launch(set, &program, &launch) },
            }
        });
        queue.count_launch(program.kernel(), compiled == Ok(true));
        compiled?;
        if let Some(start) = start {
            queue.count_time(program.kernel(), start.elapsed());
        }
        Ok(())
    });
    if let Some(print_buffer) = print_buffer {
        print_buffer.deliver();
    }
    result.map_err(|error| remember(queue, request, &program, error))
}

#[inline]
fn is_short(request: &Request<'_>, program: &Program) -> bool {
    let items = geometry::size(request.domain) as u64;
    !program.prints() && program.longest_run().is_some_and(|run| run * items <= SHORT_RUN)
}

/// Takes what the kernel writes from the devices, and passes on the fault behind what it only reads.
fn note_writes(locks: &mut Locks<'_>, request: &Request<'_>, program: &Program) {
    let views = |wanted| request.stored(program).filter(move |&(.., access)| access == wanted);
    for (storage, view, _) in views(Access::Write) {
        locks.state(storage).written_on_host(view.region().segments());
    }
    let fault = views(Access::Read)
        .find_map(|(storage, ..)| locks.state(storage).returned_fault().cloned());
    if fault.is_some() {
        for (storage, ..) in views(Access::Write) {
            locks.state(storage).set_returned_fault(fault.as_ref());
        }
    }
}

/// Ties `error` to the launch's results, if a GPU would have given it only to a wait for those.
#[cold]
fn remember(
    queue: &AcceleratorView,
    request: &Request<'_>,
    program: &Program,
    error: Error,
) -> Error {
    let written = request.accesses(program).filter(|&(_, access)| access == Access::Write);
    let storages: Option<Vec<_>> = written.map(|(view, _)| view.storage()).collect();
    let is_late =
        matches!(error.kind(), ErrorKind::OutOfBounds | ErrorKind::Arithmetic | ErrorKind::Panic);
    let Some(storages) = storages.filter(|_| is_late) else { return error };
    let (fault, returned) = ReturnedFault::new(error);
    queue.faults().set_returned(Some(&fault));
    for storage in storages {
        storage.with_bookkeeping(|state| state.set_returned_fault(Some(&fault)));
    }
    returned
}

/// Brings the views to the host, and says whether any storage must be told of the kernel's writes.
#[inline]
fn prepare<'a>(
    locks: &mut Locks<'_>,
    request: &Request<'a>,
    program: &Program,
    arguments: &mut Arguments<'a>,
) -> Result<bool> {
    let mut all_are_plain = true;
    for (view, access) in request.accesses(program) {
        let memory = match &view.backing {
            Backing::Slice { first, .. } => first.0,
            Backing::Storage(storage) => {
                let state = locks.state(storage);
                if !state.is_plain() {
                    all_are_plain = false;
                    request.check_guards(state, view, access)?;
                    state.fetch(view.region().segments())?;
                }
                state.memory()?.cast()
            }
        };
        arguments.push(view.argument(memory.as_ptr()));
    }
    Ok(!all_are_plain)
}
