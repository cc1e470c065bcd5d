//! Fits a launch whose storages are too large or too many into the device's bindings.
//!
//! - The domain is cut into *pieces*, and each binds only the *windows* that its items can reach.
//! - A window that is still too large is bound as several *chunks*, among which the shader chooses.
//! - If there are too few bindings, the smallest windows are *packed*: copied into one buffer before
//!   each piece, and back after it.

use std::ops::Range;

use amp_core::{
    Result,
    device::{Buffer, Launch, ViewArgument},
};

use super::grid::{Groups, WorkgroupGrid};
use crate::{
    runtime::{GpuContext, StorageBuffer},
    shader::{Bounds, Footprint, VECTOR_BYTES, ViewBinding},
};

/// A shader counts bytes in a `u32`.
const ARRAY_BYTES: u64 = 1 << 32;

/// Views of one storage that may overlap.
pub(super) struct Cluster<'a> {
    pub(super) storage: &'a StorageBuffer,
    pub(super) views: Vec<usize>,
    pub(super) is_written: bool,
    /// The words that the views lie in, as bytes.
    pub(super) span: Range<u64>,
}

pub(super) struct LaunchPiece {
    pub(super) groups: Groups,
    /// By cluster, the bytes of its storage. It starts where a binding can, and is never empty.
    pub(super) windows: Vec<Range<u64>>,
}

pub(super) struct BindingPlan<'a> {
    /// The smallest come first.
    pub(super) clusters: Vec<Cluster<'a>>,
    /// How many of them are packed.
    pub(super) packed: usize,
    pub(super) pieces: Vec<LaunchPiece>,
}

pub(super) struct BindingPlanner<'a, 'b> {
    pub(super) context: &'a GpuContext,
    pub(super) bounds: &'a Bounds,
    pub(super) grid: &'a WorkgroupGrid,
    pub(super) launch: &'a Launch<'b, &'b dyn Buffer>,
}

impl BindingPlanner<'_, '_> {
    /// A plan with at most `slots` bindings. For each view, `storages` has its storage unless it is
    /// a texture, and `written` whether the kernel writes it.
    pub(super) fn plan<'s>(
        &self,
        storages: &[Option<&'s StorageBuffer>],
        written: &[bool],
        slots: usize,
        title: &str,
    ) -> Result<BindingPlan<'s>> {
        let clusters = self.clusters(storages, written);
        let count = clusters.len();
        let mut plan = BindingPlan { clusters, packed: 0, pieces: Vec::new() };
        plan.packed = if count > slots { (count + 1 - slots).min(count) } else { 0 };
        let mut first_error = None;
        loop {
            plan.pieces.clear();
            self.cut(&mut plan, self.grid.all);
            let sizes = plan.largest_arrays();
            let chunks = sizes.iter().map(|&size| chunks(self.context, size)).sum();
            let most = self.context.binding_limit();
            let what = format_args!("bindings of {most} bytes for the data that {title} can reach");
            let result = self.context.within(chunks, slots as u64, what).and_then(|()| {
                let what = format_args!("bytes of one storage for {title} to reach at random");
                self.context.within(sizes.iter().copied().max().unwrap_or(0), ARRAY_BYTES, what)
            });
            match result {
                Ok(()) => return Ok(plan),
                Err(error) if plan.packed.max(1) >= count => {
                    return Err(first_error.unwrap_or(error));
                }
                Err(error) => _ = first_error.get_or_insert(error),
            }
            plan.packed = plan.packed.max(1) + 1;
        }
    }

    fn clusters<'s>(
        &self,
        storages: &[Option<&'s StorageBuffer>],
        written: &[bool],
    ) -> Vec<Cluster<'s>> {
        let mut clusters: Vec<Cluster<'s>> = Vec::new();
        for (position, (view, storage)) in self.launch.views.iter().zip(storages).enumerate() {
            let &Some(storage) = storage else { continue };
            let all = view.extent.iter().map(|&extent| 0..extent).collect();
            let mut own = Cluster {
                storage,
                views: vec![position],
                is_written: written[position],
                span: span(view, &all).unwrap_or(0..0),
            };
            let is_small = storage.raw().size() <= self.context.binding_limit();
            while let Some(found) = clusters.iter().position(|other| {
                other.storage.raw() == storage.raw()
                    && (is_small
                        || (other.span.start < own.span.end && own.span.start < other.span.end))
            }) {
                let other = clusters.remove(found);
                own.views.extend(other.views);
                own.is_written |= other.is_written;
                own.span = hull(own.span, other.span);
            }
            clusters.push(own);
        }
        clusters.sort_by_key(|cluster| cluster.span.end - cluster.span.start);
        clusters
    }

    /// Adds the pieces of `groups`. They are halved for as long as that shrinks an array which is
    /// too large.
    fn cut(&self, plan: &mut BindingPlan<'_>, groups: Groups) {
        let whole = self.piece(plan, groups);
        let sizes = plan.arrays(&whole);
        let gain = |halves: &[Groups; 2]| {
            let [low, high] = halves.map(|half| plan.arrays(&self.piece(plan, half)));
            let gains = sizes.iter().zip(low).zip(high).map(|((&size, low), high)| {
                let gain = size.saturating_sub(low.max(high));
                if size > self.context.binding_limit() && gain >= size / 8 { gain } else { 0 }
            });
            gains.sum::<u64>()
        };
        let halves = (0..3).filter_map(|dimension| groups.halves(dimension));
        match halves.map(|halves| (gain(&halves), halves)).max_by_key(|&(gain, _)| gain) {
            Some((1.., halves)) => halves.into_iter().for_each(|half| self.cut(plan, half)),
            _ => plan.pieces.push(whole),
        }
    }

    fn piece(&self, plan: &BindingPlan<'_>, groups: Groups) -> LaunchPiece {
        let footprints = self.bounds.footprints(self.launch, &self.grid.items(self.launch, groups));
        let alignment = self.context.limits.min_storage_buffer_offset_alignment.max(VECTOR_BYTES);
        let window = |cluster: &Cluster<'_>| {
            let spans = cluster.views.iter();
            let spans = spans.filter_map(|&view| span(&self.launch.views[view], &footprints[view]));
            let least = (cluster.storage.raw().size() & !3).min(VECTOR_BYTES.into());
            let Range { start, end } = spans.reduce(hull).unwrap_or(0..least);
            start - start % u64::from(alignment)..end
        };
        LaunchPiece { groups, windows: plan.clusters.iter().map(window).collect() }
    }
}

