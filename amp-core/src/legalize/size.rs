//! Refuses a kernel that the passes would make too large, before they start on it.

use std::collections::HashMap;

use smallvec::SmallVec;

use super::{Support, dead_code, math, unchecked_scalars};
use crate::{
    Error, ErrorKind, Result,
    ir::{Builder, Constant, Expression, Kernel, Location, Op, Statement, Type},
};

/// The most statements that a kernel may have once all passes have run.
pub const MAX_STATEMENTS: usize = 2_000_000;

/// No operation takes more statements than this.
pub(super) fn largest_operation(support: Support) -> usize {
    if support == Support::FULL { 1 << 11 } else { 1 << 16 }
}

pub(crate) fn check_size(kernel: &Kernel, support: Support) -> Result<()> {
    let is_replaced = |ty: Type| support.emulates(ty) || ty.bits() > support.widest_integer();
    let (mut plain, mut counts) = (0, HashMap::<_, usize>::new());
    kernel.walk(|statement| {
        if let Statement::Let(value, Expression::Apply(op, operands)) = statement
            && let from = kernel.type_of(operands[operands.len() - 1])
            && (math::expands(*op) || is_replaced(from) || is_replaced(kernel.type_of(*value)))
        {
            *counts.entry((*op, from)).or_default() += 1;
        } else {
            plain += 1;
        }
    });
    let total = |size: &dyn Fn(Op, Type) -> usize| {
        let sizes = counts.iter().map(|(&(op, ty), count)| count.saturating_mul(size(op, ty)));
        sizes.fold(plain, usize::saturating_add)
    };
    if total(&|_, _| largest_operation(support)) <= MAX_STATEMENTS {
        return Ok(());
    }
    let statements = total(&|op, ty| operation_size(op, ty, support));
    if statements <= MAX_STATEMENTS {
        return Ok(());
    }
    let Kernel { name, location, .. } = kernel;
    let message = format!(
        "the kernel `{name}` at {location} has about {statements} statements once its maths \
         functions and emulated types are written out, but the limit is {MAX_STATEMENTS}; put \
         repeated work in a loop"
    );
    Err(Error::new(ErrorKind::Unsupported, message))
}

/// The statements that `op` becomes, when nothing is known of its operands.
pub(super) fn operation_size(op: Op, ty: Type, support: Support) -> usize {
    let size = |with_op: bool| {
        let mut code = Builder::new("", Location::caller(), 1, false);
        let unknown = |code: &mut Builder, ty| {
            let zero = code.constant(Constant::new(ty, 0));
            let variable = code.declare(zero, None);
            code.read(variable)
        };
        let types =
            (0..op.arity()).map(|k| if (op, k) == (Op::Select, 0) { Type::Bool } else { ty });
        let operands: SmallVec<[_; 3]> = types.map(|ty| unknown(&mut code, ty)).collect();
        let applied = code.apply(op, &operands);
        let to = code.type_of(applied);
        let result = if with_op { applied } else { unknown(&mut code, to) };
        let other = unknown(&mut code, to);
        let is_same = code.apply(Op::Eq, &[result, other]);
        code.require(is_same, Location::caller(), ErrorKind::Internal, "");
        let mut kernel = math::expand(&unchecked_scalars(&code.finish(), support), |_, _| false);
        dead_code::eliminate(&mut kernel);
        let mut count = 0_usize;
        kernel.walk(|_| count += 1);
        count
    };
    size(true).saturating_sub(size(false)).max(1)
}
