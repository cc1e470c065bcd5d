//! GangValues of a batch's items, kept in the frame.

use amp_core::ir::{Op, Type};

use super::BATCH;
use crate::{
    mir::{MAX_VECTOR_BYTES, MirBuilder, Opcode, Pointer, Size, VReg},
    ssa::Node,
    vectorize::{
        memory::load_shared,
        values::{GangValues, RowLayout},
    },
};

/// One vector for each part of the gang.
pub(super) type Column = Vec<VReg>;

/// A whole vector may be stored at the last entry.
const COLUMN_BYTES: u32 = BATCH as u32 * 4 + MAX_VECTOR_BYTES;

/// Columns of words, with an entry for each item of a batch at most.
#[derive(Clone, Copy)]
pub(super) struct ItemTable {
    start: u32,
    pub(super) columns: usize,
    /// Where its number of entries is, if it is filled by [`Self::append`].
    length: u32,
}

impl ItemTable {
    pub(super) fn new(code: &mut MirBuilder<'_>, columns: usize) -> Self {
        let start = code.frame().reserve(COLUMN_BYTES * columns as u32);
        Self { start, columns, length: code.frame().reserve(8) }
    }

    pub(super) fn length(self, code: &mut MirBuilder<'_>) -> VReg {
        let slot = code.in_frame(self.length);
        code.load(Size::Word, slot)
    }

    pub(super) fn set_length(self, code: &mut MirBuilder<'_>, length: VReg) {
        let slot = code.in_frame(self.length);
        code.store(Size::Word, slot, length);
    }

    pub(super) fn word(self, code: &mut MirBuilder<'_>, column: usize, entry: VReg) -> Pointer {
        code.stashed_word(self.start + column as u32 * COLUMN_BYTES, entry)
    }

    /// Where each part is in a column, for a gang that starts at `entry`.
    pub(super) fn places(
        self,
        values: &mut GangValues<'_>,
        column: usize,
        entry: VReg,
    ) -> Vec<Pointer> {
        let (first, bytes) =
            (self.word(&mut values.code, column, entry), values.code.vector_bytes());
        let parts = 0..values.gang.parts() as i64;
        parts.map(|part| values.code.displace(first, part * i64::from(bytes))).collect()
    }

    pub(super) fn read(self, values: &mut GangValues<'_>, column: usize, entry: VReg) -> Column {
        let places = self.places(values, column, entry).into_iter();
        places.map(|place| values.code.read(Opcode::LoadVector, place, &[])).collect()
    }

    /// Adds an entry for each lane of `masks`.
    pub(super) fn append(self, code: &mut MirBuilder<'_>, masks: &[VReg], columns: &[Column]) {
        let mut length = self.length(code);
        for (part, &mask) in masks.iter().enumerate() {
            let vectors: Vec<_> = columns.iter().map(|column| column[part]).collect();
            for (column, vector) in code.compress(mask, &vectors).into_iter().enumerate() {
                let place = self.word(code, column, length);
                code.write(Opcode::StoreVector, place, &[vector]);
            }
            let count = code.count_lanes(mask);
            length = code.scalar(Op::Add, Type::U32, length, count);
        }
        self.set_length(code, length);
    }
}

/// A column for each word of each node.
pub(super) fn columns_of(
    values: &mut GangValues<'_>,
    nodes: impl IntoIterator<Item = Node>,
) -> Vec<Column> {
    let mut columns = Vec::new();
    for node in nodes {
        let (ty, row) = (values.ty(node), values.row(node, 0));
        let words = row.into_iter().map(|part| match ty.bits() {
            1 => [values.code.mask_as_words(part[0]); 2],
            32 => part,
            _ => values.code.split_words(part),
        });
        let words: Vec<_> = words.collect();
        let column = |word| words.iter().map(|part| part[word]).collect();
        columns.extend((0..ty.words() as usize).map(column));
    }
    columns
}

/// Defines `nodes` from the columns of `table` from `column` on.
pub(super) fn define_from(
    values: &mut GangValues<'_>,
    nodes: &[Node],
    table: ItemTable,
    mut column: usize,
    entry: VReg,
) {
    for &node in nodes {
        let (ty, low) = (values.ty(node), table.read(values, column, entry));
        let registers = match ty.bits() {
            1 => where_equal(values, &low, 1),
            32 => low,
            _ => {
                let words = low.into_iter().zip(table.read(values, column + 1, entry));
                words.flat_map(|(low, high)| values.code.join_words([low, high])).collect()
            }
        };
        values.unpack([node], &registers);
        column += ty.words() as usize;
    }
}

pub(super) fn where_equal(
    values: &mut GangValues<'_>,
    column: &[VReg],
    number: usize,
) -> Vec<VReg> {
    let number = values.code.splat_bits(Size::Word, number as u64);
    column.iter().map(|&words| values.code.compare(Op::Eq, Type::U32, words, number)).collect()
}

/// Keeps a node that is the same for all items in a slot of the frame.
pub(super) fn save_shared(values: &mut GangValues<'_>, node: Node, slot: u32) {
    let (place, bits) = (values.code.in_frame(slot), values.scalar(node, 0));
    values.code.store(Size::of(values.ty(node)), place, bits);
}

pub(super) fn restore_shared(values: &mut GangValues<'_>, node: Node, slot: u32) -> VReg {
    debug_assert!(matches!(values.layout(node), RowLayout::Scalar | RowLayout::Splat));
    let place = values.code.in_frame(slot);
    load_shared(values, node, values.ty(node), place)[0]
}
