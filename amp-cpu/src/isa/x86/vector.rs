//! Instructions on vector and mask registers.

use amp_core::ir::{Op, Type};

use super::{
    Assembler, RAX, SPARE_MASK, X86,
    encode::{OpcodeBytes, Prefix, RegMem, VectorOperands},
    register,
};
use crate::{
    isa::encoding::{Encode, EncodeVector},
    mir::{Comparison, LOGIC_OPERANDS, Opcode, RegClass, Size, apply_table},
    regalloc::Allocation,
};

/// The `ps` or `pd` form of an instruction.
pub(super) fn float_opcode(code: u32, wide: bool) -> OpcodeBytes {
    OpcodeBytes::new(if wide { Prefix::X66 } else { Prefix::None }, code).wide(wide)
}

/// The one instruction that does `op` in each lane, if `target` has it.
pub(super) fn lanewise_opcode(target: X86, op: Op, ty: Type) -> Option<OpcodeBytes> {
    use {Op::*, Type::*};
    let (wide, signed) = (ty.bits() == 64, ty.is_signed());
    let x66 = |code| OpcodeBytes::x66(code).wide(wide);
    let prefixed = |prefix, code| OpcodeBytes::new(prefix, code).wide(wide);
    let round = |mode: u8| x66(0x0f3a08 + u32::from(wide)).with(8 | mode);
    let (sse2, avx2, avx512) = (true, target.has_avx(), target.has_avx512());
    let from_avx2 = if wide { avx512 } else { avx2 };
    let (is_there, opcode) = match (op, ty) {
        (Add, F32 | F64) => (sse2, float_opcode(0x0f58, wide)),
        (Sub, F32 | F64) => (sse2, float_opcode(0x0f5c, wide)),
        (Mul, F32 | F64) => (sse2, float_opcode(0x0f59, wide)),
        (Div, F32 | F64) => (sse2, float_opcode(0x0f5e, wide)),
        (Sqrt, _) => (sse2, float_opcode(0x0f51, wide)),
        (Scale, _) => (avx512, x66(0x0f382c)),
        (RoundTiesEven, _) => (avx2, round(0)),
        (Floor, _) => (avx2, round(1)),
        (Ceil, _) => (avx2, round(2)),
        (Trunc, _) => (avx2, round(3)),
        (CastInRange(I32), _) => (sse2, prefixed(Prefix::Xf3, 0x0f5b)), // cvttps2dq
        (CastInRange(I64), _) => (avx512, x66(0x0f7a)),                 // vcvttpd2qq
        (CastInRange(_), _) => (avx512, float_opcode(0x0f78, wide)),    // vcvttps2udq, ..pd2uqq
        (_, F32 | F64) => return None,
        (Add, I8 | U8) => (sse2, x66(0x0ffc)),
        (Add, I16 | U16) => (sse2, x66(0x0ffd)),
        (Sub, I8 | U8) => (sse2, x66(0x0ff8)),
        (Sub, I16 | U16) => (sse2, x66(0x0ff9)),
        (Mul, I16 | U16) => (sse2, x66(0x0fd5)),
        (Min, U8) => (sse2, x66(0x0fda)),
        (Max, U8) => (sse2, x66(0x0fde)),
        (Min, I16) => (sse2, x66(0x0fea)),
        (Max, I16) => (sse2, x66(0x0fee)),
        (Min, I8 | U16) => (avx2, x66(if signed { 0x0f3838 } else { 0x0f383a })),
        (Max, I8 | U16) => (avx2, x66(if signed { 0x0f383c } else { 0x0f383e })),
        (Abs, I8 | I16) => (avx2, x66(0x0f381c + ty.bytes() / 2)),
        (_, I8 | U8 | I16 | U16) => return None,
        (Cast(_), I32) => (sse2, OpcodeBytes::plain(0x0f5b)), // cvtdq2ps
        (Cast(_), U32) => (avx512, prefixed(Prefix::Xf2, 0x0f7a)), // vcvtudq2ps
        (Cast(_), I64) => (avx512, prefixed(Prefix::Xf3, 0x0fe6)), // vcvtqq2pd
        (Cast(_), _) => (avx512, prefixed(Prefix::Xf3, 0x0f7a)), // vcvtuqq2pd
        (Add, _) => (sse2, x66(if wide { 0x0fd4 } else { 0x0ffe })),
        (Sub, _) => (sse2, x66(if wide { 0x0ffb } else { 0x0ffa })),
        (And, _) => (sse2, x66(0x0fdb)),
        (Or, _) => (sse2, x66(0x0feb)),
        (Xor, _) => (sse2, x66(0x0fef)),
        (Mul, _) => (from_avx2, x66(0x0f3840)),
        (Min, _) => (from_avx2, x66(if signed { 0x0f3839 } else { 0x0f383b })),
        (Max, _) => (from_avx2, x66(if signed { 0x0f383d } else { 0x0f383f })),
        (Abs, I32 | I64) => (from_avx2, x66(0x0f381e + u32::from(wide))),
        (Shl, _) => (avx2, x66(0x0f3847)),
        (Shr, I32 | I64) => (from_avx2, x66(0x0f3846)),
        (Shr, _) => (avx2, x66(0x0f3845)),
        (CountOnes, _) => (target.counts_ones(), x66(0x0f3855)),
        (LeadingZeros, _) => (avx512, x66(0x0f3844)),
        _ => return None,
    };
    is_there.then_some(opcode)
}

