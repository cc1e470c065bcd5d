//! The batch that is being filled.
//!
//! All batches share one buffer of parameters and one of fault records, which the queue's order
//! keeps apart. Bind groups last for a batch, so that they keep no buffer alive for longer.

use std::{
    ops::Range,
    sync::{Arc, Weak},
};

use amp_core::{Result, device::Printer};
use smallvec::SmallVec;
use wgpu::BufferUsages;

use super::{
    Point, Progress,
    receipt::Receipts,
    retire::Submitted,
    speed::{SUBMISSION, WorkEstimate},
};
use crate::runtime::{
    GpuContext,
    buffer::{USAGE, bytes},
    gl_lock::Owned,
    launch::Pipeline,
    staging::{Staging, StagingPool},
};

/// A batch is submitted when it has this many commands, holds this much temporary memory, or has a
/// [`SUBMISSION`] of work.
pub(super) const COMMANDS: usize = 256;
const BYTES: u64 = 16 << 20;

/// The first size of the shared buffers. They grow for a launch that needs more.
const SHARED_BYTES: u64 = 64 << 10;

const PARAMETER_USAGE: BufferUsages = BufferUsages::UNIFORM.union(BufferUsages::COPY_DST);

/// Bytes to copy.
#[derive(Clone, Copy)]
pub(in crate::runtime) struct CopyRun {
    pub(in crate::runtime) from: u64,
    pub(in crate::runtime) to: u64,
    pub(in crate::runtime) size: u64,
}

/// The bytes of a buffer that a shader sees.
pub(in crate::runtime) type Binding<'a> = (&'a wgpu::Buffer, Range<u64>);

pub(super) enum Command {
    Copy {
        from: wgpu::Buffer,
        to: wgpu::Buffer,
        runs: Vec<CopyRun>,
    },
    /// From or to a texture.
    CopyTexels(Box<dyn Fn(&mut wgpu::CommandEncoder) + Send>),
    Dispatch(Dispatch),
}

pub(super) struct Dispatch {
    /// A position in [`CommandBatch::setups`].
    pub(super) setup: usize,
    /// Where its uniform block starts, in bytes.
    pub(super) parameters: u32,
    pub(super) workgroups: [u32; 3],
    pub(super) timer: Option<u32>,
}

/// A pipeline with its buffers.
pub(super) struct Setup {
    pub(super) pipeline: Arc<Pipeline>,
    pub(super) bind_group: wgpu::BindGroup,
    bindings: SmallVec<[(wgpu::Buffer, Range<u64>); 6]>,
    /// Where the uniform block of its latest dispatch starts.
    last_block: Option<usize>,
    textures: Vec<wgpu::TextureView>,
    /// That of all its dispatches.
    pub(super) work: WorkEstimate,
}

/// A launch that may have something to tell. Positions are in words.
pub(in crate::runtime) struct Watch {
    pub(in crate::runtime) pipeline: Arc<Pipeline>,
    pub(in crate::runtime) parameters: usize,
    pub(in crate::runtime) fault_record: usize,
    pub(in crate::runtime) prints: Option<(Staging, Arc<dyn Printer>)>,
    pub(in crate::runtime) timer: Option<u32>,
}

#[derive(Default)]
pub(super) struct CommandBatch {
    pub(super) commands: Vec<Command>,
    pub(super) setups: Vec<Setup>,
    pub(super) parameters: Vec<u32>,
    pub(super) fault_words: usize,
    pub(super) timers: u32,
    pub(super) watches: Vec<Watch>,
    /// The temporary memory that it holds.
    pub(super) bytes: u64,
    /// The time to allow for its dispatches.
    seconds: f64,
    /// How many writes wait in wgpu's queue, to run before the commands.
    pub(super) writes: usize,
    pub(super) progress: Arc<Progress>,
    /// The outcome of all its launches that have nothing to tell.
    pub(super) quiet_outcome: Weak<Point>,
}

pub(in crate::runtime) struct Recorder {
    pub(super) context: Arc<GpuContext>,
    pub(super) staging: Arc<StagingPool>,
    pub(super) parameters: Owned<wgpu::Buffer>,
    /// What `parameters` starts with.
    pub(super) sent_parameters: Vec<u32>,
    pub(super) faults: Owned<wgpu::Buffer>,
    /// Two timestamps for each timer, and the buffer that they are resolved into.
    pub(super) timestamps: Option<(Owned<wgpu::QuerySet>, Owned<wgpu::Buffer>)>,
    pub(super) receipts: Receipts,
    pub(super) batch: CommandBatch,
    /// That of the batch before.
    previous: Arc<Progress>,
    /// For the queue to take.
    pub(super) submitted: Vec<(u64, Submitted)>,
}

