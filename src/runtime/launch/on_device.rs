//! Launches on a device with its own memory, which return before the kernel has run.

use std::{sync::Arc, time::Instant};

use amp_core::device::{Floats, Launched, Outcome, Program, Target};
use smallvec::SmallVec;

use super::{Capture, INLINE_VIEWS, Request};
use crate::{
    AcceleratorView, Result,
    runtime::{
        queue::{Caller, DeviceQueue, Faults, PrintBuffer, Ticket, TrackedCommand},
        storage::{Access, Locks},
    },
};

pub(super) fn run(queue: &AcceleratorView, request: &Request<'_>) -> Result<()> {
    let program = request.program(Target::Gpu)?;
    if request.views.iter().all(|view| view.storage().is_some()) {
        return run_on_storages(queue, request, &program);
    }
    let views: Vec<_> = request.views.iter().map(Capture::with_storage).collect();
    let mut result = run_on_storages(queue, &Request { views: &views, ..*request }, &program);
    for ((view, access), copy) in request.accesses(&program).zip(&views) {
        if let (None, Some(storage), Access::Write) = (view.storage(), copy.storage(), access) {
            result = result.and(storage.synchronize(copy.region(), None));
        }
    }
    result
}

fn run_on_storages(
    queue: &AcceleratorView,
    request: &Request<'_>,
    program: &Program,
) -> Result<()> {
    let target = queue.device_queue()?.expect("the queue's accelerator is a device");
    let (timed, floats) = (queue.is_timing(), queue.owner().floats()?);
    // If the kernel writes no view, no later call would wait for it.
    let awaited = (timed || !program.written_views().contains(&true)).then(Arc::<Faults>::default);
    let (ticket, outcome) = Locks::with(request.uses(program), |locks| {
        enqueue(locks, &target, request, program, timed, floats, awaited.as_ref())
    })?;
    let Some(faults) = awaited else {
        target.context.deliver();
        return target.end_command();
    };
    let start = Instant::now();
    target.context.settle(ticket);
    let elapsed = start.elapsed();
    target.context.deliver();
    faults.report_data()?;
    if timed && let Ok(time) = outcome.result() {
        queue.count_time(program.kernel(), time.unwrap_or(elapsed));
    }
    Ok(())
}

/// The faults behind the launch's results also go to `awaited`.
fn enqueue(
    locks: &mut Locks<'_>,
    target: &DeviceQueue,
    request: &Request<'_>,
    program: &Program,
    timed: bool,
    floats: Floats,
    awaited: Option<&Arc<Faults>>,
) -> Result<(Ticket, Arc<dyn Outcome>)> {
    for (storage, view, access) in request.stored(program) {
        request.check_guards(locks.state(storage), view, access)?;
    }
    let mut buffers: SmallVec<[_; INLINE_VIEWS]> = SmallVec::new();
    let (mut inputs, mut outputs) = (SmallVec::new(), SmallVec::new());
    if let Some(awaited) = awaited {
        outputs.push(Arc::clone(awaited));
    }
    for (storage, view, access) in request.stored(program) {
        let state = locks.state(storage);
        if !state.is_valid_on(target, view.region()) {
            state.bring(target, view.region().segments())?;
        }
        buffers.push(state.buffer(target)?);
        inputs.push(Arc::clone(state.faults()));
        if access == Access::Write {
            outputs.push(Arc::clone(state.faults()));
        }
    }
    if timed {
        // The host's clock, if it has to stand in, must not count earlier commands.
        target.context.call(|device| device.fence()?.wait())?;
    }
    let mut arguments: SmallVec<[_; INLINE_VIEWS]> = SmallVec::new();
    for (view, buffer) in request.views.iter().zip(&buffers) {
        arguments.push(view.argument(&**buffer));
    }
    let print_buffer = target.queue.print_buffer(program);
    let Launched { compiled, outcome } = PrintBuffer::lend(print_buffer.as_ref(), |printer| {
        target.context.call(|device| {
            device.launch(program, &request.launch(&arguments, printer, timed), floats)
        })
    })?;
    target.queue.count_launch(program.kernel(), compiled);
    let queue = Arc::clone(target.queue.faults());
    let command = TrackedCommand {
        launcher: Caller::current(),
        outcome: Some(Arc::clone(&outcome)),
        queue,
        inputs,
        outputs,
        print_buffer,
    };
    let ticket = target.context.track(command);
    for (storage, view, _) in
        request.stored(program).filter(|&(.., access)| access == Access::Write)
    {
        locks.state(storage).written_on(target, view.region(), ticket);
    }
    Ok((ticket, outcome))
}
