//! Words at a different address in each lane.

use amp_core::ir::{Op, Type};

use super::Accessor;
use crate::{
    mir::{Emitter, MirBuilder, Mode, Opcode, Part, Pointer, Size, VReg, giving_nothing},
    vectorize::values::GangValues,
};

/// In each lane, `start + offsets * unit`.
#[derive(Clone, Copy)]
pub(super) struct LaneAddresses {
    pub(super) start: Pointer,
    /// They are not negative.
    pub(super) offsets: VReg,
    pub(super) unit: u8,
}

impl LaneAddresses {
    /// Lanes that lie `step` bytes apart from `first` on.
    pub(super) fn even(code: &mut MirBuilder<'_>, first: Pointer, step: i64, unit: u8) -> Self {
        let lowest = (step * (code.lanes() as i64 - 1)).min(0);
        let offsets =
            code.vector_of(|lane| ((step * lane as i64 - lowest) / i64::from(unit)) as u32);
        Self { start: code.displace(first, lowest), offsets, unit }
    }

    /// With a vector as its index.
    pub(super) fn pointer(self, code: &mut MirBuilder<'_>) -> Pointer {
        let Pointer { base, mode, .. } = code.without_index(self.start);
        Pointer { base, index: self.offsets, mode: Mode { scale: self.unit, ..mode } }
    }

    /// The address for one lane's offset.
    pub(super) fn at(self, code: &mut MirBuilder<'_>, offset: VReg) -> Pointer {
        let unit = code.constant(self.unit.into());
        code.advance(self.start, offset, unit)
    }
}

/// The registers of `access`, or `otherwise` if `mask` is empty. A gather or a scatter takes as
/// long without lanes, and only the gang as a whole is sure to have some.
pub(super) fn unless_idle<'a>(
    values: &mut GangValues<'a>,
    mask: VReg,
    otherwise: &[VReg],
    access: impl FnOnce(&mut MirBuilder<'a>) -> Vec<VReg>,
) -> Vec<VReg> {
    if values.gang.parts() == 1 || values.code.is_full(mask) {
        return access(&mut values.code);
    }
    let any = values.code.any_lane(&[mask]);
    values.code.when(any, otherwise, access)
}

pub(super) fn gather(values: &mut GangValues<'_>, lanes: LaneAddresses, mask: VReg) -> VReg {
    if values.code.known_mask(mask) == Some(false) {
        return lanes.offsets;
    }
    if !values.code.supports(Opcode::Gather(Mode::ANY)) {
        return load_by_lane(&mut values.code, Type::U32, lanes, mask);
    }
    let pointer = lanes.pointer(&mut values.code);
    let gather = |code: &mut MirBuilder<'_>| vec![code.read(Opcode::Gather, pointer, &[mask])];
    unless_idle(values, mask, &[lanes.offsets], gather)[0]
}

/// A scalar of at most 32 bits for each lane of `mask`. The other lanes are unspecified.
pub(super) fn load_by_lane(
    code: &mut MirBuilder<'_>,
    ty: Type,
    lanes: LaneAddresses,
    mask: VReg,
) -> VReg {
    let stash = code.stash(&[lanes.offsets]);
    code.for_each_lane(&[mask], &mut [], |code, lane, _| {
        let offset = lane.read(code, stash);
        let (source, slot) = (lanes.at(code, offset), lane.of(code, stash));
        let value = code.load_as(ty, source);
        code.store(Size::Word, slot, value);
    });
    code.unstash(stash, 0)
}

/// Two words at each address, as a part of 64-bit values. The processor must have that.
pub(super) fn gather_pairs(values: &mut GangValues<'_>, lanes: LaneAddresses, mask: VReg) -> Part {
    let wide = values.code.cast(Op::Cast(Type::U64), Type::U32, [lanes.offsets; 2]);
    let pointers = wide.map(|offsets| LaneAddresses { offsets, ..lanes }.pointer(&mut values.code));
    let halves = unless_idle(values, mask, &wide, |code| {
        let gather = |(half, pointer)| {
            let mask = code.mask_half(mask, half);
            code.read(Opcode::GatherPairs, pointer, &[mask])
        };
        pointers.into_iter().enumerate().map(gather).collect()
    });
    [halves[0], halves[1]]
}

/// A gather of whole words that first tries the one vector that starts at the first lane's.
pub(super) fn gather_nearby(at: &mut Accessor<'_, '_>, lanes: LaneAddresses, mask: VReg) -> VReg {
    let first = at.code().first_lane(Size::Word, lanes.offsets);
    let (pointer, bytes) = (lanes.at(at.code(), first), at.code().vector_bytes());
    let (fits, code) = (at.has_room(pointer, bytes), at.code());
    let firsts = code.permute(lanes.offsets, |_| 0);
    let positions = code.lanewise(Op::Sub, Type::U32, &[lanes.offsets, firsts]);
    let length = code.splat_bits(Size::Word, code.lanes() as u64);
    let inside = code.compare(Op::Lt, Type::U32, positions, length);
    let outside = code.mask_without(mask, inside);
    let tests = [fits, code.no_lane(&[outside])];
    let permute = |values: &mut GangValues<'_>| {
        let vector = values.code.read(Opcode::LoadVector, pointer, &[]);
        vec![values.code.permute_by(vector, positions)]
    };
    at.values.either(&tests, permute, |values| vec![gather(values, lanes, mask)])[0]
}

pub(super) fn scatter(values: &mut GangValues<'_>, lanes: LaneAddresses, mask: VReg, words: VReg) {
    if !values.code.supports(Opcode::Scatter(Mode::ANY)) {
        return store_by_lane(&mut values.code, lanes, mask, &[(0, Type::U32, words)]);
    }
    let pointer = lanes.pointer(&mut values.code);
    let scatter = |code: &mut MirBuilder<'_>| code.write(Opcode::Scatter, pointer, &[words, mask]);
    unless_idle(values, mask, &[], giving_nothing(scatter));
}

/// For each lane of `mask`, stores each vector's lane as its type, so many bytes past the address.
pub(super) fn store_by_lane(
    code: &mut MirBuilder<'_>,
    lanes: LaneAddresses,
    mask: VReg,
    fields: &[(u32, Type, VReg)],
) {
    let offsets = code.stash(&[lanes.offsets]);
    let stashes: Vec<_> = fields.iter().map(|&(_, _, vector)| code.stash(&[vector])).collect();
    code.for_each_lane(&[mask], &mut [], |code, lane, _| {
        let offset = lane.read(code, offsets);
        let element = lanes.at(code, offset);
        for (&(bytes, ty, _), &stash) in fields.iter().zip(&stashes) {
            let (target, value) = (code.displace(element, bytes.into()), lane.read(code, stash));
            code.store_as(ty, target, value);
        }
    });
}
