//! Records the dispatches of a launch, each with its bindings and its uniform block.

use std::{ops::Range, sync::Arc};

use amp_core::{
    Result,
    device::{Buffer, Launch},
};
use smallvec::SmallVec;

use super::{
    Pipeline,
    bindings::{BindingPlan, LaunchPiece},
    grid::{Groups, WorkgroupGrid},
    prints::Prints,
};
use crate::{
    runtime::{
        BatchQueue, StorageBuffer,
        queue::{Binding, CopyRun, Point, Watch, WorkEstimate},
    },
    shader::{Parameter, Resource},
};

/// The array that holds a view.
#[derive(Clone)]
pub(super) struct Placement<'a> {
    pub(super) buffer: &'a wgpu::Buffer,
    pub(super) bytes: Range<u64>,
    /// Where the view starts, from the start of `bytes`.
    pub(super) offset: i64,
}

pub(super) struct Dispatcher<'a, 'b> {
    pub(super) queue: &'a Arc<BatchQueue>,
    pub(super) pipeline: &'a Arc<Pipeline>,
    pub(super) launch: &'a Launch<'b, &'b dyn Buffer>,
    pub(super) grid: &'a WorkgroupGrid,
    pub(super) textures: &'a [&'a wgpu::TextureView],
    pub(super) scratch: Option<&'a wgpu::Buffer>,
    pub(super) prints: Option<Prints>,
    /// That of one workgroup.
    pub(super) work: WorkEstimate,
    /// The most workgroups of one dispatch.
    pub(super) most_groups: u64,
    pub(super) groups_left: u64,
    /// The ends of the dispatches so far, unless a later one tells as much.
    pub(super) ends: SmallVec<[Arc<Point>; 1]>,
}

