//! A launch with all its data, and all that comes of it.

use std::sync::{Arc, Mutex};

use amp_core::{
    Result,
    device::{Launch, Printer, Program, ViewArgument},
    ir::{Location, Stream},
};
use amp_cpu::{Forced, InstructionSet};

use bytemuck::Pod;

use crate::storage::Storage;

pub(crate) const HERE: Location = Location { file: "kernel.rs", line: 1, column: 1 };

pub(crate) const USUAL: Forced = Forced { strategy: 0, is_large: false, disabled: 0 };

#[derive(Clone, Debug)]
pub(crate) struct View {
    pub(crate) storage: usize,
    pub(crate) offset: usize,
    pub(crate) extent: Vec<i32>,
    pub(crate) strides: Vec<i32>,
    pub(crate) element_bytes: u32,
}

impl View {
    /// A whole storage, of `length` elements.
    pub(crate) fn over(storage: usize, length: usize, element_bytes: u32) -> Self {
        Self { storage, offset: 0, extent: vec![length as i32], strides: vec![1], element_bytes }
    }

    /// The position after its last byte.
    fn end(&self) -> usize {
        if self.extent.contains(&0) {
            return self.offset;
        }
        let reach = |(&extent, &stride): (&i32, &i32)| (extent - 1) as usize * stride as usize;
        let last: usize = self.extent.iter().zip(&self.strides).map(reach).sum();
        self.offset + (last + 1) * self.element_bytes as usize
    }
}

#[derive(Default)]
pub(crate) struct Case {
    pub(crate) domain: Vec<i32>,
    pub(crate) tile: Vec<i32>,
    pub(crate) scalars: Vec<u64>,
    pub(crate) views: Vec<View>,
    pub(crate) storages: Vec<Vec<u8>>,
    pub(crate) print_limit: Option<usize>,
}

pub(crate) struct Outcome {
    pub(crate) result: Result<()>,
    pub(crate) storages: Vec<Vec<u8>>,
    /// By item, and for each in the order of printing.
    pub(crate) printed: Vec<(Vec<i32>, String)>,
    pub(crate) dropped: Option<u64>,
}

impl Outcome {
    pub(crate) fn words(&self, storage: usize) -> Vec<u32> {
        self.storages[storage].chunks_exact(4).map(bytemuck::pod_read_unaligned).collect()
    }
}

pub(crate) fn bytes(elements: &[impl Pod]) -> Vec<u8> {
    bytemuck::cast_slice(elements).to_vec()
}

#[derive(Default)]
struct Log {
    limit: usize,
    printed: Mutex<Vec<(Vec<i32>, String)>>,
    dropped: Mutex<Option<u64>>,
}

impl Printer for Log {
    fn limit(&self) -> usize {
        self.limit
    }

    fn print(&self, _: Stream, item: &[i32], text: &str) {
        self.printed.lock().unwrap().push((item.to_vec(), text.to_owned()));
    }

    fn finish(&self, dropped: u64) {
        assert_eq!(self.dropped.lock().unwrap().replace(dropped), None);
    }
}

impl Case {
    /// Asserts that a storage ends as `expected`, however the program is run.
    #[track_caller]
    pub(crate) fn expect_of_every_strategy(
        &self,
        program: impl Fn() -> Program,
        storage: usize,
        expected: &[impl Pod],
    ) {
        for set in InstructionSet::available() {
            for (forced, outcome) in self.run_every_strategy(set, &program(), USUAL) {
                assert_eq!(outcome.result, Ok(()));
                assert!(outcome.storages[storage] == bytes(expected), "{set:?}, {forced:?}");
            }
        }
    }

    pub(crate) fn run_every_strategy(
        &self,
        set: InstructionSet,
        program: &Program,
        forced: Forced,
    ) -> impl Iterator<Item = (Forced, Outcome)> {
        let mut count = 1;
        (0..).map_while(move |strategy| {
            let forced = Forced { strategy, ..forced };
            (strategy < count).then(|| {
                let outcome;
                (outcome, count) = forced.run(|| self.run(set, program));
                (forced, outcome)
            })
        })
    }

    /// Runs `program`, which must take this case's scalars and views, on a copy of the data.
    pub(crate) fn run(&self, set: InstructionSet, program: &Program) -> Outcome {
        let storages = self.storages.iter().enumerate().map(|(storage, data)| {
            let views = self.views.iter().zip(program.written_views());
            let mut views = views.filter(|(view, _)| view.storage == storage);
            let end = views.clone().map(|(view, _)| view.end()).max().unwrap_or(0);
            let is_written = views.any(|(_, &is_written)| is_written);
            Storage::new(data, end, is_written, data.len() % 7 != 1 && data.len() % 7 != 4)
        });
        let storages: Vec<_> = storages.collect();
        let views = self.views.iter().map(|view| ViewArgument {
            memory: storages[view.storage].pointer(),
            offset: view.offset,
            extent: &view.extent,
            strides: &view.strides,
            element_bytes: view.element_bytes,
        });
        let log = Arc::new(Log { limit: self.print_limit.unwrap_or(usize::MAX), ..Log::default() });
        let launch = Launch {
            domain: &self.domain,
            tile: &self.tile,
            scalars: &self.scalars,
            views: &views.collect::<Vec<_>>(),
            printer: &(log.clone() as _),
            timed: false,
        };
        // SAFETY: each view lies in its storage, which only this launch uses.
        let result = unsafe { amp_cpu::launch(set, program, &launch) }.map(drop);
        let mut printed = std::mem::take(&mut *log.printed.lock().unwrap());
        printed.sort_by(|(a, _), (b, _)| a.cmp(b));
        let dropped = *log.dropped.lock().unwrap();
        let storages = storages.iter().map(Storage::to_vec).collect();
        Outcome { result, storages, printed, dropped }
    }
}
