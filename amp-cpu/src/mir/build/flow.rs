//! Jumps and loops.

use amp_core::ir::{Op, Type};

use crate::mir::{
    Block, Comparison, Edge, MirBuilder, Opcode, Origin, Terminator, VReg, build::OpenLoop,
};

/// A point ahead that jumps lead to.
#[derive(Default)]
pub(crate) struct Join {
    /// Blocks whose first edge comes here.
    sources: Vec<usize>,
}

impl MirBuilder<'_> {
    fn last_block(&self) -> usize {
        self.code.blocks.len() - 1
    }

    /// Ends the last block and starts another.
    fn end_block(&mut self, exit: Terminator, falls_through: bool) {
        let block = self.block();
        block.exit = exit;
        let (cold, reachable) = (block.cold, block.reachable && falls_through);
        self.code.blocks.push(Block { cold, reachable, ..Block::default() });
    }

    fn edge_to(&mut self, join: &mut Join, arguments: &[VReg]) -> Edge {
        if self.block().reachable {
            join.sources.push(self.last_block());
        }
        Edge { target: 0, arguments: arguments.to_vec() }
    }

    pub(crate) fn jump(&mut self, join: &mut Join, arguments: &[VReg]) {
        let edge = self.edge_to(join, arguments);
        self.end_block(Terminator::Jump(edge), false);
    }

    pub(crate) fn jump_unless(&mut self, condition: VReg, join: &mut Join, arguments: &[VReg]) {
        if self.is_known_to_hold(condition) {
            return;
        }
        if self.number(condition).is_some() {
            return self.jump(join, arguments);
        }
        let is_invariant = self.is_invariant(condition);
        let (test, operands) = match self.origin(condition).clone() {
            Origin::Pure(Opcode::Test(comparison), operands) if !is_invariant => {
                (Opcode::Test(comparison.opposite()), operands)
            }
            Origin::Pure(Opcode::AnyLane(any), operands) if !is_invariant => {
                (Opcode::AnyLane(!any), operands)
            }
            _ => {
                let is_zero = Opcode::Test(Comparison::new(Op::Eq, Type::U32));
                (is_zero, [condition, self.constant(0)][..].into())
            }
        };
        let taken = self.edge_to(join, arguments);
        let next = Edge { target: self.last_block() + 1, arguments: Vec::new() };
        self.end_block(Terminator::Branch(test, operands, [taken, next]), true);
    }

    /// Leaves the code with `status`.
    pub(crate) fn stop(&mut self, status: u32) {
        self.end_block(Terminator::Return(status), false);
    }

    /// Notes that no run gets here.
    pub(crate) fn unreachable(&mut self) {
        self.end_block(Terminator::Never, false);
    }

    pub(crate) fn is_cold(&mut self) -> bool {
        self.block().cold
    }

    /// Sets whether the code from here on is seldom run. The last block must still be empty.
    pub(crate) fn set_cold(&mut self, cold: bool) {
        self.block().cold = cold;
    }

    /// Goes on at `join`, which the code so far reaches by falling through with `arguments`. They
    /// become the values that arrive by any way.
    pub(crate) fn land(&mut self, mut join: Join, arguments: &mut [VReg]) {
        self.jump(&mut join, arguments);
        let target = self.last_block();
        self.block().reachable = !join.sources.is_empty();
        let mut merged = Vec::new();
        for (position, argument) in arguments.iter_mut().enumerate() {
            let blocks = &self.code.blocks;
            let mut arriving = join
                .sources
                .iter()
                .map(|&source| blocks[source].exit.edges()[0].arguments[position]);
            let Some(first) = arriving.next() else {
                // Nothing gets here, but what follows still needs registers that are in scope.
                *argument = self.undefined(self.class(*argument));
                continue;
            };
            // A value from inside a loop is copied, so that its life ends where the loop does.
            let is_kept =
                arriving.all(|other| other == first) && self.depth(first) <= self.loops.len();
            *argument = if is_kept { first } else { self.fresh(self.class(first)) };
            self.adopt(*argument);
            if !is_kept {
                self.block().parameters.push(*argument);
                merged.push(position);
            }
        }
        for source in join.sources {
            let edge = &mut self.code.blocks[source].exit.edges_mut()[0];
            edge.target = target;
            edge.arguments = merged.iter().map(|&position| edge.arguments[position]).collect();
        }
    }

    /// Starts a loop, and gives the values that `first` have become in each iteration.
    pub(crate) fn begin_loop(&mut self, first: &[VReg]) -> Vec<VReg> {
        let preheader = self.last_block();
        self.end_block(
            Terminator::Jump(Edge { target: preheader + 1, arguments: first.to_vec() }),
            true,
        );
        self.loops.push(OpenLoop { preheader, scope: self.scope() });
        self.open_scope();
        let carried: Vec<_> = first.iter().map(|&reg| self.fresh(self.class(reg))).collect();
        self.block().parameters.clone_from(&carried);
        carried
    }

    /// Goes round again with `next`.
    pub(crate) fn end_loop(&mut self, next: &[VReg]) {
        let header = self.loops.pop().expect("loops nest").preheader + 1;
        self.close_scope();
        self.code.blocks[header].loop_end = Some(self.last_block());
        self.end_block(Terminator::Jump(Edge { target: header, arguments: next.to_vec() }), false);
    }

    /// Runs `body` with the position of each set bit of `bits`, lowest first. It also gets and
    /// updates `carried`.
    pub(crate) fn for_each_bit(
        &mut self,
        bits: VReg,
        carried: &mut [VReg],
        body: impl FnOnce(&mut Self, VReg, &mut [VReg]),
    ) {
        let mut done = Join::default();
        let mut state = self.begin_loop(&[&[bits], &*carried].concat());
        let (bits, zero, one) = (state[0], self.constant(0), self.constant(1));
        let any = self.test(Op::Ne, Type::U64, bits, zero);
        self.jump_unless(any, &mut done, &state[1..]);
        let position = self.pure(
            crate::mir::RegClass::Scalar,
            Opcode::Scalar(Op::TrailingZeros, Type::U64),
            &[bits],
        );
        let below = self.scalar(Op::Sub, Type::U64, bits, one);
        state[0] = self.scalar(Op::And, Type::U64, bits, below);
        body(self, position, &mut state[1..]);
        self.end_loop(&state);
        self.land(done, carried);
    }
}
