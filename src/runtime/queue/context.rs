//! An open device, and its commands whose end nobody has looked at yet.

use std::{
    collections::VecDeque,
    sync::{Arc, OnceLock},
};

use amp_core::device::{Device, Outcome};
use smallvec::SmallVec;

use super::{Awaited, Caller, Faults, PrintBuffer, Ticket, fault::Fault, print::Outbox};
use crate::{
    AcceleratorView, Error, ErrorKind, Result,
    runtime::{
        reentry,
        sync::{Mutex, lock},
    },
};

/// Asking the device what has finished costs time, so it is done once in this many commands.
const SWEEP_INTERVAL: usize = 64;

/// A queue, with the device that its accelerator has open.
#[derive(Clone)]
pub(crate) struct DeviceQueue {
    pub(crate) queue: AcceleratorView,
    pub(crate) context: Arc<DeviceContext>,
}

/// All queues of an accelerator share one, until the device is lost.
pub(crate) struct DeviceContext {
    device: Arc<dyn Device>,
    /// In the order of their tickets.
    commands: Mutex<VecDeque<(Ticket, TrackedCommand)>>,
    /// One fault for all commands that the loss of the device hits.
    loss: OnceLock<Arc<Fault>>,
    outbox: Outbox,
}

/// A launch or a copy on a device.
pub(crate) struct TrackedCommand {
    /// A copy has none.
    pub(crate) outcome: Option<Arc<dyn Outcome>>,
    pub(crate) launcher: Caller,
    pub(crate) queue: Arc<Faults>,
    pub(crate) inputs: SmallVec<[Arc<Faults>; 4]>,
    pub(crate) outputs: SmallVec<[Arc<Faults>; 2]>,
    pub(crate) print_buffer: Option<Arc<PrintBuffer>>,
}

impl DeviceContext {
    pub(crate) fn new(device: Arc<dyn Device>) -> Arc<Self> {
        let (commands, loss, outbox) = Default::default();
        Arc::new(Self { device, commands, loss, outbox })
    }

    /// Uses the device for a call whose error goes to the user.
    pub(crate) fn call<T>(&self, call: impl FnOnce(&dyn Device) -> Result<T>) -> Result<T> {
        reentry::check()?;
        call(&*self.device).inspect_err(|error| {
            if error.kind() == ErrorKind::DeviceLost {
                let caller = Caller::current();
                self.fault(error.clone(), Ticket::default(), &caller).tell(&caller, Awaited::Queue);
            }
        })
    }

    pub(crate) fn is_lost(&self) -> bool {
        self.device.lost().is_some()
    }

    pub(crate) fn loss_is_seen(&self) -> bool {
        self.loss.get().is_some_and(|loss| loss.is_seen())
    }

    /// Keeps a command that the device has just been given. The caller still holds the locks of
    /// its storages, so commands that share data come in order.
    pub(crate) fn track(&self, command: TrackedCommand) -> Ticket {
        let mut commands = lock(&self.commands);
        let ticket = Ticket::next();
        commands.push_back((ticket, command));
        if commands.len().is_multiple_of(SWEEP_INTERVAL) {
            self.retire(&mut commands, |(_, command)| {
                command.outcome.as_ref().is_none_or(|outcome| outcome.is_reached())
            });
        }
        ticket
    }

    /// Waits for the launches up to `ticket`, and passes on their faults and text.
    pub(crate) fn settle(&self, ticket: Ticket) {
        let last = {
            let commands = lock(&self.commands);
            let due = commands.partition_point(|(other, _)| *other <= ticket);
            commands.range(..due).rev().find_map(|(_, command)| command.outcome.clone())
        };
        // Other threads may launch meanwhile. A failure comes again from each launch that it hit.
        if let Some(last) = last {
            _ = last.wait();
        }
        self.retire(&mut lock(&self.commands), |(other, _)| *other <= ticket);
    }

    fn retire(
        &self,
        commands: &mut VecDeque<(Ticket, TrackedCommand)>,
        is_due: impl Fn(&mut (Ticket, TrackedCommand)) -> bool,
    ) {
        while let Some((ticket, command)) = commands.pop_front_if(&is_due) {
            let outputs =
                || command.outputs.iter().filter(|output| !output.has_enough(&command.launcher));
            for inherited in command.inputs.iter().flat_map(|input| input.pending()) {
                command.outputs.iter().for_each(|output| output.add(&inherited));
            }
            if let Some(Err(error)) = command.outcome.as_ref().map(|outcome| outcome.result())
                && outputs().next().is_some()
            {
                let fault = self.fault(error, ticket, &command.launcher);
                outputs().chain([&command.queue]).for_each(|faults| faults.add(&fault));
            }
            if let Some(print_buffer) = command.print_buffer {
                self.outbox.push(print_buffer);
            }
        }
    }

    fn fault(&self, error: Error, ticket: Ticket, launcher: &Caller) -> Arc<Fault> {
        match error.kind() {
            ErrorKind::DeviceLost => {
                Arc::clone(self.loss.get_or_init(|| Fault::new(error, ticket, None)))
            }
            _ => Fault::new(error, ticket, Some(launcher.clone())),
        }
    }

    pub(crate) fn has_text(&self) -> bool {
        !self.outbox.is_empty()
    }

    /// Sends what settled launches have printed to its sinks. No storage may be locked.
    pub(crate) fn deliver(&self) {
        if reentry::check().is_ok() {
            self.outbox.deliver();
        }
    }
}

impl Drop for DeviceContext {
    fn drop(&mut self) {
        self.settle(Ticket::now());
        self.deliver();
    }
}
