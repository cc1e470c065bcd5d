//! Instructions that touch memory.

use amp_core::ir::Type;

use super::{ADDRESS, Assembler, FRAME, LANES, POOL, TEMPORARY, register};
use crate::{
    isa::encoding::EncodeAccess,
    mir::{Mode, Opcode, RegClass, Size},
    regalloc::Allocation,
};

const IS_LOAD: u32 = 1 << 22;
const EXTENDS_SIGN: u32 = 1 << 23;
const CBZ: u32 = 0x3400_0000;
const CBNZ: u32 = 0x3500_0000;

/// A store of a whole register, short of its way of addressing.
#[derive(Clone, Copy)]
struct Transfer {
    opcode: u32,
    bytes: i64,
}

impl Transfer {
    const VECTOR: Self = Self { opcode: 0x3c80_0000, bytes: 16 };
    /// Its register is the kind of prefetch.
    const PREFETCH: Self = Self { opcode: 0xf880_0000, bytes: 8 };

    fn scalar(size: Size) -> Self {
        match size {
            Size::Word => Self { opcode: 0xb800_0000, bytes: 4 },
            Size::Double => Self { opcode: 0xf800_0000, bytes: 8 },
        }
    }

    /// Of the low bytes of a general register, or else of a vector register.
    fn low(bytes: u32, is_vector: bool) -> Self {
        let opcode = 0x3800_0000 | bytes.ilog2() << 30 | u32::from(is_vector) << 26;
        Self { opcode, bytes: bytes.into() }
    }

    fn of(class: RegClass) -> Self {
        if class == RegClass::Scalar { Self::scalar(Size::Double) } else { Self::VECTOR }
    }

    fn load(self) -> Self {
        Self { opcode: self.opcode | IS_LOAD, ..self }
    }

    /// The instruction, if it can hold this displacement.
    fn displaced(self, bytes: i64) -> Option<u32> {
        match bytes / self.bytes {
            steps @ 0..4096 if bytes % self.bytes == 0 => {
                Some(self.opcode | 1 << 24 | (steps as u32) << 10)
            }
            _ => (-256..256).contains(&bytes).then_some(self.opcode | (bytes as u32 & 0x1ff) << 12),
        }
    }
}

#[derive(Clone, Copy)]
struct AddressMode {
    base: u8,
    /// With its scale.
    index: Option<(u8, u8)>,
    displacement: i64,
}

impl From<Allocation> for AddressMode {
    fn from(home: Allocation) -> Self {
        let (base, displacement) = match home {
            Allocation::Frame(offset) => (FRAME, offset.into()),
            Allocation::Pool(entry) => (POOL, i64::from(entry) * Transfer::VECTOR.bytes),
            _ => unreachable!("{home:?} is not in memory"),
        };
        Self { base, index: None, displacement }
    }
}

impl Assembler {
    pub(super) fn load_home(&mut self, class: RegClass, to: u8, home: Allocation) {
        self.transfer(Transfer::of(class).load(), to, home.into());
    }

    pub(super) fn store_home(&mut self, class: RegClass, from: u8, home: Allocation) {
        self.transfer(Transfer::of(class), from, home.into());
    }

    /// A register that holds the address.
    fn resolve(&mut self, AddressMode { mut base, index, displacement }: AddressMode) -> u8 {
        if displacement != 0 {
            self.offset(ADDRESS, base, displacement);
            base = ADDRESS;
        }
        index.map_or(base, |(index, scale)| {
            self.add_scaled(ADDRESS, base, index, scale);
            ADDRESS
        })
    }

    fn transfer(&mut self, transfer: Transfer, value: u8, address: AddressMode) {
        if let (Some((index, scale)), 0) = (address.index, address.displacement)
            && (scale == 1 || i64::from(scale) == transfer.bytes)
        {
            let indexed = 0x0020_6800 | u32::from(scale > 1) << 12;
            return self.emit(transfer.opcode | indexed, [value, address.base, index]);
        }
        let shares = [address.displacement, address.displacement & 0xfff, 0];
        let held = shares.into_iter().find_map(|bytes| Some((bytes, transfer.displaced(bytes)?)));
        let (bytes, opcode) = held.expect("any transfer can hold 0");
        let base =
            self.resolve(AddressMode { displacement: address.displacement - bytes, ..address });
        self.emit(opcode, [value, base]);
    }

    /// Moves the words of `vector` that `mask` picks. They lie side by side from `start`, or else
    /// at a vector of indices with their scale.
    fn by_lane(
        &mut self,
        direction: u32,
        vector: u8,
        mask: u8,
        start: AddressMode,
        indices: Option<(u8, u8)>,
    ) {
        let (start, scratch) = (self.resolve(start), TEMPORARY[0]);
        if direction == IS_LOAD {
            self.emit(0x6f00_e400, [vector]); // movi .., 0
        }
        for lane in 0..LANES as u32 {
            let umov = 0x0e04_3c00 | lane << 19;
            self.emit(umov, [scratch, mask]);
            let skip = self.words.len();
            self.emit(CBZ, [scratch]);
            match indices {
                Some((indices, scale)) => {
                    self.emit(umov, [scratch, indices]);
                    self.emit(0x8b20_c000 | scale.ilog2() << 10, [scratch, start, scratch]); // add .., sxtw
                }
                None => self.offset(scratch, start, (lane * 4).into()),
            }
            let st1 = 0x0d00_8000 | lane >> 1 << 30 | (lane & 1) << 12;
            self.emit(st1 | direction, [vector, scratch]);
            self.aim(skip, self.words.len());
        }
    }

