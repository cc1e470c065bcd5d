//! Loads.

use amp_core::ir::{Op, Type};

use super::{Lanes, address::Regular, max_shuffled_stride, values::Layout};
use crate::{
    mir::{Mode, Opcode, Pointer, RegClass, Size, VReg},
    ssa::{Access, Field, Node, Stride},
};

impl Lanes<'_> {
    pub(super) fn load(&mut self, access: &Access, fields: &[Field]) {
        let mut regular = self.regular(access, false);
        let masks = self.mask_for_rows(self.rows_of_access(access));
        let is_near = match &regular {
            Some(regular) => matches!(regular.words, Some(0 | 1)),
            None => self.rises_slowly(access),
        };
        let is_far =
            !is_near && regular.as_ref().is_none_or(|regular| self.is_far(regular, fields));
        if let Some(walk) = self.walk_of(access).filter(|_| is_far) {
            self.access(access, regular.as_ref(), |_, _| Vec::new(), |_| Vec::new());
            let registers = self.load_walked(walk, fields, &masks);
            return self.unpack(fields.iter().map(|field| field.node), &registers);
        }
        let by_pairs = is_far
            && self.word_spacing(access) == 1
            && self.code.supports(Opcode::GatherPairs(Mode::ANY))
            && (0..fields.len()).any(|first| self.pair(&fields[first..]).is_some());
        regular.take_if(|_| by_pairs);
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
                if by_pairs {
                    return this.load_pairs(access, fields, &masks);
                }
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

    /// Whether the lanes lie so that only a gather reaches them.
    fn is_far(&self, regular: &Regular, fields: &[Field]) -> bool {
        regular.words.is_none_or(|words| words.abs() > max_shuffled_stride(self.gang.lanes))
            && !fields.iter().any(|field| self.lies_across(regular, field))
    }

    /// How many of the first `fields` make up two words side by side, if any do.
    fn pair(&self, fields: &[Field]) -> Option<usize> {
        match fields {
            [first, ..] if self.ty(first.node).words() == 2 => Some(1),
            [first, second, ..] if self.ty(second.node).words() == 1 => {
                (second.word == first.word + 1).then_some(2)
            }
            _ => None,
        }
    }

    /// A gather takes as long for each lane whether that has one word or two.
    fn load_pairs(&mut self, access: &Access, mut fields: &[Field], masks: &[VReg]) -> Vec<VReg> {
        let (scattered, mut registers) = (self.scattered(access), Vec::new());
        while let [first, ..] = fields {
            let (count, start) =
                (self.pair(fields), self.word_pointer(access, &scattered, first.word));
            let mut seconds = Vec::new();
            for (&offsets, &mask) in scattered.offsets.iter().zip(masks) {
                match count {
                    None => registers.push(self.gather(start, offsets, mask)),
                    Some(1) => registers.extend(self.gather_pairs(start, offsets, mask)),
                    Some(_) => {
                        let pairs = self.gather_pairs(start, offsets, mask);
                        let [first, second] = self.code.split_words(pairs);
                        registers.push(first);
                        seconds.push(second);
                    }
                }
            }
            registers.extend(seconds);
            fields = &fields[count.unwrap_or(1)..];
        }
        registers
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
        self.is_contiguous(access, regular, field)
            && self.code.supports(Opcode::LoadMasked(Size::Word, Mode::ANY))
    }

    /// The address and the mask of each vector of a contiguous part.
    pub(super) fn vectors_of_part(
        &mut self,
        first: Pointer,
        ty: Type,
        mask: VReg,
    ) -> Vec<(Pointer, VReg)> {
        if ty.words() == 1 {
            return vec![(first, mask)];
        }
        let second = self.code.displace(first, self.code.vector_bytes().into());
        vec![(first, self.code.mask_half(mask, 0)), (second, self.code.mask_half(mask, 1))]
    }

    /// The registers of a part of the field, from a vector for each of its words.
    pub(super) fn combine_words(
        &mut self,
        field: &Field,
        mut load: impl FnMut(&mut Self, u32) -> VReg,
    ) -> Vec<VReg> {
        let low = load(self, field.word);
        if self.ty(field.node).words() == 1 {
            return vec![low];
        }
        let high = load(self, field.word + 1);
        self.code.join_words([low, high]).to_vec()
    }

    /// One value for a whole row, in the layout of `node`.
    pub(super) fn load_shared(&mut self, node: Node, pointer: Pointer) -> Vec<VReg> {
        let size = Size::of(self.ty(node));
        match self.layout(node) {
            Layout::Scalar => vec![self.code.load(size, pointer)],
            layout => {
                let count =
                    if let Layout::Parts(count) = layout { count * self.gang.columns } else { 1 };
                vec![self.code.read(|mode| Opcode::LoadSplat(size, mode), pointer, &[]); count]
            }
        }
    }

    fn load_regular(
        &mut self,
        access: &Access,
        regular: &Regular,
        field: &Field,
        masks: &[VReg],
    ) -> Vec<VReg> {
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
                registers.extend(vec![self.code.undefined(RegClass::Vector); ty.words() as usize]);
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

    fn load_strided(&mut self, regular: &Regular, first: Pointer) -> VReg {
        if regular.words == Some(1) {
            return self.code.read(Opcode::LoadVector, first, &[]);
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
        masks: &[VReg],
    ) -> Vec<VReg> {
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
        masks: &[VReg],
    ) -> Vec<VReg> {
        let (ty, mut registers) = (self.ty(field.node), Vec::new());
        for (part, &mask) in masks.iter().enumerate() {
            let first = self.part_pointer(access, regular, part, field.word);
            for (pointer, mask) in self.vectors_of_part(first, ty, mask) {
                registers.push(self.code.read(
                    |mode| Opcode::LoadMasked(Size::of(ty), mode),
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
        let stride = |node| self.divergence[node].stride;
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
        masks: &[VReg],
        is_near: bool,
    ) -> Vec<VReg> {
        let scattered = self.scattered(access);
        let view = self
            .view_argument(access.memory)
            .filter(|_| is_near && self.code.supports(Opcode::Permute));
        let load = |(part, (&offsets, &mask))| {
            self.combine_words(field, |this, word| {
                if let Some(vector) = this.load_short(access, part, word) {
                    return vector;
                }
                let start = this.word_pointer(access, &scattered, word);
                match view {
                    Some(view) => this.gather_nearby(view, start, offsets, mask),
                    None => this.gather(start, offsets, mask),
                }
            })
        };
        scattered.offsets.iter().zip(masks).enumerate().flat_map(load).collect()
    }
}
