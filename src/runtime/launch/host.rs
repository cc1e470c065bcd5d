//! Launches on `cpu` and `ref`, which work in the host's memory and finish before they return.

use std::time::Instant;

use amp_core::device::{HostMemory, Program, Target, ViewArgument};
use amp_cpu::InstructionSet;
use smallvec::SmallVec;

use super::{INLINE_VIEWS, Reference, Request};
use crate::{
    AcceleratorView, Result,
    runtime::{
        queue::Transcript,
        storage::{Access, Locks},
    },
};

type Arguments<'a> = SmallVec<[ViewArgument<'a, HostMemory>; INLINE_VIEWS]>;

/// Runs `reference` if there is one, and else the program in the instruction set `set`.
pub(super) fn run(
    queue: &AcceleratorView,
    request: &Request<'_>,
    set: InstructionSet,
    reference: Option<Reference<'_>>,
) -> Result<()> {
    let program = (request.program)(Target::Host)?;
    let transcript = queue.transcript(&program);
    let result = Locks::with(request.views.iter().map(|view| &*view.storage), |locks| {
        let mut hazards = Vec::new();
        if reference.is_some() {
            hazards.extend(request.views.iter().map(|view| locks.state(&view.storage).hazards()));
        }
        let mut arguments = Arguments::new();
        prepare(locks, request, &program, &mut arguments)?;
        let start = queue.is_timing().then(Instant::now);
        let compiled = Transcript::lend(transcript.as_ref(), |printer| {
            let launch = request.launch(&arguments, printer, start.is_some());
            match reference {
                Some(reference) => reference(&launch, &hazards).map(|()| false),
                // SAFETY: the request matches its program. Each view lies inside a storage that is
                // locked, writable if the kernel writes it, and free of guards that conflict.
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
    if let Some(transcript) = transcript {
        transcript.deliver();
    }
    result
}

/// Brings the views to the host, and takes those that the kernel writes from the devices.
#[inline]
fn prepare<'a>(
    locks: &mut Locks<'_>,
    request: &Request<'a>,
    program: &Program,
    arguments: &mut Arguments<'a>,
) -> Result<()> {
    let mut all_are_plain = true;
    for (view, access) in request.accesses(program) {
        let state = locks.state(&view.storage);
        if !state.is_plain() {
            all_are_plain = false;
            request.check_guards(state, view, access)?;
            state.fetch(view.region().runs())?;
        }
        arguments.push(view.argument(state.memory()?.cast()));
    }
    if !all_are_plain {
        for (view, _) in request.accesses(program).filter(|&(_, access)| access == Access::Write) {
            locks.state(&view.storage).written_on_host(view.region().runs());
        }
    }
    Ok(())
}
