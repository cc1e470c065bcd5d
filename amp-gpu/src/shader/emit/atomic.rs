//! Atomic updates. Those that a shader lacks are loops around a compare-and-exchange.

use amp_core::ir::{Address, AtomicOp, Op, Statement, Type};
use naga::{AtomicFunction, Expression, PredeclaredType};

use super::{
    ShaderEmitter,
    function::{ScalarPointer, ShaderValue, scalar},
};

impl ShaderEmitter<'_> {
    /// Gives the old value, or zero in an item that has faulted.
    pub(super) fn atomic(
        &mut self,
        statement: &Statement,
        address: &Address,
        offset: u32,
        op: AtomicOp,
        operand: ShaderValue,
    ) -> ShaderValue {
        let Some(start) = self.locate(statement, address, 4) else {
            return self.bits(operand.ty, 0);
        };
        let result = self.local("old", operand.ty);
        let zero = self.bits(operand.ty, 0);
        self.write(result, zero);
        self.unless_faulted(|this| {
            let index = this.apply_with(Op::Add, start.index, (offset / 4).into());
            let update = |this: &mut Self, place| vec![this.update(place, op, operand)];
            let old = this.at_cell(start.array, index, update)[0];
            let old = this.bitcast(old, operand.ty);
            this.write(result, old);
        });
        self.read(result)
    }

    fn update(&mut self, place: ScalarPointer, op: AtomicOp, operand: ShaderValue) -> ShaderValue {
        let function = match op {
            AtomicOp::Add if operand.ty.is_float() => {
                return self.update_in_loop(place, Op::Add, operand);
            }
            AtomicOp::Min if operand.ty != place.ty => {
                return self.update_in_loop(place, Op::Min, operand);
            }
            AtomicOp::Max if operand.ty != place.ty => {
                return self.update_in_loop(place, Op::Max, operand);
            }
            AtomicOp::CompareExchange { expected } => {
                return self.compare_exchange(place, self.value(expected), operand);
            }
            AtomicOp::Add => AtomicFunction::Add,
            AtomicOp::Sub => AtomicFunction::Subtract,
            AtomicOp::Min => AtomicFunction::Min,
            AtomicOp::Max => AtomicFunction::Max,
            AtomicOp::And => AtomicFunction::And,
            AtomicOp::Or => AtomicFunction::InclusiveOr,
            AtomicOp::Xor => AtomicFunction::ExclusiveOr,
            AtomicOp::Swap => AtomicFunction::Exchange { compare: None },
        };
        self.native_atomic(place, function, operand)
    }

    pub(super) fn native_atomic(
        &mut self,
        place: ScalarPointer,
        fun: AtomicFunction,
        operand: ShaderValue,
    ) -> ShaderValue {
        let value = self.bitcast(operand, place.ty).node;
        let ty = self.scalar_type(place.ty);
        let result = self.node(Expression::AtomicResult { ty, comparison: false });
        self.push(naga::Statement::Atomic {
            pointer: place.pointer,
            fun,
            value,
            result: Some(result),
        });
        ShaderValue::new(result, place.ty)
    }

    fn update_in_loop(
        &mut self,
        place: ScalarPointer,
        op: Op,
        operand: ShaderValue,
    ) -> ShaderValue {
        (self.flow.has_long_loop, self.interface.may_not_end) = (true, true);
        let seen = self.local("seen", place.ty);
        let first = self.read(place);
        self.write(seen, first);
        self.repeat(|this| {
            let expected = this.read(seen);
            let old = this.bitcast(expected, operand.ty);
            let new = this.apply(op, &[old, operand]);
            let (found, exchanged) = this.try_exchange(place, expected, new);
            this.write(seen, found);
            this.break_if(exchanged);
        });
        self.read(seen)
    }

    /// The native exchange may fail although the value is the expected one.
    fn compare_exchange(
        &mut self,
        place: ScalarPointer,
        expected: ShaderValue,
        new: ShaderValue,
    ) -> ShaderValue {
        (self.flow.has_long_loop, self.interface.may_not_end) = (true, true);
        let seen = self.local("seen", place.ty);
        let expected = self.bitcast(expected, place.ty);
        self.repeat(|this| {
            let (found, exchanged) = this.try_exchange(place, expected, new);
            this.write(seen, found);
            let differs = this.apply(Op::Ne, &[found, expected]);
            let settled = this.apply(Op::Or, &[exchanged, differs]);
            this.break_if(settled);
        });
        self.read(seen)
    }

    /// Gives the old value, and whether it was replaced.
    fn try_exchange(
        &mut self,
        place: ScalarPointer,
        expected: ShaderValue,
        new: ShaderValue,
    ) -> (ShaderValue, ShaderValue) {
        let value = self.bitcast(new, place.ty).node;
        let outcome = PredeclaredType::AtomicCompareExchangeWeakResult(scalar(place.ty));
        let ty = self.module.generate_predeclared_type(outcome);
        let base = self.node(Expression::AtomicResult { ty, comparison: true });
        self.push(naga::Statement::Atomic {
            pointer: place.pointer,
            fun: AtomicFunction::Exchange { compare: Some(expected.node) },
            value,
            result: Some(base),
        });
        [(place.ty, 0), (Type::Bool, 1)]
            .map(|(ty, index)| self.compute(ty, &[], Expression::AccessIndex { base, index }))
            .into()
    }
}
