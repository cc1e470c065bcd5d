//! Instructions on the general registers.

use amp_core::ir::{Constant, Op, Type};

use super::{Assembler, SPARE_VECTORS, TEMPORARY, ZERO, register};
use crate::{
    isa::encoding::EncodeScalar,
    mir::{Comparison, Opcode, Size},
    regalloc::Allocation,
};

const ADD: u32 = 0x0b00_0000;
const ORR: u32 = 0x2a00_0000;
const ADD_IMMEDIATE: u32 = 0x1100_0000;
const UBFM: u32 = 0x5300_0000;
const SBFM: u32 = 0x1300_0000;

/// These turn an `add` into a `sub`, and make it set the flags.
const SUBTRACTS: u32 = 1 << 30;
const SETS_FLAGS: u32 = 1 << 29;
const WIDE: u32 = 1 << 31;

/// Condition codes. Flipping the low bit gives the opposite.
const EQUAL: u32 = 0x0;
const LOWER: u32 = 0x3;
const LOWER_OR_SAME: u32 = 0x9;
const LESS: u32 = 0xb;
const LESS_OR_EQUAL: u32 = 0xd;

fn width(ty: Type) -> u32 {
    if ty.bits() == 64 { WIDE } else { 0 }
}

fn signed(ty: Type, bits: u64) -> i64 {
    Constant::new(Size::of(ty).signed(), bits).integer() as i64
}

/// Whether `bits` can be the second operand.
pub(super) fn accepts_immediate(opcode: Opcode, bits: u64) -> bool {
    match opcode {
        Opcode::Scalar(Op::Shl | Op::Shr, _) => true,
        Opcode::Scalar(Op::And, _) => bits.wrapping_add(1).is_power_of_two() && bits != 0,
        Opcode::Scalar(Op::Add | Op::Sub, ty)
        | Opcode::Test(Comparison { ty, .. })
        | Opcode::Choose(Comparison { ty, .. }) => signed(ty, bits).unsigned_abs() < 1 << 12,
        _ => false,
    }
}

impl Assembler {
    pub(super) fn copy_scalar(&mut self, to: u8, from: u8) {
        if to != from {
            self.emit(ORR | WIDE, [to, ZERO, from]);
        }
    }

    /// Puts a constant in a register, 16 bits at a time.
    pub(super) fn set(&mut self, to: u8, bits: u64) {
        let (movn, movz, movk) = (0x9280_0000, 0xd280_0000, 0xf280_0000);
        let (mut opcode, filler) = if bits >> 48 == 0xffff { (movn, 0xffff) } else { (movz, 0) };
        let pieces = (0..4).map(|place| (place, (bits >> (place * 16)) as u32 & 0xffff));
        let is_needed =
            |&(place, piece): &_| piece != filler || (place == 0 && bits.wrapping_add(1) <= 1);
        for (place, piece) in pieces.filter(is_needed) {
            let piece = if opcode == movn { piece ^ 0xffff } else { piece };
            self.emit(opcode | place << 21 | piece << 5, [to]);
            opcode = movk;
        }
    }

    /// `to = from + bytes`, where the two registers differ.
    pub(super) fn offset(&mut self, to: u8, mut from: u8, bytes: i64) {
        let Some(size) = u32::try_from(bytes.unsigned_abs()).ok().filter(|&size| size < 1 << 24)
        else {
            self.set(to, bytes as u64);
            return self.add_scaled(to, from, to, 1);
        };
        let opcode = ADD_IMMEDIATE | WIDE | if bytes < 0 { SUBTRACTS } else { 0 };
        if size >> 12 != 0 {
            self.emit(opcode | 1 << 22 | size >> 12 << 10, [to, from]);
            from = to;
        }
        if size & 0xfff != 0 || from != to {
            self.emit(opcode | (size & 0xfff) << 10, [to, from]);
        }
    }

    pub(super) fn add_scaled(&mut self, to: u8, base: u8, index: u8, scale: u8) {
        self.emit(ADD | WIDE | scale.ilog2() << 10, [to, base, index]);
    }

    /// An `add` with the given variations.
    fn add(&mut self, variant: u32, ty: Type, result: u8, a: u8, b: Allocation) {
        let Allocation::Immediate(bits) = b else {
            return self.emit(ADD | variant | width(ty), [result, a, register(b)]);
        };
        // The opposite operation on the opposite number also sets the same flags.
        let number = signed(ty, bits);
        let variant = if number < 0 { variant ^ SUBTRACTS } else { variant };
        let immediate = (number.unsigned_abs() as u32) << 10;
        self.emit(ADD_IMMEDIATE | variant | width(ty) | immediate, [result, a]);
    }

