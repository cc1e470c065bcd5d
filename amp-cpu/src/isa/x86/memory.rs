//! Instructions that touch memory.

use amp_core::ir::{Op, Type};

use super::{
    Assembler, RAX, SPARE_MASK,
    encode::{OpcodeBytes, Prefix, RegMem, VectorOperands},
    register,
    vector::float_opcode,
};
use crate::{
    isa::encoding::{Encode, EncodeAccess, EncodeVector},
    mir::{Mode, Opcode, RegClass, Size},
    regalloc::Allocation,
};

const LOCK: u8 = 0xf0;

impl Assembler {
    fn move_low(&mut self, bytes: u32, is_load: bool, vector: u8, address: RegMem) {
        let opcode = match (bytes, is_load) {
            (4, true) => OpcodeBytes::x66(0x0f6e), // movd
            (4, false) => OpcodeBytes::x66(0x0f7e),
            (8, true) => OpcodeBytes::new(Prefix::Xf3, 0x0f7e).wide(true), // movq
            (8, false) => OpcodeBytes::x66(0x0fd6).wide(true),
            (_, true) => OpcodeBytes::plain(0x0f10), // movups
            (_, false) => OpcodeBytes::plain(0x0f11),
        };
        let form = self.form(vector, 0, address);
        self.emit(opcode, VectorOperands { bytes: bytes.max(16), unit: bytes, ..form });
    }

    fn load_extend(&mut self, from: Type, to: Type, result: u8, address: RegMem) {
        let bytes = self.vector_bytes() / to.bytes() * from.bytes();
        if self.target.has_avx() {
            let sizes = if from.bits() == 16 { 3 } else { to.bytes() / 4 };
            let code = if from.is_signed() { 0x0f3820 } else { 0x0f3830 } + sizes; // pmovsx, pmovzx
            let form = VectorOperands { unit: bytes, ..self.form(result, 0, address) };
            return self.emit(OpcodeBytes::x66(code), form);
        }
        // Each value is repeated until it fills its lane, and then shifted down.
        self.move_low(bytes, true, result, address);
        for level in from.bytes().ilog2()..to.bytes().ilog2() {
            self.unary(OpcodeBytes::x66(0x0f60 + level), result, RegMem::Register(result)); // punpckl
        }
        let lanes = Type::integer(from.is_signed(), to.bits());
        let shift = Opcode::Shift(Op::Shr, lanes, (to.bits() - from.bits()) as u8);
        self.vector(shift, result, &[Allocation::Register(result)]);
    }

    /// An atomic instruction that starts with `first` in `eax` and leaves the old value there.
    fn locked(&mut self, code: u32, first: Allocation, reg: u8, address: RegMem, result: u8) {
        self.copy_scalar(Allocation::Register(RAX), first);
        self.encoder.raw(&[LOCK]);
        self.encoder.legacy(OpcodeBytes::plain(code), reg, address);
        self.copy_scalar(Allocation::Register(result), Allocation::Register(RAX));
    }

    fn masked(&mut self, size: Size, is_load: bool, vector: u8, mask: u8, address: RegMem) {
        if self.target.has_avx512() {
            let movup = float_opcode(if is_load { 0x0f10 } else { 0x0f11 }, size == Size::Double);
            self.emit(
                movup,
                VectorOperands { mask, zeroing: is_load, ..self.form(vector, 0, address) },
            );
        } else {
            let vmaskmovps = OpcodeBytes::x66(if is_load { 0x0f382c } else { 0x0f382e });
            self.emit(vmaskmovps, self.form(vector, mask, address));
        }
    }

    /// A gather or a scatter, which clears its mask as it goes.
    fn by_lane(&mut self, code: u32, is_wide: bool, vector: u8, mask: Allocation, address: RegMem) {
        let class = if self.target.has_avx512() { RegClass::Mask } else { RegClass::Vector };
        let spare = self.spare(class);
        self.copy(class, Allocation::Register(spare), mask);
        let form = match class {
            RegClass::Mask => VectorOperands {
                mask: spare,
                unit: 4 << u32::from(is_wide),
                ..self.form(vector, 0, address)
            },
            _ => self.form(vector, spare, address),
        };
        self.emit(OpcodeBytes::x66(code).wide(is_wide), form);
    }
}

