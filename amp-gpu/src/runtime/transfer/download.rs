//! Downloads. Whole words come to the host, which picks the rows out of them.

use std::ops::Range;

use amp_core::{
    Result,
    device::{Download, Fence, Rows},
};

use super::parts::{TransferPart, copy_rows, divide, is_few_or_long};
use crate::runtime::{
    Gpu, StorageBuffer,
    gl_lock::Owned,
    queue::{CopyRun, Point},
    staging::{self, Staging},
};

/// Plans how some bytes of one buffer lie in another.
#[derive(Default)]
struct StagingLayout {
    runs: Vec<CopyRun>,
    size: usize,
}

impl StagingLayout {
    /// Adds the words that hold `bytes`, and gives where those start.
    fn add(&mut self, bytes: Range<usize>) -> usize {
        let (first, end) = (bytes.start - bytes.start % 4, bytes.end.next_multiple_of(4));
        let to = self.size;
        self.runs.push(CopyRun { from: first as u64, to: to as u64, size: (end - first) as u64 });
        self.size += end - first;
        to + bytes.start % 4
    }
}

pub(in crate::runtime) fn download(
    gpu: &Gpu,
    from: &StorageBuffer,
    all: &[Rows],
) -> Result<Box<dyn Download>> {
    all.iter().try_for_each(|&rows| from.check(&gpu.context, rows))?;
    // Sparse rows are first gathered by a kernel, and lie at the start.
    let is_sparse = |rows: Rows| !is_few_or_long(rows) && rows.stride > 2 * rows.length;
    let room = |rows: Rows| rows.bytes().next_multiple_of(4);
    let size = all.iter().copied().filter(|&rows| is_sparse(rows)).map(room).sum();
    let gathered = (size > 0).then(|| gpu.storage(size, false)).transpose()?;
    let (mut packing, mut filled, mut wanted) =
        (StagingLayout { size, runs: Vec::new() }, 0, Vec::new());
    for &rows in all.iter().filter(|rows| rows.bytes() > 0) {
        if let Some(gathered) = gathered.as_ref().filter(|_| is_sparse(rows)) {
            divide(rows, rows.packed_at(filled), |part| {
                let [source, target] = match part {
                    TransferPart::Rows(source, target) => [source, target],
                    TransferPart::Words(CopyRun { from, to, size }) => {
                        [from, to].map(|start| Rows::run(start as usize..(start + size) as usize))
                    }
                };
                copy_rows(gpu, (from, source), (gathered, target))
            })?;
            wanted.push(Rows::run(filled..filled + rows.bytes()));
            filled += room(rows);
        } else if is_few_or_long(rows) {
            let run = |run| Rows { offset: packing.add(run), count: 1, ..rows };
            wanted.extend(rows.runs().map(run));
        } else {
            wanted.push(Rows { offset: packing.add(rows.span()), ..rows });
        }
    }
    let staging = gpu.queue.staging.take(&gpu.context, packing.size as u64)?;
    let ((), point) = gpu.queue.record(|recorder| {
        if let Some(gathered) = &gathered {
            let all = CopyRun { from: 0, to: 0, size: size as u64 };
            recorder.copy(gathered.raw(), &staging.buffer, vec![all]);
        }
        recorder.copy(from.raw(), &staging.buffer, packing.runs);
        Ok(())
    })?;
    Ok(Box::new(Reading { point, staging, wanted }))
}

/// Lends `receive` the `wanted` rows of `bytes`, end to end.
fn pick(bytes: &[u8], wanted: &[Rows], receive: &mut dyn FnMut(&[u8])) {
    let size = wanted.iter().map(|rows| rows.bytes()).sum();
    let start = wanted.first().map_or(0, |rows| rows.offset);
    let follows =
        |end, rows: &Rows| (rows.span() == (end..end + rows.bytes())).then_some(end + rows.bytes());
    if wanted.iter().try_fold(start, follows).is_some() {
        return receive(&bytes[start..][..size]);
    }
    let mut packed = Vec::with_capacity(size);
    wanted.iter().flat_map(|rows| rows.runs()).for_each(|run| packed.extend(&bytes[run]));
    receive(&packed);
}

pub(in crate::runtime) struct Reading {
    pub(in crate::runtime) point: Point,
    pub(in crate::runtime) staging: Staging,
    pub(in crate::runtime) wanted: Vec<Rows>,
}

impl Download for Reading {
    fn wait(self: Box<Self>, receive: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.point.wait()?;
        let queue = &self.point.queue;
        queue.staging.read(&queue.context, self.staging, |bytes| pick(bytes, &self.wanted, receive))
    }
}

/// A read of shared memory, which no other command may use until it is done.
struct ReadingInPlace {
    point: Point,
    buffer: Owned<wgpu::Buffer>,
    mapped: Range<u64>,
    /// Within `mapped`.
    wanted: Vec<Rows>,
}

pub(in crate::runtime) fn read_in_place(
    gpu: &Gpu,
    from: &StorageBuffer,
    all: &[Rows],
) -> Result<Box<dyn Download>> {
    all.iter().try_for_each(|&rows| from.check(&gpu.context, rows))?;
    let all = || all.iter().filter(|rows| rows.bytes() > 0);
    let (Some(first), Some(end)) =
        (all().map(|rows| rows.offset).min(), all().map(|rows| rows.span().end).max())
    else {
        return download(gpu, from, &[]);
    };
    let start = first - first % wgpu::MAP_ALIGNMENT as usize;
    Ok(Box::new(ReadingInPlace {
        point: gpu.queue.fence()?,
        buffer: gpu.context.own(from.raw().clone()),
        mapped: start as u64..end.next_multiple_of(4) as u64,
        wanted: all().map(|&rows| Rows { offset: rows.offset - start, ..rows }).collect(),
    }))
}

impl Download for ReadingInPlace {
    fn wait(self: Box<Self>, receive: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.point.wait()?;
        let context = &self.point.queue.context;
        let view = staging::map(context, &self.buffer, self.mapped)?;
        pick(&view, &self.wanted, receive);
        drop(view);
        // The data is whole, whatever becomes of the device now.
        context.call("unmap a buffer", || self.buffer.unmap()).ok();
        Ok(())
    }
}