impl Recorder {
    pub(super) fn new(context: &Arc<GpuContext>, staging: &Arc<StagingPool>) -> Result<Self> {
        let previous = Progress { end: Ok(Vec::new()).into(), ..Progress::default() };
        Ok(Self {
            context: Arc::clone(context),
            staging: Arc::clone(staging),
            parameters: context.buffer("amp parameters", SHARED_BYTES, PARAMETER_USAGE)?,
            faults: context.buffer(
                "amp faults",
                SHARED_BYTES.min(context.binding_limit()),
                USAGE,
            )?,
            sent_parameters: Vec::new(),
            timestamps: None,
            receipts: Receipts::new(context, context.backend == wgpu::Backend::Metal)?,
            batch: CommandBatch::default(),
            previous: Arc::new(previous),
            submitted: Vec::new(),
        })
    }

    fn length(&self) -> usize {
        self.batch.commands.len() + self.batch.writes
    }

    pub(super) fn submit_if_full(&mut self) -> Result<()> {
        let CommandBatch { bytes, seconds, .. } = self.batch;
        let is_full = self.length() >= COMMANDS || bytes >= BYTES || seconds >= SUBMISSION;
        if is_full { self.submit() } else { Ok(()) }
    }

    /// That of the batch with the last command so far.
    pub(super) fn progress(&self) -> Arc<Progress> {
        Arc::clone(if self.length() == 0 { &self.previous } else { &self.batch.progress })
    }

    /// If this fails, commands that were promised are gone, so the device is given up.
    pub(super) fn submit(&mut self) -> Result<()> {
        if self.length() == 0 {
            return Ok(());
        }
        let batch = std::mem::take(&mut self.batch);
        self.previous = Arc::clone(&batch.progress);
        let submitted = self.encode(batch).map_err(|error| self.context.lose(error))?;
        self.submitted.push(submitted);
        Ok(())
    }

    /// Counts temporary memory that lasts until the batch ends.
    pub(in crate::runtime) fn hold(&mut self, bytes: u64) {
        self.batch.bytes += bytes;
    }

    pub(in crate::runtime) fn write(
        &mut self,
        buffer: &wgpu::Buffer,
        offset: u64,
        data: &[u8],
    ) -> Result<()> {
        // The write will overtake the commands that are held back.
        let binds = |setup: &Setup| setup.bindings.iter().any(|(bound, _)| bound == buffer);
        let copies = |command: &Command| matches!(command, Command::Copy { from, to, .. } if from == buffer || to == buffer);
        if self.batch.setups.iter().any(binds) || self.batch.commands.iter().any(copies) {
            self.submit()?;
        }
        let context = &self.context;
        context.call(format_args!("upload {} bytes", data.len()), || {
            context.queue.write_buffer(buffer, offset, data)
        })?;
        self.batch.writes += 1;
        self.hold(data.len() as u64);
        Ok(())
    }

    pub(in crate::runtime) fn write_texels(
        &mut self,
        to: wgpu::TexelCopyTextureInfo<'_>,
        data: &[u8],
        layout: wgpu::TexelCopyBufferLayout,
        size: wgpu::Extent3d,
    ) -> Result<()> {
        // The write will overtake the commands that are held back.
        if self.batch.setups.iter().any(|setup| !setup.textures.is_empty())
            || self.batch.commands.iter().any(|command| matches!(command, Command::CopyTexels(_)))
        {
            self.submit()?;
        }
        let context = &self.context;
        context.call(format_args!("upload {} bytes", data.len()), || {
            context.queue.write_texture(to, data, layout, size)
        })?;
        self.batch.writes += 1;
        self.hold(data.len() as u64);
        Ok(())
    }

    pub(in crate::runtime) fn copy_texels(
        &mut self,
        encode: impl Fn(&mut wgpu::CommandEncoder) + Send + 'static,
    ) {
        self.batch.commands.push(Command::CopyTexels(Box::new(encode)));
    }

    pub(in crate::runtime) fn copy(
        &mut self,
        from: &wgpu::Buffer,
        to: &wgpu::Buffer,
        mut runs: Vec<CopyRun>,
    ) {
        runs.retain(|run| run.size > 0);
        self.batch.commands.push(Command::Copy { from: from.clone(), to: to.clone(), runs });
    }

