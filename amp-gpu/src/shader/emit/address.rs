//! Addresses, with their bounds checks.

use amp_core::ir::{Address, Op, Space, Statement, Type};

use super::{ShaderEmitter, cells::WordArray, function::ShaderValue};
use crate::shader::Parameter;

/// Where an access starts.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub(super) array: WordArray,
    /// In bytes if the alignment is less than a word, and else in the array's cells.
    pub(super) index: ShaderValue,
    pub(super) alignment: u32,
}

impl ShaderEmitter<'_> {
    /// Checks `address`, which is a multiple of `alignment`. One in an empty array has no start.
    pub(super) fn locate(
        &mut self,
        statement: &Statement,
        address: &Address,
        alignment: u32,
    ) -> Option<Start> {
        let inside = self.check_bounds(statement, address);
        if address.subscripts.iter().any(|subscript| subscript.length == 0) {
            return None;
        }
        let array = self.array_of(address.memory);
        let unit = if alignment < 4 { 1 } else { 4 * array.width() };
        let (mut index, mut strides) = self.layout(address, unit);
        strides.extend(address.subscripts.iter().map(|each| self.constant(each.stride / unit)));
        for (coordinate, stride) in address.indices().zip(strides) {
            let coordinate = self.cast(self.value(coordinate), Type::U32);
            let step = self.apply(Op::Mul, &[coordinate, stride]);
            index = self.apply(Op::Add, &[index, step]);
        }
        // Elsewhere wgpu keeps a wrong index inside the binding, and refuses a constant one.
        if self.driver.is_gl || inside.constant().is_some() {
            let safe = self.constant(0u32);
            index = self.select(inside, index, safe);
        }
        Some(Start { array, index, alignment })
    }

    /// Where the memory starts in its array, and the strides of its axes, in `unit`s of bytes.
    fn layout(&mut self, address: &Address, unit: u32) -> (ShaderValue, Vec<ShaderValue>) {
        let memory = &self.kernel.memories[address.memory.index()];
        let Space::View { argument: view, rank } = memory.space else {
            return (self.constant(self.start_in_array(address.memory) / unit), Vec::new());
        };
        let name = &memory.name;
        let start = self.parameter(Parameter::Offset { view, unit }, &format!("{name}_offset"));
        let strides = (0..rank).map(|axis| match axis + 1 == rank {
            true => self.constant(memory.bytes / unit),
            false => self
                .parameter(Parameter::Stride { view, axis, unit }, &format!("{name}_stride{axis}")),
        });
        (start, strides.collect())
    }

    /// Faults unless every index is within its bound, and gives whether they are.
    pub(super) fn check_bounds(&mut self, statement: &Statement, address: &Address) -> ShaderValue {
        let indices: Vec<_> = address.indices().map(|index| self.value(index)).collect();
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
            let operands = [index, end].map(|operand| self.cast(operand, index.ty.unsigned()));
            let below = self.apply(Op::Lt, &operands);
            inside = self.apply(Op::And, &[inside, below]);
            checked |= self.ranges.may_fail(statement, position);
        }
        if checked {
            inside = self.named(inside, "in_bounds");
            let mut arguments = indices;
            arguments.extend((0..rank).map(|axis| self.unsigned_extent(address.memory, axis)));
            self.require(inside, address.site, &arguments);
        }
        inside
    }
}
