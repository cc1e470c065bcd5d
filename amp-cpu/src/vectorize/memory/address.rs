//! Where the lanes of an access point.
//!
//! Most rows are *regular*: their lanes lie evenly apart and all are in bounds, active or not. One
//! scalar test for each index shows that, and the row then needs no mask to be read. Other rows are
//! checked lane by lane, and gathered or scattered.

use amp_core::ir::{Constant, Op, Type};

use super::{Accessor, gather::LaneAddresses};
use crate::{
    mir::{Emitter, MirBuilder, Pointer, Size, VReg},
    ssa::Index,
    vectorize::{Gang, divergence::MAX_STRIDE, speculation::Speculation},
};

/// Rows whose lanes lie evenly apart.
pub(super) struct Regular {
    /// The first lane of each row.
    rows: Vec<Pointer>,
    /// The bytes from one lane to the next, if that is constant.
    pub(super) step: Option<i64>,
    /// The same as a 64-bit scalar. If it is not constant, it is positive.
    step_register: VReg,
    /// Whether the rows lie evenly apart too.
    rows_are_even: bool,
    /// Whether each row starts one word after the last.
    pub(super) rows_are_adjacent: bool,
    /// Whether the lanes always lie so, and the tests are only for the bounds.
    pub(super) is_exact: bool,
    /// If these hold, every lane is there and in bounds.
    pub(super) tests: Vec<VReg>,
    gang: Gang,
    spacing: i64,
    unit: u8,
}

impl Regular {
    /// The access as regular rows, if it may be that.
    pub(super) fn find(at: &mut Accessor<'_, '_>) -> Option<Self> {
        Self::new(at, false)
    }

    /// Rows that are always regular, but may reach out of the memory at either end. The tests do
    /// not count.
    pub(super) fn overhanging(at: &mut Accessor<'_, '_>) -> Option<Self> {
        Self::new(at, true).filter(|regular| regular.is_exact)
    }

    fn new(at: &mut Accessor<'_, '_>, overhangs: bool) -> Option<Self> {
        let (gang, rows, spacing, busy) = (at.values.gang, at.rows(), at.spacing(), busy_lanes(at));
        let rows_are_alike = !overhangs && busy.iter().all(|lanes| *lanes == busy[0]);
        let own_word: i64 = if spacing > 1 { 4 } else { 0 };
        let (mut step, mut tests) = (at.code().constant(own_word as u64), Vec::new());
        let (mut terms, mut row_step) = (vec![Vec::new(); rows], Some(at.code().constant(0)));
        for index in &at.access.indices {
            let ramps = (0..rows).map(|row| at.speculations.get(at.values, index.node, row));
            let ramps: Vec<_> = ramps.collect::<Option<_>>()?;
            let (ty, lane_stride, stride) =
                (at.values.ty(index.node), ramps[0].stride, at.stride(index));
            let code = at.code();
            if ramps.iter().any(|ramp| ramp.stride != lane_stride)
                || lane_stride < 0 && code.number(stride).is_none()
            {
                return None;
            }
            step = add_multiple(code, step, lane_stride, stride);
            // One test and one product do for all rows that differ only by constants.
            let offsets = row_offsets(code, ty, &ramps).filter(|_| rows_are_alike);
            let even = offsets.as_ref().and_then(|offsets| {
                let step = offsets.get(1).copied().unwrap_or(0);
                (0..).zip(offsets).all(|(row, &offset)| offset == row * step).then_some(step)
            });
            row_step = row_step.zip(even).map(|(all, step)| add_multiple(code, all, step, stride));
            for (row, ramp) in ramps.iter().enumerate() {
                let (first, reach) = match &offsets {
                    Some(offsets) => {
                        terms[row].push((at.code().constant(offsets[row] as u64), stride));
                        (ramps[0].first, ends(offsets))
                    }
                    None => (ramp.first, [0, 0]),
                };
                if let Some(busy) = busy[row] {
                    let [low, high] = ends(&busy.map(|lane| lane * lane_stride));
                    tests.extend(&ramp.tests);
                    tests.push(bounds_test(at, index, first, [low + reach[0], high + reach[1]]));
                }
                let may_be_negative = overhangs || busy[row].is_some_and(|[first, _]| first > 0);
                let first = match may_be_negative {
                    true => at.code().cast_scalar(first, Size::of(ty).signed(), Type::I64),
                    false => first,
                };
                terms[row].push((first, stride));
            }
        }
        let constant_step = at.code().number(step).map(u64::cast_signed);
        // Lanes that go down one axis and back along another may run either way.
        if constant_step.is_none() && at.code().split_constant(Type::U64, step)[0] != step {
            return None;
        }
        let pointer = |(row, terms): (i64, _)| {
            let pointer = at.pointer(terms);
            at.code().displace(pointer, row * own_word * gang.width() as i64)
        };
        let rows = (0..).zip(terms).map(pointer).collect();
        tests.sort_unstable();
        tests.dedup();
        let has_stride = |index: &Index| at.values.divergence[index.node].stride.is_some();
        Some(Self {
            rows,
            step: constant_step,
            step_register: step,
            rows_are_even: row_step.is_some(),
            is_exact: at.access.indices.iter().all(has_stride),
            rows_are_adjacent: own_word == 0 && row_step == Some(at.code().constant(4)),
            tests,
            gang,
            spacing,
            unit: at.access.unit,
        })
    }

