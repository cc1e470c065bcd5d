//! Queues a launch: picks the pipeline, binds the views, and fills in the uniform block.

mod cache;
mod grid;
mod pipeline;

use std::{ops::Range, sync::Arc};

use amp_core::{
    Result,
    device::{Buffer, Launch, Launched, Program, ViewArgument},
};
use smallvec::SmallVec;

use super::{
    Context, Queue, Storage,
    buffer::{USAGE, bytes},
    gl_lock::Owned,
    queue::{Binding, Run, Watch},
    staging::Staging,
    texture::{self, Texture},
};
use crate::shader::{PRINT_HEADER, Parameter, Resource, Variant, vector_width};
use cache::Cache;
pub(super) use cache::Pipelines;
use grid::Grid;
pub(super) use pipeline::Pipeline;

/// The most memory for one launch's text, whatever the printer's limit.
const PRINT_BYTES: u64 = 64 << 20;

type View<'a> = ViewArgument<'a, &'a dyn Buffer>;

pub(super) fn launch(
    queue: &Arc<Queue>,
    pipelines: &Pipelines,
    program: &Program,
    launch: &Launch<'_, &dyn Buffer>,
) -> Result<Launched> {
    let context = &queue.context;
    let cache = Cache::of(program);
    let mut variant = Variant {
        tile: SmallVec::from_slice(launch.tile),
        storages: SmallVec::new(),
        passed_checks: cache.hoisted.holding(launch),
        aligned: true,
    };
    // A texture has none. These loops push, since `collect` takes several times as long.
    let mut storages: SmallVec<[Option<&Storage>; 8]> = SmallVec::new();
    for view in launch.views {
        let storage = match Texture::of(context, view.memory) {
            Some(_) => None,
            None => Some(Storage::of(context, view.memory)?),
        };
        let is_alike =
            |other: &Option<&Storage>| other.zip(storage).is_some_and(|(a, b)| a.raw() == b.raw());
        variant.storages.push(storages.iter().position(is_alike).unwrap_or(storages.len()));
        variant.aligned &=
            (view.offset / 4).is_multiple_of(vector_width(view.element_bytes / 4) as usize);
        storages.push(storage);
    }
    let (pipeline, compiled) = cache.pipeline(context, pipelines, program, &variant)?;
    let interface = &pipeline.interface;
    let grid = Grid::new(context, launch.domain, launch.tile, pipeline.most_groups)?;
    let prints = (interface.print_words > 0)
        .then(|| Prints::new(queue, interface.print_words, launch.printer.limit()));
    let (print_buffer, print_staging, print_capacity) = match prints.transpose()? {
        Some(Prints { buffer, staging, capacity }) => (Some(buffer), Some(staging), capacity),
        None => (None, None, 0),
    };

    // For each storage, the word at which its binding starts.
    let mut starts: SmallVec<[usize; 8]> = SmallVec::from_elem(0, storages.len());
    let mut bindings: SmallVec<[Option<Binding<'_>>; 8]> = SmallVec::new();
    for resource in &interface.resources {
        bindings.push(match *resource {
            Resource::Storage { first, .. } => {
                let storage = storages[first].expect("a kernel indexes no texture");
                let views = launch
                    .views
                    .iter()
                    .zip(&variant.storages)
                    .filter(|&(_, &storage)| storage == first);
                let words = window(context, storage, views.map(|(view, _)| view), &pipeline)?;
                starts[first] = words.start;
                Some((storage.raw(), bytes(words.start)..bytes(words.end)))
            }
            Resource::Tables => pipeline.tables.as_deref().map(whole),
            Resource::Scratch => pipeline.scratch.as_deref().map(whole),
            Resource::Prints => print_buffer.as_deref().map(whole),
            Resource::Parameters | Resource::Faults | Resource::Texture(_) | Resource::Sampler => {
                None
            }
        });
    }

    let textures = texture::views(queue, interface, launch.views)?;

    let outcome = queue.record_launch(|recorder| {
        let fault_record = recorder.reserve(&pipeline, grid.dispatch_count as usize)?;
        let setup = recorder.setup(&pipeline, &bindings, &textures)?;
        let timer = if launch.timed { recorder.timer()? } else { None };
        let mut parameters = 0;
        for (first_group, workgroups) in grid.dispatches() {
            let word = |parameter: &Parameter| match *parameter {
                Parameter::Zero => 0,
                Parameter::FaultRecord => fault_record as u32,
                Parameter::PrintCapacity => print_capacity,
                Parameter::PrintWords => interface.print_words,
                Parameter::FirstGroup(dimension) => first_group[dimension],
                Parameter::Domain(axis) => launch.domain[axis] as u32,
                Parameter::Groups(axis) => grid.axes[axis].groups,
                Parameter::GroupBits(axis) => grid.axes[axis].group_bits,
                Parameter::Scalar { position, high } => {
                    (launch.scalars[position] >> (32 * u32::from(high))) as u32
                }
                Parameter::Offset { view } => {
                    (launch.views[view].offset / 4 - starts[variant.storages[view]]) as u32
                }
                Parameter::Extent { view, axis } => launch.views[view].extent[axis] as u32,
                Parameter::Stride { view, axis } => {
                    let view = &launch.views[view];
                    (view.strides[axis] as u32).wrapping_mul(view.element_bytes / 4)
                }
            };
            let words = interface.parameters.iter().map(word);
            parameters = recorder.dispatch(setup, words, workgroups, timer);
        }
        if let (Some(buffer), Some(staging)) = (&print_buffer, &print_staging) {
            recorder.hold(2 * staging.size);
            recorder.copy(
                buffer,
                &staging.buffer,
                vec![Run { from: 0, to: 0, size: staging.size }],
            );
        }
        let prints = print_staging.map(|staging| (staging, Arc::clone(launch.printer)));
        let has_news = interface.fault_words > 0 || prints.is_some() || timer.is_some();
        Ok(has_news.then(|| {
            recorder.watch(Watch {
                pipeline: Arc::clone(&pipeline),
                parameters,
                fault_record,
                prints,
                timer,
            })
        }))
    })?;
    Ok(Launched { compiled, outcome })
}

fn whole(buffer: &wgpu::Buffer) -> Binding<'_> {
    (buffer, 0..buffer.size())
}

