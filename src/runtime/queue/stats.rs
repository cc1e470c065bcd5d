//! What a queue counts and times.

use std::{
    sync::{
        Mutex,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use amp_core::ir::Kernel;

use crate::{AcceleratorView, runtime::sync::lock};

/// What a queue has done since it was made. See [`AcceleratorView::stats`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// Kernels launched.
    pub launches: u64,
    /// Launches for which the device had to compile the kernel first.
    pub compiles: u64,
    /// Bytes of views and arrays sent to the device.
    pub bytes_uploaded: u64,
    /// Bytes of views and arrays read back from the device after this queue wrote them.
    pub bytes_downloaded: u64,
}

/// The time that one kernel has taken on a queue. See [`AcceleratorView::set_timing`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KernelTiming {
    /// The function that holds the kernel.
    pub name: String,
    /// Where its closure starts, as `file:line:column`.
    pub location: String,
    /// How many of its launches were timed.
    pub launches: u64,
    /// The time of them all.
    pub total: Duration,
    /// The time of the quickest.
    pub shortest: Duration,
}

#[derive(Default)]
pub(super) struct Counters {
    launches: AtomicU64,
    compiles: AtomicU64,
    bytes_uploaded: AtomicU64,
    bytes_downloaded: AtomicU64,
    is_timing: AtomicBool,
    timings: Mutex<Vec<KernelTiming>>,
}

impl AcceleratorView {
    /// What this queue has done so far.
    pub fn stats(&self) -> Stats {
        let counters = &self.queue.counters;
        Stats {
            launches: counters.launches.load(Relaxed),
            compiles: counters.compiles.load(Relaxed),
            bytes_uploaded: counters.bytes_uploaded.load(Relaxed),
            bytes_downloaded: counters.bytes_downloaded.load(Relaxed),
        }
    }

    /// Turns the timing of kernels on or off. It is off at first.
    ///
    /// A timed launch waits for its kernel. The time leaves out transfers, and comes from the
    /// device's own clock if it has one. On `cpu`, a kernel's first launch includes compiling it.
    pub fn set_timing(&self, on: bool) {
        self.queue.counters.is_timing.store(on, Relaxed);
    }

    /// The times of the launches that succeeded while timing was on, with one entry for each
    /// kernel, in the order of their first launches.
    pub fn timings(&self) -> Vec<KernelTiming> {
        lock(&self.queue.counters.timings).clone()
    }

    #[inline]
    pub(crate) fn is_timing(&self) -> bool {
        self.queue.counters.is_timing.load(Relaxed)
    }

    pub(crate) fn count_time(&self, kernel: &Kernel, time: Duration) {
        let (name, location) = (kernel.name.clone(), kernel.location.to_string());
        let mut timings = lock(&self.queue.counters.timings);
        match timings.iter_mut().find(|timing| timing.name == name && timing.location == location) {
            Some(timing) => {
                timing.launches += 1;
                timing.total += time;
                timing.shortest = timing.shortest.min(time);
            }
            None => {
                timings.push(KernelTiming {
                    name,
                    location,
                    launches: 1,
                    total: time,
                    shortest: time,
                });
            }
        }
    }

    #[inline]
    pub(crate) fn count_launch(&self, kernel: &Kernel, compiled: bool) {
        self.queue.counters.launches.fetch_add(1, Relaxed);
        if compiled {
            self.queue.counters.compiles.fetch_add(1, Relaxed);
            log::debug!("compiled `{}` at {} for {}", kernel.name, kernel.location, self.path());
        }
    }

    pub(crate) fn count_upload(&self, bytes: usize) {
        self.queue.counters.bytes_uploaded.fetch_add(bytes as u64, Relaxed);
        log::debug!("uploading {bytes} bytes to {}", self.path());
    }

    pub(crate) fn count_download(&self, bytes: usize) {
        self.queue.counters.bytes_downloaded.fetch_add(bytes as u64, Relaxed);
        log::debug!("downloading {bytes} bytes from {}", self.path());
    }
}
