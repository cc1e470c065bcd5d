//! Emits the code that fills a [`TrapRecord`], and then calls Rust or stops.

use std::ops::Range;

use amp_core::ir::{SiteId, Type};

use super::{
    trap::{Purpose, Recorded, TrapOperand, TrapRecord, TrappedItems},
    values::GangValues,
};
use crate::{
    mir::{Header, Join, MirBuilder, Opcode, Origin, RegClass, Size, VReg},
    ssa::{Access, Message, Node},
};

#[derive(Default)]
pub(super) struct Traps {
    /// The room in the frame that records share.
    room: Range<u32>,
    /// In a loop whose iterations are lanes: where a fault goes instead, and with which registers.
    pub(super) bail_out: Option<(Join, Vec<VReg>)>,
}

/// What a record says, before it is known where that lies.
struct TrapContents<'c> {
    purpose: Purpose,
    site: SiteId,
    arguments: &'c [Node],
    checked: &'c [[Node; 2]],
}

impl<'c> TrapContents<'c> {
    fn of(purpose: Purpose, message: &'c Message) -> Self {
        Self { purpose, site: message.site, arguments: &message.arguments, checked: &[] }
    }
}

impl Traps {
    /// Hands Rust a message from the lanes of `masks`, and goes on.
    pub(super) fn call(
        &mut self,
        values: &mut GangValues<'_>,
        purpose: Purpose,
        message: &Message,
        masks: &[VReg],
    ) {
        let number = self.record(values, TrapContents::of(purpose, message), masks);
        values.code.interrupt(Opcode::Call(number));
    }

    pub(super) fn stop(
        &mut self,
        values: &mut GangValues<'_>,
        purpose: Purpose,
        message: &Message,
        masks: &[VReg],
    ) {
        self.stop_with(values, TrapContents::of(purpose, message), masks);
    }

    /// Stops, since a lane of `masks` is out of bounds.
    pub(super) fn stop_out_of_bounds(
        &mut self,
        values: &mut GangValues<'_>,
        access: &Access,
        masks: &[VReg],
    ) {
        let checked: Vec<_> =
            access.indices.iter().map(|index| [index.node, index.bound]).collect();
        let (site, arguments) = (access.site, &access.reported[..]);
        let contents =
            TrapContents { purpose: Purpose::Bounds, site, arguments, checked: &checked };
        self.stop_with(values, contents, masks);
    }

    pub(super) fn bail(&mut self, code: &mut MirBuilder<'_>) {
        let (join, registers) = self.bail_out.as_mut().expect("the lanes are iterations");
        code.jump(join, registers);
    }

    fn stop_with(
        &mut self,
        values: &mut GangValues<'_>,
        contents: TrapContents<'_>,
        masks: &[VReg],
    ) {
        if self.bail_out.is_some() {
            return self.bail(&mut values.code);
        }
        let (number, code) = (self.record(values, contents, masks), &mut values.code);
        let (flag, set) = (code.in_frame(Header::Stopped.offset()), code.constant(1));
        code.store(Size::Double, flag, set);
        code.stop(number + 1);
    }

    /// Stores a record's values, and gives its number.
    fn record(
        &mut self,
        values: &mut GangValues<'_>,
        contents: TrapContents<'_>,
        masks: &[VReg],
    ) -> u32 {
        let (TrapContents { purpose, site, arguments, checked }, gang) = (contents, values.gang);
        let count = values.kernel.rank + arguments.len() + checked.len() * 2 + 1;
        let most_bytes = (count * gang.parts()) as u32 * 2 * values.code.vector_bytes();
        if self.room.len() < most_bytes as usize {
            let start = values.code.frame().reserve(most_bytes);
            self.room = start..start + most_bytes;
        }
        let mut pending = Pending { room: self.room.start, ..Pending::default() };
        let masks = masks.iter().map(|&mask| {
            let bits = values.code.mask_bits(&[mask]);
            pending.scalar(&mut values.code, bits, Type::U32, 0)
        });
        let (masks, function) = (masks.collect(), values.function);
        let mut recorded = |&node: &Node| pending.node(values, node);
        let item = function.item.iter().map(&mut recorded).collect();
        let arguments = arguments.iter().map(&mut recorded).collect();
        let checked = checked.iter().map(|pair| pair.each_ref().map(&mut recorded)).collect();
        pending.store(&mut values.code);
        let (lanes, columns) = (gang.lanes, gang.columns);
        let items = TrappedItems { purpose, site, masks, lanes, columns, item, arguments, checked };
        values.add_record(TrapRecord::Items(items))
    }
}

/// Registers that are to be stored, with their offsets from the start of the room for records.
#[derive(Default)]
struct Pending {
    stores: Vec<(VReg, u32)>,
    bytes: u32,
    /// Where the room starts in the frame.
    room: u32,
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

    fn scalar(
        &mut self,
        code: &mut MirBuilder<'_>,
        first: VReg,
        ty: Type,
        stride: i64,
    ) -> TrapOperand {
        // Rows mostly differ by constants, and then hot code need not compute each for this.
        let [rest, bias] = code.split_constant(ty, first);
        let bias = code.number(bias).expect("the second term is constant");
        match *code.origin(rest) {
            Origin::Constant(_) => TrapOperand::Constant { first: bias, stride },
            Origin::Argument(offset) => TrapOperand::Scalar { offset, bias, stride },
            _ => TrapOperand::Scalar { offset: self.room + self.add(&[rest], 8), bias, stride },
        }
    }

    fn node(&mut self, values: &mut GangValues<'_>, node: Node) -> Recorded {
        let ty = values.ty(node);
        let rows = (0..values.rows_of(node)).map(|row| {
            if let Some(stride) = values.divergence[node].stride {
                let first = values.scalar(node, row);
                return self.scalar(&mut values.code, first, ty, stride);
            }
            let mut vectors = Vec::new();
            for mut part in values.row(node, row) {
                if ty == Type::Bool {
                    part[0] = values.code.mask_as_words(part[0]);
                }
                vectors.extend(&part[..ty.words() as usize]);
            }
            TrapOperand::Lanes {
                offset: self.room + self.add(&vectors, values.code.vector_bytes()),
            }
        });
        Recorded { ty, rows: rows.collect() }
    }

    fn store(self, code: &mut MirBuilder<'_>) {
        for (reg, offset) in self.stores {
            let pointer = code.in_frame(self.room + offset);
            match code.class(reg) {
                RegClass::Scalar => code.store(Size::Double, pointer, reg),
                _ => code.write(Opcode::StoreVector, pointer, &[reg]),
            }
        }
    }
}