    /// A `ubfm` or `sbfm`, of which shifts and masks are special cases.
    fn bit_field(&mut self, opcode: u32, ty: Type, registers: [u8; 2], rotation: u32, top: u32) {
        let width = if ty.bits() == 64 { WIDE | 1 << 22 } else { 0 };
        self.emit(opcode | width | rotation << 16 | top << 10, registers);
    }

    /// Does a `Test` or an `AnyLane`, and gives the condition code for its holding.
    pub(super) fn set_flags(&mut self, test: Opcode, operands: &[Allocation]) -> u32 {
        let a = register(operands[0]);
        let Opcode::Test(Comparison { op, ty, negated }) = test else {
            self.emit(0x6ea0_a400, [SPARE_VECTORS[0], a, a]); // umaxp
            self.first_lane(Size::Double, TEMPORARY[0], SPARE_VECTORS[0]);
            self.add(
                SUBTRACTS | SETS_FLAGS,
                Type::U64,
                ZERO,
                TEMPORARY[0],
                Allocation::Immediate(0),
            );
            return EQUAL ^ u32::from(test == Opcode::AnyLane(true));
        };
        self.add(SUBTRACTS | SETS_FLAGS, ty, ZERO, a, operands[1]);
        let condition = match (op, ty.is_signed()) {
            (Op::Lt, true) => LESS,
            (Op::Le, true) => LESS_OR_EQUAL,
            (Op::Lt, false) => LOWER,
            (Op::Le, false) => LOWER_OR_SAME,
            _ => EQUAL,
        };
        condition ^ u32::from(negated)
    }
}

impl EncodeScalar for Assembler {
    fn arithmetic(&mut self, op: Op, ty: Type, result: u8, operands: &[Allocation]) {
        let (a, b, last) = (register(operands[0]), operands[operands.len() - 1], ty.bits() - 1);
        let (pair, is_signed) = ([result, a], u32::from(ty.is_signed()));
        match (op, b) {
            (Op::Cast(Type::I64), _) => self.bit_field(SBFM, Type::I64, pair, 0, 31),
            (Op::Cast(_), _) => self.emit(ORR, [result, ZERO, a]),
            (Op::TrailingZeros, _) => {
                self.emit(0x5ac0_0000 | width(ty), pair); // rbit
                self.emit(0x5ac0_1000 | width(ty), [result; 2]); // clz
            }
            (Op::Add, _) => self.add(0, ty, result, a, b),
            (Op::Sub, _) => self.add(SUBTRACTS, ty, result, a, b),
            (Op::And, Allocation::Immediate(mask)) => {
                self.bit_field(UBFM, ty, pair, 0, mask.ilog2().min(last));
            }
            (Op::Shl, Allocation::Immediate(count)) => {
                let count = count as u32 & last;
                self.bit_field(UBFM, ty, pair, count.wrapping_neg() & last, last - count);
            }
            (Op::Shr, Allocation::Immediate(count)) => {
                let opcode = if ty.is_signed() { SBFM } else { UBFM };
                self.bit_field(opcode, ty, pair, count as u32 & last, last);
            }
            (Op::Rem, _) => {
                self.arithmetic(Op::Div, ty, TEMPORARY[0], operands);
                let msub = 0x1b00_8000 | width(ty) | u32::from(a) << 10;
                self.emit(msub, [result, TEMPORARY[0], register(b)]);
            }
            _ => {
                let opcode = match op {
                    Op::Mul => 0x1b00_7c00,
                    Op::Div => 0x1ac0_0800 | is_signed << 10,
                    Op::And => 0x0a00_0000,
                    Op::Or => ORR,
                    Op::Xor => 0x4a00_0000,
                    Op::Shl => 0x1ac0_2000,
                    Op::Shr => 0x1ac0_2400 + (is_signed << 10),
                    _ => unreachable!("{op:?} is not on scalars"),
                };
                self.emit(opcode | width(ty), [result, a, register(b)]);
            }
        }
    }

    fn materialise(&mut self, test: Opcode, result: u8, operands: &[Allocation]) {
        let condition = self.set_flags(test, operands);
        self.emit(0x1a80_0400 | (condition ^ 1) << 12, [result, ZERO, ZERO]); // cset
    }

    fn choose(&mut self, comparison: Comparison, result: u8, operands: &[Allocation]) {
        let condition = self.set_flags(Opcode::Test(comparison), operands);
        let [a, b] = [operands[2], operands[3]].map(register);
        self.emit(0x9a80_0000 | condition << 12, [result, a, b]); // csel
    }
}
