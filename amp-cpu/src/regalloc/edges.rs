//! One pass over the code: the registers at the start of a block, and the moves that lead there.

use super::{
    AllocatedBlock, AllocatedTerminator, Allocation,
    lifetimes::Lifetimes,
    moves::{Move, sequence},
    scan::{Held, RegisterState, Scan},
};
use crate::mir::{Origin, RegClass, VReg};

/// A jump to a block.
pub(super) struct Arrival {
    source: usize,
    /// Which edge of the source's exit it is.
    side: usize,
    state: Box<RegisterState>,
}

impl<'a> Scan<'a> {
    fn arguments(&self, arrival: &Arrival) -> &'a [VReg] {
        &self.code.blocks[arrival.source].exit.edges()[arrival.side].arguments
    }

    pub(super) fn depart(&mut self, side: usize, target: usize) {
        let arrival = Arrival { source: self.block, side, state: Box::new(self.state.clone()) };
        match self.loop_states[target].clone() {
            Some(state) => self.connect(&arrival, target, &state),
            None => self.arrivals[target].push(arrival),
        }
    }

    pub(super) fn enter_block(&mut self) {
        let (block, arrivals) = (self.block, std::mem::take(&mut self.arrivals[self.block]));
        let last_hot = arrivals.iter().rfind(|arrival| !self.blocks[arrival.source].cold);
        let Some(model) = last_hot.or(arrivals.last()) else { return };
        let starts_loop = self.blocks[block].starts_loop;
        self.state = (*model.state).clone();
        for (class, register, held) in self.state.contents() {
            if !self.lifetimes.enters(held.reg, block) {
                *self.state.at(class, register) = None;
            } else if starts_loop && self.banned.contains(&(block, held.reg)) {
                self.vacate(class, register);
            }
        }
        self.place_parameters(model);
        if starts_loop {
            self.preload_invariants();
            self.loop_states[block] = Some(Box::new(self.state.clone()));
        }
        let state = self.state.clone();
        arrivals.iter().for_each(|arrival| self.connect(arrival, block, &state));
    }

    fn place_parameters(&mut self, model: &Arrival) {
        let parameters = &self.code.blocks[self.block].parameters;
        let mut homeless = Vec::new();
        for (&parameter, &argument) in parameters.iter().zip(self.arguments(model)) {
            let class = self.class(parameter);
            match model.state.find(class, argument) {
                Some((register, _)) if self.state.at(class, register).is_none() => {
                    self.hold(parameter, register, false)
                }
                _ => homeless.push(parameter),
            }
        }
        let starts_loop = self.blocks[self.block].starts_loop;
        for parameter in homeless {
            let class = self.class(parameter);
            let register = match self.hint(parameter) {
                None if starts_loop => {
                    self.register_for_loop(class, self.distance(parameter), &self.held_parameters())
                }
                hint => hint.or_else(|| self.free_register(class)),
            };
            register.into_iter().for_each(|register| self.hold(parameter, register, false));
        }
    }

    /// The block's parameters that have registers so far.
    fn held_parameters(&self) -> Vec<VReg> {
        let held = self.state.contents().into_iter().map(|(_, _, held)| held.reg);
        held.filter(|&reg| self.lifetimes.is_parameter_of(reg, self.block)).collect()
    }

    fn hold(&mut self, reg: VReg, register: u8, saved: bool) {
        *self.state.at(self.class(reg), register) = Some(Held { reg, saved });
        self.chosen[reg.index()] = Some(register);
    }

    /// A free register, or that of a value whose next use is farther than `distance`.
    fn register_for_loop(&mut self, class: RegClass, distance: u64, pinned: &[VReg]) -> Option<u8> {
        self.free_register(class).or_else(|| {
            let (_, register) =
                self.victim(class, pinned).filter(|&(farthest, _)| farthest > distance)?;
            self.vacate(class, register);
            Some(register)
        })
    }

    /// Loads what the loop would otherwise load in each iteration, while there is room.
    fn preload_invariants(&mut self) {
        let Some(this_loop) = self.lifetimes.loops_around(self.block).next() else { return };
        for &reg in &this_loop.invariants {
            let class = self.class(reg);
            let is_in_memory = matches!(
                self.origin(reg),
                Origin::Pool(_) | Origin::Argument(_) | Origin::Pure(..) | Origin::Other
            );
            if !is_in_memory
                || self.state.find(class, reg).is_some()
                || self.banned.contains(&(self.block, reg))
            {
                continue;
            }
            let is_unused_here = |(distance, _): (u64, u8)| Lifetimes::is_far(distance);
            let parameters = &self.held_parameters();
            if self.free_register(class).is_some()
                || self.victim(class, parameters).is_some_and(is_unused_here)
            {
                let register = self.register_for_loop(class, 0, parameters);
                register.into_iter().for_each(|register| self.hold(reg, register, true));
            }
        }
    }

    /// Adds the moves that turn the state of `arrival` into `state`, at the start of `target`.
    fn connect(&mut self, arrival: &Arrival, target: usize, state: &RegisterState) {
        let mut moves = Vec::new();
        for (class, register, held) in arrival.state.contents() {
            let must_be_saved = state.find(class, held.reg).is_none_or(|(_, wanted)| wanted.saved);
            if !held.saved && must_be_saved && self.lifetimes.enters(held.reg, target) {
                moves.push(Move {
                    class,
                    to: self.home(held.reg),
                    from: Allocation::Register(register),
                });
            }
        }
        for (class, register, held) in state.contents() {
            if self.lifetimes.enters(held.reg, target) {
                let from = self.place_in(&arrival.state, held.reg);
                moves.push(Move { class, to: Allocation::Register(register), from });
            }
        }
        for (&parameter, &argument) in
            self.code.blocks[target].parameters.iter().zip(self.arguments(arrival))
        {
            if *self.origin(argument) != Origin::Undefined {
                let (to, from) =
                    (self.place_in(state, parameter), self.place_in(&arrival.state, argument));
                moves.push(Move { class: self.class(parameter), to, from });
            }
        }
        moves.retain(|step| step.to != step.from);
        let bytes = self.isa.lanes() as u32 * 4;
        let insts = sequence(&moves, || Allocation::Frame(self.frame.reserve(bytes)));
        let detour = self.blocks.len();
        let cold = self.blocks[arrival.source].cold || self.blocks[target].cold;
        match &mut self.blocks[arrival.source].exit {
            _ if insts.is_empty() => {}
            AllocatedTerminator::Branch(_, _, targets) => {
                targets[arrival.side] = detour;
                self.blocks.push(AllocatedBlock {
                    insts,
                    exit: AllocatedTerminator::Jump(target),
                    cold,
                    starts_loop: false,
                });
            }
            _ => self.blocks[arrival.source].insts.extend(insts),
        }
    }

    fn place_in(&mut self, state: &RegisterState, reg: VReg) -> Allocation {
        match state.find(self.class(reg), reg) {
            Some((register, _)) => Allocation::Register(register),
            None => self.home(reg),
        }
    }
}
