//! Picks the place where a copy's result will be, and moves the words there.

use std::{iter, ops::Range, ptr, slice, sync::Arc};

use smallvec::smallvec;

use crate::{
    Result, invalid,
    runtime::{
        queue::{Command, Place, Ticket},
        storage::{Access, Locks, RangeSet, Region, Storage},
    },
};

/// From this size on, a second copy on the host costs more than the wait for the device.
const LARGE_WORDS: usize = 1 << 18;

/// One end of a copy. Both have the same number of words.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    pub(super) storage: &'a Storage,
    pub(super) region: Region<'a>,
}

/// Says whether the copy was queued on a device, which it never is with `on_host`: then `to` is a
/// whole slice.
pub(super) fn copy(from: Side<'_>, to: Side<'_>, on_host: bool) -> Result<bool> {
    if ptr::eq(from.storage, to.storage)
        && RangeSet::from_iter(from.region.runs()).overlaps(to.region.runs())
    {
        return Err(invalid("the source and the destination of a copy overlap".to_owned()));
    }
    let home = to.storage.home().map(|queue| queue.place()).transpose()?;
    Locks::with([from.storage, to.storage].into_iter(), |locks| {
        locks.state(from.storage).check(from.region.runs(), Access::Read)?;
        locks.state(to.storage).check(to.region.runs(), Access::Write)?;
        // An array takes the data where it lives. A view leaves it where it is, until it is needed.
        let place = match home {
            Some(home) => home,
            None if on_host => None,
            None => locks.state(from.storage).holder(from.region),
        };
        let Some(place) = place else {
            if on_host && straight_to_slice(locks, from, to)? {
                return Ok(false);
            }
            return within_host(locks, from, to).map(|()| false);
        };
        if locks.state(from.storage).is_valid_on(&place, from.region) {
            within_device(locks, &place, from, to)?;
        } else {
            upload(locks, &place, from, to)?;
        }
        place.end_command().map(|()| true)
    })
}

/// Whether it could copy a large part of an array without a stop in the array's own host memory.
fn straight_to_slice(locks: &mut Locks<'_>, from: Side<'_>, to: Side<'_>) -> Result<bool> {
    let length = to.region.words();
    if from.storage.home().is_none() || length < LARGE_WORDS {
        return Ok(false);
    }
    let target = locks.state(to.storage).memory()?;
    // SAFETY: the destination is a whole slice of this length, which the copy has borrowed mutably.
    let slice = unsafe { slice::from_raw_parts_mut(target, length) };
    locks.state(from.storage).stream(from.region, &mut |words| slice.copy_from_slice(words))
}

fn within_host(locks: &mut Locks<'_>, from: Side<'_>, to: Side<'_>) -> Result<()> {
    let target = locks.state(to.storage).memory()?;
    let state = locks.state(from.storage);
    state.fetch(from.region.runs())?;
    let source = state.memory()?;
    for (run, offset) in pair(from, to) {
        // SAFETY: both regions lie inside their locked storages, no guard is in the way, they do
        // not overlap, and the destination is writable.
        unsafe { ptr::copy_nonoverlapping(source.add(run.start), target.add(offset), run.len()) };
    }
    locks.state(to.storage).written_on_host(to.region.runs());
    Ok(())
}

fn within_device(locks: &mut Locks<'_>, place: &Place, from: Side<'_>, to: Side<'_>) -> Result<()> {
    let source = locks.state(from.storage).buffer(place)?;
    let target = locks.state(to.storage).buffer(place)?;
    let runs: Vec<_> = pair(from, to).collect();
    place.link.call(|device| device.copy(&*source, &*target, &runs))?;
    let ticket = place.link.track(Command {
        outcome: None,
        queue: Arc::clone(place.queue.faults()),
        inputs: smallvec![Arc::clone(locks.state(from.storage).faults())],
        outputs: smallvec![Arc::clone(locks.state(to.storage).faults())],
        transcript: None,
    });
    locks.state(to.storage).written_on(place, to.region, ticket);
    Ok(())
}

fn upload(locks: &mut Locks<'_>, place: &Place, from: Side<'_>, to: Side<'_>) -> Result<()> {
    let target = locks.state(to.storage).buffer(place)?;
    let mut offsets = pair(from, to).map(|(_, offset)| offset);
    locks.state(from.storage).read(pair(from, to).map(|(run, _)| run), |_, words| {
        let offset = offsets.next().expect("each run has an offset");
        place.link.call(|device| device.upload(&*target, offset, words))
    })?;
    place.queue.count_upload(to.region.words());
    locks.state(to.storage).written_on(place, to.region, Ticket::default());
    Ok(())
}

/// Each run of the source that is also one in the destination, and where it starts there.
fn pair(from: Side<'_>, to: Side<'_>) -> impl Iterator<Item = (Range<usize>, usize)> + Clone {
    let (mut sources, mut targets) = (from.region.runs(), to.region.runs());
    let (mut source, mut target) = (0..0, 0..0);
    iter::from_fn(move || {
        if Range::is_empty(&source) {
            source = sources.next()?;
        }
        if Range::is_empty(&target) {
            target = targets.next()?;
        }
        let length = source.len().min(target.len());
        let piece = (source.start..source.start + length, target.start);
        source.start += length;
        target.start += length;
        Some(piece)
    })
}
