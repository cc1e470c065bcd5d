//! Where one launch prints.

use std::sync::Arc;

use amp_core::Result;

use crate::{
    runtime::{
        BatchQueue,
        buffer::{USAGE, bytes},
        gl_lock::Owned,
        queue::{CopyRun, Recorder},
        staging::Staging,
    },
    shader::PRINT_HEADER,
};

/// The most memory for one launch's text, whatever the printer's limit.
const PRINT_BYTES: u64 = 64 << 20;

pub(super) struct Prints {
    pub(super) buffer: Arc<Owned<wgpu::Buffer>>,
    staging: Staging,
    /// How many records fit.
    pub(super) capacity: u32,
}

impl Prints {
    pub(super) fn new(queue: &BatchQueue, record_words: u32, limit: usize) -> Result<Self> {
        let context = &queue.context;
        let [header, record] = [PRINT_HEADER, record_words].map(|words| bytes(words as usize));
        let room = PRINT_BYTES.min(context.binding_limit()).saturating_sub(header);
        let capacity = (room / record).min(limit as u64);
        let size = header + capacity * record;
        Ok(Self {
            buffer: Arc::new(context.buffer("amp prints", size, USAGE)?),
            staging: queue.staging.take(context, size)?,
            capacity: capacity as u32,
        })
    }

    /// Copies the records to where the host can read them.
    pub(super) fn send(self, recorder: &mut Recorder) -> Staging {
        let size = self.staging.size;
        recorder.hold(2 * size);
        recorder.copy(&self.buffer, &self.staging.buffer, vec![CopyRun { from: 0, to: 0, size }]);
        self.staging
    }
}
