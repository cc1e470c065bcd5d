//! Queues a launch: fits its views into bindings, picks the pipeline, and records the dispatches.

mod bindings;
mod cache;
mod dispatch;
mod grid;
mod pipeline;
mod prints;

use std::{sync::Arc, time::Duration};

use amp_core::{
    Result,
    device::{Buffer, Fence, Launch, Launched, Outcome, Printer, Program, Rows, ViewArgument},
    ir::Stream,
    legalize::Exact,
};
use smallvec::SmallVec;

use super::{
    Gpu, StorageBuffer,
    queue::{Point, WorkEstimate},
    texture::{self, GpuTexture},
};
use crate::shader::{ShaderVariant, ViewBinding, alignment_of, own_buffers};
use bindings::BindingPlanner;
pub(super) use cache::Pipelines;
use cache::ProgramCache;
use dispatch::{Dispatcher, Placement};
use grid::WorkgroupGrid;
pub(super) use pipeline::Pipeline;
use prints::Prints;

/// The most buffers that a shader binds besides those of its views.
const OWN_BUFFERS: usize = 4;

/// A long launch is cut into at most so many submissions, each with enough items to fill a GPU.
const MAX_SUBMISSIONS: u64 = 4096;
const MIN_ITEMS: u32 = 32 << 10;

pub(super) fn launch(
    gpu: &Gpu,
    program: &Program,
    launch: &Launch<'_, &dyn Buffer>,
    exact: Option<Exact>,
) -> Result<Launched> {
    let Gpu { context, queue, pipelines, .. } = gpu;
    context.check()?;
    let cache = ProgramCache::of(program);
    let estimate = cache.bounds.estimate(launch);
    let mut variant = ShaderVariant {
        tile: SmallVec::from_slice(launch.tile),
        views: SmallVec::new(),
        passed_checks: estimate.passed_checks,
        is_aligned: true,
        exact,
    };
    // A texture has none. These loops push, since `collect` takes several times as long.
    let mut storages: SmallVec<[Option<&StorageBuffer>; 8]> = SmallVec::new();
    let (mut buffers, mut largest) = (0, 0);
    for view in launch.views {
        let storage = match GpuTexture::of(context, view.memory) {
            Some(_) => None,
            None => Some(StorageBuffer::of(context, view.memory)?),
        };
        let is_alike = |other: &Option<&StorageBuffer>| {
            other.zip(storage).is_some_and(|(a, b)| a.raw() == b.raw())
        };
        let owner = storages.iter().position(is_alike);
        buffers += usize::from(owner.is_none() && storage.is_some());
        largest = largest.max(storage.map_or(0, |storage| storage.raw().size()));
        variant.views.push(ViewBinding::whole(owner.unwrap_or(storages.len())));
        variant.is_aligned &= view.offset & (alignment_of(view.element_bytes) as usize - 1) == 0;
        storages.push(storage);
    }
    // The rows of a block could be too far apart for one window.
    let is_too_large = largest > context.binding_limit();
    let grid = WorkgroupGrid::new(context, launch.domain, launch.tile, is_too_large)?;
    let (slots, mut plan) = (context.limits.max_storage_buffers_per_shader_stage as usize, None);
    if buffers + OWN_BUFFERS > slots || is_too_large {
        let kernel = program.kernel();
        let slots = slots.saturating_sub(own_buffers(kernel, program.prints(), context.driver));
        if buffers > slots || is_too_large {
            let planner = BindingPlanner { context, bounds: &cache.bounds, grid: &grid, launch };
            let title = pipeline::title(kernel);
            plan.insert(planner.plan(&storages, program.written_views(), slots, &title)?)
                .bind(context, &mut variant.views);
        }
    }

    let (pipeline, compiled) = cache.pipeline(context, pipelines, program, &variant)?;
    let (interface, groups) = (&pipeline.interface, grid.all.count());
    let work = WorkEstimate::new(estimate.work * interface.growth, estimate.is_guess)
        .times(variant.group_size().into());
    let fewest = || groups.div_ceil(MAX_SUBMISSIONS).max((MIN_ITEMS / variant.group_size()).into());
    let mut most_groups = pipeline.speed.most_in_submission(work);
    most_groups = if most_groups < groups { most_groups.max(fewest()) } else { groups };
    let scratch = pipelines.scratch(context, pipeline.scratch_bytes, &mut most_groups)?;
    let prints = (interface.print_words > 0)
        .then(|| Prints::new(queue, interface.print_words, launch.printer.limit()));
    let textures = texture::Bound::new(queue, interface, launch.views)?;
    let mut dispatcher = Dispatcher {
        queue,
        pipeline: &pipeline,
        launch,
        grid: &grid,
        textures: textures.views(),
        scratch: scratch.as_deref().map(|buffer| &**buffer),
        prints: prints.transpose()?,
        work,
        most_groups,
        groups_left: groups,
        ends: SmallVec::new(),
    };
    if let Some(plan) = &plan {
        let size = plan.largest_arrays()[0] as usize;
        let pack = (size > 0).then(|| gpu.storage(size, false)).transpose()?;
        dispatcher.run_plan(plan, pack.as_ref())?;
    } else {
        // A bind group of whole buffers serves any section.
        let mut placements: SmallVec<[_; 8]> = SmallVec::new();
        for (view, storage) in launch.views.iter().zip(&storages) {
            placements.push(storage.map(StorageBuffer::raw).map(|buffer| Placement {
                buffer,
                bytes: 0..buffer.size() & !3,
                offset: view.offset as i64,
            }));
        }
        dispatcher.run(grid.all, &placements)?;
    }
    let mut ends = dispatcher.ends;
    ends.extend(textures.write_back(queue)?.map(Arc::new));
    let outcome: Arc<dyn Outcome> =
        if ends.len() == 1 { ends.remove(0) } else { Arc::new(Ends(ends)) };
    Ok(Launched { compiled, outcome })
}

