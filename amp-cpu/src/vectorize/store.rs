//! Stores.

use super::{Lanes, address::Regular};
use crate::{
    mir::{Opcode, Pointer, RegClass, Size, VReg},
    ssa::{Access, Field},
};

impl Lanes<'_> {
    pub(super) fn store(&mut self, access: &Access, fields: &[Field]) {
        let regular = self.regular(access, false);
        self.access(
            access,
            regular.as_ref(),
            |this, regular| {
                this.store_regular(access, regular, fields);
                Vec::new()
            },
            |this| {
                let overhanging = this.regular(access, true).filter(|regular| regular.is_exact);
                for field in fields {
                    match overhanging
                        .as_ref()
                        .filter(|regular| this.has_masked_form(access, regular, field))
                    {
                        Some(regular) => this.store_contiguous(access, regular, field, false),
                        None => this.store_scattered(access, field),
                    }
                }
                Vec::new()
            },
        );
    }

    /// The parts that may have an active lane, with their masks.
    pub(super) fn busy_parts(&self) -> Vec<(usize, VReg)> {
        let parts = self.mask().into_iter().enumerate();
        parts.filter(|&(_, mask)| self.code.known_mask(mask) != Some(false)).collect()
    }

    /// Each word of a part of the field, with its vector.
    fn words_of(&mut self, field: &Field, part: usize) -> Vec<(u32, VReg)> {
        let value = self.row(field.node, part / self.gang.columns)[part % self.gang.columns];
        match self.ty(field.node).words() {
            1 => vec![(field.word, value[0])],
            _ => (field.word..).zip(self.code.split_words(value)).collect(),
        }
    }

    fn store_regular(&mut self, access: &Access, regular: &Regular, fields: &[Field]) {
        if !self.is_streamed(access) {
            self.prefetch(access, regular);
        }
        if self.store_interleaved(access, regular, fields) {
            return;
        }
        for field in fields {
            let is_one_value =
                self.rows_of_access(access) == 1 && self.divergence[field.node].is_uniform();
            if regular.words == Some(0) && is_one_value {
                let (pointer, value) =
                    (self.part_pointer(access, regular, 0, field.word), self.scalar(field.node, 0));
                self.code.store(Size::of(self.ty(field.node)), pointer, value);
            } else if self.is_full() && self.lies_across(regular, field) {
                self.store_across(access, regular, field);
            } else if self.is_streamed(access) && self.is_contiguous(access, regular, field) {
                self.stream_contiguous(access, regular, field);
            } else if self.is_contiguous(access, regular, field) {
                self.store_contiguous(access, regular, field, true);
            } else {
                for (part, mask) in self.busy_parts() {
                    for (word, vector) in self.words_of(field, part) {
                        let first = self.part_pointer(access, regular, part, word);
                        if regular.words == Some(1) {
                            self.store_vector(access, Size::Word, first, mask, vector);
                        } else {
                            let (lowest, offsets) = self.part_offsets(regular, first);
                            self.scatter(lowest, offsets, mask, vector);
                        }
                    }
                }
            }
        }
    }

    fn store_contiguous(
        &mut self,
        access: &Access,
        regular: &Regular,
        field: &Field,
        is_inside: bool,
    ) {
        let ty = self.ty(field.node);
        for (part, mask) in self.busy_parts() {
            let value = self.row(field.node, part / self.gang.columns)[part % self.gang.columns];
            let first = self.part_pointer(access, regular, part, field.word);
            for ((pointer, mask), vector) in
                self.vectors_of_part(first, ty, mask).into_iter().zip(value)
            {
                match is_inside {
                    true => self.store_vector(access, Size::of(ty), pointer, mask, vector),
                    false => self.code.write(
                        |mode| Opcode::StoreMasked(Size::of(ty), mode),
                        pointer,
                        &[vector, mask],
                    ),
                }
            }
        }
    }

    /// Writes the active lanes of a vector whose whole place is in bounds.
    pub(super) fn store_vector(
        &mut self,
        access: &Access,
        size: Size,
        pointer: Pointer,
        mask: VReg,
        mut vector: VReg,
    ) {
        if self.is_private(access) && !self.code.is_full(mask) {
            // A load that follows soon cannot take its value from a masked store.
            let old = self.code.read(Opcode::LoadVector, pointer, &[]);
            vector = self.code.blend(size, mask, vector, old);
        }
        let whole = |this: &mut Self| {
            this.code.write(Opcode::StoreVector, pointer, &[vector]);
            Vec::new()
        };
        let masked = |this: &mut Self| {
            if this.code.supports(Opcode::StoreMasked(size, pointer.mode)) {
                this.code.write(|mode| Opcode::StoreMasked(size, mode), pointer, &[vector, mask]);
            } else {
                let (lowest, offsets) = this.even_offsets(pointer, 1);
                this.scatter(lowest, offsets, mask, vector);
            }
            Vec::new()
        };
        if self.is_private(access) || self.code.is_full(mask) {
            whole(self);
        } else if self.code.mask_class() == RegClass::Mask {
            masked(self);
        } else {
            // Without mask registers a masked store is slow, even when all lanes are set.
            let idle = self.code.mask_not(mask);
            let any_idle = self.code.any_lane(&[idle]);
            let all_active = self.code.not(any_idle);
            self.either(&[all_active], whole, masked);
        }
    }

    fn store_scattered(&mut self, access: &Access, field: &Field) {
        let scattered = self.scattered(access);
        for (part, mask) in self.busy_parts() {
            for (word, vector) in self.words_of(field, part) {
                if self.store_short(access, part, word, vector) {
                    continue;
                }
                let start = self.word_pointer(access, &scattered, word);
                self.scatter(
                    start,
                    scattered.offsets[part % scattered.offsets.len()],
                    mask,
                    vector,
                );
            }
        }
    }
}