impl BindingPlan<'_> {
    /// Where each packed window of `piece` starts in the buffer that they share, and then its size.
    pub(super) fn packed_offsets(&self, piece: &LaunchPiece) -> Vec<u64> {
        let mut offsets = vec![0];
        for window in &piece.windows[..self.packed] {
            let size = (window.end - window.start).next_multiple_of(VECTOR_BYTES.into());
            offsets.push(offsets[offsets.len() - 1] + size);
        }
        offsets
    }

    /// The size of the packed buffer, and then that of each other window.
    fn arrays(&self, piece: &LaunchPiece) -> Vec<u64> {
        let others = piece.windows[self.packed..].iter().map(|window| window.end - window.start);
        [self.packed_offsets(piece)[self.packed]].into_iter().chain(others).collect()
    }

    /// The same, for all pieces.
    pub(super) fn largest_arrays(&self) -> Vec<u64> {
        let larger = |a: Vec<u64>, b: Vec<u64>| a.iter().zip(b).map(|(&a, b)| a.max(b)).collect();
        self.pieces.iter().map(|piece| self.arrays(piece)).reduce(larger).unwrap_or_default()
    }

    /// Sets the binding of each view that is no texture.
    pub(super) fn bind(&self, context: &GpuContext, views: &mut [ViewBinding]) {
        let (packed, others) = self.clusters.split_at(self.packed);
        let arrays = [packed].into_iter().chain(others.chunks(1));
        for (position, (clusters, size)) in arrays.zip(self.largest_arrays()).enumerate() {
            let members = || clusters.iter().flat_map(|cluster| &cluster.views).copied();
            // wgpu refuses a buffer that is bound both as read-only and as writable.
            let is_writable = position > 0
                && others.iter().any(|other| {
                    other.is_written && other.storage.raw() == clusters[0].storage.raw()
                });
            for view in members() {
                let owner = members().min().unwrap_or(view) as u32;
                views[view] =
                    ViewBinding { owner, chunks: chunks(context, size) as u16, is_writable };
            }
        }
    }
}

/// How many bindings an array of `size` bytes takes.
fn chunks(context: &GpuContext, size: u64) -> u64 {
    match size <= context.binding_limit() {
        true => size.min(1),
        false => size.div_ceil(context.driver.chunk_bytes.max(1)),
    }
}

fn hull(a: Range<u64>, b: Range<u64>) -> Range<u64> {
    a.start.min(b.start)..a.end.max(b.end)
}

/// The words that hold the elements of `footprint`, as bytes, if there are any.
fn span<M>(view: &ViewArgument<'_, M>, footprint: &Footprint) -> Option<Range<u64>> {
    if footprint.is_empty() || footprint.iter().any(Range::is_empty) || view.element_bytes == 0 {
        return None;
    }
    let (mut first, mut last) = (0, 0);
    for (range, &stride) in footprint.iter().zip(view.strides) {
        first += range.start as u64 * stride as u64;
        last += (range.end - 1) as u64 * stride as u64;
    }
    let [start, end] = [first, last + 1]
        .map(|element| view.offset as u64 + element * u64::from(view.element_bytes));
    Some(start & !3..end.next_multiple_of(4))
}
