//! Reads what the launches of a finished batch have to tell.

use std::{
    panic::{AssertUnwindSafe, catch_unwind},
    sync::Arc,
    time::{Duration, Instant},
};

use amp_core::{Error, ErrorKind, Result, device::Printer, ir::Report};

use super::{Progress, Watch, WorkEstimate, receipt::Receipt};
use crate::{
    runtime::{
        GpuContext,
        calls::panic_text,
        launch::Pipeline,
        staging::{Staging, StagingPool},
    },
    shader::{ArgumentSource, LOOP_CAP, PRINT_HEADER, RecordLayout},
};

/// A batch that the device has.
pub(super) struct Submitted {
    pub(super) progress: Arc<Progress>,
    pub(super) watches: Vec<Watch>,
    pub(super) parameters: Vec<u32>,
    pub(super) faults: Option<Staging>,
    pub(super) timestamps: Option<Staging>,
    pub(super) receipt: Receipt,
    pub(super) loads: Vec<(Arc<Pipeline>, WorkEstimate)>,
    pub(super) commands: usize,
    pub(super) bytes: u64,
    pub(super) time: Instant,
}

impl Submitted {
    pub(super) fn retire(self, context: &GpuContext, pool: &StagingPool) {
        let progress = Arc::clone(&self.progress);
        let results = self.results(context, pool);
        progress.end.get_or_init(|| results);
    }

    fn results(
        self,
        context: &GpuContext,
        pool: &StagingPool,
    ) -> Result<Vec<Result<Option<Duration>>>> {
        self.receipt.check(context)?;
        let read = |staging: Option<Staging>| {
            staging.map_or(Ok(Vec::new()), |staging| {
                pool.read(context, staging, |bytes| bytemuck::cast_slice::<_, u32>(bytes).to_vec())
            })
        };
        let (faults, timestamps) = (read(self.faults)?, read(self.timestamps)?);
        let result = |watch: Watch| {
            let records = Records {
                pipeline: &watch.pipeline,
                parameters: &self.parameters[watch.parameters..],
            };
            if let Some((staging, printer)) = watch.prints {
                pool.read(context, staging, |bytes| {
                    records.print(bytemuck::cast_slice(bytes), &*printer)
                })?;
            }
            let words = watch.pipeline.interface.fault_words as usize;
            records.fault(context, &faults[watch.fault_record..][..words])?;
            Ok(watch.timer.and_then(|timer| {
                let [start, end] =
                    [0, 2].map(|word| wide(&timestamps[4 * timer as usize + word..]));
                let nanoseconds = end.saturating_sub(start) as f64
                    * f64::from(context.queue.get_timestamp_period());
                // A driver writes zero for a timestamp that it could not take.
                (start > 0 && nanoseconds >= 1.0).then(|| Duration::from_nanos(nanoseconds as u64))
            }))
        };
        // Formatting and printing run the user's code, whose panic must not strand other waiters.
        let results = self.watches.into_iter().map(|watch| {
            catch_unwind(AssertUnwindSafe(|| result(watch))).unwrap_or_else(|panic| {
                let message =
                    format!("a kernel's message could not be written: {}", panic_text(&*panic));
                Err(Error::new(ErrorKind::Panic, message))
            })
        });
        Ok(results.collect())
    }
}

fn wide(words: &[u32]) -> u64 {
    u64::from(words[0]) | u64::from(words[1]) << 32
}

/// Decodes the records of one launch, as [`ShaderInterface`](crate::shader::ShaderInterface) lays them out.
struct Records<'a> {
    pipeline: &'a Pipeline,
    parameters: &'a [u32],
}

impl Records<'_> {
    fn fault(&self, context: &GpuContext, record: &[u32]) -> Result<()> {
        let [flag @ 1..=u32::MAX, halves @ ..] = record else {
            return Ok(());
        };
        let is_finished = halves.iter().all(|half| half >> 16 == flag >> 16);
        let mut fields: Vec<_> =
            halves.chunks(2).map(|pair| pair[0] << 16 | pair[1] & 0xffff).collect();
        let number = fields.pop().filter(|_| is_finished);
        let Some(position) = number.and_then(|number| number.checked_sub(1)) else {
            let cause = format!(
                "cut short the loops of {}: llvmpipe allows {LOOP_CAP} iterations in all to the loops of a few \
                 neighbouring work-items. Split the work over more launches, or use another accelerator",
                self.pipeline.title,
            );
            return Err(context.error(ErrorKind::Driver, cause));
        };
        let (message, item, arguments) = self.decode(position, &fields);
        Err(message.site.fault(&arguments, item))
    }

    fn print(&self, words: &[u32], printer: &dyn Printer) {
        let count = wide(words);
        let records = words[PRINT_HEADER as usize..]
            .chunks_exact(self.pipeline.interface.print_words as usize);
        let kept = count.min(records.len() as u64);
        for record in records.take(kept as usize) {
            let (message, item, arguments) = self.decode(record[0], &record[1..]);
            if let Report::Print(stream) = message.site.report {
                printer.print(stream, item, &(message.site.describe)(&arguments));
            }
        }
        if count > 0 {
            printer.finish(count - kept);
        }
    }

    /// The message at `position`, with the item and the arguments in `body`.
    fn decode<'a>(&self, position: u32, body: &'a [u32]) -> (&RecordLayout, &'a [i32], Vec<u64>) {
        let message = &self.pipeline.interface.messages[position as usize];
        let (item, recorded) = body.split_at(self.pipeline.rank);
        let arguments = message.arguments.iter().map(|&source| match source {
            ArgumentSource::Constant(bits) => bits,
            ArgumentSource::Parameter(word) => self.parameters[word].into(),
            ArgumentSource::Item(axis) => item[axis].into(),
            ArgumentSource::Recorded { word, wide: false } => recorded[word].into(),
            ArgumentSource::Recorded { word, wide: true } => wide(&recorded[word..]),
        });
        (message, bytemuck::cast_slice(item), arguments.collect())
    }
}
