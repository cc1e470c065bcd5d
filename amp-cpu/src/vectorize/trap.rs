//! What the code leaves in its frame for Rust to read: faults, printed values, and operands.

use amp_core::ir::{Constant, Op, SiteId, Type};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Print,
    /// The items have failed, and the others go on.
    Fail,
    /// The items have failed, and their tile has stopped.
    FailTile,
    /// The items have faulted, and the box has stopped.
    Fault,
    /// Like `Fault`, but only for the items that have an index out of bounds.
    Bounds,
}

pub(crate) enum TrapRecord {
    Items(TrappedItems),
    /// An operation that the processor lacks, on stashed vectors. Its result replaces the first.
    Evaluate {
        op: Op,
        ty: Type,
        stash: u32,
        words: usize,
    },
}

/// Values of some items of the gang.
pub(crate) struct TrappedItems {
    pub(crate) purpose: Purpose,
    pub(crate) site: SiteId,
    /// For each part, the bits of its lanes that are meant.
    pub(super) masks: Vec<TrapOperand>,
    pub(super) lanes: usize,
    pub(super) columns: usize,
    pub(super) item: Vec<Recorded>,
    pub(super) arguments: Vec<Recorded>,
    /// Indices, each with its bound.
    pub(super) checked: Vec<[Recorded; 2]>,
}

/// A node, in each row that differs.
pub(super) struct Recorded {
    pub(super) ty: Type,
    pub(super) rows: Vec<TrapOperand>,
}

/// Where the lanes of a row are found.
#[derive(Clone, Copy)]
pub(super) enum TrapOperand {
    Constant {
        first: u64,
        stride: i64,
    },
    /// The first lane is the scalar at `offset` plus `bias`.
    Scalar {
        offset: u32,
        bias: u64,
        stride: i64,
    },
    /// The lanes, one after another.
    Lanes {
        offset: u32,
    },
}

/// The scalar of type `ty` at `offset` bytes into a frame.
fn read(frame: &[u32], offset: usize, ty: Type) -> u64 {
    let words = frame[offset / 4..][..ty.words() as usize].iter().rev();
    words.fold(0, |high: u64, &low| high << 32 | u64::from(low))
}

impl TrapOperand {
    fn get(self, frame: &[u32], ty: Type, lane: usize) -> Constant {
        let (first, stride) = match self {
            Self::Constant { first, stride } => (first, stride),
            Self::Scalar { offset, bias, stride } => {
                (read(frame, offset as usize, ty).wrapping_add(bias), stride)
            }
            Self::Lanes { offset } => {
                (read(frame, offset as usize + lane * ty.words() as usize * 4, ty), 0)
            }
        };
        Constant::new(ty, first.wrapping_add_signed(stride * lane as i64))
    }
}

impl TrappedItems {
    /// The global index and the site's arguments of each item that is meant.
    pub(crate) fn read<'a>(
        &'a self,
        frame: &'a [u32],
    ) -> impl Iterator<Item = (Vec<i32>, Vec<u64>)> + 'a {
        let width = self.lanes * self.columns;
        (0..self.masks.len() * self.lanes).filter_map(move |position| {
            let (row, lane) = (position / width, position % width);
            let get =
                |value: &Recorded| value.rows[row % value.rows.len()].get(frame, value.ty, lane);
            let is_inside = |[index, bound]: &[Recorded; 2]| {
                (0..get(bound).integer()).contains(&get(index).integer())
            };
            let bits = self.masks[position / self.lanes].get(frame, Type::U32, 0).bits();
            let is_meant = bits >> (position % self.lanes) & 1 != 0
                && !(self.purpose == Purpose::Bounds && self.checked.iter().all(is_inside));
            is_meant.then(|| {
                let item = self.item.iter().map(|value| get(value).integer() as i32).collect();
                (item, self.arguments.iter().map(|value| get(value).bits()).collect())
            })
        })
    }
}

impl TrapRecord {
    /// Does the work of an `Evaluate`.
    pub(crate) fn evaluate(frame: &mut [u32], op: Op, ty: Type, stash: u32, words: usize) {
        for word in (stash as usize / 4..).take(words).step_by(ty.words() as usize) {
            let operands: [_; 3] = std::array::from_fn(|k| {
                Constant::new(ty, read(frame, (word + k.min(op.arity() - 1) * words) * 4, ty))
            });
            let bits = op.evaluate(&operands[..op.arity()]).bits();
            frame[word..][..ty.words() as usize]
                .copy_from_slice(&[bits as u32, (bits >> 32) as u32][..ty.words() as usize]);
        }
    }
}
