//! Instructions on vector registers.

use amp_core::ir::{Op, Type};

use super::{Assembler, SPARE_VECTORS, TEMPORARY, ZERO, register};
use crate::{
    isa::encoding::EncodeVector,
    mir::{Comparison, Opcode, Size},
    regalloc::Allocation,
};

/// In an instruction that widens or narrows, it picks the upper half.
const UPPER: u32 = 1 << 30;
const UNSIGNED: u32 = 1 << 29;

const SSHL: u32 = 0x4e20_4400;
const UZP1: u32 = 0x4e80_1800;
const XTN: u32 = 0x0ea1_2800;

/// The bits that give the size of the lanes.
fn lanes_of(ty: Type) -> u32 {
    (if ty.is_integer() { ty.bytes().ilog2() } else { u32::from(ty.bits() == 64) }) << 22
}

fn signedness(ty: Type) -> u32 {
    if ty.is_signed() { 0 } else { UNSIGNED }
}

/// The one instruction that does `op` in each lane, if there is one.
fn opcode(op: Op, ty: Type) -> Option<u32> {
    use {Op::*, Type::*};
    let opcode = match (op, ty) {
        (Add, F32 | F64) => 0x4e20_d400,
        (Sub, F32 | F64) => 0x4ea0_d400,
        (Mul, F32 | F64) => 0x6e20_dc00,
        (Div, F32 | F64) => 0x6e20_fc00,
        (Neg, F32 | F64) => 0x6ea0_f800,
        (Abs, F32 | F64) => 0x4ea0_f800,
        (Sqrt, _) => 0x6ea1_f800,
        (RoundTiesEven, _) => 0x4e21_8800, // frintn
        (Floor, _) => 0x4e21_9800,         // frintm
        (Ceil, _) => 0x4ea1_8800,          // frintp
        (Trunc, _) => 0x4ea1_9800,         // frintz
        // This saturates just as Rust does.
        (Cast(to) | CastInRange(to), F32 | F64) if to.is_integer() => 0x4ea1_b800 | signedness(to),
        (_, F32 | F64) => return None,
        (Cast(to), _) if to.is_float() => return Some(0x4e21_d800 | signedness(ty) | lanes_of(to)),
        (And, _) => return Some(0x4e20_1c00),
        (Or, _) => return Some(0x4ea0_1c00),
        (Xor, _) => return Some(0x6e20_1c00),
        (Not, _) => return Some(0x6e20_5800),
        (Add, _) => 0x4e20_8400,
        (Sub, _) => 0x6e20_8400,
        (Neg, _) => 0x6e20_b800,
        (Abs, I8 | I16 | I32 | I64) => 0x4e20_b800,
        (Shl, _) => SSHL,
        (_, I64 | U64) => return None,
        (Mul, _) => 0x4e20_9c00,
        (Min, _) => 0x4e20_6c00 | signedness(ty),
        (Max, _) => 0x4e20_6400 | signedness(ty),
        (LeadingZeros, _) => 0x6e20_4800,
        _ => return None,
    };
    Some(opcode | lanes_of(ty))
}

pub(super) fn has_lanewise(op: Op, ty: Type) -> bool {
    match op {
        Op::MulAdd | Op::Shr | Op::CountOnes | Op::ReverseBits => true,
        Op::Min | Op::Max if ty.is_float() => true,
        _ => opcode(op, ty).is_some(),
    }
}

impl Assembler {
    pub(super) fn copy_vector(&mut self, to: u8, from: u8) {
        if to != from {
            self.lanewise(Op::Or, Type::U32, to, &[from, from]);
        }
    }

    pub(super) fn first_lane(&mut self, size: Size, result: u8, vector: u8) {
        let fmov = if size == Size::Double { 0x9e66_0000 } else { 0x1e26_0000 };
        self.emit(fmov, [result, vector]);
    }

    /// An instruction that makes half a vector of a whole one, on `a` and then on `b`.
    fn narrow_halves(&mut self, opcode: u32, result: u8, a: u8, b: u8) {
        let target = if result == b { SPARE_VECTORS[0] } else { result };
        self.emit(opcode, [target, a]);
        self.emit(opcode | UPPER, [target, b]);
        self.copy_vector(result, target);
    }

