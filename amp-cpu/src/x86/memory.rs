//! Instructions that touch memory.

use amp_core::ir::{Op, Type};

use super::{
    Assembler, RAX,
    encode::{Form, Opcode, Operand},
    register,
    vector::float_opcode,
};
use crate::{
    allocate::Place,
    machine::{Class, Kind, Mode, Size},
};

const LOCK: u8 = 0xf0;

impl Assembler {
    pub(super) fn access(&mut self, kind: Kind, mode: Mode, result: u8, operands: &[Place]) {
        let index =
            (operands[1] != Place::Immediate(0)).then(|| (register(operands[1]), mode.scale));
        let address =
            Operand::Memory { base: register(operands[0]), index, displacement: mode.displacement };
        let operand = |position: usize| register(operands[position]);
        let sized = |code, size| Opcode::plain(code).wide(size == Size::Double);
        match kind {
            Kind::Load(size, _) => self.encoder.legacy(sized(0x8b, size), result, address), // mov
            Kind::Store(size, _) => self.encoder.legacy(sized(0x89, size), operand(2), address),
            Kind::FetchAdd(_) => self.locked(0x0fc1, operands[2], RAX, address, result), // xadd
            Kind::CompareExchange(_) => {
                self.locked(0x0fb1, operands[3], operand(2), address, result)
            } // cmpxchg
            Kind::LoadVector(_) => self.unary(Opcode::plain(0x0f10), result, address),   // movups
            Kind::StoreVector(_) => self.unary(Opcode::plain(0x0f11), operand(2), address),
            Kind::StreamVector(_) => self.unary(Opcode::plain(0x0f2b), operand(2), address), // movntps
            Kind::Prefetch(_) => self.encoder.legacy(Opcode::plain(0x0f18), 1, address), // prefetcht0
            Kind::LoadSplat(size, _) => self.splat(size, result, address),
            Kind::LoadMasked(size, _) => self.masked(size, true, result, operand(2), address),
            Kind::StoreMasked(size, _) => self.masked(size, false, operand(2), operand(3), address),
            Kind::Gather(_) | Kind::GatherPairs(_) => {
                self.vector(
                    Kind::Lanewise(Op::Xor, Type::U32),
                    result,
                    &[Place::Register(result); 2],
                );
                let is_wide = matches!(kind, Kind::GatherPairs(_));
                let code = 0x0f3892 + u32::from(is_wide); // vgatherdps, vgatherqpd
                self.by_lane(code, is_wide, result, operands[2], address);
            }
            _ => self.by_lane(0x0f38a2, false, operand(2), operands[3], address), // vscatterdps
        }
    }

    /// An atomic instruction that starts with `first` in `eax` and leaves the old value there.
    fn locked(&mut self, code: u32, first: Place, reg: u8, address: Operand, result: u8) {
        self.copy_scalar(Place::Register(RAX), first);
        self.encoder.raw(&[LOCK]);
        self.encoder.legacy(Opcode::plain(code), reg, address);
        self.copy_scalar(Place::Register(result), Place::Register(RAX));
    }

    fn masked(&mut self, size: Size, is_load: bool, vector: u8, mask: u8, address: Operand) {
        if self.target.has_avx512() {
            let movup = float_opcode(if is_load { 0x0f10 } else { 0x0f11 }, size == Size::Double);
            self.emit(movup, Form { mask, zeroing: is_load, ..self.form(vector, 0, address) });
        } else {
            let vmaskmovps = Opcode::x66(if is_load { 0x0f382c } else { 0x0f382e });
            self.emit(vmaskmovps, self.form(vector, mask, address));
        }
    }

    /// A gather or a scatter, which clears its mask as it goes.
    fn by_lane(&mut self, code: u32, is_wide: bool, vector: u8, mask: Place, address: Operand) {
        let class = if self.target.has_avx512() { Class::Mask } else { Class::Vector };
        let spare = self.spare(class);
        self.copy(class, Place::Register(spare), mask);
        let form = match class {
            Class::Mask => {
                Form { mask: spare, unit: 4 << u32::from(is_wide), ..self.form(vector, 0, address) }
            }
            _ => self.form(vector, spare, address),
        };
        self.emit(Opcode::x66(code).wide(is_wide), form);
    }
}
