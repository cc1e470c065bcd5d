//! Gathers what the threads of one launch have to tell the host.

use std::{
    mem,
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{
        OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use amp_core::{
    Error, ErrorKind, Result,
    device::Printer,
    ir::{Report, Site},
};

pub(crate) struct Reports<'a> {
    printer: &'a dyn Printer,
    /// Also those over the limit.
    messages: AtomicU64,
    first_error: OnceLock<Error>,
    is_stopped: AtomicBool,
}

impl<'a> Reports<'a> {
    pub(crate) fn new(printer: &'a dyn Printer) -> Self {
        Self { printer, messages: 0.into(), first_error: OnceLock::new(), is_stopped: false.into() }
    }

    /// Prints the site's text or makes it the launch's error. The other items go on.
    pub(crate) fn send(&self, site: &Site, arguments: &[u64], item: &[i32]) {
        let send = || match site.report {
            Report::Print(stream) => {
                if self.messages.fetch_add(1, Relaxed) < self.printer.limit() as u64 {
                    self.printer.print(stream, item, &(site.describe)(arguments));
                }
            }
            Report::Fault(_) => _ = self.first_error.get_or_init(|| site.fault(arguments, item)),
        };
        // Nothing may unwind through compiled code, and a printer or a `Display` might.
        if let Err(payload) = catch_unwind(AssertUnwindSafe(send)) {
            catch_unwind(AssertUnwindSafe(|| drop(payload))).unwrap_or_else(mem::forget);
            let message = format!("a panic interrupted the message from {}", site.location);
            self.stop(Error::new(ErrorKind::Panic, message));
        }
    }

    /// Makes the launch an error, and asks all threads to skip what they have not begun.
    pub(crate) fn stop(&self, error: Error) {
        _ = self.first_error.set(error);
        self.is_stopped.store(true, Relaxed);
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }

    /// The result of the launch.
    pub(crate) fn finish(self) -> Result<()> {
        let messages = self.messages.into_inner();
        if messages > 0 {
            self.printer.finish(messages.saturating_sub(self.printer.limit() as u64));
        }
        self.first_error.into_inner().map_or(Ok(()), Err)
    }
}
