//! Branches, loops and labelled breaks.
//!
//! A shader can only break from its innermost loop. Any other break sets its target's flag, which
//! skips the statements up to there. A block is not written as a loop of one iteration, since that
//! would count towards a driver's loop cap.

use amp_core::ir::{Label, Op, Statement, Type, Value};

use super::{
    ShaderEmitter,
    flat::NESTING,
    function::{ScalarPointer, ShaderValue},
    inputs::OpaqueZero,
};

/// A tile looks for faults once in this many iterations of the loops that it runs in step.
const ITERATIONS_BETWEEN_VOTES: u64 = 256;

/// Where a break goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum BreakTarget {
    Label(Label),
    /// The end of the iterations between two votes.
    Vote,
    /// The end of the kernel.
    End,
}

/// The blocks whose flags may be set, so that what follows must test them.
pub(super) type Leaving = Vec<BreakTarget>;

#[derive(Default)]
pub(super) struct ControlState {
    /// The enclosing blocks and loops, the innermost last.
    scopes: Vec<BreakScope>,
    iterations: Option<ScalarPointer>,
    /// See [`ShaderEmitter::fence_order`].
    pub(super) fence_order: Option<[ScalarPointer; 2]>,
    /// Whether the loops so far could reach a driver's cap.
    pub(super) has_long_loop: bool,
}

struct BreakScope {
    target: BreakTarget,
    is_loop: bool,
    flag: Option<ScalarPointer>,
    /// The outer targets for which this loop has been left.
    passed: Leaving,
}

/// Whether an iteration of a loop may read memory before its first exit. What it reads may then reach a
/// variable, also one that the kernel does not name, such as a break's flag or the item's fault.
fn loads_before_leaving(body: &[Statement]) -> bool {
    let (mut inner, mut has_left, mut loads) = (Vec::new(), false, false);
    Statement::walk(body, &mut |statement| match statement {
        Statement::Block(label, _) | Statement::Loop(label, _) => inner.push(*label),
        Statement::Break(label) => has_left |= !inner.contains(label),
        Statement::Load { .. } | Statement::Atomic { .. } | Statement::Texture(_) => {
            loads |= !has_left;
        }
        _ => {}
    });
    loads
}

pub(super) fn merge(leaving: &mut Leaving, more: Leaving) {
    for target in more {
        if !leaving.contains(&target) {
            leaving.push(target);
        }
    }
}

