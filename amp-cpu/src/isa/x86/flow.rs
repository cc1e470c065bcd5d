//! The layout of the code, and the jumps, calls and returns in it.

use super::{
    Assembler, RAX, RBP, RDI, RSI,
    encode::{OpcodeBytes, RegMem},
};
use crate::{
    isa::Assembled,
    isa::encoding::{Encode, header},
    mir::{Header, Opcode, RegClass, VectorBits},
    regalloc::{Allocated, AllocatedInst, AllocatedTerminator, Allocation, SPARE},
};

/// What the calling convention says a function preserves.
const PRESERVED: [u8; 6] = [3, 5, 12, 13, 14, 15];
const LOOP_ALIGNMENT: usize = 32;

impl Assembler {
    pub(super) fn assemble(mut self, code: &Allocated) -> Assembled {
        // One more push aligns the stack for calls.
        PRESERVED.into_iter().chain([RAX]).for_each(|register| self.push(register));
        self.copy_scalar(Allocation::Register(RBP), Allocation::Register(RDI));
        self.resume();

        let mut insts = code.blocks.iter().flat_map(|block| &block.insts);
        let streams = insts
            .any(|inst| matches!(inst, AllocatedInst::Do { opcode: Opcode::StreamVector(_), .. }));
        let mut offsets = vec![0; code.blocks.len()];
        let mut jumps = Vec::new();
        for (position, &index) in code.order.iter().enumerate() {
            let (block, next) = (&code.blocks[index], code.order.get(position + 1).copied());
            if block.starts_loop && !block.cold {
                self.encoder.align(LOOP_ALIGNMENT);
            }
            offsets[index] = self.encoder.bytes.len();
            block.insts.iter().for_each(|inst| self.encode(inst));
            let mut jump = |this: &mut Self, opcode: &[u8], target| {
                this.encoder.raw(opcode);
                this.encoder.raw(&[0; 4]);
                jumps.push((this.encoder.bytes.len(), target));
            };
            let last = match block.exit {
                AllocatedTerminator::Jump(target) => Some(target),
                AllocatedTerminator::Branch(test, ref operands, [mut taken, mut other]) => {
                    let mut condition = self.set_flags(test, operands);
                    // The way back is the likely one, so it should take a single jump.
                    if Some(taken) == next || (Some(other) != next && offsets[other] != 0) {
                        (taken, other, condition) = (other, taken, condition ^ 1);
                    }
                    jump(&mut self, &[0x0f, 0x80 | condition], taken);
                    Some(other)
                }
                AllocatedTerminator::Return(status) => {
                    if streams {
                        self.encoder.raw(&[0x0f, 0xae, 0xf8]); // sfence
                    }
                    self.leave(status);
                    None
                }
                AllocatedTerminator::Never => {
                    self.encoder.raw(&[0x0f, 0x0b]); // ud2
                    None
                }
            };
            last.filter(|_| last != next)
                .into_iter()
                .for_each(|target| jump(&mut self, &[0xe9], target));
        }
        for (end, target) in jumps {
            self.encoder.patch(end - 4, end, offsets[target]);
        }
        let (bytes, pool_entry_bytes) =
            (self.encoder.append_pool(&code.pool), size_of::<VectorBits>());
        let pool = bytes.len() - code.pool.len() * pool_entry_bytes;
        Assembled { bytes, start: offsets[0], pool, pool_entry_bytes }
    }

    /// Spares the SSE code of Rust the cost of dirty upper halves.
    fn clear_upper_halves(&mut self) {
        if self.target.has_avx() {
            self.encoder.raw(&[0xc5, 0xf8, 0x77]); // vzeroupper
        }
    }

    fn leave(&mut self, status: u32) {
        self.clear_upper_halves();
        [RAX]
            .into_iter()
            .chain(PRESERVED.into_iter().rev())
            .for_each(|register| self.pop(register));
        self.copy_scalar(Allocation::Register(RAX), Allocation::Immediate(status.into()));
        self.encoder.raw(&[0xc3]); // ret
    }

    fn resume(&mut self) {
        self.encoder.legacy(OpcodeBytes::plain(0xff), 4, header(Header::Resume).into()); // jmp
    }
}

impl Encode for Assembler {
    fn copy(&mut self, class: RegClass, to: Allocation, from: Allocation) {
        let resolve = |place| {
            if place == Allocation::Register(SPARE) {
                Allocation::Register(self.spare(class))
            } else {
                place
            }
        };
        let (to, from) = (resolve(to), resolve(from));
        match class {
            _ if to == from => {}
            RegClass::Scalar => self.copy_scalar(to, from),
            RegClass::Vector => self.copy_vector(to, from),
            RegClass::Mask => self.copy_mask(to, from),
        }
    }

    fn call(&mut self, number: u32) {
        self.clear_upper_halves();
        self.copy_scalar(Allocation::Register(RDI), Allocation::Register(RBP));
        self.copy_scalar(Allocation::Register(RSI), Allocation::Immediate(number.into()));
        self.encoder.legacy(OpcodeBytes::plain(0xff), 2, header(Header::Callback).into()); // call
    }

    fn yield_to_next_gang(&mut self) {
        self.encoder.raw(&[0x48, 0x8d, 0x05, 0, 0, 0, 0]); // lea rax, [rip + ..]
        let end = self.encoder.bytes.len();
        self.encoder.legacy(
            OpcodeBytes::plain(0x89).wide(true),
            RAX,
            RegMem::from(header(Header::Resume)),
        ); // mov
        self.copy_scalar(Allocation::Register(RBP), header(Header::NextFrame));
        self.resume();
        self.encoder.patch(end - 4, end, self.encoder.bytes.len());
    }
}