    pub(super) fn columns(&self) -> usize {
        self.gang.columns
    }

    /// Whether the lanes of a value of this type lie side by side.
    pub(super) fn is_contiguous(&self, ty: Type) -> bool {
        self.step == Some(ty.bytes().into()) && (ty.words() == 1 || self.spacing == 1)
    }

    /// The address of the field at `offset` in a lane of a row.
    pub(super) fn lane_pointer(
        &self,
        code: &mut MirBuilder<'_>,
        [row, lane]: [usize; 2],
        offset: u32,
    ) -> Pointer {
        let (mut pointer, lane) = (self.rows[row % self.rows.len()], lane as i64);
        let mut bytes = i64::from(offset) * self.spacing;
        match self.step {
            Some(step) => bytes += lane * step,
            None => pointer.base = add_multiple(code, pointer.base, lane, self.step_register),
        }
        code.displace(pointer, bytes)
    }

    /// The address of the field at `offset` in the first lane of a part.
    pub(super) fn part_pointer(
        &self,
        code: &mut MirBuilder<'_>,
        part: usize,
        offset: u32,
    ) -> Pointer {
        let Gang { lanes, columns, .. } = self.gang;
        self.lane_pointer(code, [part / columns, part % columns * lanes], offset)
    }

    /// The same for each lane of a part.
    pub(super) fn lanes(
        &self,
        code: &mut MirBuilder<'_>,
        part: usize,
        offset: u32,
    ) -> LaneAddresses {
        let (first, unit) = (self.part_pointer(code, part, offset), self.unit);
        if let Some(step) = self.step {
            return LaneAddresses::even(code, first, step, unit);
        }
        let units = code.scalar_with(Op::Shr, Type::U64, self.step_register, unit.ilog2().into());
        let factors = [code.vector_of(|lane| lane as u32), code.splat(Size::Word, units)];
        LaneAddresses { start: first, offsets: code.lanewise(Op::Mul, Type::U32, &factors), unit }
    }

    /// Whether each of `pointers`, which lie as the rows or lanes do, is at the start of a vector's
    /// worth of memory.
    pub(super) fn are_aligned(&self, code: &mut MirBuilder<'_>, pointers: &[Pointer]) -> VReg {
        let telling = if self.rows_are_even { 2 } else { pointers.len() };
        let mut bits = code.constant(0);
        for &pointer in pointers.iter().take(telling) {
            let address = code.address_of(pointer);
            bits = code.scalar(Op::Or, Type::U64, bits, address);
        }
        let low_bits = code.constant(u64::from(code.vector_bytes() - 1));
        code.is_disjoint(Type::U64, bits, low_bits)
    }
}

/// For each row, the first and the last lane that may be active. Parts that are known to be idle
/// are left out, here and by whatever uses the rows.
fn busy_lanes(at: &mut Accessor<'_, '_>) -> Vec<Option<[i64; 2]>> {
    let (masks, Gang { lanes, columns, .. }) = (at.row_masks(), at.values.gang);
    let ends = |masks: &[VReg]| {
        let first = masks.iter().position(|&mask| !at.is_idle(mask))?;
        let last = masks.iter().rposition(|&mask| !at.is_idle(mask))?;
        Some([(first * lanes) as i64, ((last + 1) * lanes - 1) as i64])
    };
    masks.chunks(columns).map(ends).collect()
}

