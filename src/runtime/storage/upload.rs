//! Sends bytes from the host to a device, in few calls.

use std::{ptr::NonNull, slice};

use amp_core::device::{Buffer, Rows};

use super::{StorageState, host_buffer::copy_rows};
use crate::{Result, runtime::queue::DeviceQueue};

/// From this size on, a run goes to the device from where it lies.
const LONG_RUN_BYTES: usize = 64 << 10;

/// Shorter runs are gathered into batches of about this size, which stay in the cache.
const BATCH_BYTES: usize = 1 << 20;

impl StorageState {
    /// Sends the first rows of each pair, on the host, to the second in `buffer`.
    ///
    /// # Safety
    ///
    /// No write guard or running launch may write the former.
    pub(crate) unsafe fn upload(
        &mut self,
        target: &DeviceQueue,
        buffer: &dyn Buffer,
        pairs: impl Iterator<Item = (Rows, Rows)>,
    ) -> Result<()> {
        let (memory, mut batch, mut total) = (self.memory()?, UploadBatch::default(), 0);
        let send = |rows: &[Rows], data: &[u8]| {
            target.context.call(|device| device.upload(buffer, rows, data))
        };
        for (from, to) in pairs {
            total += from.bytes();
            if from.length >= LONG_RUN_BYTES && !self.may_have_padding {
                for (from, to) in from.runs().zip(to.runs()) {
                    let run = self.host.locate(from)?;
                    // SAFETY: the bytes are initialised, and nothing writes them.
                    send(&[Rows::run(to)], unsafe { run.as_ref() })?;
                }
                continue;
            }
            for (from, to) in pieces(from).zip(pieces(to)) {
                // SAFETY: nothing writes these bytes.
                unsafe { batch.push(memory, from, to) };
                if batch.data.len() >= BATCH_BYTES {
                    send(&batch.rows, &batch.data)?;
                    batch.clear();
                }
            }
        }
        if !batch.rows.is_empty() {
            send(&batch.rows, &batch.data)?;
        }
        target.queue.count_upload(total);
        Ok(())
    }
}

/// The same bytes, in parts that are no larger than a batch.
fn pieces(rows: Rows) -> impl Iterator<Item = Rows> {
    let per_piece = (BATCH_BYTES / rows.length).max(1);
    (0..rows.count).step_by(per_piece).flat_map(move |row| {
        (0..rows.length).step_by(BATCH_BYTES).map(move |byte| Rows {
            offset: rows.offset + row * rows.stride + byte,
            length: BATCH_BYTES.min(rows.length - byte),
            count: per_piece.min(rows.count - row),
            stride: rows.stride,
        })
    })
}

#[derive(Default)]
struct UploadBatch {
    /// Where `data` goes on the device.
    rows: Vec<Rows>,
    data: Vec<u8>,
}

impl UploadBatch {
    /// # Safety
    ///
    /// The bytes `from` of `memory` must be readable. They need not be initialised.
    unsafe fn push(&mut self, memory: NonNull<[u8]>, from: Rows, to: Rows) {
        self.data.reserve(from.bytes());
        let room = NonNull::from(self.data.spare_capacity_mut()).cast::<u8>();
        let room_bytes = NonNull::slice_from_raw_parts(room, from.bytes());
        // SAFETY: the room is this batch's own, and once frozen, all of it is initialised.
        unsafe {
            copy_rows(memory, room_bytes, [(from, from.packed_at(0))]);
            freeze(slice::from_raw_parts_mut(room.cast().as_ptr(), from.bytes()));
            self.data.set_len(self.data.len() + from.bytes());
        }
        self.rows.push(to);
    }

    fn clear(&mut self) {
        self.rows.clear();
        self.data.clear();
    }
}

/// Gives each uninitialised byte, such as padding, some fixed value.
fn freeze(bytes: &mut [std::mem::MaybeUninit<u8>]) {
    cfg_select! {
        any(target_arch = "x86", target_arch = "x86_64", target_arch = "arm", target_arch = "aarch64", target_arch = "riscv64") => {
            // SAFETY: it runs no instruction. To the compiler it may have written any of the bytes,
            // as it stands for code that writes each back as the machine holds it.
            unsafe { std::arch::asm!("/* {} */", in(reg) bytes.as_mut_ptr(), options(nostack, preserves_flags)) }
        }
        _ => {
            std::hint::black_box(bytes);
        }
    }
}