fn commutes(op: Op) -> bool {
    matches!(op, Op::Add | Op::Mul | Op::And | Op::Or | Op::Xor | Op::Min | Op::Max)
}

pub(super) fn accepts_memory(target: X86, opcode: Opcode, position: usize) -> bool {
    match opcode {
        Opcode::Lanewise(op, _) => position + 1 == op.arity() || commutes(op) || op == Op::MulAdd,
        Opcode::Compare(Comparison { op: Op::Lt, ty, .. })
            if ty.is_integer() && !target.has_avx512() =>
        {
            position == 0
        }
        Opcode::Pick(..)
        | Opcode::MultiplyLowWords
        | Opcode::MultiplyAddPairs
        | Opcode::MultiplyHigh(_)
        | Opcode::Saturating(..)
        | Opcode::Blend(_)
        | Opcode::Compare(_)
        | Opcode::ShareBits(..) => position == 1,
        Opcode::Mask(_) | Opcode::MaskWithout => position == 1 && !target.has_avx512(),
        Opcode::Splat(_) | Opcode::NegatingMulAdd(..) | Opcode::Logic(_) => true,
        Opcode::Gather(_) | Opcode::GatherPairs(_) => position == 2,
        Opcode::Scatter(_) => position == 3,
        Opcode::PermuteBytes => position == 0,
        _ => false,
    }
}

impl Assembler {
    pub(super) fn vector_bytes(&self) -> u32 {
        self.target.lanes as u32 * 4
    }

    /// The operands of an unmasked instruction on whole vectors.
    pub(super) fn form(&self, reg: u8, second: u8, operand: impl Into<RegMem>) -> VectorOperands {
        let bytes = self.vector_bytes();
        VectorOperands {
            bytes,
            reg,
            second,
            operand: operand.into(),
            mask: 0,
            zeroing: false,
            unit: bytes,
        }
    }

    /// In the target's encoding. SSE has no second source, and no use for the W bit.
    pub(super) fn emit(&mut self, opcode: OpcodeBytes, form: VectorOperands) {
        match self.target {
            target if target.has_avx512() => self.encoder.evex(opcode, form),
            target if target.has_avx() => self.encoder.vex(opcode, form),
            _ => self.encoder.legacy(opcode.wide(false), form.reg, form.operand),
        }
    }

    pub(super) fn unary(&mut self, opcode: OpcodeBytes, reg: u8, operand: impl Into<RegMem>) {
        self.emit(opcode, self.form(reg, 0, operand));
    }

    fn binary(&mut self, opcode: OpcodeBytes, result: u8, a: Allocation, mut b: Allocation) {
        if !self.target.has_avx() {
            if b == Allocation::Register(result) && a != b {
                let spare = Allocation::Register(self.spare(RegClass::Vector));
                self.copy_vector(spare, std::mem::replace(&mut b, spare));
            }
            self.copy(RegClass::Vector, Allocation::Register(result), a);
        }
        self.emit(opcode, self.form(result, register(a), b));
    }

    pub(super) fn copy_vector(&mut self, to: Allocation, from: Allocation) {
        match to {
            Allocation::Register(to) => self.unary(OpcodeBytes::plain(0x0f28), to, from), // movaps
            _ => self.unary(OpcodeBytes::plain(0x0f29), register(from), to),
        }
    }

    /// An instruction on mask registers. Those with two sources are the long form.
    fn on_masks(
        &mut self,
        opcode: OpcodeBytes,
        reg: u8,
        second: Option<u8>,
        operand: impl Into<RegMem>,
    ) {
        let bytes = if second.is_some() { 32 } else { 16 };
        self.encoder
            .vex(opcode, VectorOperands { bytes, ..self.form(reg, second.unwrap_or(0), operand) });
    }