    /// Makes room in one batch for a dispatch, and gives its fault record.
    pub(in crate::runtime) fn reserve(
        &mut self,
        pipeline: &Pipeline,
        work: WorkEstimate,
    ) -> Result<usize> {
        let seconds = pipeline.speed.allowance(work);
        if self.batch.seconds > 0.0 && self.batch.seconds + seconds > SUBMISSION {
            self.submit()?;
        }
        let parameters = bytes(pipeline.block_words);
        let faults = bytes(pipeline.interface.fault_words as usize);
        if bytes(self.batch.parameters.len()) + parameters > self.parameters.size()
            || bytes(self.batch.fault_words) + faults > self.faults.size()
        {
            self.submit()?;
            self.batch.setups.clear();
            if parameters > self.parameters.size() {
                self.sent_parameters.clear();
                self.parameters =
                    self.context.buffer("amp parameters", parameters, PARAMETER_USAGE)?;
            }
            if faults > self.faults.size() {
                self.faults = self.context.buffer("amp faults", faults, USAGE)?;
            }
        }
        self.batch.seconds += seconds;
        Ok(self.batch.fault_words)
    }

    /// Binds the pipeline's resources. A `None` stands for whatever else belongs there.
    pub(in crate::runtime) fn setup(
        &mut self,
        pipeline: &Arc<Pipeline>,
        bindings: &[Option<Binding<'_>>],
        textures: &[&wgpu::TextureView],
    ) -> Result<usize> {
        let is_same = |setup: &Setup| {
            let mut pairs = setup.bindings.iter().zip(bindings.iter().flatten());
            Arc::ptr_eq(&setup.pipeline, pipeline)
                && pairs.all(|(old, new)| old.0 == *new.0 && old.1 == new.1)
                && setup.textures.iter().eq(textures.iter().copied())
        };
        if let Some(position) = self.batch.setups.iter().rposition(is_same) {
            return Ok(position);
        }
        let bind_group =
            pipeline.bind(&self.context, bindings, textures, &self.parameters, &self.faults)?;
        let bindings =
            bindings.iter().flatten().map(|(buffer, range)| ((*buffer).clone(), range.clone()));
        self.batch.setups.push(Setup {
            pipeline: Arc::clone(pipeline),
            bind_group,
            bindings: bindings.collect(),
            last_block: None,
            textures: textures.iter().map(|&view| view.clone()).collect(),
            work: WorkEstimate::default(),
        });
        Ok(self.batch.setups.len() - 1)
    }

    /// A timer for one launch, if the device has them.
    pub(in crate::runtime) fn timer(&mut self) -> Result<Option<u32>> {
        let context = &self.context;
        if !context.features.contains(wgpu::Features::TIMESTAMP_QUERY) {
            return Ok(None);
        }
        if self.timestamps.is_none() {
            let count = 2 * COMMANDS as u32;
            let descriptor = wgpu::QuerySetDescriptor {
                label: Some("amp timestamps"),
                ty: wgpu::QueryType::Timestamp,
                count,
            };
            let set = context.call("make timers", || {
                context.own(context.device.create_query_set(&descriptor))
            })?;
            let usage = BufferUsages::QUERY_RESOLVE | BufferUsages::COPY_SRC;
            self.timestamps =
                Some((set, context.buffer("amp timestamps", 8 * u64::from(count), usage)?));
        }
        self.batch.timers += 1;
        Ok(Some(self.batch.timers - 1))
    }

    /// Adds a dispatch with the uniform block `words`, and gives where that starts.
    pub(in crate::runtime) fn dispatch(
        &mut self,
        setup: usize,
        words: impl Iterator<Item = u32>,
        workgroups: [u32; 3],
        work: WorkEstimate,
        timer: Option<u32>,
    ) -> usize {
        let Setup { pipeline, last_block: last, work: total, .. } = &mut self.batch.setups[setup];
        total.add(work);
        let parameters = &mut self.batch.parameters;
        let end = parameters.len();
        parameters.extend(words);
        // A launch that is repeated keeps its block.
        let same = last.filter(|&start| parameters[start..].starts_with(&parameters[end..]));
        let start = same.unwrap_or(end);
        parameters.resize(if same.is_some() { end } else { end + pipeline.block_words }, 0);
        *last = Some(start);
        let parameters = 4 * start as u32;
        self.batch.commands.push(Command::Dispatch(Dispatch {
            setup,
            parameters,
            workgroups,
            timer,
        }));
        start
    }

    /// Has a launch's records read when the batch ends, and gives the position of its result.
    pub(in crate::runtime) fn watch(&mut self, watch: Watch) -> usize {
        self.batch.fault_words += watch.pipeline.interface.fault_words as usize;
        self.batch.watches.push(watch);
        self.batch.watches.len() - 1
    }
}
