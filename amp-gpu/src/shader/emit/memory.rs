//! Loads and stores of any bytes, in arrays of words.
//!
//! The fields of an access are grouped by the four bytes that they lie in, counted from its start.
//! If that start is aligned, each group is a word. Otherwise it may lie across two.

use std::collections::BTreeMap;

use amp_core::ir::{Address, Field, Op, Statement, Type};

use super::{ShaderEmitter, address::Start, function::ShaderValue};
use crate::shader::alignment_of;

/// By the number of each group, the bits that the fields have in it.
fn masks(fields: &[Field]) -> BTreeMap<u32, u32> {
    let mut masks = BTreeMap::new();
    for field in fields {
        for group in field.offset / 4..field.offset / 4 + field.ty.words() {
            *masks.entry(group).or_default() |= mask_of(field);
        }
    }
    masks
}

fn mask_of(field: &Field) -> u32 {
    u32::MAX >> 32u32.saturating_sub(field.ty.bits()) << shift_of(field)
}

fn shift_of(field: &Field) -> u32 {
    field.offset % 4 * 8
}

/// Some bytes of a group that is not aligned.
struct Unaligned {
    /// How many bits of the group come before them.
    skipped: u64,
    /// The index of the word that has the first.
    first: ShaderValue,
    /// That of the word with the last, if it may be another.
    last: Option<ShaderValue>,
    /// How many bits of the first word come before them.
    shift: ShaderValue,
}

impl ShaderEmitter<'_> {
    fn start_of(
        &mut self,
        statement: &Statement,
        address: &Address,
        fields: &[Field],
    ) -> Option<Start> {
        if fields.is_empty() {
            self.check_bounds(statement, address);
            return None;
        }
        self.locate(statement, address, self.usages.alignment(self.kernel, address, fields))
    }

    pub(super) fn load(&mut self, statement: &Statement, address: &Address, fields: &[Field]) {
        let start = self.start_of(statement, address, fields);
        let mut groups = BTreeMap::new();
        for (group, mask) in masks(fields) {
            match start {
                _ if groups.contains_key(&group) => {}
                None => groups.extend([(group, self.constant(0u32))]),
                Some(start) if start.alignment < 4 => {
                    groups.extend([(group, self.read_unaligned(start, group, mask))]);
                }
                Some(Start { array, index, .. }) => {
                    let cell = group / array.width();
                    let index = self.apply_with(Op::Add, index, cell.into());
                    groups.extend((cell * array.width()..).zip(self.read_cell(array, index)));
                }
            }
        }
        for field in fields {
            let words = groups.range(field.offset / 4..).map(|(_, &word)| word);
            let words: Vec<_> = words.take(field.ty.words() as usize).collect();
            let loaded = match field.ty.bits() {
                32.. => self.join_words(field.ty, &words),
                bits => {
                    let word = self.bitcast(words[0], Type::integer(field.ty.is_signed(), 32));
                    let high = self.apply_with(Op::Shl, word, (32 - bits - shift_of(field)).into());
                    self.apply_with(Op::Shr, high, (32 - bits).into())
                }
            };
            let loaded = self.cast(loaded, self.kernel.type_of(field.value));
            self.define(field.value, loaded);
        }
    }

    pub(super) fn store(&mut self, statement: &Statement, address: &Address, fields: &[Field]) {
        let Some(start @ Start { array, .. }) = self.start_of(statement, address, fields) else {
            return;
        };
        self.unless_faulted(|this| {
            let groups: Vec<_> = masks(fields).into_iter().zip(this.pack(fields)).collect();
            for cell in groups.chunks(array.width() as usize) {
                let ((group, mask), bits) = cell[0];
                if start.alignment < 4 {
                    this.write_unaligned(start, group, mask, bits);
                    continue;
                }
                let index = this.apply_with(Op::Add, start.index, (group / array.width()).into());
                if mask == u32::MAX {
                    this.write_cell(array, index, &Vec::from_iter(cell.iter().map(|part| part.1)));
                } else {
                    let mask = this.constant(mask);
                    this.write_bits(array, index, mask, bits);
                }
            }
        });
    }

    /// The `U32` of each group in order, with zeros where it has no field.
    fn pack(&mut self, fields: &[Field]) -> Vec<ShaderValue> {
        let mut groups = BTreeMap::new();
        for field in fields {
            let (group, mut value) = (field.offset / 4, self.value(field.value));
            if field.ty.bits() >= 32 {
                value = self.cast(value, field.ty);
                value = self.hide_constant(value);
                groups.extend((group..).zip(self.split_words(value)));
                continue;
            }
            value = self.cast(value, Type::U32);
            value = self.apply_with(Op::Shl, value, shift_of(field).into());
            value = self.apply_with(Op::And, value, mask_of(field).into());
            if let Some(&earlier) = groups.get(&group) {
                let others = self.apply_with(Op::And, earlier, (!mask_of(field)).into());
                value = self.apply(Op::Or, &[others, value]);
            }
            groups.insert(group, value);
        }
        groups.into_values().collect()
    }

    fn unaligned(&mut self, start: Start, group: u32, mask: u32) -> Unaligned {
        let skipped = mask.trailing_zeros() / 8;
        let length = 4 - mask.leading_zeros() / 8 - skipped;
        let byte = self.apply_with(Op::Add, start.index, (4 * group + skipped).into());
        let last = (length > alignment_of(start.alignment | skipped)).then(|| {
            let last = self.apply_with(Op::Add, byte, (length - 1).into());
            self.apply_with(Op::Shr, last, 2)
        });
        let within = self.apply_with(Op::And, byte, 3);
        Unaligned {
            skipped: (8 * skipped).into(),
            first: self.apply_with(Op::Shr, byte, 2),
            last,
            shift: self.apply_with(Op::Shl, within, 3),
        }
    }

    /// `bits` shifted by `32 - shift`, which one shift cannot do for 0.
    fn shift_by_rest(&mut self, op: Op, bits: ShaderValue, shift: ShaderValue) -> ShaderValue {
        let (bits, rest) = (self.apply_with(op, bits, 1), self.apply_with(Op::Xor, shift, 31));
        self.apply(op, &[bits, rest])
    }

    /// The group, with any bits outside `mask`.
    fn read_unaligned(&mut self, start: Start, group: u32, mask: u32) -> ShaderValue {
        let Unaligned { skipped, first, last, shift } = self.unaligned(start, group, mask);
        let low = self.read_cell(start.array, first)[0];
        let mut bits = self.apply(Op::Shr, &[low, shift]);
        if let Some(last) = last {
            let high = self.read_cell(start.array, last)[0];
            let high = self.shift_by_rest(Op::Shl, high, shift);
            bits = self.apply(Op::Or, &[bits, high]);
        }
        self.apply_with(Op::Shl, bits, skipped)
    }

    fn write_unaligned(&mut self, start: Start, group: u32, mask: u32, bits: ShaderValue) {
        let Unaligned { skipped, first, last, shift } = self.unaligned(start, group, mask);
        let both = [self.constant(mask), bits].map(|part| self.apply_with(Op::Shr, part, skipped));
        let [mask, bits] = both.map(|part| self.apply(Op::Shl, &[part, shift]));
        self.write_bits(start.array, first, mask, bits);
        if let Some(last) = last {
            let [mask, bits] = both.map(|part| self.shift_by_rest(Op::Shr, part, shift));
            let straddles = self.apply_with(Op::Ne, mask, 0);
            self.when(straddles, |this| this.write_bits(start.array, last, mask, bits));
        }
    }
}