/// Launches a kernel of amp's own, which cannot fault, on rows of elements of `element_bytes`.
pub(super) fn own_kernel(
    gpu: &Gpu,
    program: &Program,
    domain: &[i32],
    scalars: &[u64],
    views: &[(&dyn Buffer, Rows)],
    element_bytes: u32,
) -> Result<()> {
    let stride = |rows: Rows| (rows.stride / element_bytes as usize).min(i32::MAX as usize) as i32;
    let strides: Vec<_> = views.iter().map(|&(_, rows)| [stride(rows), 1]).collect();
    let views = views.iter().zip(&strides).map(|(&(memory, rows), strides)| ViewArgument {
        memory,
        offset: rows.offset,
        extent: domain,
        strides: &strides[2 - domain.len()..],
        element_bytes,
    });
    let (views, printer) = (&Vec::from_iter(views), &(Arc::new(Silent) as Arc<dyn Printer>));
    launch(gpu, program, &Launch { domain, tile: &[], scalars, views, printer, timed: false }, None)
        .map(drop)
}

struct Silent;

impl Printer for Silent {
    fn limit(&self) -> usize {
        0
    }

    fn print(&self, _: Stream, _: &[i32], _: &str) {}

    fn finish(&self, _: u64) {}
}

/// The outcome of a launch of several commands, which end in order.
struct Ends(SmallVec<[Arc<Point>; 1]>);

impl Fence for Ends {
    fn is_reached(&self) -> bool {
        self.0.last().is_none_or(|last| last.is_reached())
    }

    fn wait(&self) -> Result<()> {
        self.0.last().map_or(Ok(()), |last| last.wait())
    }
}

impl Outcome for Ends {
    fn result(&self) -> Result<Option<Duration>> {
        self.wait()?;
        let times = self.0.iter().filter(|end| !end.is_quiet()).map(|end| end.result());
        let times = times.collect::<Result<Vec<_>>>()?;
        Ok(times.iter().copied().sum::<Option<Duration>>().filter(|_| !times.is_empty()))
    }
}