    /// One half of a vector, in lanes of twice the size.
    pub(super) fn extend(&mut self, from: Type, half: usize, result: u8, a: u8) {
        let opcode = match from {
            Type::F32 => 0x0e61_7800,                                // fcvtl
            _ => 0x0f00_a400 | from.bits() << 16 | signedness(from), // sxtl, uxtl
        };
        self.emit(opcode | (UPPER * half as u32), [result, a]);
    }

    fn lanewise(&mut self, op: Op, ty: Type, result: u8, operands: &[u8]) {
        let (a, b) = (operands[0], operands[operands.len().min(2) - 1]);
        let [spare, other_spare] = SPARE_VECTORS;
        match op {
            Op::MulAdd => self.accumulate(0x4e20_cc00, ty, result, [a, b, operands[2]]), // fmla
            Op::Min | Op::Max if ty.is_float() => {
                // These pass over a NaN only if it is quiet, which the first two see to.
                let opcode = if op == Op::Min { 0x4ea0_c400 } else { 0x4e20_c400 }; // fminnm, fmaxnm
                for registers in [[spare, a, a], [other_spare, b, b], [result, spare, other_spare]]
                {
                    self.emit(opcode | lanes_of(ty), registers);
                }
            }
            Op::Shr => {
                self.lanewise(Op::Neg, ty, spare, &[b]);
                self.emit(SSHL | signedness(ty) | lanes_of(ty), [result, a, spare]);
            }
            Op::CountOnes => {
                self.emit(0x4e20_5800, [result, a]); // cnt
                for size in 0..=ty.words() {
                    self.emit(0x6e20_2800 | size << 22, [result; 2]); // uaddlp
                }
            }
            Op::ReverseBits => {
                self.emit(0x6e60_5800, [result, a]); // rbit
                let opcode = if ty.bits() == 64 { 0x4e20_0800 } else { 0x6e20_0800 }; // rev64, rev32
                self.emit(opcode, [result; 2]);
            }
            _ => {
                let second = if operands.len() == 2 { b } else { 0 };
                self.emit(opcode(op, ty).expect("the builder asks first"), [result, a, second]);
            }
        }
    }

    /// An instruction that adds the product of `a` and `b` to its target, or takes it away.
    fn accumulate(&mut self, opcode: u32, ty: Type, result: u8, [a, b, sum]: [u8; 3]) {
        let is_factor = (result == a || result == b) && result != sum;
        let target = if is_factor { SPARE_VECTORS[0] } else { result };
        self.copy_vector(target, sum);
        self.emit(opcode | lanes_of(ty), [target, a, b]);
        self.copy_vector(result, target);
    }

    fn shift_lanes(&mut self, op: Op, ty: Type, count: u32, result: u8, a: u8) {
        let opcode = match op {
            Op::Shl => 0x4f00_5400 | (ty.bits() + count) << 16,
            _ => 0x4f00_0400 | signedness(ty) | (2 * ty.bits() - count) << 16,
        };
        self.emit(opcode, [result, a]);
    }

    /// The instructions test for "greater", so they get the operands the other way round.
    fn compare(&mut self, Comparison { op, ty, .. }: Comparison, result: u8, a: u8, b: u8) {
        let opcode = match (op, ty.is_float()) {
            (Op::Lt, true) => 0x6ea0_e400,                   // fcmgt
            (Op::Le, true) => 0x6e20_e400,                   // fcmge
            (_, true) => 0x4e20_e400,                        // fcmeq
            (Op::Lt, false) => 0x4e20_3400 | signedness(ty), // cmgt, cmhi
            (Op::Le, false) => 0x4e20_3c00 | signedness(ty), // cmge, cmhs
            (_, false) => 0x6e20_8c00,                       // cmeq
        };
        self.emit(opcode | lanes_of(ty), [result, b, a]);
    }

    /// Folds the lanes' bits together in pairs, and then the two pairs.
    fn mask_bits(&mut self, result: u8, mask: u8) {
        let (spare, pairs) = (SPARE_VECTORS[0], TEMPORARY[0]);
        self.shift_lanes(Op::Shr, Type::U32, 31, spare, mask);
        self.emit(0x6f00_1400 | (128 - 31) << 16, [spare; 2]); // usra
        self.emit(XTN, [spare; 2]);
        self.first_lane(Size::Double, pairs, spare);
        self.emit(0xaa40_0000 | 30 << 10, [pairs; 3]); // orr .., lsr 30
        self.emit(0x2a00_0000, [result, ZERO, pairs]); // mov
    }
}

