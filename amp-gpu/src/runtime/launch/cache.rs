//! The pipelines of one program.

use std::sync::{Arc, Mutex, Weak};

use amp_core::{Result, device::Program};

use super::Pipeline;
use crate::{
    runtime::{Context, lock},
    shader::{HoistedChecks, Variant},
};

/// Lives in the [`Program`], which is usually static. So it only refers to the pipelines: their
/// device keeps them, and frees them when it is closed.
pub(super) struct Cache {
    pub(super) hoisted: HoistedChecks,
    entries: Mutex<Vec<Entry>>,
    /// Lets one thread compile while the others launch what is there.
    compiling: Mutex<()>,
    /// Tells the devices that the program is still there.
    alive: Arc<()>,
}

struct Entry {
    device: Weak<Context>,
    variant: Variant,
    pipeline: Weak<Pipeline>,
}

impl Entry {
    fn is_on(&self, context: &Arc<Context>) -> bool {
        self.device.as_ptr() == Arc::as_ptr(context)
    }
}

/// The pipelines of one device, each with a sign of its program's life.
#[derive(Default)]
pub(in crate::runtime) struct Pipelines(Mutex<Vec<(Weak<()>, Arc<Pipeline>)>>);

impl Cache {
    pub(super) fn of(program: &Program) -> &Self {
        program.compiled(|| Self {
            hoisted: HoistedChecks::new(&amp_core::legalize::narrow(program.kernel())),
            entries: Mutex::default(),
            compiling: Mutex::default(),
            alive: Arc::default(),
        })
    }

    /// The pipeline for `variant`, and whether it had to be compiled.
    pub(super) fn pipeline(
        &self,
        context: &Arc<Context>,
        owner: &Pipelines,
        program: &Program,
        variant: &Variant,
    ) -> Result<(Arc<Pipeline>, bool)> {
        if let Some(pipeline) = self.find(context, variant) {
            return Ok((pipeline, false));
        }
        let _compiling = lock(&self.compiling);
        if let Some(pipeline) = self.find(context, variant) {
            return Ok((pipeline, false));
        }
        // Each new shader takes less for granted than the last, so that there are few.
        let mut variant = variant.clone();
        for entry in lock(&self.entries).iter().filter(|entry| entry.is_on(context)) {
            variant.passed_checks &= entry.variant.passed_checks;
        }
        let pipeline = Arc::new(Pipeline::new(context, program.kernel(), &variant)?);
        let mut owned = lock(&owner.0);
        owned.retain(|(program, _)| program.strong_count() > 0);
        owned.push((Arc::downgrade(&self.alive), Arc::clone(&pipeline)));
        let mut entries = lock(&self.entries);
        entries.retain(|entry| entry.pipeline.strong_count() > 0);
        entries.push(Entry {
            device: Arc::downgrade(context),
            variant,
            pipeline: Arc::downgrade(&pipeline),
        });
        Ok((pipeline, true))
    }

    fn find(&self, context: &Arc<Context>, variant: &Variant) -> Option<Arc<Pipeline>> {
        let entries = lock(&self.entries);
        let is_match = |entry: &&Entry| entry.is_on(context) && entry.variant.serves(variant);
        entries.iter().find(is_match)?.pipeline.upgrade()
    }
}
