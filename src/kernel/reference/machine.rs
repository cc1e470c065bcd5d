//! The state of the launch that this thread is running on `ref`.

use std::{
    any::TypeId,
    cell::RefCell,
    iter::{once, once_with},
    mem::ManuallyDrop,
    ops::Range,
    ptr::NonNull,
    sync::Arc,
};

use amp_core::{
    device::{HostMemory, Launch, Printer, Program},
    ir::{Location, Space, Stream},
};

use super::{
    Memory, Place,
    atomics::AtomicNames,
    coroutines::Suspender,
    order::ItemOrder,
    shadow::{AccessSite, Finding, ItemAccess, Phases, Shadow},
};
use crate::{
    Error, ErrorKind, Result,
    runtime::{
        launch::Capture,
        reentry::with_confinement,
        storage::{ByteSet, Guards, Hazards, Storage},
    },
};

thread_local! {
    /// It is empty between launches. Without a destructor it is there for those of other thread-locals.
    static CURRENT: ManuallyDrop<RefCell<Option<Machine>>> = const { ManuallyDrop::new(RefCell::new(None)) };
}

struct LentStorage {
    storage: *const Storage,
    start: NonNull<u8>,
    bytes: usize,
    is_written: bool,
    /// The span and the name of each view of it that the kernel writes.
    views: Vec<(Range<usize>, String)>,
    missing: ByteSet,
    guards: Guards,
    shadow: Shadow,
}

struct TileMemory {
    declaration: (&'static str, TypeId),
    extent: Vec<usize>,
    bytes: Vec<u8>,
    shadow: Shadow,
}

pub(super) struct Machine {
    pub(super) order: ItemOrder,
    /// The number of the running work-item.
    pub(super) item: u32,
    pub(super) phases: Phases,
    pub(super) suspender: Option<Suspender>,
    /// That unwinds those which wait at a barrier.
    pub(super) is_dropping_coroutines: bool,
    /// The latest place known to have been passed in the user's code.
    pub(super) location: Location,
    /// The files of the user's code.
    pub(super) files: Vec<&'static str>,
    /// The fault that is unwinding the running item.
    pub(super) raised: Option<Error>,
    /// The first fault that stopped only its own item.
    pub(super) panic: Option<Error>,
    pub(super) atomics: AtomicNames,
    storages: Vec<LentStorage>,
    tile_memories: Vec<TileMemory>,
    printer: Arc<dyn Printer>,
    messages: u64,
}

impl Machine {
    /// # Safety
    ///
    /// Each view's memory must be the whole of its storage, and be lent to the machine for its life.
    pub(super) unsafe fn new(
        program: &Program,
        launch: &Launch<'_, HostMemory>,
        captures: &[Capture],
        hazards: &[Hazards],
    ) -> Self {
        let kernel = program.kernel();
        let written = captures.iter().zip(program.written_views()).filter(|(_, written)| **written);
        let written: Vec<_> = written.filter_map(|(capture, _)| capture.storage()).collect();
        let views = captures.iter().zip(launch.views).zip(hazards);
        let storages = views.filter_map(|((capture, view), hazards)| {
            let storage = capture.storage()?;
            let is_written = written.iter().any(|other| Arc::ptr_eq(other, storage));
            let views = kernel.memories.iter().filter_map(|memory| {
                let Space::View { argument, .. } = memory.space else { return None };
                let view = &captures[argument];
                (program.written_views()[argument] && view.shares_storage(capture))
                    .then(|| (view.region().span(), memory.name.clone()))
            });
            Some(LentStorage {
                views: views.collect(),
                storage: Arc::as_ptr(storage),
                start: NonNull::new(view.memory)?,
                bytes: storage.bytes(),
                is_written,
                missing: hazards.missing.clone(),
                guards: hazards.guards.clone(),
                shadow: Shadow::of_storage(is_written, hazards.undefined.clone()),
            })
        });
        Self {
            order: ItemOrder::new(launch.domain, launch.tile),
            item: 0,
            phases: Phases::default(),
            suspender: None,
            is_dropping_coroutines: false,
            location: kernel.location,
            files: kernel
                .sites
                .iter()
                .map(|site| site.location.file)
                .chain([kernel.location.file])
                .collect(),
            raised: None,
            panic: None,
            atomics: AtomicNames::new(kernel),
            storages: storages.collect(),
            tile_memories: Vec::new(),
            printer: Arc::clone(launch.printer),
            messages: 0,
        }
    }

    /// Calls `act` on this thread's machine, if it has one that is not in use.
    pub(super) fn current<T>(act: impl FnOnce(&mut Self) -> T) -> Option<T> {
        CURRENT.with(|current| current.try_borrow_mut().ok()?.as_mut().map(act))
    }

