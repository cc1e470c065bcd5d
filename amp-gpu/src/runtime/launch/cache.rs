//! The pipelines of each program and each device, within a budget.

use std::sync::{
    Arc, Mutex, Weak,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use amp_core::{Result, device::Program};
use wgpu::BufferUsages;

use super::Pipeline;
use crate::{
    runtime::{GpuContext, gl_lock::Owned, lock},
    shader::{Bounds, ShaderVariant},
};

/// How many pipelines a device keeps of one program, and about how much memory all may take.
const VARIANTS: usize = 32;
const DEVICE_BYTES: u64 = 256 << 20;

/// About what a driver takes for a small pipeline.
const PIPELINE_BYTES: u64 = 512 << 10;

/// After so many shaders that differ only in their hoisted checks, the next makes all checks itself.
const GUESSES: usize = 3;

/// The memory for the large local arrays of one dispatch, unless a single workgroup needs more.
const SCRATCH_BYTES: u64 = 128 << 20;
const SOFTWARE_SCRATCH_BYTES: u64 = 8 << 20;

/// Lives in the [`Program`], which is usually static. So it only refers to the pipelines: their
/// device keeps them, and frees them when it is closed.
pub(super) struct ProgramCache {
    pub(super) bounds: Bounds,
    entries: Mutex<Vec<CachedVariant>>,
    /// Lets one thread compile while the others launch what is there.
    compiling: Mutex<()>,
    /// Tells the devices that the program is still there.
    alive: Arc<()>,
}

struct CachedVariant {
    device: Weak<GpuContext>,
    variant: ShaderVariant,
    pipeline: Weak<Pipeline>,
}

impl CachedVariant {
    fn is_on(&self, context: &Arc<GpuContext>) -> bool {
        self.device.as_ptr() == Arc::as_ptr(context)
    }
}

/// What one device keeps for its launches.
#[derive(Default)]
pub(in crate::runtime) struct Pipelines {
    /// Each with a sign of its program's life.
    kept: Mutex<Vec<(Weak<()>, Arc<Pipeline>)>>,
    /// Counts the compilations, to tell which pipelines have been used since.
    clock: AtomicU64,
    scratch: Mutex<Option<Arc<Owned<wgpu::Buffer>>>>,
}

impl ProgramCache {
    pub(super) fn of(program: &Program) -> &Self {
        program.compiled(|| Self {
            bounds: Bounds::new(program.kernel()),
            entries: Mutex::default(),
            compiling: Mutex::default(),
            alive: Arc::default(),
        })
    }

    /// The pipeline for `variant`, and whether it had to be compiled.
    pub(super) fn pipeline(
        &self,
        context: &Arc<GpuContext>,
        owner: &Pipelines,
        program: &Program,
        variant: &ShaderVariant,
    ) -> Result<(Arc<Pipeline>, bool)> {
        if let Some(pipeline) = self.find(context, owner, variant) {
            return Ok((pipeline, false));
        }
        let _compiling = lock(&self.compiling);
        if let Some(pipeline) = self.find(context, owner, variant) {
            return Ok((pipeline, false));
        }
        let variant = self.weakened(context, variant.clone());
        let pipeline = Arc::new(Pipeline::new(context, program.kernel(), &self.bounds, &variant)?);
        owner.keep(&self.alive, &pipeline);
        let mut entries = lock(&self.entries);
        entries.retain(|entry| entry.pipeline.strong_count() > 0);
        entries.push(CachedVariant {
            device: Arc::downgrade(context),
            variant,
            pipeline: Arc::downgrade(&pipeline),
        });
        Ok((pipeline, true))
    }

    /// Each new shader takes less for granted than the last, so that there are few.
    fn weakened(&self, context: &Arc<GpuContext>, mut variant: ShaderVariant) -> ShaderVariant {
        let mut alike = 0;
        for entry in lock(&self.entries).iter().filter(|entry| entry.is_on(context)) {
            variant.passed_checks &= entry.variant.passed_checks;
            alike += usize::from(entry.variant.is_like(&variant));
        }
        if alike >= GUESSES {
            variant.passed_checks = 0;
        }
        variant
    }

    fn find(
        &self,
        context: &Arc<GpuContext>,
        owner: &Pipelines,
        variant: &ShaderVariant,
    ) -> Option<Arc<Pipeline>> {
        let entries = lock(&self.entries);
        let serving =
            entries.iter().filter(|entry| entry.is_on(context) && entry.variant.serves(variant));
        let pipeline = serving.filter_map(|entry| entry.pipeline.upgrade()).next()?;
        pipeline.last_used.store(owner.clock.load(Relaxed), Relaxed);
        Some(pipeline)
    }
}

impl Pipelines {
    /// Adds a pipeline, and frees those that were used longest ago while there are too many.
    fn keep(&self, program: &Arc<()>, pipeline: &Arc<Pipeline>) {
        pipeline.last_used.store(self.clock.fetch_add(1, Relaxed), Relaxed);
        let mut kept = lock(&self.kept);
        kept.sort_by_cached_key(|(_, pipeline)| {
            std::cmp::Reverse(pipeline.last_used.load(Relaxed))
        });
        kept.insert(0, (Arc::downgrade(program), Arc::clone(pipeline)));
        let (mut variants, mut bytes) = (0, 0);
        kept.retain(|(other, pipeline)| {
            let (is_own, is_first) = (other.as_ptr() == Arc::as_ptr(program), bytes == 0);
            variants += usize::from(is_own);
            if other.strong_count() == 0 || (is_own && variants > VARIANTS) {
                return false;
            }
            bytes += PIPELINE_BYTES + 2 * pipeline.interface.tables.len() as u64;
            is_first || bytes <= DEVICE_BYTES
        });
    }

    /// The buffer in which each workgroup has `group_bytes`, unless that is 0. It lowers `groups`
    /// to those that there is room for.
    #[inline]
    pub(super) fn scratch(
        &self,
        context: &GpuContext,
        group_bytes: u64,
        groups: &mut u64,
    ) -> Result<Option<Arc<Owned<wgpu::Buffer>>>> {
        if group_bytes == 0 {
            return Ok(None);
        }
        let budget =
            if context.driver.is_software { SOFTWARE_SCRATCH_BYTES } else { SCRATCH_BYTES };
        let budget = budget.min(context.binding_limit()).max(group_bytes);
        *groups = (budget / group_bytes).min(*groups);
        let (needed, mut scratch) = (*groups * group_bytes, lock(&self.scratch));
        if scratch.as_ref().is_none_or(|buffer| buffer.size() < needed) {
            let size = needed.next_power_of_two().min(budget & !3);
            *scratch =
                Some(Arc::new(context.buffer("amp scratch", size, BufferUsages::STORAGE)?));
        }
        Ok(scratch.clone())
    }
}