    pub(super) fn copy_mask(&mut self, to: Allocation, from: Allocation) {
        match to {
            Allocation::Register(to) => self.on_masks(OpcodeBytes::plain(0x0f90), to, None, from), // kmovw
            _ => self.on_masks(OpcodeBytes::plain(0x0f91), register(from), None, to),
        }
    }

    /// Sets the zero flag if no lane is set.
    pub(super) fn test_mask(&mut self, mask: u8) {
        if self.target.has_avx512() {
            return self.on_masks(OpcodeBytes::plain(0x0f98), mask, None, RegMem::Register(mask)); // kortestw
        }
        self.vector(Opcode::MaskBits, RAX, &[Allocation::Register(mask)]);
        self.encoder.legacy(OpcodeBytes::plain(0x85), RAX, RegMem::Register(RAX)); // test
    }

    /// Of the three forms, it takes the one that overwrites the operand already in `result`.
    fn multiply_add(
        &mut self,
        ty: Type,
        negates: [bool; 2],
        result: u8,
        [mut a, mut b, c]: [Allocation; 3],
    ) {
        let (target, in_memory) =
            (Allocation::Register(result), |place| !matches!(place, Allocation::Register(_)));
        if in_memory(a) || b == target {
            std::mem::swap(&mut a, &mut b);
        }
        let (code, second, last) = match a == target && c != target {
            true if in_memory(b) => (0x0f3898, c, b), // vfmadd132
            true => (0x0f38a8, b, c),                 // vfmadd213
            false => {
                self.copy(RegClass::Vector, target, c);
                (0x0f38b8, a, b) // vfmadd231
            }
        };
        let code = code + 4 * u32::from(negates[0]) + 2 * u32::from(negates[1]); // vfnmadd, vfmsub
        self.binary(OpcodeBytes::x66(code).wide(ty == Type::F64), result, second, last);
    }

    /// It overwrites its first operand, and only its last may be in memory.
    fn logic(&mut self, table: u8, result: u8, operands: [Allocation; 3]) {
        let (target, mut order) = (Allocation::Register(result), [0, 1, 2]);
        order.sort_by_key(|&k| {
            (operands[k] != target, !matches!(operands[k], Allocation::Register(_)))
        });
        let mut inputs = [0; 3];
        order.into_iter().zip(LOGIC_OPERANDS).for_each(|(k, input)| inputs[k] = input);
        let [a, b, c] = order.map(|k| operands[k]);
        self.copy(RegClass::Vector, target, a);
        self.binary(OpcodeBytes::x66(0x0f3a25).with(apply_table(table, inputs)), result, b, c); // vpternlogd
    }

    /// It overwrites either the positions or the first source.
    fn permute_two(
        &mut self,
        result: u8,
        positions: Allocation,
        first: Allocation,
        mut second: Allocation,
    ) {
        let target = Allocation::Register(result);
        if first == target {
            return self.binary(OpcodeBytes::x66(0x0f387f), result, positions, second); // vpermt2ps
        }
        if second == target {
            let spare = Allocation::Register(self.spare(RegClass::Vector));
            self.copy_vector(spare, std::mem::replace(&mut second, spare));
        }
        self.copy(RegClass::Vector, target, positions);
        self.binary(OpcodeBytes::x66(0x0f3877), result, first, second); // vpermi2ps
    }

    fn shift_lanes(&mut self, op: Op, ty: Type, count: u8, result: u8, mut a: Allocation) {
        let (wide, sized) = (ty.bits() == 64, 0x0f70 + ty.bytes().ilog2());
        let (code, variant) = match op {
            Op::Shl => (sized, 6),
            _ if ty.is_signed() => (sized.min(0x0f72), 4),
            _ => (sized, 2),
        };
        if !self.target.has_avx() {
            self.copy(RegClass::Vector, Allocation::Register(result), a);
            a = Allocation::Register(result);
        }
        self.emit(OpcodeBytes::x66(code).wide(wide).with(count), self.form(variant, result, a));
    }

