//! Turns the panics of a work-item into the errors that the other devices give.

use std::{
    any::Any,
    panic::{self, AssertUnwindSafe},
    sync::Once,
    thread,
};

use amp_core::ir::Location;

use super::machine::Machine;
use crate::{ErrorKind, Result};

/// How an item ended that did not end the launch.
pub(super) enum Ending {
    Finished,
    Panicked,
}

/// Stops the running work-item. On the host it is an ordinary panic.
#[track_caller]
pub(crate) fn fault(kind: ErrorKind, cause: &str, location: Location) -> ! {
    Machine::current(|machine| machine.raised = Some(machine.error(kind, cause, location)));
    match kind {
        ErrorKind::Panic => panic!("{cause}"),
        _ => panic!("{cause} at {location}"),
    }
}

/// Only a hook learns where a panic happened. It keeps those of work-items quiet, but for a launch's
/// first if the user wants backtraces, and passes on all others.
pub(super) fn install_hook() {
    static HOOK: Once = Once::new();
    if thread::panicking() {
        return;
    }
    HOOK.call_once(|| {
        let (previous, shows_backtraces) = (
            panic::take_hook(),
            std::env::var_os("RUST_BACKTRACE").is_some_and(|value| value != "0"),
        );
        panic::set_hook(Box::new(move |info| {
            let is_first = Machine::current(|machine| {
                // A place in the standard library or in amp would not help the user.
                if let Some(place) = info.location()
                    && let Some(&file) = machine.files.iter().find(|&&file| file == place.file())
                {
                    machine.location =
                        Location { file, line: place.line(), column: place.column() };
                }
                machine.panic.is_none()
            });
            if is_first.is_none_or(|is_first| is_first && shows_backtraces) || cfg!(panic = "abort")
            {
                previous(info);
            }
        }));
    });
}

/// Runs a work-item. After a panic the others go on, as on every device. So they do after a read of
/// unwritten data, since one that then writes it shows the true fault, a race.
pub(super) fn catch(item: impl FnOnce()) -> Result<Ending> {
    let Err(payload) = panic::catch_unwind(AssertUnwindSafe(item)) else {
        return Ok(Ending::Finished);
    };
    if Machine::current(|machine| machine.is_dropping_coroutines) == Some(true) {
        panic::resume_unwind(payload);
    }
    let cause = text(&*payload).unwrap_or("a panic without a message");
    let ending = Machine::current(|machine| {
        let error = machine
            .raised
            .take()
            .unwrap_or_else(|| machine.error(kind_of(cause), cause, machine.location));
        if !matches!(error.kind(), ErrorKind::Panic | ErrorKind::Uninitialized) {
            return Err(error);
        }
        machine.panic.get_or_insert(error);
        Ok(Ending::Panicked)
    });
    ending.expect("items run in a machine")
}

fn text(payload: &(dyn Any + Send)) -> Option<&str> {
    payload.downcast_ref::<String>().map(String::as_str).or_else(|| payload.downcast_ref().copied())
}

/// The kind of one of Rust's own panics.
fn kind_of(cause: &str) -> ErrorKind {
    match cause {
        _ if cause.starts_with("attempt to ") => ErrorKind::Arithmetic,
        _ if ["index out of bounds", "range ", "slice index", "attempted to index"]
            .iter()
            .any(|start| cause.starts_with(start)) =>
        {
            ErrorKind::OutOfBounds
        }
        _ => ErrorKind::Panic,
    }
}
