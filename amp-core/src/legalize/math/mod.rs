//! The float functions, written in the IR's simpler operations.
//!
//! The usual path of each function has no branch and no table, so that it runs well in SIMD lanes.
//! Rare arguments are mended in an `If`. The `f32` functions use only 32-bit types, unless the
//! back end says that it fuses.
//!
//! The results hold whether or not [`Op::MulAddLoose`] is fused. Where the order of float
//! operations matters, the intermediate is cast to its bits and back, and a back end must not let
//! its driver reassociate across that.

mod arc;
mod coefficients;
mod decompose;
mod exact;
mod exp;
mod fast;
mod format;
mod hyperbolic;
mod log;
mod mul_add;
mod pow;
mod reduce;
mod root;
#[cfg(test)]
mod tests;
mod trig;

use std::mem;

use super::{
    emitter::Emitter,
    expr::{self, Expr},
};
use crate::{
    ir::{Body, Expression, Kernel, MathFunction, Op, Statement, Type, Value},
    stack,
};

/// What makes a function quick on a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Few operations, since the device has other items to work on meanwhile.
    Throughput,
    /// Short chains of operations. The last bit of `exp` and `ln` may differ for it.
    Latency,
}

/// `kernel` with each [`Op::Math`], [`Op::FastMath`] and [`Op::MulAdd`] written in other
/// operations, unless `is_native` holds for it and the type of its operands.
///
/// If it holds for [`Op::Scale`], that shortens `exp` without changing its results. If it holds for
/// [`Op::MulAddLoose`], the back end must always fuse that, which shortens `sin`, `cos` and `tan`.
///
/// The values, variables and labels of `kernel` keep their meaning, and no memory or site is added.
pub fn expand(kernel: &Kernel, is_native: impl Fn(Op, Type) -> bool) -> Kernel {
    Expansion { goal: Goal::Throughput, is_gpu: false, is_compact: false, is_native: &is_native }
        .kernel(kernel)
}

/// Like [`expand`], for a GPU. It may give zero for any quotient by a float whose reciprocal is
/// subnormal, so no result relies on one.
pub fn expand_for(goal: Goal, kernel: &Kernel, is_native: impl Fn(Op, Type) -> bool) -> Kernel {
    Expansion { goal, is_gpu: true, is_compact: false, is_native: &is_native }.kernel(kernel)
}

/// Like [`expand`] and with its results, for floats that are computed in software.
///
/// There each term of an `f64` polynomial takes hundreds of operations, and drivers are slow to
/// compile so much. So a kernel with several functions gets loops over the terms. Those inside a
/// loop of its own stay straight, where speed and a driver's cap on iterations count for more.
pub(super) fn expand_compactly(kernel: &Kernel, is_native: impl Fn(Op, Type) -> bool) -> Kernel {
    let mut calls = 0;
    kernel.walk(|statement| {
        if let Statement::Let(value, Expression::Apply(Op::Math(_), _)) = statement {
            calls += usize::from(kernel.type_of(*value) == Type::F64);
        }
    });
    Expansion {
        goal: Goal::Throughput,
        is_gpu: false,
        is_compact: calls > 1,
        is_native: &is_native,
    }
    .kernel(kernel)
}

/// Whether `op` is one of those that [`expand`] replaces.
pub(super) fn expands(op: Op) -> bool {
    matches!(op, Op::Math(_) | Op::FastMath(_) | Op::MulAdd)
}

struct Expansion<'a> {
    goal: Goal,
    is_gpu: bool,
    is_compact: bool,
    is_native: &'a dyn Fn(Op, Type) -> bool,
}

