//! Launches on a device with its own memory, which return before the kernel has run.

use std::{sync::Arc, time::Instant};

use amp_core::device::{Launched, Outcome, Program, Target};
use smallvec::SmallVec;

use super::{INLINE_VIEWS, Request};
use crate::{
    AcceleratorView, Result,
    runtime::{
        queue::{Command, Faults, Place, Ticket, Transcript},
        storage::{Access, Locks},
    },
};

pub(super) fn run(queue: &AcceleratorView, request: &Request<'_>) -> Result<()> {
    let program = (request.program)(Target::Gpu)?;
    let place = queue.place()?.expect("the queue's accelerator is a device");
    let timed = queue.is_timing();
    // If the kernel writes no view, no later call would wait for it.
    let awaited = (timed || !program.written_views().contains(&true)).then(Arc::<Faults>::default);
    let (ticket, outcome) =
        Locks::with(request.views.iter().map(|view| &*view.storage), |locks| {
            enqueue(locks, &place, request, &program, timed, awaited.as_ref())
        })?;
    let Some(faults) = awaited else {
        place.link.deliver();
        return place.end_command();
    };
    let start = Instant::now();
    place.link.settle(ticket);
    let elapsed = start.elapsed();
    place.link.deliver();
    faults.report(ticket)?;
    if timed && let Ok(time) = outcome.result() {
        queue.count_time(program.kernel(), time.unwrap_or(elapsed));
    }
    Ok(())
}

/// The faults behind the launch's results also go to `awaited`.
fn enqueue(
    locks: &mut Locks<'_>,
    place: &Place,
    request: &Request<'_>,
    program: &Program,
    timed: bool,
    awaited: Option<&Arc<Faults>>,
) -> Result<(Ticket, Arc<dyn Outcome>)> {
    for (view, access) in request.accesses(program) {
        request.check_guards(locks.state(&view.storage), view, access)?;
    }
    let mut buffers: SmallVec<[_; INLINE_VIEWS]> = SmallVec::new();
    let (mut inputs, mut outputs) = (SmallVec::new(), SmallVec::new());
    if let Some(awaited) = awaited {
        outputs.push(Arc::clone(awaited));
    }
    for (view, access) in request.accesses(program) {
        let state = locks.state(&view.storage);
        if !state.is_valid_on(place, view.region()) {
            state.bring(place, view.region().runs())?;
        }
        buffers.push(state.buffer(place)?);
        inputs.push(Arc::clone(state.faults()));
        if access == Access::Write {
            outputs.push(Arc::clone(state.faults()));
        }
    }
    if timed {
        // The host's clock, if it has to stand in, must not count earlier commands.
        place.link.call(|device| device.fence()?.wait())?;
    }
    let mut arguments: SmallVec<[_; INLINE_VIEWS]> = SmallVec::new();
    for (view, buffer) in request.views.iter().zip(&buffers) {
        arguments.push(view.argument(&**buffer));
    }
    let transcript = place.queue.transcript(program);
    let Launched { compiled, outcome } = Transcript::lend(transcript.as_ref(), |printer| {
        place
            .link
            .call(|device| device.launch(program, &request.launch(&arguments, printer, timed)))
    })?;
    place.queue.count_launch(program.kernel(), compiled);
    let queue = Arc::clone(place.queue.faults());
    let command =
        Command { outcome: Some(Arc::clone(&outcome)), queue, inputs, outputs, transcript };
    let ticket = place.link.track(command);
    for (view, _) in request.accesses(program).filter(|&(_, access)| access == Access::Write) {
        locks.state(&view.storage).written_on(place, view.region(), ticket);
    }
    Ok((ticket, outcome))
}
