//! Runs a kernel: checks its domain, picks a queue, and brings its views there.

mod captured;
mod domain;
mod on_device;
mod on_host;

use std::sync::Arc;

use amp_core::device::{HostMemory, Launch, Printer, Program, Target, ViewArgument};

pub(crate) use captured::{Backing, Capture};

use crate::{
    AcceleratorView, Error, ErrorKind, Result,
    runtime::{
        accelerator::{Backend, default_queue},
        storage::{Access, Hazards, Storage, StorageState, StorageUse},
    },
};

/// Up to this many views, a launch on the host allocates nothing.
const INLINE_VIEWS: usize = 16;

/// Runs the user's own Rust. It also gets the hazards of each view's storage, if it has one.
pub(crate) type Reference<'a> = &'a dyn Fn(&Launch<'_, HostMemory>, &[Hazards]) -> Result<()>;

/// A kernel with its captures, and a domain to run it over.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) name: &'a str,
    pub(crate) domain: &'a [i32],
    /// Empty if the kernel is not tiled.
    pub(crate) tile: &'a [i32],
    /// One for each of the program's parameters.
    pub(crate) scalars: &'a [u64],
    /// One for each of the program's views, with its rank and element size.
    pub(crate) views: &'a [Capture],
    pub(crate) program: &'a dyn Fn(Target) -> Result<Arc<Program>>,
    /// What `ref` runs. Without it, `ref` interprets the program.
    pub(crate) reference: Option<Reference<'a>>,
}

/// Launches on `queue`, or else where the captured arrays live, or else on the default.
pub(crate) fn run(queue: Option<&AcceleratorView>, request: &Request<'_>) -> Result<()> {
    // It covers the constants that any stage of compiling folds, too.
    let _float_mode = amp_cpu::RustFloatMode::enter();
    domain::check(request)?;
    let queue = choose_queue(queue, request)?;
    match queue.owner().backend() {
        Backend::Cpu(set) => on_host::run(queue, request, *set, None),
        Backend::Reference => {
            on_host::run(queue, request, amp_cpu::InstructionSet::Portable, request.reference)
        }
        Backend::Device(_) => on_device::run(queue, request),
    }
}

/// All queues of an accelerator share its copies of views, so no other queue of the default
/// accelerator could save a transfer over its default queue.
#[inline]
fn choose_queue<'a>(
    given: Option<&'a AcceleratorView>,
    request: &Request<'a>,
) -> Result<&'a AcceleratorView> {
    let arrays = request.views.iter().filter(|view| view.is_array);
    let mut homes = arrays.filter_map(Capture::home);
    let Some(queue) = given.filter(|queue| !queue.is_auto_selection()).or_else(|| homes.next())
    else {
        return default_queue();
    };
    match homes.find(|home| home.owner() != queue.owner()) {
        None => Ok(queue),
        Some(home) => Err(Error::new(
            ErrorKind::InvalidArgument,
            format!(
                "`{}` runs on {}, but captures an array that lives on {}: capture its `view()` or \
                 `view_mut()`, which can move",
                request.name,
                queue.path(),
                home.path(),
            ),
        )),
    }
}

impl<'a> Request<'a> {
    /// Each view, and what the kernel does to it.
    #[inline]
    fn accesses(&self, program: &Program) -> impl Iterator<Item = (&'a Capture, Access)> + Clone {
        let access = |&is_written: &bool| if is_written { Access::Write } else { Access::Read };
        self.views.iter().zip(program.written_views().iter().map(access))
    }

    /// The program for `target`, which must fit the views.
    #[inline]
    fn program(&self, target: Target) -> Result<Arc<Program>> {
        let program = (self.program)(target)?;
        assert_eq!(self.views.len(), program.written_views().len(), "a launch passes every view");
        let is_allowed =
            |(view, access): (&Capture, _)| access == Access::Read || !view.is_read_only();
        assert!(self.accesses(&program).all(is_allowed), "a kernel writes only writable views");
        Ok(program)
    }

    /// [`Request::accesses`] but for slices, with each view's storage.
    #[inline]
    fn stored(
        &self,
        program: &Program,
    ) -> impl Iterator<Item = (&'a Storage, &'a Capture, Access)> + Clone {
        self.accesses(program).filter_map(|(view, access)| Some((&**view.storage()?, view, access)))
    }

    #[inline]
    fn uses(&self, program: &Program) -> impl Iterator<Item = StorageUse<'a>> + Clone {
        let stored = self.stored(program);
        stored.map(|(storage, view, access)| StorageUse {
            storage,
            span: view.region().span(),
            access,
        })
    }

    /// Fails if a guard is in the kernel's way.
    #[inline]
    fn check_guards(&self, state: &StorageState, view: &Capture, access: Access) -> Result<()> {
        if !state.has_guards() {
            return Ok(());
        }
        state.check(view.region().segments(), access).map_err(|error| {
            Error::new(error.kind(), format!("`{}` cannot be launched: {error}", self.name))
        })
    }

    #[inline]
    fn launch<'b, M>(
        &'b self,
        views: &'b [ViewArgument<'b, M>],
        printer: &'b Arc<dyn Printer>,
        timed: bool,
    ) -> Launch<'b, M> {
        Launch {
            domain: self.domain,
            tile: self.tile,
            scalars: self.scalars,
            views,
            printer,
            timed,
        }
    }
}