/// Whether `first` plus each of `offsets` is below the index's bound.
fn bounds_test(at: &mut Accessor<'_, '_>, index: &Index, first: VReg, offsets: [i64; 2]) -> VReg {
    if at.is_always_inside(index) {
        return at.code().constant(1);
    }
    let (ty, [low, high]) = (Size::of(at.values.ty(index.node)).unsigned(), offsets);
    let (mut limit, code) = (at.values.scalar(index.bound, 0), at.code());
    let least = code.scalar_with(Op::Add, ty, first, low);
    if low != high {
        limit = code.scalar_with(Op::Add, Type::I64, limit, low - high);
        limit = code.scalar_with(Op::Max, Type::I64, limit, 0);
    }
    code.test(Op::Lt, ty, least, limit)
}

/// How far each row is from the first, if those are small constants.
fn row_offsets(code: &mut MirBuilder<'_>, ty: Type, rows: &[Speculation]) -> Option<Vec<i64>> {
    let [rest, start] = code.split_constant(ty, rows[0].first);
    let offset = |row: &Speculation| {
        let [other, constant] = code.split_constant(ty, row.first);
        let difference = code.scalar(Op::Sub, ty, constant, start);
        let difference = Constant::new(Size::of(ty).signed(), code.number(difference)?);
        let difference = difference.integer() as i64;
        (other == rest && (-MAX_STRIDE..MAX_STRIDE).contains(&difference)).then_some(difference)
    };
    rows.iter().map(offset).collect()
}

/// `sum + factor * scalar` in 64 bits.
fn add_multiple(code: &mut MirBuilder<'_>, sum: VReg, factor: i64, scalar: VReg) -> VReg {
    let product = code.scalar_with(Op::Mul, Type::U64, scalar, factor);
    code.scalar(Op::Add, Type::U64, sum, product)
}

/// The least and the greatest.
fn ends(numbers: &[i64]) -> [i64; 2] {
    numbers
        .iter()
        .fold([i64::MAX, i64::MIN], |[low, high], &number| [low.min(number), high.max(number)])
}

/// Rows whose lanes lie anywhere. Only those of active lanes mean anything.
pub(super) struct Scattered {
    pub(super) start: Pointer,
    /// For each part of the rows that differ, in the access's unit.
    pub(super) offsets: Vec<VReg>,
    spacing: i64,
    unit: u8,
}

impl Scattered {
    /// The launch has seen to it that offsets fit in 31 bits.
    pub(super) fn new(at: &mut Accessor<'_, '_>) -> Self {
        let (Gang { lanes, columns, .. }, spacing, unit) =
            (at.values.gang, at.spacing(), at.access.unit);
        let own_word = if spacing > 1 { 4 / u32::from(unit) } else { 0 };
        let mut offsets: Vec<_> = (0..at.rows() * columns)
            .map(|part| at.code().vector_of(|lane| own_word * (part * lanes + lane) as u32))
            .collect();
        let mut terms = Vec::new();
        for index in &at.access.indices {
            let (stride, values) = (at.stride(index), &mut *at.values);
            if values.is_uniform(index.node) {
                terms.push((values.scalar(index.node, 0), stride));
                continue;
            }
            let stride = values.code.scalar_with(Op::Shr, Type::U64, stride, unit.ilog2().into());
            let stride = values.code.splat(Size::Word, stride);
            for (part, offset) in offsets.iter_mut().enumerate() {
                let indices = values
                    .index_words(index.node, part)
                    .unwrap_or_else(|| values.low_words(index.node, part));
                let units = values.code.lanewise(Op::Mul, Type::U32, &[indices, stride]);
                *offset = values.code.lanewise(Op::Add, Type::U32, &[units, *offset]);
            }
        }
        let start = at.pointer(terms);
        Self { start: at.code().without_index(start), offsets, spacing, unit }
    }

    /// The address of the field at `offset` in each lane of a part.
    pub(super) fn lanes(
        &self,
        code: &mut MirBuilder<'_>,
        part: usize,
        offset: u32,
    ) -> LaneAddresses {
        let start = code.displace(self.start, i64::from(offset) * self.spacing);
        LaneAddresses { start, offsets: self.offsets[part % self.offsets.len()], unit: self.unit }
    }
}
