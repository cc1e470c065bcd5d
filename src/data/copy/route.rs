//! Picks the place where a copy's result will be, and moves the bytes there.

use std::{ptr, sync::Arc};

use smallvec::smallvec;

use crate::{
    Result, invalid,
    runtime::{
        queue::{Caller, DeviceQueue, Ticket, TrackedCommand},
        storage::{Access, ByteSet, Locks, Region, RowAxis, Storage, StorageUse, copy_rows},
    },
};

/// From this size on, a second copy on the host costs more than the wait for the device.
const LARGE_BYTES: usize = 1 << 20;

/// One end of a copy. Both have the same extent and element type.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    pub(super) storage: &'a Storage,
    pub(super) region: Region<'a>,
}

/// Says whether the copy was queued on a device, which it never is with `on_host`: then `to` is a
/// whole slice.
pub(super) fn copy(from: Side<'_>, to: Side<'_>, on_host: bool) -> Result<bool> {
    if ptr::eq(from.storage, to.storage)
        && ByteSet::from_iter(from.region.segments()).overlaps(to.region.segments())
    {
        return Err(invalid("the source and the destination of a copy overlap".to_owned()));
    }
    let home = to.storage.home().map(|queue| queue.device_queue()).transpose()?;
    let sides = [(from, Access::Read), (to, Access::Write)].into_iter();
    let uses = sides.map(|(Side { storage, region }, access)| StorageUse {
        storage,
        span: region.span(),
        access,
    });
    Locks::with(uses, |locks| {
        locks.state(from.storage).check(from.region.segments(), Access::Read)?;
        locks.state(to.storage).check(to.region.segments(), Access::Write)?;
        // An array takes the data where it lives. A view leaves it where it is, until it is needed.
        let target = match home {
            Some(home) => home,
            None if on_host => None,
            None => locks.state(from.storage).holder(from.region),
        };
        let Some(target) = target else {
            if on_host && straight_to_slice(locks, from, to)? {
                return Ok(false);
            }
            return within_host(locks, from, to).map(|()| false);
        };
        if locks.state(from.storage).is_valid_on(&target, from.region) {
            within_device(locks, &target, from, to)?;
        } else {
            upload(locks, &target, from, to)?;
        }
        target.end_command().map(|()| true)
    })
}

/// Whether it could copy a large part of an array without a stop in the array's own host memory.
fn straight_to_slice(locks: &mut Locks<'_>, from: Side<'_>, to: Side<'_>) -> Result<bool> {
    if from.storage.home().is_none() || to.region.bytes() < LARGE_BYTES {
        return Ok(false);
    }
    let slice = locks.state(to.storage).memory()?;
    // SAFETY: the destination is a whole slice, which the copy has borrowed mutably.
    unsafe { locks.state(from.storage).stream(from.region, slice) }
}

fn within_host(locks: &mut Locks<'_>, from: Side<'_>, to: Side<'_>) -> Result<()> {
    let destination = locks.state(to.storage).memory()?;
    let state = locks.state(from.storage);
    state.fetch_results(from.region.segments())?;
    let pairs = from.region.paired_rows(to.region, RowAxis::Innermost);
    // SAFETY: it is this call's turn at both regions, no guard is in the way, they do not overlap,
    // and the destination is writable.
    unsafe { copy_rows(state.memory()?, destination, pairs) };
    locks.state(to.storage).written_on_host(to.region.segments());
    Ok(())
}

fn within_device(
    locks: &mut Locks<'_>,
    target: &DeviceQueue,
    from: Side<'_>,
    to: Side<'_>,
) -> Result<()> {
    let source = locks.state(from.storage).buffer(target)?;
    let destination = locks.state(to.storage).buffer(target)?;
    let pairs: Vec<_> = from.region.paired_rows(to.region, RowAxis::Longest).collect();
    target.context.call(|device| device.copy(&*source, &*destination, &pairs))?;
    let ticket = target.context.track(TrackedCommand {
        outcome: None,
        launcher: Caller::current(),
        queue: Arc::clone(target.queue.faults()),
        inputs: smallvec![Arc::clone(locks.state(from.storage).faults())],
        outputs: smallvec![Arc::clone(locks.state(to.storage).faults())],
        print_buffer: None,
    });
    locks.state(to.storage).written_on(target, to.region, ticket);
    Ok(())
}

fn upload(locks: &mut Locks<'_>, target: &DeviceQueue, from: Side<'_>, to: Side<'_>) -> Result<()> {
    let destination = locks.state(to.storage).buffer(target)?;
    let state = locks.state(from.storage);
    state.fetch_results(from.region.segments())?;
    let pairs = from.region.paired_rows(to.region, RowAxis::Longest);
    // SAFETY: it is this call's turn at the source, and no guard is in the way.
    unsafe { state.upload(target, &*destination, pairs) }?;
    locks.state(to.storage).written_on(target, to.region, Ticket::default());
    Ok(())
}