    /// Makes it this thread's machine while `items` runs, and gives the launch's result.
    pub(super) fn run(self, items: impl FnOnce() -> Result<()>) -> Result<()> {
        /// Puts the outer machine back, even on a panic.
        struct OuterMachine(Option<Machine>);
        impl Drop for OuterMachine {
            fn drop(&mut self) {
                CURRENT.with(|current| current.replace(self.0.take()));
            }
        }
        super::panics::install_hook();
        let _outer = OuterMachine(CURRENT.with(|current| current.replace(Some(self))));
        let result = with_confinement(true, items);
        let Self { printer, messages, panic, .. } =
            CURRENT.with(|current| current.take()).expect("it was put there above");
        if messages > 0 {
            printer.finish(messages.saturating_sub(printer.limit() as u64));
        }
        match result {
            // It may be why an item found nothing written.
            Err(race) if race.kind() == ErrorKind::Race => Err(race),
            result => panic.map_or(result, Err),
        }
    }

    pub(super) fn error(&self, kind: ErrorKind, cause: &str, location: Location) -> Error {
        location.fault(kind, cause, &self.order.global(self.item))
    }

    pub(super) fn print(&mut self, stream: Stream, text: &str) {
        if self.messages < self.printer.limit() as u64 {
            with_confinement(false, || {
                self.printer.print(stream, &self.order.global(self.item), text)
            });
        }
        self.messages += 1;
    }

    pub(super) fn tile_memory(
        &mut self,
        declaration: (&'static str, TypeId),
        extent: &[usize],
        bytes: usize,
    ) -> usize {
        let is_it =
            |memory: &TileMemory| memory.declaration == declaration && memory.extent == extent;
        self.tile_memories.iter().position(is_it).unwrap_or_else(|| {
            let (extent, bytes, shadow) = (extent.into(), vec![0; bytes], Shadow::of_tile());
            self.tile_memories.push(TileMemory { declaration, extent, bytes, shadow });
            self.tile_memories.len() - 1
        })
    }

    /// The address of `bytes` of a storage that nothing writes during the launch.
    pub(super) fn unchanging(&self, storage: &Storage, bytes: Range<usize>) -> Option<NonNull<u8>> {
        let lent = self.storages.iter().find(|lent| std::ptr::eq(lent.storage, storage))?;
        let wanted = once(bytes.clone().into());
        let is_free = lent.guards.check(wanted.clone(), ItemAccess::Read.into()).is_ok()
            && !lent.missing.overlaps(wanted);
        let is_inside = bytes.start <= bytes.end && bytes.end <= lent.bytes;
        // SAFETY: the offset is inside the storage.
        (is_free && is_inside && !lent.is_written).then(|| unsafe { lent.start.add(bytes.start) })
    }

    /// Checks an access to `length` bytes and gives their address to `touch`, or says what is wrong with it.
    /// `None` means that the launch has no such memory.
    pub(super) fn access(
        &mut self,
        place: &Place,
        length: usize,
        access: ItemAccess,
        touch: impl FnOnce(NonNull<u8>),
    ) -> Option<Result<(), (ErrorKind, String)>> {
        self.location = place.at.location;
        let range = place.offset..place.offset + length;
        let (address, shadow, phase, memory_name) = match &place.memory {
            Memory::Storage(storage) => {
                let lent =
                    self.storages.iter_mut().find(|lent| lent.storage == Arc::as_ptr(storage))?;
                assert!(range.end <= lent.bytes, "a view lies inside its storage");
                let bytes = once_with(|| range.clone().into());
                if let Err(error) = lent.guards.check(bytes.clone(), access.into()) {
                    return Some(Err((error.kind(), error.to_string())));
                }
                // Other threads may be using these meanwhile.
                if (access != ItemAccess::Read && !lent.is_written) || lent.missing.overlaps(bytes)
                {
                    return None;
                }
                let mut views = lent.views.iter().take_while(|_| place.at.name.is_empty());
                let name = views
                    .find(|(span, _)| span.contains(&range.start))
                    .map_or("", |(_, name)| name);
                // SAFETY: the range is inside the storage.
                (unsafe { lent.start.add(range.start) }, &mut lent.shadow, self.phases.views, name)
            }
            Memory::Tile(number) => {
                let memory = self.tile_memories.get_mut(*number)?;
                let address = NonNull::from(memory.bytes.get_mut(range.clone())?).cast();
                (address, &mut memory.shadow, self.phases.tile, memory.declaration.0)
            }
        };
        // An atomic does not know what it was called on.
        let name = if place.at.name.is_empty() { memory_name } else { place.at.name };
        let origin = AccessSite { name, location: place.at.location, access };
        let checked = shadow.record(range, self.order.clock(self.item, phase), origin);
        let describe = |finding: Finding| finding.describe(origin, &self.order);
        Some(checked.map(|()| touch(address)).map_err(describe))
    }
}