impl Expansion<'_> {
    fn kernel(&self, kernel: &Kernel) -> Kernel {
        let mut kernel = kernel.clone();
        let mut body = mem::take(&mut kernel.body);
        let code = Emitter::literal(kernel);
        self.body(&code, &mut body, false);
        let kernel = Kernel { body, ..code.finish() };
        kernel.assert_valid("the expansion of maths");
        kernel
    }

    fn body(&self, code: &Emitter, body: &mut Body, is_in_loop: bool) {
        for mut statement in mem::take(body) {
            match statement {
                Statement::Let(value, Expression::Apply(op, operands))
                    if expands(op) && !(self.is_native)(op, code.type_of(value)) =>
                {
                    let is_double = code.type_of(value) == Type::F64;
                    code.rolls_polynomials.set(self.is_compact && is_double && !is_in_loop);
                    body.extend(self.define(code, value, op, &operands))
                }
                _ => {
                    let is_in_loop = is_in_loop || matches!(statement, Statement::Loop(..));
                    for nested in statement.bodies_mut() {
                        stack::ensure(|| self.body(code, nested, is_in_loop));
                    }
                    body.push(statement);
                }
            }
        }
    }

    /// The statements that define `value` as the result of `op`.
    fn define(&self, code: &Emitter, value: Value, op: Op, operands: &[Value]) -> Body {
        let outer = code.builder().open();
        let x: Vec<_> = operands.iter().map(|&x| code.expr(x)).collect();
        let [can_scale, is_fused] =
            [Op::Scale, Op::MulAddLoose].map(|op| (self.is_native)(op, x[0].ty()));
        let result = match op {
            Op::Math(MathFunction::Exp) if can_scale => exp::exp_by_scaling(self.goal, x[0]),
            Op::Math(MathFunction::Ln) => log::ln_for(self.goal, x[0]),
            Op::Math(MathFunction::Atan2) if self.is_gpu => arc::atan2_scaled(x[0], x[1]),
            Op::Math(function) => precise(function, &x, is_fused),
            Op::FastMath(function) => fast(function, &x, is_fused),
            _ => mul_add::mul_add(x[0], x[1], x[2]),
        };
        let mut body = code.builder().close(outer);
        match body.last_mut() {
            Some(Statement::Let(last, _)) if *last == result.value => *last = value,
            _ => unreachable!("the expansion of {op} ends with its result"),
        }
        body
    }
}

fn precise<'a>(function: MathFunction, operands: &[Expr<'a>], is_fused: bool) -> Expr<'a> {
    use MathFunction::*;
    let x = operands[0];
    match function {
        Exp => exp::exp(x),
        Exp2 => exp::exp2(x),
        ExpM1 => exp::exp_m1(x),
        Ln => log::ln(x),
        Log2 => log::log2(x),
        Log10 => log::log10(x),
        Ln1p => log::ln_1p(x),
        Powf => pow::powf(x, operands[1]),
        Cbrt => root::cbrt(x),
        Hypot => root::hypot(x, operands[1]),
        Sin => trig::sin(x, is_fused),
        Cos => trig::cos(x, is_fused),
        Tan => trig::tan(x, is_fused),
        Asin => arc::asin(x),
        Acos => arc::acos(x),
        Atan => arc::atan(x),
        Atan2 => arc::atan2(x, operands[1]),
        Sinh => hyperbolic::sinh(x),
        Cosh => hyperbolic::cosh(x),
        Tanh => hyperbolic::tanh(x),
        Asinh => hyperbolic::asinh(x),
        Acosh => hyperbolic::acosh(x),
        Atanh => hyperbolic::atanh(x),
        Round => exact::round(x),
        Rem => exact::rem(x, operands[1]),
    }
}

fn fast<'a>(function: MathFunction, operands: &[Expr<'a>], is_fused: bool) -> Expr<'a> {
    use MathFunction::*;
    let x = operands[0];
    match function {
        Exp => fast::exp(x),
        Exp2 => fast::exp2(x),
        Ln => fast::ln(x),
        Log2 => fast::log2(x),
        Log10 => fast::log10(x),
        Powf => fast::powf(x, operands[1]),
        Hypot => fast::hypot(x, operands[1]),
        Sin => fast::sin(x),
        Cos => fast::cos(x),
        _ => precise(function, operands, is_fused),
    }
}
