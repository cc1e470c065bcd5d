//! What the code leaves in its frame for Rust to read: faults, printed values, and operands.

use amp_core::ir::{Constant, Op, SiteId, Type};

use super::Lanes;
use crate::{
    mir::{Header, Opcode, Origin, Size, VReg},
    ssa::{Access, Message, Node},
};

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
    Items(Items),
    /// An operation that the processor lacks, on stashed vectors. Its result replaces the first.
    Evaluate {
        op: Op,
        ty: Type,
        stash: u32,
        words: usize,
    },
}

/// Values of some items of the gang.
pub(crate) struct Items {
    pub(crate) purpose: Purpose,
    pub(crate) site: SiteId,
    /// For each part, the bits of its lanes that are meant.
    masks: Vec<Source>,
    lanes: usize,
    columns: usize,
    item: Vec<Value>,
    arguments: Vec<Value>,
    /// Indices, each with its bound.
    checked: Vec<[Value; 2]>,
}

struct Value {
    ty: Type,
    rows: Vec<Source>,
}

#[derive(Clone, Copy)]
enum Source {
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

impl Source {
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

impl Items {
    /// The global index and the site's arguments of each item that is meant.
    pub(crate) fn read<'a>(
        &'a self,
        frame: &'a [u32],
    ) -> impl Iterator<Item = (Vec<i32>, Vec<u64>)> + 'a {
        let width = self.lanes * self.columns;
        (0..self.masks.len() * self.lanes).filter_map(move |position| {
            let (row, lane) = (position / width, position % width);
            let get = |value: &Value| value.rows[row % value.rows.len()].get(frame, value.ty, lane);
            let is_inside = |[index, bound]: &[Value; 2]| {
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

/// Registers that are to be stored, with their offsets from the start of the room for records.
#[derive(Default)]
struct Pending {
    stores: Vec<(VReg, u32)>,
    bytes: u32,
}

impl Pending {
    fn add(&mut self, registers: &[VReg], size: u32) -> u32 {
        let known = self
            .stores
            .windows(registers.len())
            .find(|run| run.iter().map(|(reg, _)| reg).eq(registers));
        known.map(|run| run[0].1).unwrap_or_else(|| {
            let start = self.bytes;
            self.stores.extend(registers.iter().copied().zip((start..).step_by(size as usize)));
            self.bytes += size * registers.len() as u32;
            start
        })
    }
}

impl Lanes<'_> {
    fn scalar_source(
        &mut self,
        (first, ty): (VReg, Type),
        stride: i64,
        room: u32,
        pending: &mut Pending,
    ) -> Source {
        // Rows mostly differ by constants, and then hot code need not compute each for this.
        let [rest, bias] = self.code.split_constant(ty, first);
        let bias = self.code.number(bias).expect("the second term is constant");
        match *self.code.origin(rest) {
            Origin::Constant(_) => Source::Constant { first: bias, stride },
            Origin::Argument(offset) => Source::Scalar { offset, bias, stride },
            _ => Source::Scalar { offset: room + pending.add(&[rest], 8), bias, stride },
        }
    }

    fn recorded(&mut self, node: Node, room: u32, pending: &mut Pending) -> Value {
        let ty = self.ty(node);
        let rows = (0..self.rows_of(node)).map(|row| {
            if let Some(stride) = self.divergence[node].stride {
                let first = self.scalar(node, row);
                return self.scalar_source((first, ty), stride, room, pending);
            }
            let mut vectors = Vec::new();
            for mut part in self.row(node, row) {
                if ty == Type::Bool {
                    part[0] = self.code.mask_as_words(part[0]);
                }
                vectors.extend(&part[..ty.words() as usize]);
            }
            Source::Lanes { offset: room + pending.add(&vectors, self.code.vector_bytes()) }
        });
        Value { ty, rows: rows.collect() }
    }

    /// Stores a record's values, and gives its number.
    fn record(
        &mut self,
        purpose: Purpose,
        site: SiteId,
        arguments: &[Node],
        checked: &[[Node; 2]],
        masks: &[VReg],
    ) -> u32 {
        let values = self.kernel.rank + arguments.len() + checked.len() * 2 + 1;
        let most_bytes = (values * self.gang.parts()) as u32 * 2 * self.code.vector_bytes();
        if self.record_room.len() < most_bytes as usize {
            let start = self.code.frame().reserve(most_bytes);
            self.record_room = start..start + most_bytes;
        }
        let (room, mut pending) = (self.record_room.start, Pending::default());
        let masks = masks.iter().map(|&mask| {
            let bits = self.code.mask_bits(&[mask]);
            self.scalar_source((bits, Type::U32), 0, room, &mut pending)
        });
        let masks = masks.collect();
        let function = self.function;
        let mut recorded = |&node: &Node| self.recorded(node, room, &mut pending);
        let item = function.item.iter().map(&mut recorded).collect();
        let arguments = arguments.iter().map(&mut recorded).collect();
        let checked = checked.iter().map(|pair| pair.each_ref().map(&mut recorded)).collect();
        for (reg, offset) in pending.stores {
            let pointer = self.code.in_frame(room + offset);
            match self.code.class(reg) {
                crate::mir::RegClass::Scalar => self.code.store(Size::Double, pointer, reg),
                _ => self.code.write(Opcode::StoreVector, pointer, &[reg]),
            }
        }
        let (lanes, columns) = (self.gang.lanes, self.gang.columns);
        self.add_record(TrapRecord::Items(Items {
            purpose,
            site,
            masks,
            lanes,
            columns,
            item,
            arguments,
            checked,
        }))
    }

    fn add_record(&mut self, record: TrapRecord) -> u32 {
        self.interface.records.push(record);
        self.interface.records.len() as u32 - 1
    }

    /// Hands Rust a message from the active lanes, and goes on.
    pub(super) fn call_with(&mut self, purpose: Purpose, message: &Message) {
        let number = self.record(purpose, message.site, &message.arguments, &[], &self.mask());
        self.code.interrupt(Opcode::Call(number));
    }

    pub(super) fn stop_with(&mut self, purpose: Purpose, message: &Message, masks: &[VReg]) {
        let number = self.record(purpose, message.site, &message.arguments, &[], masks);
        self.stop(number);
    }

    /// Stops, since an active lane is out of bounds.
    pub(super) fn stop_out_of_bounds(&mut self, access: &Access) {
        let checked: Vec<_> =
            access.indices.iter().map(|index| [index.node, index.bound]).collect();
        let number =
            self.record(Purpose::Bounds, access.site, &access.reported, &checked, &self.mask());
        self.stop(number);
    }

    fn stop(&mut self, record: u32) {
        let (flag, set) = (self.code.in_frame(Header::Stopped.offset()), self.code.constant(1));
        self.code.store(Size::Double, flag, set);
        self.code.stop(record + 1);
    }

    pub(super) fn evaluate_in_rust(&mut self, op: Op, ty: Type, vectors: &[VReg]) -> VReg {
        let stash = self.code.stash(vectors);
        let number =
            self.add_record(TrapRecord::Evaluate { op, ty, stash, words: self.code.lanes() });
        self.code.interrupt(Opcode::Call(number));
        self.code.unstash(stash, 0)
    }
}
