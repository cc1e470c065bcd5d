//! The layout of the code, and the jumps, calls and returns in it.

use super::{ADDRESS, Assembler, FRAME, LANES, POOL, SPARE_VECTORS, TEMPORARY, ZERO, register};
use crate::{
    isa::Assembled,
    isa::encoding::{Encode, header},
    mir::{Header, RegClass},
    regalloc::{Allocated, AllocatedTerminator, Allocation, SPARE},
};

const STP: u32 = 0xa900_0000;
const STP_FLOATS: u32 = 0x6d00_0000;
const IS_LOAD: u32 = 1 << 22;
const ADR: u32 = 0x1000_0000;
const B: u32 = 0x1400_0000;
const B_IF: u32 = 0x5400_0000;
const NOP: u32 = 0xd503_201f;

/// What a function preserves, in pairs: the frame record, `x19` to `x28`, and `d8` to `d15`.
#[rustfmt::skip]
const PRESERVED: [(u32, u8); 10] = [
    (STP, 29), (STP, 19), (STP, 21), (STP, 23), (STP, 25), (STP, 27),
    (STP_FLOATS, 8), (STP_FLOATS, 10), (STP_FLOATS, 12), (STP_FLOATS, 14),
];
const STACK_BYTES: u32 = PRESERVED.len() as u32 * 16;

/// For loops and for the pool.
const ALIGNMENT_WORDS: usize = 4;

impl Assembler {
    /// Gives nothing if a branch cannot reach its target.
    pub(super) fn assemble(mut self, code: &Allocated) -> Option<Assembled> {
        let pool_address = self.enter();
        let (mut starts, mut jumps) = (vec![0; code.blocks.len()], Vec::new());
        for (position, &index) in code.order.iter().enumerate() {
            let (block, next) = (&code.blocks[index], code.order.get(position + 1).copied());
            if block.starts_loop && !block.cold {
                self.align();
            }
            starts[index] = self.words.len();
            block.insts.iter().for_each(|inst| self.encode(inst));
            self.exit(&block.exit, next, &mut jumps);
        }
        for (jump, target) in jumps {
            self.aim(jump, starts[target])?;
        }
        self.align();
        let distance = (self.words.len() - pool_address) as u32 * 4;
        self.words[pool_address + 1] |= (distance & 0xffff) << 5;
        self.words[pool_address + 2] |= distance >> 16 << 5;
        let words = self.words.iter().chain(code.pool.iter().flat_map(|vector| &vector[..LANES]));
        let bytes = words.flat_map(|word| word.to_le_bytes()).collect();
        Some(Assembled {
            bytes,
            start: starts[0] * 4,
            pool: self.words.len() * 4,
            pool_entry_bytes: LANES * 4,
        })
    }

    fn align(&mut self) {
        self.words.resize(self.words.len().next_multiple_of(ALIGNMENT_WORDS), NOP);
    }

    /// Gives the position of an `adr`, after which two instructions wait for the pool's distance.
    fn enter(&mut self) -> usize {
        self.emit(0xd100_0000 | STACK_BYTES << 10, [ZERO, ZERO]); // sub sp, sp, ..
        self.transfer_preserved(0);
        self.emit(0x9100_0000, [29, ZERO]); // mov x29, sp
        self.copy_scalar(FRAME, 0);
        let pool_address = self.words.len();
        self.emit(ADR, [POOL]);
        self.emit(0xd280_0000, [ADDRESS]); // movz
        self.emit(0xf2a0_0000, [ADDRESS]); // movk .., lsl 16
        self.emit(0x8b00_0000, [POOL, POOL, ADDRESS]); // add
        self.resume();
        pool_address
    }

    fn leave(&mut self, status: u32) {
        self.set(0, status.into());
        self.transfer_preserved(IS_LOAD);
        self.emit(0x9100_0000 | STACK_BYTES << 10, [ZERO, ZERO]); // add sp, sp, ..
        self.emit(0xd65f_03c0, []); // ret
    }

    fn transfer_preserved(&mut self, direction: u32) {
        for (pair, (opcode, first)) in (0..).zip(PRESERVED) {
            let second = u32::from(first + 1) << 10;
            self.emit(opcode | direction | (pair * 2) << 15 | second, [first, ZERO]);
        }
    }

    /// Adds to `jumps` the position of each branch, with its block.
    fn exit(
        &mut self,
        exit: &AllocatedTerminator,
        next: Option<usize>,
        jumps: &mut Vec<(usize, usize)>,
    ) {
        let mut jump = |this: &mut Self, opcode, target| {
            jumps.push((this.words.len(), target));
            this.emit(opcode, []);
        };
        let last = match *exit {
            AllocatedTerminator::Jump(target) => target,
            AllocatedTerminator::Branch(test, ref operands, [mut taken, mut other]) => {
                let mut condition = self.set_flags(test, operands);
                if Some(taken) == next {
                    (taken, other, condition) = (other, taken, condition ^ 1);
                }
                if self.is_far {
                    self.emit(B_IF | 2 << 5 | (condition ^ 1), []);
                }
                jump(self, if self.is_far { B } else { B_IF | condition }, taken);
                other
            }
            AllocatedTerminator::Return(status) => return self.leave(status),
            AllocatedTerminator::Never => return self.emit(0, []), // udf
        };
        if Some(last) != next {
            jump(self, B, last);
        }
    }

    /// Makes the `b`, conditional branch or `adr` at `position` point to `target`, if it can reach.
    pub(super) fn aim(&mut self, position: usize, target: usize) -> Option<()> {
        let (bits, at) = if self.words[position] == B { (26, 0) } else { (19, 5) };
        let distance = target as i64 - position as i64;
        let reaches = (-1 << (bits - 1)..1 << (bits - 1)).contains(&distance);
        reaches.then(|| self.words[position] |= (distance as u32 & ((1 << bits) - 1)) << at)
    }

    fn resume(&mut self) {
        self.load_home(RegClass::Scalar, TEMPORARY[0], header(Header::Resume));
        self.emit(0xd61f_0000, [0, TEMPORARY[0]]); // br
    }
}

impl Encode for Assembler {
    fn copy(&mut self, class: RegClass, to: Allocation, from: Allocation) {
        let spare = if class == RegClass::Scalar { TEMPORARY[0] } else { SPARE_VECTORS[0] };
        let resolve = |register| if register == SPARE { spare } else { register };
        match (to, from) {
            (Allocation::Register(to), Allocation::Register(from)) if class == RegClass::Scalar => {
                self.copy_scalar(resolve(to), resolve(from));
            }
            (Allocation::Register(to), Allocation::Register(from)) => {
                self.copy_vector(resolve(to), resolve(from));
            }
            (Allocation::Register(to), Allocation::Immediate(bits)) => self.set(resolve(to), bits),
            (Allocation::Register(to), home) => self.load_home(class, resolve(to), home),
            (home, from) => self.store_home(class, resolve(register(from)), home),
        }
    }

    fn call(&mut self, number: u32) {
        self.copy_scalar(0, FRAME);
        self.set(1, number.into());
        self.load_home(RegClass::Scalar, TEMPORARY[0], header(Header::Callback));
        self.emit(0xd63f_0000, [0, TEMPORARY[0]]); // blr
    }

    fn yield_to_next_gang(&mut self) {
        let address = self.words.len();
        self.emit(ADR, [TEMPORARY[0]]);
        self.store_home(RegClass::Scalar, TEMPORARY[0], header(Header::Resume));
        self.load_home(RegClass::Scalar, FRAME, header(Header::NextFrame));
        self.resume();
        self.aim(address, self.words.len());
    }
}
