//! The three encodings of an instruction: legacy, VEX and EVEX.

use crate::mir::{MAX_VECTOR_BYTES, VectorBits};

/// What the ModRM byte names besides a register.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum RegMem {
    Register(u8),
    /// The index comes with its scale. That of a gather or scatter is a vector register.
    Memory {
        base: u8,
        index: Option<(u8, u8)>,
        displacement: i32,
    },
    Pool(u32),
}

impl RegMem {
    pub(super) fn at(base: u8, displacement: i32) -> Self {
        Self::Memory { base, index: None, displacement }
    }

    /// The X and B bits of the prefix.
    fn extension(self) -> (u8, u8) {
        match self {
            Self::Register(register) => (register >> 4, register >> 3 & 1),
            Self::Memory { base, index, .. } => {
                (index.map_or(0, |(index, _)| index >> 3 & 1), base >> 3)
            }
            Self::Pool(_) => (0, 0),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Prefix {
    None,
    X66,
    Xf3,
    Xf2,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Map {
    OneByte,
    X0f,
    X0f38,
    X0f3a,
}

#[derive(Clone, Copy)]
pub(super) struct OpcodeBytes {
    prefix: Prefix,
    map: Map,
    byte: u8,
    wide: bool,
    immediate: Option<u8>,
    /// Whether its register is a byte. Without a REX prefix, 4 to 7 would be `ah` to `bh`.
    names_byte: bool,
}

impl OpcodeBytes {
    /// `code` as the manuals print it, such as `0x0f3840`.
    pub(super) fn new(prefix: Prefix, code: u32) -> Self {
        let map = match code >> 8 {
            0 => Map::OneByte,
            0x0f => Map::X0f,
            0x0f38 => Map::X0f38,
            _ => Map::X0f3a,
        };
        Self { prefix, map, byte: code as u8, wide: false, immediate: None, names_byte: false }
    }

    pub(super) fn plain(code: u32) -> Self {
        Self::new(Prefix::None, code)
    }

    pub(super) fn x66(code: u32) -> Self {
        Self::new(Prefix::X66, code)
    }

    pub(super) fn on_byte(self) -> Self {
        Self { names_byte: true, ..self }
    }

    /// Sets the W bit.
    pub(super) fn wide(self, wide: bool) -> Self {
        Self { wide, ..self }
    }

    /// Whether VEX may heed the W bit. In the 0F map it does so only for moves and conversions with
    /// a general register, and for mask registers.
    fn has_vex_width(self) -> bool {
        self.map != Map::X0f
            || matches!(self.byte, 0x2a | 0x2c | 0x2d | 0x6e | 0x7e | 0x41..=0x4b | 0x90..=0x99)
    }

    pub(super) fn with(self, immediate: u8) -> Self {
        Self { immediate: Some(immediate), ..self }
    }
}

/// The operands of a vector instruction.
#[derive(Clone, Copy)]
pub(super) struct VectorOperands {
    /// The length of the vectors.
    pub(super) bytes: u32,
    pub(super) reg: u8,
    /// 0 where the instruction has none.
    pub(super) second: u8,
    pub(super) operand: RegMem,
    /// A mask register, or 0.
    pub(super) mask: u8,
    pub(super) zeroing: bool,
    /// The size of a memory operand, in which EVEX counts short displacements.
    pub(super) unit: u32,
}

#[derive(Default)]
pub(super) struct Encoder {
    pub(super) bytes: Vec<u8>,
    /// Where a displacement lies, where its instruction ends, and its entry of the pool.
    pool_uses: Vec<(usize, usize, u32)>,
}

impl Encoder {
    pub(super) fn raw(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    pub(super) fn legacy(&mut self, opcode: OpcodeBytes, reg: u8, operand: RegMem) {
        let (x, b) = operand.extension();
        let rex = u8::from(opcode.wide) << 3 | (reg >> 3) << 2 | x << 1 | b;
        self.raw([&[][..], &[0x66], &[0xf3], &[0xf2]][opcode.prefix as usize]);
        if rex != 0 || opcode.names_byte && reg >= 4 {
            self.raw(&[0x40 | rex]);
        }
        self.raw([&[][..], &[0x0f], &[0x0f, 0x38], &[0x0f, 0x3a]][opcode.map as usize]);
        self.finish(opcode, reg, operand, 1);
    }

    pub(super) fn vex(
        &mut self,
        opcode: OpcodeBytes,
        VectorOperands { bytes, reg, second, operand, .. }: VectorOperands,
    ) {
        let (x, b) = operand.extension();
        let last = (!second & 15) << 3 | u8::from(bytes == 32) << 2 | opcode.prefix as u8;
        let not_r = (!reg >> 3 & 1) << 7;
        // A W bit that only EVEX needs would cost a byte, and valgrind cannot decode it.
        let wide = opcode.wide && opcode.has_vex_width();
        if x | b == 0 && !wide && opcode.map == Map::X0f {
            self.raw(&[0xc5, not_r | last]);
        } else {
            self.raw(&[
                0xc4,
                not_r | (x ^ 1) << 6 | (b ^ 1) << 5 | opcode.map as u8,
                u8::from(wide) << 7 | last,
            ]);
        }
        self.finish(opcode, reg, operand, 1);
    }

    pub(super) fn evex(
        &mut self,
        opcode: OpcodeBytes,
        VectorOperands { bytes, reg, second, operand, mask, zeroing, unit }: VectorOperands,
    ) {
        let (x, b) = operand.extension();
        let upper = match operand {
            RegMem::Memory { index: Some((index, _)), .. } => (second | index) >> 4,
            _ => second >> 4,
        };
        self.raw(&[
            0x62,
            (!reg >> 3 & 1) << 7
                | (x ^ 1) << 6
                | (b ^ 1) << 5
                | (!reg >> 4 & 1) << 4
                | opcode.map as u8,
            u8::from(opcode.wide) << 7 | (!second & 15) << 3 | 4 | opcode.prefix as u8,
            u8::from(zeroing) << 7 | (bytes as u8 / 32) << 5 | (upper ^ 1) << 3 | mask,
        ]);
        self.finish(opcode, reg, operand, unit as i32);
    }

    /// Everything after the prefixes.
    fn finish(&mut self, opcode: OpcodeBytes, reg: u8, operand: RegMem, unit: i32) {
        let reg = (reg & 7) << 3;
        self.raw(&[opcode.byte]);
        match operand {
            RegMem::Register(register) => self.raw(&[0xc0 | reg | register & 7]),
            RegMem::Pool(entry) => {
                self.raw(&[reg | 5, 0, 0, 0, 0]);
                let end = self.bytes.len();
                self.pool_uses.push((
                    end - 4,
                    end + usize::from(opcode.immediate.is_some()),
                    entry,
                ));
            }
            RegMem::Memory { base, index, displacement } => {
                let short =
                    i8::try_from(displacement / unit).ok().filter(|_| displacement % unit == 0);
                let (mode, tail) = match short {
                    Some(0) if base & 7 != 5 => (0x00, &[][..]),
                    Some(short) => (0x40, &[short as u8][..]),
                    None => (0x80, &displacement.to_le_bytes()[..]),
                };
                match index.or((base & 7 == 4).then_some((4, 1))) {
                    Some((index, scale)) => {
                        self.raw(&[
                            mode | reg | 4,
                            (scale.ilog2() as u8) << 6 | (index & 7) << 3 | base & 7,
                        ]);
                    }
                    None => self.raw(&[mode | reg | base & 7]),
                }
                self.raw(tail);
            }
        }
        self.raw(opcode.immediate.as_slice());
    }

    /// Pads with as few no-ops as will do.
    pub(super) fn align(&mut self, alignment: usize) {
        const NO_OPS: [&[u8]; 8] = [
            &[0x90],
            &[0x66, 0x90],
            &[0x0f, 0x1f, 0x00],
            &[0x0f, 0x1f, 0x40, 0],
            &[0x0f, 0x1f, 0x44, 0, 0],
            &[0x66, 0x0f, 0x1f, 0x44, 0, 0],
            &[0x0f, 0x1f, 0x80, 0, 0, 0, 0],
            &[0x0f, 0x1f, 0x84, 0, 0, 0, 0, 0],
        ];
        let end = self.bytes.len().next_multiple_of(alignment);
        while self.bytes.len() < end {
            self.raw(NO_OPS[(end - self.bytes.len()).min(NO_OPS.len()) - 1]);
        }
    }

    /// Makes the 32-bit displacement at `field`, in an instruction that ends at `end`, lead to
    /// `target`.
    pub(super) fn patch(&mut self, field: usize, end: usize, target: usize) {
        let displacement = target.wrapping_sub(end) as u32;
        self.bytes[field..][..4].copy_from_slice(&displacement.to_le_bytes());
    }

    pub(super) fn append_pool(mut self, pool: &[VectorBits]) -> Vec<u8> {
        self.align(MAX_VECTOR_BYTES as usize);
        let start = self.bytes.len();
        self.bytes.extend(pool.iter().flatten().flat_map(|word| word.to_le_bytes()));
        for (field, end, entry) in std::mem::take(&mut self.pool_uses) {
            self.patch(field, end, start + (entry * MAX_VECTOR_BYTES) as usize);
        }
        self.bytes
    }
}
