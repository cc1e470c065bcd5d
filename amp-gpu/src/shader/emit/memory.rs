//! Addresses with their bounds checks, loads and stores.

use std::collections::BTreeMap;

use amp_core::ir::{Address, Field, Op, Space, Statement, Type};

use super::{
    Emitter,
    function::{Operand, unsigned},
};
use crate::shader::Parameter;

impl Emitter<'_> {
    pub(super) fn load(&mut self, statement: &Statement, address: &Address, fields: &[Field]) {
        let start = self.locate(statement, address);
        let mut cells = BTreeMap::new();
        for (offset, value) in fields.iter().map(|field| (field.offset / 4, field.value)) {
            let ty = self.kernel.type_of(value);
            let loaded = match start {
                None => self.bits(ty, 0),
                Some(start) => {
                    let array = self.words_of(address.memory);
                    let words: Vec<_> = (offset..offset + ty.words())
                        .map(|offset| {
                            let within = offset % array.width();
                            let first = offset - within;
                            let read = || self.read_cell(array, start, first);
                            cells.entry(first).or_insert_with(read)[within as usize]
                        })
                        .collect();
                    self.join_words(ty, &words)
                }
            };
            self.define(value, loaded);
        }
    }

    pub(super) fn store(&mut self, statement: &Statement, address: &Address, fields: &[Field]) {
        let Some(start) = self.locate(statement, address) else {
            return;
        };
        self.unless_faulted(|this| {
            let mut words = BTreeMap::new();
            for (offset, value) in fields.iter().map(|field| (field.offset / 4, field.value)) {
                let value = this.hide_constant(this.value(value));
                words.extend((offset..).zip(this.split_words(value)));
            }
            let array = this.words_of(address.memory);
            let (offsets, words): (Vec<_>, Vec<_>) = words.into_iter().unzip();
            let width = array.width() as usize;
            for (offsets, parts) in offsets.chunks(width).zip(words.chunks(width)) {
                this.write_cell(array, start, offsets[0], parts);
            }
        });
    }

    /// Checks `address`, and gives its first word: a safe one if the check fails, or `None` if it
    /// lies in an empty array.
    pub(super) fn locate(&mut self, statement: &Statement, address: &Address) -> Option<Operand> {
        let indices: Vec<_> = address.indices().map(|index| self.value(index)).collect();
        let inside = self.check_bounds(statement, address, &indices);
        if address.subscripts.iter().any(|subscript| subscript.length == 0) {
            return None;
        }
        let (first, mut strides) = self.layout(address);
        let mut start = first;
        strides
            .extend(address.subscripts.iter().map(|subscript| self.constant(subscript.stride / 4)));
        for (index, stride) in indices.into_iter().zip(strides) {
            let index = self.cast(index, Type::U32);
            let step = self.apply(Op::Mul, &[index, stride]);
            start = self.apply(Op::Add, &[start, step]);
        }
        Some(self.select(inside, start, first))
    }

    /// Where the memory starts in its array, and the strides of its axes, in words.
    fn layout(&mut self, address: &Address) -> (Operand, Vec<Operand>) {
        let memory = &self.kernel.memories[address.memory.index()];
        let name = &memory.name;
        match memory.space {
            Space::View { argument: view, rank } => {
                let start = self.parameter(Parameter::Offset { view }, &format!("{name}_offset"));
                let strides = (0..rank).map(|axis| match axis + 1 == rank {
                    true => self.constant(memory.bytes / 4),
                    false => self.parameter(
                        Parameter::Stride { view, axis },
                        &format!("{name}_stride{axis}"),
                    ),
                });
                (start, strides.collect())
            }
            Space::Table(ref data) => {
                let start = self.table_start(address.memory, data);
                (self.constant(start), Vec::new())
            }
            Space::Tile => (self.constant(0u32), Vec::new()),
            Space::Local => (self.local_start(address.memory), Vec::new()),
        }
    }

    /// Faults unless every index is within its bound, and gives whether they are.
    fn check_bounds(
        &mut self,
        statement: &Statement,
        address: &Address,
        indices: &[Operand],
    ) -> Operand {
        let rank = address.coordinates.len();
        let mut inside = self.constant(true);
        let mut checked = false;
        for (position, &index) in indices.iter().enumerate() {
            // The analysis skips dead code, where a constant index past the end is still refused.
            let is_fixed = position >= rank && index.constant().is_some();
            if !is_fixed && !self.ranges.may_fail(statement, position) {
                continue;
            }
            let end = match position.checked_sub(rank) {
                None => self.unsigned_extent(address.memory, position),
                Some(subscript) => self.constant(address.subscripts[subscript].length),
            };
            // As an unsigned number, a negative index is too large.
            let operands = [index, end].map(|operand| self.cast(operand, unsigned(index.ty)));
            let below = self.apply(Op::Lt, &operands);
            inside = self.apply(Op::And, &[inside, below]);
            checked |= self.ranges.may_fail(statement, position);
        }
        if checked {
            inside = self.named(inside, "in_bounds");
            let mut arguments = indices.to_vec();
            arguments.extend((0..rank).map(|axis| self.unsigned_extent(address.memory, axis)));
            self.require(inside, address.site, &arguments);
        }
        inside
    }
}
