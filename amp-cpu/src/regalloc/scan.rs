//! One pass over the code: the choice of registers within blocks.

use amp_core::ir::Op;
use rustc_hash::FxHashSet;

use super::{
    AllocatedBlock, AllocatedInst, AllocatedTerminator, Allocation, Allocations, RegisterFile,
    edges::Arrival, lifetimes::Lifetimes,
};
use crate::mir::{self, Frame, MachFunction, MachInst, Opcode, Origin, RegClass, VReg};

/// A value in a register. Any other live value is at its home in memory.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Held {
    pub(super) reg: VReg,
    /// Whether its home holds it too.
    pub(super) saved: bool,
}

/// What each register of each class holds.
#[derive(Clone, Default)]
pub(super) struct RegisterState([[Option<Held>; 32]; 3]);

impl RegisterState {
    pub(super) fn at(&mut self, class: RegClass, register: u8) -> &mut Option<Held> {
        &mut self.0[class as usize][usize::from(register)]
    }

    pub(super) fn find(&self, class: RegClass, reg: VReg) -> Option<(u8, Held)> {
        let held = &self.0[class as usize];
        let register = held.iter().position(|held| held.is_some_and(|held| held.reg == reg))?;
        Some((register as u8, held[register]?))
    }

    pub(super) fn contents(&self) -> Vec<(RegClass, u8, Held)> {
        let mut contents = Vec::new();
        for (class, registers) in
            [RegClass::Scalar, RegClass::Vector, RegClass::Mask].into_iter().zip(&self.0)
        {
            for (register, held) in registers.iter().enumerate() {
                if let Some(held) = held {
                    contents.push((class, register as u8, *held));
                }
            }
        }
        contents
    }
}

/// Pairs of a loop's first block and a value.
pub(super) type LoopValues = FxHashSet<(usize, VReg)>;

pub(super) struct Scan<'a> {
    pub(super) code: &'a MachFunction,
    pub(super) lifetimes: &'a Lifetimes,
    pub(super) isa: &'a dyn RegisterFile,
    /// What earlier passes found that a loop has no room for.
    pub(super) banned: &'a LoopValues,
    /// What this pass adds to that.
    pub(super) evicted: Vec<(usize, VReg)>,
    pub(super) blocks: Vec<AllocatedBlock>,
    pub(super) frame: Frame,
    /// By register: its offset in the frame, once it has needed one.
    homes: Vec<Option<u32>>,
    /// By register: where a block's parameter was put.
    pub(super) chosen: Vec<Option<u8>>,
    /// By block: the jumps to it so far.
    pub(super) arrivals: Vec<Vec<Arrival>>,
    /// By block: the state at the start of a loop.
    pub(super) loop_states: Vec<Option<Box<RegisterState>>>,
    pub(super) state: RegisterState,
    pub(super) block: usize,
    pub(super) position: u32,
}

impl<'a> Scan<'a> {
    pub(super) fn run(
        code: &'a MachFunction,
        lifetimes: &'a Lifetimes,
        isa: &'a dyn RegisterFile,
        banned: &'a LoopValues,
    ) -> Self {
        let block = |block: &mir::Block| AllocatedBlock {
            cold: block.cold,
            starts_loop: block.loop_end.is_some(),
            ..AllocatedBlock::default()
        };
        let mut scan = Self {
            code,
            lifetimes,
            isa,
            banned,
            evicted: Vec::new(),
            blocks: code.blocks.iter().map(block).collect(),
            frame: code.frame,
            homes: vec![None; code.registers.len()],
            chosen: vec![None; code.registers.len()],
            arrivals: code.blocks.iter().map(|_| Vec::new()).collect(),
            loop_states: vec![None; code.blocks.len()],
            state: RegisterState::default(),
            block: 0,
            position: 0,
        };
        for (index, block) in code.blocks.iter().enumerate().filter(|(_, block)| block.reachable) {
            (scan.block, scan.position) = (index, lifetimes.block_start[index]);
            scan.enter_block();
            for inst in &block.insts {
                scan.position += 1;
                scan.inst(inst);
            }
            scan.position += 1;
            scan.exit(&block.exit);
        }
        scan
    }

