//! Divides a transfer between wgpu, which copies only runs of whole words, and a kernel, which
//! copies any rows at once.

use std::sync::LazyLock;

use amp_core::{
    Result,
    device::{Program, Rows},
    ir::{Builder, Id, Location, Type},
};

use crate::runtime::{Gpu, StorageBuffer, launch, queue::CopyRun};

/// wgpu loses the device if it cannot allocate an upload's staging memory, so it gets no more.
pub(in crate::runtime) const PART_BYTES: usize = 16 << 20;

/// A command for each row is quicker than a kernel for so few rows, or for rows so long.
const FEW_ROWS: usize = 8;
const LONG_ROW: usize = 16 << 10;

pub(super) enum TransferPart {
    Words(CopyRun),
    /// Of at most [`PART_BYTES`].
    Rows(Rows, Rows),
}

pub(super) fn is_few_or_long(rows: Rows) -> bool {
    rows.count <= FEW_ROWS || rows.length >= LONG_ROW
}

/// Gives `each` the parts of a copy between rows of the same shape, in order.
pub(super) fn divide(
    from: Rows,
    to: Rows,
    mut each: impl FnMut(TransferPart) -> Result<()>,
) -> Result<()> {
    // A kernel's strides are `i32`s.
    if !is_few_or_long(from) && from.stride.max(to.stride) <= i32::MAX as usize {
        let step = PART_BYTES / from.length.max(1);
        return (0..from.count).step_by(step).try_for_each(|first| {
            let [from, to] = [from, to].map(|rows| Rows {
                offset: rows.offset + first * rows.stride,
                count: step.min(rows.count - first),
                ..rows
            });
            each(TransferPart::Rows(from, to))
        });
    }
    for (source, target) in from.runs().zip(to.runs()) {
        let mut done = 0;
        while done < source.len() {
            let (from, to) = (source.start + done, target.start + done);
            let left = (source.len() - done).min(PART_BYTES);
            let length = match (from % 4, to % 4) {
                (0, 0) if left >= 4 => left - left % 4,
                (a, b) if a == b => left.min(4 - a),
                _ => left,
            };
            each(match (from | to | length) % 4 {
                0 => TransferPart::Words(CopyRun {
                    from: from as u64,
                    to: to as u64,
                    size: length as u64,
                }),
                _ => TransferPart::Rows(Rows::run(from..from + length), Rows::run(to..to + length)),
            })?;
            done += length;
        }
    }
    Ok(())
}

/// Copies with a kernel, whose items each take the widest scalar that the rows' alignment allows.
pub(super) fn copy_rows(
    gpu: &Gpu,
    from: (&StorageBuffer, Rows),
    to: (&StorageBuffer, Rows),
) -> Result<()> {
    static PROGRAMS: LazyLock<[Program; 3]> =
        LazyLock::new(|| [Type::U8, Type::U16, Type::U32].map(copying));
    let Rows { length, count, .. } = from.1;
    let sizes = [from.1, to.1].iter().fold(length | 4, |all, rows| all | rows.offset | rows.stride);
    let bits = sizes.trailing_zeros();
    if length == 0 {
        return Ok(());
    }
    let (program, domain) = (&PROGRAMS[bits as usize], [count as i32, (length >> bits) as i32]);
    launch::own_kernel(gpu, program, &domain, &[], &[(from.0, from.1), (to.0, to.1)], 1 << bits)
}

fn copying(ty: Type) -> Program {
    let here = Location::caller();
    let mut b = Builder::new("copy_rows", here, 2, false);
    let item = [0, 1].map(|axis| b.id(Id::Global, axis));
    let [from, to] = ["from", "to"].map(|name| {
        let view = b.view(name, 2, ty.bytes());
        b.address(view, &item, &[], here)
    });
    let value = b.load(&from, &[(0, ty)])[0];
    b.store(&to, &[(0, value)]);
    Program::new(b.finish()).expect("it has no barrier")
}