impl ShaderEmitter<'_> {
    pub(super) fn kernel_body(&mut self) {
        self.scope(BreakTarget::End, false, |this| this.body(&this.kernel.body));
    }

    fn body(&mut self, body: &[Statement]) -> Leaving {
        if self.nesting > NESTING {
            let always = self.constant(true);
            return self.flat_body(always, body);
        }
        for (position, statement) in body.iter().enumerate() {
            let leaving = self.statement(statement);
            match &body[position + 1..] {
                [] => return leaving,
                _ if leaving.is_empty() => {}
                rest => return self.unless_leaving(leaving, |this| this.body(rest)),
            }
        }
        Leaving::new()
    }

    fn unless_leaving(
        &mut self,
        mut leaving: Leaving,
        emit: impl FnOnce(&mut Self) -> Leaving,
    ) -> Leaving {
        if leaving.is_empty() {
            return emit(self);
        }
        let stays = self.stays(&leaving);
        let more = self.when(stays, emit);
        merge(&mut leaving, more);
        leaving
    }

    /// Whether the item has set out for none of `targets`.
    pub(super) fn stays(&mut self, targets: &[BreakTarget]) -> ShaderValue {
        let left = self.any_flag(targets);
        self.apply(Op::Not, &[left])
    }

    fn any_flag(&mut self, targets: &[BreakTarget]) -> ShaderValue {
        let mut any = self.constant(false);
        for &target in targets {
            let flag = self.flag(target);
            let set = self.read(flag);
            any = self.apply(Op::Or, &[any, set]);
        }
        any
    }

    fn depth_of(&self, target: BreakTarget) -> usize {
        let depth = self.flow.scopes.iter().rposition(|scope| scope.target == target);
        depth.expect("a break is inside its target")
    }

    pub(super) fn flag(&mut self, target: BreakTarget) -> ScalarPointer {
        let depth = self.depth_of(target);
        let flag = self.flow.scopes[depth].flag.unwrap_or_else(|| self.local("done", Type::Bool));
        *self.flow.scopes[depth].flag.insert(flag)
    }

    /// The depth of the loop that a native break must leave on the way to `target`.
    fn loop_towards(&self, target: BreakTarget) -> Option<usize> {
        let innermost = self.flow.scopes.iter().rposition(|scope| scope.is_loop);
        innermost.filter(|&depth| depth >= self.depth_of(target))
    }

    /// Whether a break to `target` only sets its flag.
    pub(super) fn is_in_same_loop(&self, target: BreakTarget) -> bool {
        self.loop_towards(target).is_none()
    }

    pub(super) fn leave(&mut self, target: BreakTarget) -> Leaving {
        if self.loop_towards(target) != Some(self.depth_of(target)) {
            let flag = self.flag(target);
            self.set(flag, true);
        }
        self.go_towards(target)
    }

    fn go_towards(&mut self, target: BreakTarget) -> Leaving {
        let Some(depth) = self.loop_towards(target) else {
            return vec![target];
        };
        let scope = &mut self.flow.scopes[depth];
        if scope.target != target {
            merge(&mut scope.passed, vec![target]);
        }
        self.push(naga::Statement::Break);
        Leaving::new()
    }

    /// A block or loop of what `emit` makes.
    pub(super) fn scope(
        &mut self,
        target: BreakTarget,
        is_loop: bool,
        emit: impl FnOnce(&mut Self) -> Leaving,
    ) -> Leaving {
        self.flow.scopes.push(BreakScope { target, is_loop, flag: None, passed: Leaving::new() });
        let (mut block, mut leaving) =
            self.nested(|this| if is_loop { this.repeat(emit) } else { emit(this) });
        let scope = self.flow.scopes.pop().expect("it was pushed above");
        if let Some(flag) = scope.flag {
            self.set(flag, false);
        }
        self.block.append(&mut block);
        leaving.retain(|&other| other != target);
        for outer in scope.passed {
            if self.loop_towards(outer).is_some() {
                let left = self.any_flag(&[outer]);
                self.when(left, |this| this.go_towards(outer));
            } else {
                merge(&mut leaving, vec![outer]);
            }
        }
        leaving
    }

    pub(super) fn labelled_block(&mut self, label: Label, body: &[Statement]) -> Leaving {
        let body = match body {
            [rest @ .., Statement::Break(last)] if *last == label => rest,
            _ => body,
        };
        self.scope(BreakTarget::Label(label), false, |this| this.body(body))
    }

    pub(super) fn labelled_loop(&mut self, label: Label, body: &[Statement]) -> Leaving {
        let is_long = !self.ranges.is_short(label);
        self.flow.has_long_loop |= is_long;
        self.interface.may_not_end |=
            is_long && !self.bounds.is_finite(self.variant.passed_checks, label);
        self.scope(BreakTarget::Label(label), true, |this| {
            // Software drivers go on loading for the items that have left a loop, and shield a
            // variable from them only if it differs among the exits. This exit is never taken.
            // Each loop has its own condition, since that of a loop around it is known to be false.
            if (this.driver.is_software || this.driver.is_swiftshader) && loads_before_leaving(body)
            {
                let zero = this.opaque_zero(OpaqueZero::Zero);
                let never = this.apply_with(Op::Eq, zero, label.index() as u64 + 1);
                this.break_if(never);
            }
            // What a faulted item computes might never end the loop.
            if !is_long || !this.ranges.may_fault() {
                this.body(body)
            } else if this.barriers.is_shared(label) {
                this.iterate_and_vote(body)
            } else {
                let leaving = this.body(body);
                let faulted = this.has_faulted();
                this.break_if(faulted);
                leaving
            }
        })
    }

    /// The vote follows an inner loop, because a software driver pays even for a branch not taken.
    fn iterate_and_vote(&mut self, body: &[Statement]) -> Leaving {
        let iterations =
            self.flow.iterations.unwrap_or_else(|| self.local("iterations", Type::U32));
        self.flow.iterations = Some(iterations);
        self.scope(BreakTarget::Vote, true, |this| {
            let leaving = this.body(body);
            let count = this.read(iterations);
            let count = this.apply_with(Op::Add, count, 1);
            this.write(iterations, count);
            let due = this.apply_with(Op::Ge, count, ITERATIONS_BETWEEN_VOTES);
            this.break_if(due);
            leaving
        });
        self.set(iterations, 0u32);
        let stops = self.vote_on_faults();
        self.when(stops, |this| this.leave(BreakTarget::End))
    }

    pub(super) fn branch(
        &mut self,
        statement: &Statement,
        condition: Value,
        then: &[Statement],
        otherwise: &[Statement],
    ) -> Leaving {
        let vote = self.barriers.vote(statement, condition);
        let mut condition = self.value(condition);
        let mut leaving = Leaving::new();
        if let Some(barrier) = vote {
            let stops;
            (stops, condition) = self.vote_on_branch(condition, barrier);
            leaving = self.when(stops, |this| this.leave(BreakTarget::End));
        }
        self.unless_leaving(leaving, |this| {
            let (accept, mut leaving) = this.nested(|this| this.body(then));
            let (reject, more) = this.nested(|this| this.body(otherwise));
            this.push(naga::Statement::If { condition: condition.node, accept, reject });
            merge(&mut leaving, more);
            leaving
        })
    }
}
