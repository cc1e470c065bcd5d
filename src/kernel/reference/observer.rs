//! Checks a launch that the interpreter runs. Nothing can watch the user's own Rust use a slice.

use std::{mem::MaybeUninit, ptr::NonNull, sync::Arc};

use amp_core::{
    device::{HostMemory, Launch, Printer, Program, ViewArgument},
    ir::{AtomicOp, Fence, Kernel, Space, Stream},
};
use amp_cpu::{AccessKind, ObservedAccess, Observer};

use super::{
    order::ItemOrder,
    shadow::{AccessSite, ItemAccess, Phases, Shadow},
};
use crate::{
    Error, ErrorKind, Result,
    runtime::{
        launch::Capture,
        storage::{Hazards, RowAxis, copy_rows},
    },
};

/// Interprets `program`, and finds its races and its reads of unwritten data. A `dry_run` works on
/// copies of what the kernel writes, and prints nothing.
///
/// # Safety
///
/// As for [`run`](super::run).
pub(crate) unsafe fn interpret(
    program: &Program,
    launch: &Launch<'_, HostMemory>,
    captures: &[Capture],
    hazards: &[Hazards],
    dry_run: bool,
) -> Result<()> {
    // Views of one storage go by the first of them.
    let first_alias = |view: usize| {
        (0..view).find(|&other| captures[other].shares_storage(&captures[view])).unwrap_or(view)
    };
    let aliases: Vec<_> = (0..captures.len()).map(first_alias).collect();
    let group = |first: usize| Vec::from_iter((0..captures.len()).filter(|&v| aliases[v] == first));
    let is_written = |first| group(first).iter().any(|&view| program.written_views()[view]);
    let mut views: Vec<_> = launch.views.iter().map(|view| ViewArgument { ..*view }).collect();
    let (mut copies, silent) = (Vec::new(), Arc::new(Silent) as _);
    for first in (0..captures.len()).filter(|&first| dry_run && is_written(first)) {
        // SAFETY: the caller vouches for the views.
        copies.push(unsafe { move_to_copy(&mut views, captures, &group(first)) }?);
    }
    let kernel = program.kernel();
    let of_view =
        |view: usize| Shadow::of_storage(is_written(view), hazards[view].undefined.clone());
    let of_tiles = kernel.memories.iter().map(|_| Shadow::of_tile());
    let mut checker = RaceObserver {
        kernel,
        captures,
        aliases: &aliases,
        shadows: (0..captures.len()).map(of_view).chain(of_tiles).collect(),
        order: ItemOrder::new(launch.domain, launch.tile),
        phases: Phases::default(),
        unwritten: None,
    };
    let printer = if dry_run { &silent } else { launch.printer };
    let launch = Launch { views: &views, printer, ..*launch };
    // SAFETY: the caller vouches for the views, and the copies live until this returns.
    match unsafe { amp_cpu::interpret(program, &launch, &mut checker) } {
        // It may be why an item found nothing written.
        Err(race) if race.kind() == ErrorKind::Race => Err(race),
        result => checker.unwritten.map_or(result, Err),
    }
}

/// Points the views `group`, which share their memory, at a copy of it, and gives that.
///
/// # Safety
///
/// Their elements must be readable.
unsafe fn move_to_copy(
    views: &mut [ViewArgument<'_, HostMemory>],
    captures: &[Capture],
    group: &[usize],
) -> Result<Vec<MaybeUninit<Line>>> {
    let spans = group.iter().map(|&view| captures[view].region().span());
    let span = spans.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default();
    let memory = NonNull::new(views[group[0]].memory).expect("a view has an address");
    let skew = memory.addr().get().wrapping_add(span.start) % size_of::<Line>();
    let mut copy = Vec::new();
    copy.try_reserve_exact((skew + span.len()).div_ceil(size_of::<Line>())).map_err(|_| {
        let message = format!("`ref` is out of memory for a copy of {} bytes", span.len());
        Error::new(ErrorKind::OutOfMemory, message)
    })?;
    let first = NonNull::new(copy.as_mut_ptr()).expect("a vector has an address").cast::<u8>();
    let from = NonNull::slice_from_raw_parts(memory, span.end);
    let to = NonNull::slice_from_raw_parts(first, skew + span.len());
    for &view in group {
        let region = captures[view].region();
        let mut moved = region;
        moved.offset = region.offset - span.start + skew;
        if region.bytes() > 0 {
            // SAFETY: the caller vouches for the elements, and the copy is new.
            unsafe { copy_rows(from, to, region.paired_rows(moved, RowAxis::Innermost)) };
        }
        (views[view].memory, views[view].offset) = (first.as_ptr(), moved.offset);
    }
    Ok(copy)
}

/// As aligned as any scalar.
type Line = u128;

struct Silent;

impl Printer for Silent {
    fn limit(&self) -> usize {
        0
    }

    fn print(&self, _: Stream, _: &[i32], _: &str) {}

    fn finish(&self, _: u64) {}
}

struct RaceObserver<'a> {
    kernel: &'a Kernel,
    captures: &'a [Capture],
    aliases: &'a [usize],
    /// One for each view, and then one for each of the kernel's memories.
    shadows: Vec<Shadow>,
    order: ItemOrder,
    phases: Phases,
    /// The first read of unwritten data. The launch goes on, since a race would be the true fault.
    unwritten: Option<Error>,
}

