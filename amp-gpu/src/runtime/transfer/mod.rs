//! Uploads, downloads and copies of any bytes.

mod download;
mod parts;

use amp_core::{ErrorKind, Result, device::Rows};

use super::{Gpu, StorageBuffer, queue::CopyRun};
pub(super) use download::{Reading, download, read_in_place};
pub(super) use parts::PART_BYTES;
use parts::{TransferPart, copy_rows, divide};

pub(super) fn upload(gpu: &Gpu, to: &StorageBuffer, all: &[Rows], mut data: &[u8]) -> Result<()> {
    all.iter().try_for_each(|&rows| to.check(&gpu.context, rows))?;
    let size: usize = all.iter().map(|rows| rows.bytes()).sum();
    if size != data.len() {
        let cause = format!("cannot write {} bytes to rows of {size}", data.len());
        return Err(gpu.context.error(ErrorKind::InvalidArgument, cause));
    }
    let mut scatter = Scatter { gpu, to, packed: Vec::new(), targets: Vec::new() };
    for &rows in all {
        divide(rows, rows, |part| {
            let mut take = |size| data.split_off(..size).expect("the parts make up the data");
            match part {
                TransferPart::Words(run) => write(gpu, to, run.to, take(run.size as usize)),
                TransferPart::Rows(
                    rows @ Rows { offset, length: length @ ..4, count: 1, .. },
                    _,
                ) if offset % 4 == 0 && to.has_padding_at(rows.span().end) => {
                    let mut word = [0; 4];
                    word[..length].copy_from_slice(take(length));
                    write(gpu, to, offset as u64, &word)
                }
                TransferPart::Rows(rows, _) => scatter.add(rows, take(rows.bytes())),
            }
        })?;
    }
    scatter.finish()
}

fn write(gpu: &Gpu, to: &StorageBuffer, offset: u64, words: &[u8]) -> Result<()> {
    gpu.queue.record(|recorder| recorder.write(to.raw(), offset, words)).map(drop)
}

/// The rows of an upload that go to a buffer of their own, from which a kernel spreads them.
struct Scatter<'a> {
    gpu: &'a Gpu,
    to: &'a StorageBuffer,
    packed: Vec<u8>,
    /// Each with its offset in `packed`.
    targets: Vec<(usize, Rows)>,
}

impl Scatter<'_> {
    fn add(&mut self, rows: Rows, data: &[u8]) -> Result<()> {
        if self.packed.len() + data.len() > PART_BYTES {
            self.finish()?;
        }
        self.targets.push((self.packed.len(), rows));
        self.packed.extend_from_slice(data);
        self.packed.resize(self.packed.len().next_multiple_of(4), 0);
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        if self.packed.is_empty() {
            return Ok(());
        }
        let between = self.gpu.storage(self.packed.len(), false)?;
        write(self.gpu, &between, 0, &self.packed)?;
        self.packed.clear();
        self.targets.drain(..).try_for_each(|(offset, rows)| {
            copy_rows(self.gpu, (&between, rows.packed_at(offset)), (self.to, rows))
        })
    }
}

pub(super) fn copy(
    gpu: &Gpu,
    from: &StorageBuffer,
    to: &StorageBuffer,
    pairs: &[(Rows, Rows)],
) -> Result<()> {
    for &(source, target) in pairs {
        from.check(&gpu.context, source)?;
        to.check(&gpu.context, target)?;
    }
    let mut runs = Vec::new();
    for &(source, target) in pairs {
        divide(source, target, |part| match part {
            TransferPart::Words(run) => {
                runs.push(run);
                Ok(())
            }
            TransferPart::Rows(source, target) => copy_rows(gpu, (from, source), (to, target)),
        })?;
    }
    if runs.is_empty() {
        return Ok(());
    }
    // wgpu cannot copy within a buffer.
    let (mut detour, mut size) = (None, 0);
    if from.raw() == to.raw() {
        let gather = |run: &mut CopyRun| {
            size += run.size;
            let to = size - run.size;
            CopyRun { from: std::mem::replace(&mut run.from, to), to, size: run.size }
        };
        let gathered = runs.iter_mut().map(gather).collect();
        detour = Some((gpu.storage(size as usize, false)?, gathered));
    }
    let recorded = gpu.queue.record(|recorder| {
        match detour {
            None => recorder.copy(from.raw(), to.raw(), runs),
            Some((between, gathered)) => {
                recorder.copy(from.raw(), between.raw(), gathered);
                recorder.copy(between.raw(), to.raw(), runs);
            }
        }
        Ok(())
    });
    recorded.map(drop)
}