    fn compare(
        &mut self,
        Comparison { op, ty, negated }: Comparison,
        result: u8,
        operands: &[Allocation],
    ) {
        let (wide, a, b) = (ty.bits() == 64, operands[0], operands[1]);
        let predicate =
            u8::from(op == Op::Lt) | u8::from(op == Op::Le) << 1 | u8::from(negated) << 2;
        let opcode = match ty.is_float() {
            true => float_opcode(0x0fc2, wide).with(predicate),
            false => {
                OpcodeBytes::x66(0x0f3a1e + u32::from(ty.is_signed())).wide(wide).with(predicate)
            } // vpcmp
        };
        if self.target.has_avx512() {
            let mask = operands.get(2).map_or(0, |&mask| register(mask));
            self.emit(opcode, VectorOperands { mask, ..self.form(result, register(a), b) });
        } else if ty.is_float() {
            self.binary(opcode, result, a, b);
        } else if op == Op::Eq {
            self.binary(OpcodeBytes::x66(if wide { 0x0f3829 } else { 0x0f76 }), result, a, b); // pcmpeq
        } else {
            self.binary(OpcodeBytes::x66(if wide { 0x0f3837 } else { 0x0f66 }), result, b, a); // pcmpgt
        }
    }

    /// `movd` or `movq`, whose W bit counts in every encoding.
    fn move_scalar(&mut self, code: u32, size: Size, vector: u8, scalar: RegMem) {
        let opcode = OpcodeBytes::x66(code).wide(size == Size::Double);
        match self.target.has_avx() {
            true => self.emit(opcode, VectorOperands { bytes: 16, ..self.form(vector, 0, scalar) }),
            false => self.encoder.legacy(opcode, vector, scalar),
        }
    }

    /// From a general register or from memory.
    pub(super) fn splat(&mut self, size: Size, result: u8, mut source: RegMem) {
        let (wide, is_register) = (size == Size::Double, matches!(source, RegMem::Register(_)));
        if is_register && self.target.has_avx512() {
            return self.unary(OpcodeBytes::x66(0x0f387c).wide(wide), result, source); // vpbroadcast
        }
        if is_register || !self.target.has_avx() {
            self.move_scalar(0x0f6e, size, result, source);
            source = RegMem::Register(result);
        }
        if !self.target.has_avx() {
            return self.unary(
                OpcodeBytes::x66(0x0f70).with(if wide { 0x44 } else { 0 }),
                result,
                source,
            ); // pshufd
        }
        let broadcast = OpcodeBytes::x66(if wide { 0x0f3859 } else { 0x0f3818 })
            .wide(wide && self.target.has_avx512());
        self.emit(
            broadcast,
            VectorOperands { unit: 4 << u32::from(wide), ..self.form(result, 0, source) },
        );
    }

    fn widen(&mut self, from: Type, to: Type, half: usize, result: u8, mut source: u8) {
        let spare = self.spare(RegClass::Vector);
        if to.is_integer() && !self.target.has_avx() {
            let [source, spare] = [source, spare].map(Allocation::Register);
            match from.is_signed() {
                true => self.shift_lanes(Op::Shr, from, 31, register(spare), source),
                false => {
                    self.vector(Opcode::Lanewise(Op::Xor, from), register(spare), &[spare, spare])
                }
            }
            return self.binary(OpcodeBytes::x66([0x0f62, 0x0f6a][half]), result, source, spare); // punpck
        }
        if half == 1 {
            match self.target.lanes {
                4 => {
                    self.unary(OpcodeBytes::x66(0x0f70).with(0xee), spare, RegMem::Register(source))
                } // pshufd
                8 => {
                    self.unary(OpcodeBytes::x66(0x0f3a19).with(1), source, RegMem::Register(spare))
                } // vextract
                _ => {
                    self.unary(OpcodeBytes::x66(0x0f3a1b).with(1), source, RegMem::Register(spare))
                }
            }
            source = spare;
        }
        let opcode = match (from, to) {
            (Type::F32, _) => OpcodeBytes::plain(0x0f5a), // cvtps2pd
            (Type::I32, Type::F64) => OpcodeBytes::new(Prefix::Xf3, 0x0fe6), // cvtdq2pd
            (Type::U32, Type::F64) => OpcodeBytes::new(Prefix::Xf3, 0x0f7a), // vcvtudq2pd
            (Type::I32, _) => OpcodeBytes::x66(0x0f3825), // pmovsxdq
            _ => OpcodeBytes::x66(0x0f3835),              // pmovzxdq
        };
        self.unary(opcode, result, RegMem::Register(source));
    }

