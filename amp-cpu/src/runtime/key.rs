//! The specialisation keys: all that a launch's code and plan depend on.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use amp_core::{
    device::{HostMemory, Launch, ViewArgument},
    ir::Kernel,
};
use smallvec::SmallVec;

use super::{forced::Forced, reduction};
use crate::{
    InstructionSet,
    optimization::Disabled,
    pipeline::KernelKey,
    ssa::Specialization,
    vectorize::Hints,
    views::{are_disjoint, is_alone, span},
};

/// No gang reaches farther than this past the end of a domain.
const MAX_OVERHANG: i32 = 1 << 12;

/// Indices below this leave room to be scaled and offset without overflow.
const USUAL_BOUND: i32 = 1 << 27;

/// Longer axes are all treated alike.
const MAX_LENGTH_LOG: u32 = 15;

/// Fewer bytes in all stay in a core's own cache, and need no prefetch.
const OWN_CACHE_BYTES: usize = 1 << 20;

/// With more bytes in all, results leave the shared cache before anything reads them.
const SHARED_CACHE_BYTES: usize = 40 << 20;

const MAX_SHORT_ROW_BYTES: i64 = 32;

/// Smaller launches are not worth code of their own for each length of row.
const MIN_SPECIALISED_ITEMS: usize = 256;

/// Sets of the first 64 views, with one bit for each.
#[derive(Clone, Copy, Default)]
pub(super) struct ViewUses {
    /// Those that are written, and neither read nor updated.
    pub(super) outputs: u64,
    pub(super) atomic: u64,
    pub(super) written: u64,
}

/// One bit for each of the first 64 parameters that is a 64-bit integer, and has been small in all
/// launches so far. A bit is never set again, so each parameter costs at most one more compilation.
pub(super) struct SmallParameters(AtomicU64);

impl SmallParameters {
    pub(super) fn new(kernel: &Kernel) -> Self {
        let wide = kernel
            .parameters
            .iter()
            .zip(0..64)
            .filter(|(parameter, _)| parameter.ty.is_integer() && parameter.ty.bits() == 64);
        Self(AtomicU64::new(wide.map(|(_, position)| 1 << position).sum()))
    }

    #[inline]
    fn with(&self, scalars: &[u64]) -> u64 {
        let before = self.0.load(Relaxed);
        let positions = (0..u64::BITS - before.leading_zeros()).zip(scalars);
        let large: u64 = positions
            .map(|(position, &bits)| u64::from(bits >= Specialization::SMALL) << position)
            .sum();
        if before & large != 0 {
            self.0.fetch_and(!large, Relaxed);
        }
        before & !large
    }
}

#[derive(Clone, PartialEq)]
pub(super) struct LaunchKey {
    pub(super) kernel: KernelKey,
    pub(super) plan: PlanKey,
}

/// What a plan depends on besides the kernel's key.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct PlanKey {
    /// Four bits for each of the last axes: their [`length_log`].
    pub(super) lengths: u64,
    /// The bytes that an offset in a view must count to fit in a lane: 1 or 4. It is more if
    /// neither will do, or if an index past the domain does not fit.
    pub(super) offset_unit: u8,
    /// One bit for each view that a thread may have a copy of, if it is a reduction.
    pub(super) private_views: u64,
    /// All that may be of use.
    pub(super) hints: Hints,
    pub(super) threads: usize,
}

pub(super) fn length_log(length: i32) -> u32 {
    // A length just under a power of two is best served like that power.
    (length as u32 + length as u32 / 2).ilog2().min(MAX_LENGTH_LOG)
}

impl LaunchKey {
    #[inline]
    pub(super) fn new(
        set: InstructionSet,
        launch: &Launch<'_, HostMemory>,
        uses: ViewUses,
        parameters: &SmallParameters,
        threads: usize,
        forced: Option<Forced>,
    ) -> Self {
        let is_large = forced.is_some_and(|forced| forced.is_large);
        let items = if is_large { usize::MAX } else { items(launch) };
        let longest = launch.domain.iter().copied().max().unwrap_or(1);
        let (bytes, widest) = (launch.views.iter().map(span))
            .fold((0usize, 0), |(all, widest), span| (all.saturating_add(span), span.max(widest)));
        let facts = Specialization {
            tile: SmallVec::from_slice(launch.tile),
            global_bound: if longest < USUAL_BOUND - MAX_OVERHANG { USUAL_BOUND } else { i32::MAX },
            short_rows: short_rows(launch, items),
            small_parameters: parameters.with(launch.scalars),
            has_disjoint_views: are_disjoint(launch, uses.written),
            disabled: Disabled(forced.map_or(0, |forced| forced.disabled)),
        };
        let streams = is_large || bytes > SHARED_CACHE_BYTES;
        let plan = PlanKey {
            lengths: (launch.domain.iter())
                .fold(0, |all, &length| all << 4 | u64::from(length_log(length))),
            offset_unit: match widest.div_ceil(i32::MAX as usize) {
                _ if longest > i32::MAX - MAX_OVERHANG => u8::MAX,
                0 | 1 => 1,
                2..=4 => 4,
                _ => u8::MAX,
            },
            private_views: lone_views(launch, uses.atomic, |bytes| {
                reduction::pays(bytes, items / threads)
            }),
            hints: Hints {
                prefetches: is_large || bytes > OWN_CACHE_BYTES,
                streamed_views: lone_views(
                    launch,
                    if streams { uses.outputs } else { 0 },
                    |bytes| is_large || bytes > SHARED_CACHE_BYTES / 4,
                ),
            },
            threads,
        };
        Self { kernel: KernelKey { set, facts }, plan }
    }
}

#[inline]
pub(super) fn items(launch: &Launch<'_, HostMemory>) -> usize {
    launch.domain.iter().fold(1, |all: usize, &length| all.saturating_mul(length as usize))
}

/// Those of the views `among` whose span `suits`, and that overlap no other.
#[inline]
fn lone_views(launch: &Launch<'_, HostMemory>, among: u64, suits: impl Fn(usize) -> bool) -> u64 {
    let positions = (0..u64::BITS - among.leading_zeros()).filter(|view| among >> view & 1 != 0);
    let is_wanted = |view| suits(span(view)) && is_alone(launch, view);
    positions.filter(|&view| is_wanted(&launch.views[view as usize])).map(|view| 1 << view).sum()
}

/// For each view, the bytes from one of its rows to the next if those are so few that shuffles can
/// do for gathers, and otherwise 0 or nothing.
#[inline]
fn short_rows(launch: &Launch<'_, HostMemory>, items: usize) -> SmallVec<[u8; 16]> {
    let row = |view: &ViewArgument<'_, HostMemory>| match *view.strides {
        [.., stride, _] => match i64::from(stride) * i64::from(view.element_bytes) {
            bytes @ ..=MAX_SHORT_ROW_BYTES => bytes as u8,
            _ => 0,
        },
        _ => 0,
    };
    let views = &launch.views[..launch.views.len().min(16)];
    match items >= MIN_SPECIALISED_ITEMS && views.iter().any(|view| row(view) != 0) {
        true => views.iter().map(row).collect(),
        false => SmallVec::new(),
    }
}
