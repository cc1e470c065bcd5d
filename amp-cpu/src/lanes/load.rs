//! Loads.

use amp_core::ir::{Op, Type};

use super::{Lanes, address::Regular, values::Layout};
use crate::{
    machine::{Class, Kind, Pointer, Reg, Size},
    ssa::{Access, Field, Node, Stride},
};

impl Lanes<'_> {
    pub(super) fn load(&mut self, access: &Access, fields: &[Field]) {
        let regular = self.regular(access, false);
        let masks = self.mask_for_rows(self.rows_of_access(access));
        let is_near = match &regular {
            Some(regular) => matches!(regular.words, Some(0 | 1)),
            None => self.rises_slowly(access),
        };
        let registers = self.access(
            access,
            regular.as_ref(),
            |this, regular| {
                this.prefetch(access, regular);
                if let Some(stretch) = this.stretch(access, regular, fields) {
                    return this.load_interleaved(access, (regular, &stretch), fields, &masks);
                }
                fields
                    .iter()
                    .flat_map(|field| this.load_regular(access, regular, field, &masks))
                    .collect()
            },
            |this| {
                let overhanging = this.regular(access, true).filter(|regular| regular.is_exact);
                let load = |field| match &overhanging {
                    Some(regular) if regular.words == Some(0) => {
                        this.load_active_rows(access, regular, field, &masks)
                    }
                    Some(regular) if this.has_masked_form(access, regular, field) => {
                        this.load_masked(access, regular, field, &masks)
                    }
                    _ => this.load_scattered(access, field, &masks, is_near),
                };
                fields.iter().flat_map(load).collect()
            },
        );
        self.unpack(fields.iter().map(|field| field.node), &registers);
    }

    /// Whether the field's lanes lie side by side.
    pub(super) fn is_contiguous(&self, access: &Access, regular: &Regular, field: &Field) -> bool {
        let words = self.ty(field.node).words();
        regular.words == Some(words.into()) && (words == 1 || self.word_spacing(access) == 1)
    }

    pub(super) fn has_masked_form(
        &self,
        access: &Access,
        regular: &Regular,
        field: &Field,
    ) -> bool {
        let mode = crate::machine::Mode { scale: 1, displacement: 0 };
        self.is_contiguous(access, regular, field)
            && self.code.supports(Kind::LoadMasked(Size::Word, mode))
    }

    /// The address and the mask of each vector of a contiguous part.
    pub(super) fn vectors_of_part(
        &mut self,
        first: Pointer,
        ty: Type,
        mask: Reg,
    ) -> Vec<(Pointer, Reg)> {
        if ty.words() == 1 {
            return vec![(first, mask)];
        }
        let second = self.code.displace(first, self.code.vector_bytes().into());
        vec![(first, self.code.mask_half(mask, 0)), (second, self.code.mask_half(mask, 1))]
    }

    /// The registers of a part of the field, from a vector for each of its words.
    fn combine_words(
        &mut self,
        field: &Field,
        mut load: impl FnMut(&mut Self, u32) -> Reg,
    ) -> Vec<Reg> {
        let low = load(self, field.word);
        if self.ty(field.node).words() == 1 {
            return vec![low];
        }
        let high = load(self, field.word + 1);
        self.code.join_words([low, high]).to_vec()
    }

    /// One value for a whole row, in the layout of `node`.
    pub(super) fn load_shared(&mut self, node: Node, pointer: Pointer) -> Vec<Reg> {
        let size = Size::of(self.ty(node));
        match self.layout(node) {
            Layout::Scalar => vec![self.code.load(size, pointer)],
            layout => {
                let count =
                    if let Layout::Parts(count) = layout { count * self.gang.columns } else { 1 };
                vec![self.code.read(|mode| Kind::LoadSplat(size, mode), pointer, &[]); count]
            }
        }
    }

    fn load_regular(
        &mut self,
        access: &Access,
        regular: &Regular,
        field: &Field,
        masks: &[Reg],
    ) -> Vec<Reg> {
        let has_idle_part = masks.iter().any(|&mask| self.code.known_mask(mask) == Some(false));
        if regular.words == Some(0) && has_idle_part {
            return self.load_active_rows(access, regular, field, masks);
        }
        if !has_idle_part && self.lies_across(regular, field) {
            return self.load_across(access, regular, field);
        }
        let (ty, mut registers) = (self.ty(field.node), Vec::new());
        for (part, &mask) in masks.iter().enumerate() {
            let first = self.part_pointer(access, regular, part, field.word);
            if regular.words == Some(0) {
                if part % self.gang.columns == 0 {
                    registers.extend(self.load_shared(field.node, first));
                }
            } else if self.code.known_mask(mask) == Some(false) {
                registers.extend(vec![self.code.undefined(Class::Vector); ty.words() as usize]);
            } else if self.is_contiguous(access, regular, field) {
                for (pointer, _) in self.vectors_of_part(first, ty, mask) {
                    registers.push(self.load_vector(access, pointer));
                }
            } else {
                registers.extend(self.combine_words(field, |this, word| {
                    let first = this.part_pointer(access, regular, part, word);
                    this.load_strided(regular, first)
                }));
            }
        }
        registers
    }

    fn load_strided(&mut self, regular: &Regular, first: Pointer) -> Reg {
        if regular.words == Some(1) {
            return self.code.read(Kind::LoadVector, first, &[]);
        }
        let (lowest, offsets) = self.part_offsets(regular, first);
        let full = self.code.uniform_mask(true);
        self.gather(lowest, offsets, full)
    }

    /// A row that has no active lane may point anywhere, so it reads the frame instead.
    fn load_active_rows(
        &mut self,
        access: &Access,
        regular: &Regular,
        field: &Field,
        masks: &[Reg],
    ) -> Vec<Reg> {
        let (columns, frame) = (self.gang.columns, self.code.in_frame(0));
        let load = |(row, masks)| {
            let pointer = self.part_pointer(access, regular, row * columns, field.word);
            let (address, is_active) = (self.code.address_of(pointer), self.code.any_lane(masks));
            let frame = self.code.address_of(frame);
            let safe = self.code.choose(is_active, address, frame);
            let safe = self.code.at(safe);
            self.load_shared(field.node, safe)
        };
        masks.chunks(columns).enumerate().flat_map(load).collect()
    }

    fn load_masked(
        &mut self,
        access: &Access,
        regular: &Regular,
        field: &Field,
        masks: &[Reg],
    ) -> Vec<Reg> {
        let (ty, mut registers) = (self.ty(field.node), Vec::new());
        for (part, &mask) in masks.iter().enumerate() {
            let first = self.part_pointer(access, regular, part, field.word);
            for (pointer, mask) in self.vectors_of_part(first, ty, mask) {
                registers.push(self.code.read(
                    |mode| Kind::LoadMasked(Size::of(ty), mode),
                    pointer,
                    &[mask],
                ));
            }
        }
        registers
    }

    /// Whether only the last index varies along a row, as a quotient of the position.
    fn rises_slowly(&self, access: &Access) -> bool {
        let Some((last, others)) = access.indices.split_last() else { return false };
        let stride = |node| self.shapes[node].stride;
        let is_quotient = matches!(
            self.function[last.node].applied(),
            Some((Op::Div | Op::Shr, &[a, b])) if stride(a) == Some(1) && stride(b) == Some(0)
        );
        is_quotient
            && matches!(last.stride, Stride::Words(1))
            && others.iter().all(|index| stride(index.node) == Some(0))
    }

    /// With `is_near`, the lanes of a part are mostly within one vector's worth of memory.
    fn load_scattered(
        &mut self,
        access: &Access,
        field: &Field,
        masks: &[Reg],
        is_near: bool,
    ) -> Vec<Reg> {
        let scattered = self.scattered(access);
        let view = self
            .view_argument(access.memory)
            .filter(|_| is_near && self.code.supports(Kind::Permute));
        let load = |(&offsets, &mask)| {
            self.combine_words(field, |this, word| {
                let start = this.word_pointer(access, &scattered, word);
                match view {
                    Some(view) => this.gather_nearby(view, start, offsets, mask),
                    None => this.gather(start, offsets, mask),
                }
            })
        };
        scattered.offsets.iter().zip(masks).flat_map(load).collect()
    }
}