    fn narrow(&mut self, from: Type, to: Type, result: u8, low: Allocation, high: Allocation) {
        let (spare, lanes) = (self.spare(RegClass::Vector), self.target.lanes);
        if from.is_integer() {
            self.binary(OpcodeBytes::plain(0x0fc6).with(0x88), result, low, high); // shufps
            if lanes == 8 {
                self.unary(
                    OpcodeBytes::x66(0x0f3a00).wide(true).with(0xd8),
                    result,
                    RegMem::Register(result),
                ); // vpermq
            }
            return;
        }
        for (target, source) in [(spare, high), (result, low)] {
            match (from, to) {
                (Type::F64, Type::F32) => self.unary(float_opcode(0x0f5a, true), target, source), // cvtpd2ps
                (Type::F64, Type::I32) => self.unary(float_opcode(0x0fe6, true), target, source), // cvttpd2dq
                _ => self.unary(OpcodeBytes::plain(0x0f78).wide(true), target, source), // vcvttpd2udq
            }
        }
        let join = match lanes {
            4 => OpcodeBytes::plain(0x0f16),         // movlhps
            8 => OpcodeBytes::x66(0x0f3a18).with(1), // vinsert
            _ => OpcodeBytes::x66(0x0f3a1a).with(1),
        };
        self.binary(join, result, Allocation::Register(result), Allocation::Register(spare));
    }
}