impl EncodeVector for Assembler {
    fn vector(&mut self, opcode: Opcode, result: u8, operands: &[Allocation]) {
        let [a, b, c] = [0, 1, 2].map(|k| register(operands[k.min(operands.len() - 1)]));
        let [spare, other_spare] = SPARE_VECTORS;
        match opcode {
            Opcode::Lanewise(op, ty) => self.lanewise(op, ty, result, &[a, b, c][..op.arity()]),
            Opcode::Mask(op) => self.lanewise(op, Type::U32, result, &[a, b]),
            Opcode::MaskWithout => self.emit(0x4e60_1c00, [result, b, a]), // bic
            Opcode::Shift(op, ty, count) => self.shift_lanes(op, ty, count.into(), result, a),
            Opcode::Rotate(size, count) => {
                let (ty, count) = (size.unsigned(), u32::from(count));
                self.shift_lanes(Op::Shl, ty, count, result, a);
                self.emit(0x6f00_4400 | (ty.bits() + count) << 16, [result, a]); // sri
            }
            Opcode::NegatingMulAdd(ty, _) => self.accumulate(0x4ea0_cc00, ty, result, [a, b, c]), // fmls
            Opcode::MultiplyLowWords => {
                self.emit(XTN, [spare, a]);
                self.emit(XTN, [other_spare, b]);
                self.emit(0x2ea0_c000, [result, spare, other_spare]); // umull
            }
            Opcode::Widen(from, to, half) => {
                self.extend(from, half, result, a);
                if from.is_integer() && to.is_float() {
                    self.lanewise(Op::Cast(to), Type::I64, result, &[result]);
                }
            }
            Opcode::Narrow(_, Type::F32) => self.narrow_halves(0x0e61_6800, result, a, b), // fcvtn
            Opcode::Narrow(Type::F64, _) => {
                self.lanewise(Op::Cast(Type::I64), Type::F64, spare, &[a]);
                self.lanewise(Op::Cast(Type::I64), Type::F64, other_spare, &[b]);
                self.emit(UZP1, [result, spare, other_spare]);
            }
            Opcode::Narrow(..) => self.emit(UZP1, [result, a, b]),
            Opcode::PermuteBytes => self.emit(0x4e00_0000, [result, b, a]), // tbl
            Opcode::Saturating(op, ty) => {
                let opcode = if op == Op::Add { 0x4e20_0c00 } else { 0x4e20_2c00 }; // sqadd, sqsub
                self.emit(opcode | signedness(ty) | lanes_of(ty), [result, a, b]);
            }
            Opcode::Average(ty) => self.emit(0x6e20_1400 | lanes_of(ty), [result, a, b]), // urhadd
            Opcode::MultiplyHigh(_) | Opcode::MultiplyAddPairs => {
                // umull and uzp2, or smull and addp
                let (mull, combine) = if opcode == Opcode::MultiplyAddPairs {
                    (0x0e60_c000, 0x4ea0_bc00)
                } else {
                    (0x2e60_c000, 0x4e40_5800)
                };
                self.emit(mull, [spare, a, b]);
                self.emit(mull | UPPER, [other_spare, a, b]);
                self.emit(combine, [result, spare, other_spare]);
            }
            Opcode::CompareInPlace(op, ty) => {
                self.compare(Comparison { op, ty, negated: false }, result, a, b)
            }
            Opcode::Pack(to) => {
                let opcode = if to.is_signed() { 0x0e21_4800 } else { 0x2e21_2800 }; // sqxtn, sqxtun
                self.narrow_halves(opcode | lanes_of(to), result, a, b);
            }
            Opcode::Splat(Size::Word) => self.emit(0x4e04_0c00, [result, a]), // dup
            Opcode::Splat(Size::Double) => self.emit(0x4e08_0c00, [result, a]),
            Opcode::FirstLane(size) => self.first_lane(size, result, a),
            Opcode::Blend(_) if result == b => self.emit(0x6ee0_1c00, [result, c, a]), // bif
            Opcode::Blend(_) if result == c => self.emit(0x6ea0_1c00, [result, b, a]), // bit
            Opcode::Blend(_) => {
                self.copy_vector(result, a);
                self.emit(0x6e60_1c00, [result, b, c]); // bsl
            }
            Opcode::Compare(comparison) => self.compare(comparison, result, a, b),
            Opcode::MaskBits => self.mask_bits(result, a),
            _ => unreachable!("{opcode:?} is not on vectors"),
        }
    }
}
