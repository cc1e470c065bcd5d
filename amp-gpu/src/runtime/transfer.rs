//! Uploads, downloads and copies.

use std::{ops::Range, sync::Arc};

use amp_core::{
    Result,
    device::{Download, Fence},
};
use wgpu::BufferUsages;

use super::{
    Queue, Storage,
    buffer::bytes,
    gl_lock::Owned,
    queue::{Point, Run},
    staging::{self, Staging},
};

/// wgpu loses the device if it cannot allocate an upload's staging memory, so it gets small pieces.
pub(super) const UPLOAD_WORDS: usize = 4 << 20;

pub(super) fn upload(queue: &Arc<Queue>, to: &Storage, offset: usize, data: &[u32]) -> Result<()> {
    let context = &queue.context;
    let mut position = to.span(context, offset..offset.saturating_add(data.len()))?.start;
    for piece in data.chunks(UPLOAD_WORDS) {
        queue.record(|recorder| recorder.write(to.raw(), position, bytemuck::cast_slice(piece)))?;
        position += bytes(piece.len());
    }
    Ok(())
}

/// Runs that lay the byte ranges `spans` end to end, and their total size.
fn gather(spans: impl Iterator<Item = Range<u64>>) -> (Vec<Run>, u64) {
    let mut total = 0;
    let runs = spans.map(|span| {
        let size = span.end - span.start;
        total += size;
        Run { from: span.start, to: total - size, size }
    });
    (runs.collect(), total)
}

pub(super) fn download(
    queue: &Arc<Queue>,
    from: &Storage,
    ranges: &[Range<usize>],
) -> Result<Box<dyn Download>> {
    let context = &queue.context;
    let spans: Result<Vec<_>> =
        ranges.iter().map(|range| from.span(context, range.clone())).collect();
    let (runs, size) = gather(spans?.into_iter());
    let staging = queue.staging.take(context, size)?;
    let ((), point) = queue.record(|recorder| {
        recorder.copy(from.raw(), &staging.buffer, runs);
        Ok(())
    })?;
    Ok(Box::new(Reading { point, staging }))
}

pub(super) struct Reading {
    pub(super) point: Point,
    pub(super) staging: Staging,
}

impl Download for Reading {
    fn wait(self: Box<Self>, receive: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.point.wait()?;
        let queue = &self.point.queue;
        queue.staging.read(&queue.context, self.staging, receive)
    }
}

/// A read of shared memory, which no other command may use until it is done.
struct ReadingInPlace {
    point: Point,
    buffer: Owned<wgpu::Buffer>,
    bytes: Range<u64>,
}

pub(super) fn read_in_place(
    queue: &Arc<Queue>,
    from: &Storage,
    words: Range<usize>,
) -> Result<Box<dyn Download>> {
    let (bytes, buffer) =
        (from.span(&queue.context, words)?, queue.context.own(from.raw().clone()));
    Ok(Box::new(ReadingInPlace { point: queue.fence()?, buffer, bytes }))
}

impl Download for ReadingInPlace {
    fn wait(self: Box<Self>, receive: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.point.wait()?;
        let (context, skipped) =
            (&self.point.queue.context, self.bytes.start % wgpu::MAP_ALIGNMENT);
        let view = staging::map(context, &self.buffer, self.bytes.start - skipped..self.bytes.end)?;
        receive(&view[skipped as usize..]);
        drop(view);
        // The data is whole, whatever becomes of the device now.
        context.call("unmap a buffer", || self.buffer.unmap()).ok();
        Ok(())
    }
}

pub(super) fn copy(
    queue: &Arc<Queue>,
    from: &Storage,
    to: &Storage,
    runs: &[(Range<usize>, usize)],
) -> Result<()> {
    let context = &queue.context;
    let check = |(source, offset): &(Range<usize>, usize)| {
        let to = to.span(context, *offset..offset.saturating_add(source.len()))?.start;
        Ok(Run { from: from.span(context, source.clone())?.start, to, size: bytes(source.len()) })
    };
    let mut runs = runs.iter().map(check).collect::<Result<Vec<_>>>()?;
    // wgpu cannot copy within a buffer. Going through another also lets the runs overlap.
    let mut detour = None;
    if from.raw() == to.raw() {
        let (gathered, size) = gather(runs.iter().map(|run| run.from..run.from + run.size));
        runs.iter_mut().zip(&gathered).for_each(|(run, first)| run.from = first.to);
        let usage = BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        detour = Some((context.buffer("amp copy", size, usage)?, gathered));
    }
    queue.record(|recorder| {
        match detour {
            None => recorder.copy(from.raw(), to.raw(), runs),
            Some((between, gathered)) => {
                recorder.hold(between.size());
                recorder.copy(from.raw(), &between, gathered);
                recorder.copy(&between, to.raw(), runs);
            }
        }
        Ok(())
    })?;
    Ok(())
}