impl EncodeVector for Assembler {
    fn vector(&mut self, opcode: Opcode, result: u8, operands: &[Allocation]) {
        let (a, b) = (operands[0], operands[operands.len().min(2) - 1]);
        let (has_masks, half) = (self.target.has_avx512(), self.target.lanes as u8 / 2);
        match opcode {
            Opcode::Lanewise(Op::MulAdd, ty) => {
                self.multiply_add(ty, [false; 2], result, [a, b, operands[2]])
            }
            Opcode::NegatingMulAdd(ty, negates) => {
                self.multiply_add(ty, negates, result, [a, b, operands[2]])
            }
            Opcode::Rotate(size, count) => {
                let vprol = OpcodeBytes::x66(0x0f72).wide(size == Size::Double).with(count);
                self.emit(vprol, self.form(1, result, a));
            }
            Opcode::RotateBy(op, size) => {
                let code = if op == Op::Shl { 0x0f3815 } else { 0x0f3814 }; // vprolv, vprorv
                self.binary(OpcodeBytes::x66(code).wide(size == Size::Double), result, a, b);
            }
            Opcode::Logic(table) => self.logic(table, result, [a, b, operands[2]]),
            Opcode::ShareBits(size, any) => {
                let vptest =
                    OpcodeBytes::new(if any { Prefix::X66 } else { Prefix::Xf3 }, 0x0f3827);
                let mask = operands.get(2).map_or(0, |&mask| register(mask));
                let form = VectorOperands { mask, ..self.form(result, register(a), b) };
                self.emit(vptest.wide(size == Size::Double), form);
            }
            Opcode::Lanewise(op, ty) => {
                let opcode = lanewise_opcode(self.target, op, ty).expect("the builder asks first");
                let prefers_swap =
                    !matches!(a, Allocation::Register(_)) || b == Allocation::Register(result);
                match op.arity() {
                    1 => self.unary(opcode, result, a),
                    _ if commutes(op) && prefers_swap => self.binary(opcode, result, b, a),
                    _ => self.binary(opcode, result, a, b),
                }
            }
            Opcode::Shift(op, ty, count) => self.shift_lanes(op, ty, count, result, a),
            Opcode::Pick(op, ty) => {
                let code = if op == Op::Min { 0x0f5d } else { 0x0f5f };
                self.binary(float_opcode(code, ty == Type::F64), result, a, b);
            }
            Opcode::MultiplyLowWords => {
                self.binary(OpcodeBytes::x66(0x0ff4).wide(true), result, a, b)
            } // pmuludq
            Opcode::Widen(from, to, half) => self.widen(from, to, half, result, register(a)),
            Opcode::Narrow(from, to) => self.narrow(from, to, result, a, b),
            Opcode::Permute if self.target.lanes == 4 => {
                self.binary(OpcodeBytes::x66(0x0f380c), result, b, a)
            } // vpermilps
            Opcode::Permute => self.binary(OpcodeBytes::x66(0x0f3816), result, a, b), // vpermps
            Opcode::PermuteBytes => self.binary(OpcodeBytes::x66(0x0f3800), result, b, a), // pshufb
            Opcode::Pack(to) => {
                let code = match to {
                    Type::I8 => 0x0f63, // packsswb
                    Type::U8 => 0x0f67, // packuswb
                    _ => 0x0f6b,        // packssdw
                };
                self.binary(OpcodeBytes::x66(code), result, a, b);
            }
            Opcode::Saturating(op, ty) => {
                let code = if op == Op::Add { 0x0fdc } else { 0x0fd8 }; // paddus, psubus
                self.binary(
                    OpcodeBytes::x66(code + 16 * u32::from(ty.is_signed()) + ty.bytes() / 2),
                    result,
                    a,
                    b,
                );
            }
            Opcode::Average(ty) => {
                self.binary(OpcodeBytes::x66(0x0fe0 + ty.bytes() / 2 * 3), result, a, b)
            } // pavg
            Opcode::MultiplyHigh(_) => self.binary(OpcodeBytes::x66(0x0fe4), result, a, b), // pmulhuw
            Opcode::MultiplyAddPairs => self.binary(OpcodeBytes::x66(0x0ff5), result, a, b), // pmaddwd
            Opcode::CompareInPlace(op, ty) => {
                let code = if op == Op::Eq { 0x0f74 } else { 0x0f64 } + ty.bytes() / 2; // pcmpeq, pcmpgt
                self.binary(
                    OpcodeBytes::x66(code),
                    if has_masks { SPARE_MASK } else { result },
                    b,
                    a,
                );
                if has_masks {
                    let vpmovm2 = OpcodeBytes::new(Prefix::Xf3, 0x0f3828).wide(ty.bits() == 16);
                    self.unary(vpmovm2, result, RegMem::Register(SPARE_MASK));
                }
            }
            Opcode::PermuteTwo => self.permute_two(result, a, b, operands[2]),
            Opcode::Compress => {
                let form = self.form(register(b), 0, RegMem::Register(result));
                self.emit(
                    OpcodeBytes::x66(0x0f388b),
                    VectorOperands { mask: register(a), zeroing: true, ..form },
                ); // vpcompressd
            }
            Opcode::Splat(size) => self.splat(size, result, a.into()),
            Opcode::FirstLane(size) => {
                self.move_scalar(0x0f7e, size, register(a), RegMem::Register(result))
            }
            Opcode::Blend(size) => {
                let form = self.form(result, register(operands[2]), b);
                match has_masks {
                    true => {
                        let vblendm = OpcodeBytes::x66(0x0f3865).wide(size == Size::Double);
                        self.emit(vblendm, VectorOperands { mask: register(a), ..form });
                    }
                    false => self.emit(OpcodeBytes::x66(0x0f3a4a).with(register(a) << 4), form), // vblendvps
                }
            }
            Opcode::BlendLanes(lanes) => {
                self.binary(OpcodeBytes::x66(0x0f3a0c).with(lanes as u8), result, b, a)
            } // vblendps
            Opcode::Compare(comparison) => self.compare(comparison, result, operands),
            Opcode::Mask(op) if !has_masks => {
                self.vector(Opcode::Lanewise(op, Type::U32), result, operands)
            }
            Opcode::MaskWithout if !has_masks => {
                self.binary(OpcodeBytes::x66(0x0fdf), result, a, b)
            } // pandn
            Opcode::Mask(_) | Opcode::MaskWithout => {
                let code = match opcode {
                    Opcode::Mask(Op::And) => 0x0f41,
                    Opcode::Mask(Op::Or) => 0x0f45,
                    Opcode::Mask(_) => 0x0f47,
                    _ => 0x0f42,
                };
                self.on_masks(OpcodeBytes::plain(code), result, Some(register(a)), b);
            }
            Opcode::MaskBits if has_masks => {
                self.on_masks(OpcodeBytes::plain(0x0f93), result, None, a)
            } // kmovw
            Opcode::MaskBits => self.unary(OpcodeBytes::plain(0x0f50), result, a), // movmskps
            Opcode::MaskFromBits => self.on_masks(OpcodeBytes::plain(0x0f92), result, None, a), // kmovw
            Opcode::MaskUpperHalf => {
                self.on_masks(OpcodeBytes::x66(0x0f3a30).wide(true).with(half), result, None, a); // kshiftrw
            }
            Opcode::MaskJoin => {
                self.on_masks(
                    OpcodeBytes::x66(0x0f3a32).wide(true).with(half),
                    SPARE_MASK,
                    None,
                    b,
                ); // kshiftlw
                self.vector(Opcode::Mask(Op::Or), result, &[a, Allocation::Register(SPARE_MASK)]);
            }
            _ => unreachable!("{opcode:?} is not on vectors"),
        }
    }
}
