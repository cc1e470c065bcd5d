//! Instructions that touch memory.

use amp_core::ir::{Op, Type};

use super::{
    Assembler, RAX,
    encode::{OpcodeBytes, RegMem, VectorOperands},
    register,
    vector::float_opcode,
};
use crate::{
    mir::{Mode, Opcode, RegClass, Size},
    regalloc::Allocation,
};

const LOCK: u8 = 0xf0;

impl Assembler {
    pub(super) fn access(&mut self, kind: Opcode, mode: Mode, result: u8, operands: &[Allocation]) {
        let index =
            (operands[1] != Allocation::Immediate(0)).then(|| (register(operands[1]), mode.scale));
        let address =
            RegMem::Memory { base: register(operands[0]), index, displacement: mode.displacement };
        let operand = |position: usize| register(operands[position]);
        let sized = |code, size| OpcodeBytes::plain(code).wide(size == Size::Double);
        match kind {
            Opcode::Load(size, _) => self.encoder.legacy(sized(0x8b, size), result, address), // mov
            Opcode::Store(size, _) => self.encoder.legacy(sized(0x89, size), operand(2), address),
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
                let is_wide = matches!(kind, Opcode::GatherPairs(_));
                let code = 0x0f3892 + u32::from(is_wide); // vgatherdps, vgatherqpd
                self.by_lane(code, is_wide, result, operands[2], address);
            }
            _ => self.by_lane(0x0f38a2, false, operand(2), operands[3], address), // vscatterdps
        }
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