impl Dispatcher<'_, '_> {
    /// Runs `groups`. A view has no placement if it is a texture.
    #[inline]
    pub(super) fn run(&mut self, groups: Groups, views: &[Option<Placement<'_>>]) -> Result<()> {
        let Self { queue, pipeline, launch, textures, .. } = *self;
        let interface = &pipeline.interface;
        let print_buffer = self.prints.as_ref().map(|prints| Arc::clone(&prints.buffer));
        let mut bindings: SmallVec<[Option<Binding<'_>>; 8]> = SmallVec::new();
        for resource in &interface.resources {
            bindings.push(match *resource {
                Resource::Storage { owner, chunk, .. } => {
                    views[owner].as_ref().map(|placement| self.chunk(placement, owner, chunk))
                }
                Resource::Tables => pipeline.tables.as_deref().map(whole),
                Resource::Scratch => self.scratch.map(whole),
                Resource::Prints => print_buffer.as_deref().map(|buffer| whole(buffer)),
                _ => None,
            });
        }
        let longest = queue.context.limits.max_compute_workgroups_per_dimension;
        for part in groups.dispatches(self.most_groups, longest) {
            self.groups_left -= part.count();
            let work = self.work.times(part.count());
            let end = queue.record_launch(|recorder| {
                let fault_record = recorder.reserve(pipeline, work)?;
                let setup = recorder.setup(pipeline, &bindings, textures)?;
                let timer = if launch.timed { recorder.timer()? } else { None };
                let word = |&parameter| self.word(parameter, part, views, fault_record);
                let words = interface.parameters.iter().map(word);
                let parameters = recorder.dispatch(setup, words, part.size, work, timer);
                let prints = self.prints.take_if(|_| self.groups_left == 0);
                let prints =
                    prints.map(|prints| (prints.send(recorder), Arc::clone(launch.printer)));
                let has_news = interface.fault_words > 0 || prints.is_some() || timer.is_some();
                Ok(has_news.then(|| {
                    let pipeline = Arc::clone(pipeline);
                    recorder.watch(Watch { pipeline, parameters, fault_record, prints, timer })
                }))
            })?;
            if self.ends.last().is_some_and(|last| last.is_quiet()) {
                self.ends.pop();
            }
            self.ends.push(end);
        }
        Ok(())
    }

    pub(super) fn run_plan(
        &mut self,
        plan: &BindingPlan<'_>,
        pack: Option<&StorageBuffer>,
    ) -> Result<()> {
        for piece in &plan.pieces {
            let offsets = plan.packed_offsets(piece);
            let mut views = vec![None; self.launch.views.len()];
            for (position, (cluster, window)) in
                plan.clusters.iter().zip(&piece.windows).enumerate()
            {
                let (buffer, bytes, first) = match pack.filter(|_| position < plan.packed) {
                    Some(pack) => (pack.raw(), 0..offsets[plan.packed], offsets[position]),
                    None => (cluster.storage.raw(), window.clone(), 0),
                };
                for &view in &cluster.views {
                    let start = first as i64 + self.launch.views[view].offset as i64;
                    let offset = start - window.start as i64;
                    views[view] = Some(Placement { buffer, bytes: bytes.clone(), offset });
                }
            }
            pack.map_or(Ok(()), |pack| self.copy_packed(plan, piece, pack, false))?;
            self.run(piece.groups, &views)?;
            pack.map_or(Ok(()), |pack| self.copy_packed(plan, piece, pack, true))?;
        }
        Ok(())
    }

    fn copy_packed(
        &mut self,
        plan: &BindingPlan<'_>,
        piece: &LaunchPiece,
        pack: &StorageBuffer,
        is_back: bool,
    ) -> Result<()> {
        let packed = plan.clusters[..plan.packed].iter().zip(&piece.windows);
        let ((), end) = self.queue.record(|recorder| {
            for ((cluster, window), offset) in packed.zip(plan.packed_offsets(piece)) {
                let own = cluster.storage.raw();
                // The bytes before its span may be another cluster's, and have changed meanwhile.
                let written =
                    window.start.max(cluster.span.start)..window.end.min(cluster.span.end);
                if !is_back {
                    let run =
                        CopyRun { from: window.start, to: offset, size: window.end - window.start };
                    recorder.copy(own, pack.raw(), vec![run]);
                } else if cluster.is_written && !written.is_empty() {
                    let from = offset + written.start - window.start;
                    let run =
                        CopyRun { from, to: written.start, size: written.end - written.start };
                    recorder.copy(pack.raw(), own, vec![run]);
                }
            }
            Ok(())
        })?;
        self.ends.extend(is_back.then(|| Arc::new(end)));
        Ok(())
    }

    /// One that a piece does not need repeats the first.
    #[inline]
    fn chunk<'v>(&self, placement: &Placement<'v>, owner: usize, chunk: u16) -> Binding<'v> {
        let Range { start, end } = placement.bytes;
        if self.pipeline.variant.views[owner].chunks == 1 {
            return (placement.buffer, start..end);
        }
        let size = self.queue.context.driver.chunk_bytes;
        let start = Some(start + u64::from(chunk) * size).filter(|&own| own < end).unwrap_or(start);
        (placement.buffer, start..end.min(start + size))
    }

    #[inline]
    fn word(
        &self,
        parameter: Parameter,
        groups: Groups,
        placements: &[Option<Placement<'_>>],
        fault_record: usize,
    ) -> u32 {
        let Launch { domain, scalars, views, .. } = *self.launch;
        match parameter {
            Parameter::Zero => 0,
            Parameter::FaultRecord => fault_record as u32,
            Parameter::PrintCapacity => self.prints.as_ref().map_or(0, |prints| prints.capacity),
            Parameter::PrintWords => self.pipeline.interface.print_words,
            Parameter::FirstGroup(dimension) => groups.first[dimension],
            Parameter::Domain(axis) => domain[axis] as u32,
            Parameter::Groups(axis) => self.grid.axes[axis].groups,
            Parameter::GroupBits(axis) => self.grid.axes[axis].group_bits,
            Parameter::Scalar { argument, shift } => (scalars[argument] >> shift) as u32,
            Parameter::Offset { view, unit } => {
                let offset = placements[view].as_ref().map_or(0, |placement| placement.offset);
                (offset >> unit.trailing_zeros()) as u32
            }
            Parameter::Extent { view, axis } => views[view].extent[axis] as u32,
            Parameter::Stride { view, axis, unit } => {
                let element = views[view].element_bytes >> unit.trailing_zeros();
                (views[view].strides[axis] as u32).wrapping_mul(element)
            }
        }
    }
}

fn whole(buffer: &wgpu::Buffer) -> Binding<'_> {
    (buffer, 0..buffer.size())
}