impl EncodeAccess for Assembler {
    fn access(&mut self, opcode: Opcode, mode: Mode, result: u8, operands: &[Allocation]) {
        let index =
            (operands[1] != Allocation::Immediate(0)).then(|| (register(operands[1]), mode.scale));
        let address =
            RegMem::Memory { base: register(operands[0]), index, displacement: mode.displacement };
        let operand = |position: usize| register(operands[position]);
        let sized = |code, size| OpcodeBytes::plain(code).wide(size == Size::Double);
        match opcode {
            Opcode::Load(size, _) => self.encoder.legacy(sized(0x8b, size), result, address), // mov
            Opcode::Store(size, _) => self.encoder.legacy(sized(0x89, size), operand(2), address),
            Opcode::LoadNarrow(ty, _) => {
                let code = 0x0fb6 + 8 * u32::from(ty.is_signed()) + ty.bytes() / 2; // movzx, movsx
                self.encoder.legacy(OpcodeBytes::plain(code), result, address);
            }
            Opcode::StoreNarrow(ty, _) => {
                let mov = if ty.bits() == 8 {
                    OpcodeBytes::plain(0x88).on_byte()
                } else {
                    OpcodeBytes::x66(0x89)
                };
                self.encoder.legacy(mov, operand(2), address);
            }
            Opcode::LoadExtend(from, to, _) => self.load_extend(from, to, result, address),
            Opcode::LoadLow(bytes, _) => self.move_low(bytes.into(), true, result, address),
            Opcode::StoreLow(bytes, _) => self.move_low(bytes.into(), false, operand(2), address),
            Opcode::StoreBytesMasked(_) => {
                self.unary(OpcodeBytes::new(Prefix::Xf3, 0x0f3829), SPARE_MASK, operands[3]); // vpmovb2m
                let form = VectorOperands { mask: SPARE_MASK, ..self.form(operand(2), 0, address) };
                self.emit(OpcodeBytes::new(Prefix::Xf2, 0x0f7f), form); // vmovdqu8
            }
            Opcode::FetchAdd(_) => self.locked(0x0fc1, operands[2], RAX, address, result), // xadd
            Opcode::CompareExchange(_) => {
                self.locked(0x0fb1, operands[3], operand(2), address, result)
            } // cmpxchg
            Opcode::LoadVector(_) => self.unary(OpcodeBytes::plain(0x0f10), result, address), // movups
            Opcode::StoreVector(_) => self.unary(OpcodeBytes::plain(0x0f11), operand(2), address),
            Opcode::StreamVector(_) => self.unary(OpcodeBytes::plain(0x0f2b), operand(2), address), // movntps
            Opcode::Prefetch(_) => self.encoder.legacy(OpcodeBytes::plain(0x0f18), 1, address), // prefetcht0
            Opcode::LoadSplat(size, _) => self.splat(size, result, address),
            Opcode::LoadMasked(size, _) => self.masked(size, true, result, operand(2), address),
            Opcode::StoreMasked(size, _) => {
                self.masked(size, false, operand(2), operand(3), address)
            }
            Opcode::Gather(_) | Opcode::GatherPairs(_) => {
                self.vector(
                    Opcode::Lanewise(Op::Xor, Type::U32),
                    result,
                    &[Allocation::Register(result); 2],
                );
                let is_wide = matches!(opcode, Opcode::GatherPairs(_));
                let code = 0x0f3892 + u32::from(is_wide); // vgatherdps, vgatherqpd
                self.by_lane(code, is_wide, result, operands[2], address);
            }
            _ => self.by_lane(0x0f38a2, false, operand(2), operands[3], address), // vscatterdps
        }
    }
}