    pub(super) fn class(&self, reg: VReg) -> RegClass {
        self.code.registers[reg.index()].0
    }

    pub(super) fn origin(&self, reg: VReg) -> &'a Origin {
        &self.code.registers[reg.index()].1
    }

    /// Where `reg` is while no register holds it.
    pub(super) fn home(&mut self, reg: VReg) -> Allocation {
        let class = self.class(reg);
        match *self.origin(reg) {
            Origin::Undefined => Allocation::Register(self.isa.registers(class)[0]),
            Origin::Frame => Allocation::Register(self.isa.frame_register()),
            Origin::Constant(bits) => Allocation::Immediate(bits),
            Origin::Pool(entry) => Allocation::Pool(entry),
            Origin::Argument(offset) => Allocation::Frame(offset),
            Origin::Pure(..) | Origin::Other => {
                let bytes = if class == RegClass::Vector { self.isa.lanes() as u32 * 4 } else { 8 };
                Allocation::Frame(
                    *self.homes[reg.index()].get_or_insert_with(|| self.frame.reserve(bytes)),
                )
            }
        }
    }

    fn push(&mut self, inst: AllocatedInst) {
        self.blocks[self.block].insts.push(inst);
    }

    pub(super) fn distance(&self, reg: VReg) -> u64 {
        self.lifetimes.distance(reg, self.block, self.position, self.blocks[self.block].cold)
    }

    pub(super) fn free_register(&mut self, class: RegClass) -> Option<u8> {
        let mut registers = self.isa.registers(class).iter().copied();
        registers.find(|&register| self.state.at(class, register).is_none())
    }

    /// The register whose value is best given up, and how far that value's next use is.
    pub(super) fn victim(&mut self, class: RegClass, pinned: &[VReg]) -> Option<(u64, u8)> {
        let registers = self.isa.registers(class).iter();
        let candidates = registers.filter_map(|&register| {
            let held = self.state.at(class, register).filter(|held| !pinned.contains(&held.reg))?;
            // One that is saved costs no store.
            Some((self.distance(held.reg) << u32::from(held.saved), register))
        });
        candidates.max()
    }

    /// Empties a register without saving it, and notes which loops had no room for its value.
    pub(super) fn vacate(&mut self, class: RegClass, register: u8) -> Option<Held> {
        let held = self.state.at(class, register).take()?;
        for around in self.lifetimes.loops_around(self.block) {
            let at_start = self.loop_states[around.header].as_ref();
            if self.blocks[self.block].cold == self.blocks[around.header].cold
                && self.lifetimes.enters(held.reg, around.header)
                && at_start.is_some_and(|state| state.find(class, held.reg).is_some())
            {
                self.evicted.push((around.header, held.reg));
            }
        }
        Some(held)
    }

    fn evict(&mut self, class: RegClass, register: u8) {
        if let Some(Held { reg, saved: false }) = self.vacate(class, register) {
            let to = self.home(reg);
            self.push(AllocatedInst::Move { class, to, from: Allocation::Register(register) });
        }
    }

    fn take_register(&mut self, class: RegClass, pinned: &[VReg]) -> u8 {
        self.free_register(class).unwrap_or_else(|| {
            let (_, register) = self.victim(class, pinned).expect("registers outnumber operands");
            self.evict(class, register);
            register
        })
    }

    /// Whether a vector that could stay in memory is needed again so soon, as when each part uses
    /// one constant, that it should take a register which costs no store.
    fn is_worth_loading(&mut self, reg: VReg, pinned: &[VReg]) -> bool {
        const SOON: u64 = 4;
        let class = self.class(reg);
        if class != RegClass::Vector || self.distance(reg) > SOON {
            return false;
        }
        self.free_register(class).is_some()
            || self.victim(class, pinned).is_some_and(|(distance, register)| {
                distance > 8 * SOON && self.state.at(class, register).is_some_and(|held| held.saved)
            })
    }

    fn operands(&mut self, opcode: Opcode, operands: &[VReg]) -> Allocations {
        let mut has_memory_operand = false;
        let mut places = Allocations::new();
        for (position, &reg) in operands.iter().enumerate() {
            let class = self.class(reg);
            if let Some((register, _)) = self.state.find(class, reg) {
                places.push(Allocation::Register(register));
                continue;
            }
            let home = self.home(reg);
            let stays_home = match home {
                Allocation::Register(_) => *self.origin(reg) == Origin::Frame,
                Allocation::Immediate(_) => self.isa.accepts(opcode, position, home),
                Allocation::Frame(_) | Allocation::Pool(_) => {
                    let stays = !has_memory_operand
                        && self.isa.accepts(opcode, position, home)
                        && !self.is_worth_loading(reg, operands);
                    has_memory_operand |= stays;
                    stays
                }
            };
            places.push(if stays_home {
                home
            } else {
                let register = self.take_register(class, operands);
                self.push(AllocatedInst::Move {
                    class,
                    to: Allocation::Register(register),
                    from: home,
                });
                *self.state.at(class, register) = Some(Held { reg, saved: true });
                Allocation::Register(register)
            });
        }
        places
    }

    /// Frees the registers of values that nothing needs after this position.
    fn release(&mut self, regs: &[VReg]) {
        for &reg in regs.iter().filter(|&&reg| !self.lifetimes.is_needed_after(reg, self.position))
        {
            let class = self.code.registers[reg.index()].0;
            if let Some((register, _)) = self.state.find(class, reg) {
                *self.state.at(class, register) = None;
            }
        }
    }

    /// The register of the parameter that `reg` ends up as, if that is free.
    pub(super) fn hint(&mut self, reg: VReg) -> Option<u8> {
        let chain = std::iter::successors(self.lifetimes.passed_to(reg), |&next| {
            self.lifetimes.passed_to(next)
        });
        let register = chain.take(4).find_map(|parameter| self.chosen[parameter.index()])?;
        self.state.at(self.class(reg), register).is_none().then_some(register)
    }

    fn inst(&mut self, MachInst { opcode, result, operands }: &MachInst) {
        if opcode.clobbers_registers() {
            self.state
                .contents()
                .into_iter()
                .for_each(|(class, register, _)| self.evict(class, register));
        }
        let places = self.operands(*opcode, operands);
        let mut register = 0;
        if let &Some(result) = result {
            let class = self.class(result);
            let pinned = if self.isa.needs_fresh_result(*opcode) { &operands[..] } else { &[] };
            if pinned.is_empty() {
                self.release(operands);
            }
            let overwrites_operand = matches!(
                opcode,
                Opcode::Lanewise(Op::MulAdd, _) | Opcode::NegatingMulAdd(..) | Opcode::Logic(_)
            );
            // Two-operand instructions overwrite an operand, so one that dies here is best. A sum
            // that goes round a loop should stay where it is.
            let mut order = (0..operands.len()).map(|k| if overwrites_operand { 2 - k } else { k });
            let freed = order.find_map(|position| match places[position] {
                Allocation::Register(register) if self.class(operands[position]) == class => {
                    let is_ours = self.isa.registers(class).contains(&register);
                    (is_ours && self.state.at(class, register).is_none()).then_some(register)
                }
                _ => None,
            });
            let hint = self.hint(result).filter(|&hint| {
                !overwrites_operand
                    || freed.is_none()
                    || places.contains(&Allocation::Register(hint))
            });
            register = hint.or(freed).unwrap_or_else(|| self.take_register(class, pinned));
            *self.state.at(class, register) = Some(Held { reg: result, saved: false });
            self.release(&[result]);
        }
        self.release(operands);
        self.push(AllocatedInst::Do { opcode: *opcode, result: register, operands: places });
    }

    fn exit(&mut self, exit: &'a mir::Terminator) {
        self.blocks[self.block].exit = match exit {
            mir::Terminator::Jump(edge) => AllocatedTerminator::Jump(edge.target),
            mir::Terminator::Branch(test, operands, edges) => AllocatedTerminator::Branch(
                *test,
                self.operands(*test, operands),
                [edges[0].target, edges[1].target],
            ),
            mir::Terminator::Return(status) => AllocatedTerminator::Return(*status),
            mir::Terminator::Never => AllocatedTerminator::Never,
        };
        for (side, edge) in exit.edges().iter().enumerate() {
            self.depart(side, edge.target);
        }
    }
}