impl Observer for RaceObserver<'_> {
    fn tile(&mut self, _: &[i32]) {}

    fn barrier(&mut self, fence: Fence) {
        self.phases.pass(fence);
    }

    fn access(&mut self, observed: &ObservedAccess<'_>) -> Result<()> {
        let memory = &self.kernel.memories[observed.memory.index()];
        let (shadow, offset, phase) = match memory.space {
            Space::View { argument, .. } => {
                (self.aliases[argument], self.captures[argument].offset, self.phases.views)
            }
            _ => (self.captures.len() + observed.memory.index(), 0, self.phases.tile),
        };
        let access = match observed.kind {
            AccessKind::Read => ItemAccess::Read,
            AccessKind::Write => ItemAccess::Write,
            AccessKind::Atomic(op) => ItemAccess::Atomic { needs_old: op != AtomicOp::Swap },
        };
        let location = self.kernel.sites[observed.site.index()].location;
        let bytes = offset + observed.bytes.start..offset + observed.bytes.end;
        let now = self.order.clock(self.order.number(observed.item), phase);
        let origin = AccessSite { name: &*memory.name, location, access };
        let Err(finding) = self.shadows[shadow].record(bytes, now, origin) else { return Ok(()) };
        let (kind, cause) = finding.describe(origin, &self.order);
        let error = location.fault(kind, &cause, observed.item);
        if kind == ErrorKind::Race {
            return Err(error);
        }
        self.unwritten.get_or_insert(error);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use amp_core::ir::{Builder, Id, Location, Op, Type};

    use super::*;
    use crate::{
        Accelerator,
        runtime::launch::{self, Request},
    };

    /// Runs `data[i / sharers] += 1` for four items.
    fn increase(data: &mut [u32], sharers: i32, dry_run: bool) -> Result<()> {
        let at = Location::caller();
        let mut builder = Builder::new("increase", at, 1, false);
        let view = builder.view("data", 1, 4);
        let (item, sharers) = (builder.id(Id::Global, 0), builder.constant(sharers));
        let index = builder.divide(Op::Div, item, sharers, at);
        let address = builder.address(view, &[index], &[], at);
        let terms = [builder.load(&address, &[(0, Type::U32)])[0], builder.constant(1_u32)];
        let sum = builder.apply(Op::Add, &terms);
        builder.store(&address, &[(0, sum)]);
        let program = Arc::new(Program::new(builder.finish())?);
        // SAFETY: the slice stays borrowed until the launch has returned.
        let views = &[unsafe { Capture::slice(data.as_mut_ptr().cast(), data.len(), 4, true) }?];
        let request = Request {
            name: "increase",
            domain: &[4],
            tile: &[],
            scalars: &[],
            views,
            program: &|_| Ok(Arc::clone(&program)),
            // SAFETY: the runtime lends the launch's memory to the callback.
            reference: Some(&|launch, hazards| unsafe {
                interpret(&program, launch, views, hazards, dry_run)
            }),
        };
        launch::run(Some(&Accelerator::new("ref")?.default_view()?), &request)
    }

    #[test]
    fn a_dry_run_finds_a_race_and_changes_nothing() -> Result<()> {
        let mut data = [5; 5];
        increase(&mut data[1..], 1, true)?;
        let race = increase(&mut data[1..], 2, true).unwrap_err().to_string();
        assert!(race.contains("data race") && race.contains("work-item [1]"), "{race}");
        assert_eq!(data, [5; 5]);
        increase(&mut data[1..], 1, false)?;
        assert_eq!(data, [5, 6, 6, 6, 6]);
        Ok(())
    }
}