/// The words of `storage` to bind: all if the device allows, so that a bind group serves any
/// section, and else those that `views` reach.
fn window<'a>(
    context: &Context,
    storage: &Storage,
    views: impl Iterator<Item = &'a View<'a>>,
    pipeline: &Pipeline,
) -> Result<Range<usize>> {
    let size = storage.raw().size();
    if size <= context.binding_limit() {
        return Ok(0..size as usize / 4);
    }
    let (mut start, mut end) = (usize::MAX, 0);
    for view in views {
        let axes = view.extent.iter().zip(view.strides);
        let last: usize =
            axes.map(|(&extent, &stride)| (extent as usize - 1) * stride as usize).sum();
        start = start.min(view.offset / 4);
        end = end.max((view.offset + (last + 1) * view.element_bytes as usize) / 4);
    }
    start -= start % (context.limits.min_storage_buffer_offset_alignment as usize / 4).max(1);
    let what = format_args!("bytes of one storage for {}", pipeline.title);
    context.within(bytes(end - start), context.binding_limit(), what)?;
    Ok(start..end)
}

/// Where one launch prints.
struct Prints {
    buffer: Owned<wgpu::Buffer>,
    staging: Staging,
    /// How many records fit.
    capacity: u32,
}

impl Prints {
    fn new(queue: &Queue, record_words: u32, limit: usize) -> Result<Self> {
        let context = &queue.context;
        let [header, record] = [PRINT_HEADER, record_words].map(|words| bytes(words as usize));
        let room = PRINT_BYTES.min(context.binding_limit()).saturating_sub(header);
        let capacity = (room / record).min(limit as u64);
        let size = header + capacity * record;
        Ok(Self {
            buffer: context.buffer("amp prints", size, USAGE)?,
            staging: queue.staging.take(context, size)?,
            capacity: capacity as u32,
        })
    }
}