    fn fetch_add(&mut self, result: u8, address: AddressMode, operand: u8) {
        let (target, [old, new, _]) = (self.resolve(address), TEMPORARY);
        if self.has_lse {
            return self.emit(0xb820_0000, [result, target, operand]); // ldadd
        }
        let again = self.load_exclusive(target);
        self.emit(0x0b00_0000, [new, old, operand]); // add
        self.store_exclusive(target, new, again);
        self.copy_scalar(result, old);
    }

    fn compare_exchange(&mut self, result: u8, address: AddressMode, new: u8, expected: u8) {
        let (target, [old, difference, _]) = (self.resolve(address), TEMPORARY);
        if self.has_lse {
            self.copy_scalar(old, expected);
            self.emit(0x88a0_7c00, [new, target, old]); // cas
        } else {
            let again = self.load_exclusive(target);
            self.emit(0x4a00_0000, [difference, old, expected]); // eor
            let skip = self.words.len();
            self.emit(CBNZ, [difference]);
            self.store_exclusive(target, new, again);
            self.aim(skip, self.words.len());
        }
        self.copy_scalar(result, old);
    }

    /// Into the first spare register. It gives its own position.
    fn load_exclusive(&mut self, target: u8) -> usize {
        self.emit(0x885f_7c00, [TEMPORARY[0], target]); // ldxr
        self.words.len() - 1
    }

    /// Goes back to `again` if something has touched the word since it was loaded.
    fn store_exclusive(&mut self, target: u8, value: u8, again: usize) {
        self.emit(0x8800_7c00, [value, target, TEMPORARY[2]]); // stxr
        self.emit(CBNZ, [TEMPORARY[2]]);
        self.aim(self.words.len() - 1, again);
    }
}

impl EncodeAccess for Assembler {
    fn access(&mut self, opcode: Opcode, mode: Mode, result: u8, operands: &[Allocation]) {
        let operand = |position: usize| register(operands[position]);
        let index = (operands[1] != Allocation::Immediate(0)).then(|| (operand(1), mode.scale));
        let address =
            AddressMode { base: operand(0), index, displacement: mode.displacement.into() };
        match opcode {
            Opcode::Load(size, _) => self.transfer(Transfer::scalar(size).load(), result, address),
            Opcode::Store(size, _) => self.transfer(Transfer::scalar(size), operand(2), address),
            Opcode::LoadNarrow(ty, _) => {
                let mut load = Transfer::low(ty.bytes(), false).load();
                load.opcode |= if ty.is_signed() { EXTENDS_SIGN } else { 0 };
                self.transfer(load, result, address);
            }
            Opcode::StoreNarrow(ty, _) => {
                self.transfer(Transfer::low(ty.bytes(), false), operand(2), address)
            }
            Opcode::LoadLow(bytes, _) => {
                self.transfer(Transfer::low(bytes.into(), true).load(), result, address)
            }
            Opcode::StoreLow(bytes, _) => {
                self.transfer(Transfer::low(bytes.into(), true), operand(2), address)
            }
            Opcode::LoadExtend(from, to, _) => {
                let bytes = 16 / to.bytes() * from.bytes();
                self.transfer(Transfer::low(bytes, true).load(), result, address);
                for level in from.bits().ilog2()..to.bits().ilog2() {
                    self.extend(Type::integer(from.is_signed(), 1 << level), 0, result, result);
                }
            }
            Opcode::LoadVector(_) => self.transfer(Transfer::VECTOR.load(), result, address),
            Opcode::StoreVector(_) => self.transfer(Transfer::VECTOR, operand(2), address),
            Opcode::Prefetch(_) => self.transfer(Transfer::PREFETCH, 0, address),
            Opcode::LoadSplat(size, _) => {
                let base = self.resolve(address);
                let ld1r = 0x4d40_c800 | u32::from(size == Size::Double) << 10;
                self.emit(ld1r, [result, base]);
            }
            Opcode::FetchAdd(_) => self.fetch_add(result, address, operand(2)),
            Opcode::CompareExchange(_) => {
                self.compare_exchange(result, address, operand(2), operand(3))
            }
            Opcode::LoadMasked(..) => self.by_lane(IS_LOAD, result, operand(2), address, None),
            Opcode::StoreMasked(..) => self.by_lane(0, operand(2), operand(3), address, None),
            Opcode::Gather(_) => {
                self.by_lane(
                    IS_LOAD,
                    result,
                    operand(2),
                    AddressMode { index: None, ..address },
                    index,
                );
            }
            Opcode::Scatter(_) => {
                self.by_lane(
                    0,
                    operand(2),
                    operand(3),
                    AddressMode { index: None, ..address },
                    index,
                );
            }
            _ => unreachable!("{opcode:?} is no access"),
        }
    }
}
