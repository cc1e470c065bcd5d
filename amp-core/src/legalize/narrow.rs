//! Integers of 8 and 16 bits, held in 32.
//!
//! A sum, a product or a store needs only the low bits of its operands to be right, so the bits
//! above them are left as they come. A value is *extended*, with zeros or with its sign, only if
//! some use needs that and its interval does not show that it is so already.

use std::borrow::Cow;

use smallvec::smallvec;

use super::{
    expr::Expr,
    retype::{Parts, Representation, retype},
};
use crate::{
    analysis::Interval,
    ir::{Expression, Kernel, Op, Statement, Type, Value, Variable},
    stack,
};

/// `kernel` without values of 8 or 16 bits. Its loads extend them, and its stores truncate.
///
/// Values, variables and parameters are numbered afresh. A launch takes the same arguments, and
/// reports the same text.
pub fn narrow(kernel: &Kernel) -> Cow<'_, Kernel> {
    match kernel.has_type(is_narrow) {
        true => Cow::Owned(retype(kernel, "narrow", &Promoted::new(kernel))),
        false => Cow::Borrowed(kernel),
    }
}

fn is_narrow(ty: Type) -> bool {
    ty.is_integer() && ty.bits() < 32
}

fn promoted(ty: Type) -> Type {
    if is_narrow(ty) { Type::integer(ty.is_signed(), 32) } else { ty }
}

/// Whether `op` must have its operand at `position`, of type `ty`, extended.
fn needs_extension(op: Op, ty: Type, position: usize) -> bool {
    match op {
        Op::Cast(to) => to.bits() > ty.bits(),
        Op::Shr => position == 0,
        Op::Abs | Op::Div | Op::Rem | Op::Min | Op::Max => true,
        _ => op.is_comparison(),
    }
}

struct Promoted<'a> {
    kernel: &'a Kernel,
    /// By value: whether it is extended where it is defined.
    values: Vec<bool>,
    /// By variable: whether all that it is given is extended.
    variables: Vec<bool>,
}

/// How deep in loops a value or variable is used and defined.
struct Depths<'a> {
    kernel: &'a Kernel,
    is_needed: Vec<bool>,
    may_wrap: Vec<bool>,
    /// Each `Read`, with its depth.
    reads: Vec<(Variable, Value, usize)>,
    /// Each `Declare` and `Assign`, with its depth.
    writes: Vec<(Variable, Value, usize)>,
}

impl Depths<'_> {
    fn scan(&mut self, body: &[Statement], depth: usize) {
        for statement in body {
            match *statement {
                Statement::Let(value, Expression::Read(variable)) => {
                    self.reads.push((variable, value, depth))
                }
                Statement::Let(value, Expression::Apply(op, ref operands)) => {
                    for (position, &operand) in operands.iter().enumerate() {
                        let ty = self.kernel.type_of(operand);
                        self.is_needed[operand.index()] |= needs_extension(op, ty, position);
                    }
                    self.may_wrap[value.index()] = !matches!(op, Op::Min | Op::Max | Op::Shr);
                }
                Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                    self.writes.push((variable, value, depth))
                }
                _ => {}
            }
            let indices = statement.address().into_iter().flat_map(|address| address.indices());
            indices.for_each(|index| self.is_needed[index.index()] = true);
            let depth = depth + usize::from(matches!(statement, Statement::Loop(..)));
            statement.bodies().for_each(|body| stack::ensure(|| self.scan(body, depth)));
        }
    }
}

impl<'a> Promoted<'a> {
    /// A variable is extended as it is written or as it is read, whichever is in fewer loops.
    fn new(kernel: &'a Kernel) -> Self {
        let none = vec![false; kernel.values.len()];
        let (reads, writes) = Default::default();
        let mut depths = Depths { kernel, is_needed: none.clone(), may_wrap: none, reads, writes };
        depths.scan(&kernel.body, 0);
        let Depths { is_needed: mut values, may_wrap, reads, writes, .. } = depths;
        let deepest = |accesses: &[(Variable, Value, usize)], costs: &dyn Fn(usize) -> bool| {
            let mut deepest = vec![None; kernel.variables.len()];
            for &(variable, _, depth) in accesses.iter().filter(|access| costs(access.1.index())) {
                deepest[variable.index()] = deepest[variable.index()].max(Some(depth));
            }
            deepest
        };
        let on_read = deepest(&reads, &|value| values[value]);
        let on_write = deepest(&writes, &|value| may_wrap[value] && !values[value]);
        let variables: Vec<_> =
            on_write.iter().zip(on_read).map(|(&write, read)| write <= read).collect();
        for (variable, value, _) in writes {
            values[value.index()] |= variables[variable.index()];
        }
        Self { kernel, values, variables }
    }
}

impl Representation for Promoted<'_> {
    fn parts(&self, ty: Type) -> (Type, u32) {
        (promoted(ty), 1)
    }

    fn defined<'a>(&self, value: Value, part: Expr<'a>) -> Expr<'a> {
        let ty = self.kernel.type_of(value);
        if is_narrow(ty) && self.values[value.index()] { extended(part, ty) } else { part }
    }

    fn contents(&self, variable: Variable) -> Option<Interval> {
        let ty = self.kernel.variables[variable.index()].ty;
        (is_narrow(ty) && self.variables[variable.index()]).then(|| Interval::any(ty))
    }

    fn apply<'a>(&self, op: Op, from: Type, to: Type, operands: &[&[Expr<'a>]]) -> Parts<Expr<'a>> {
        let x: Vec<_> = operands.iter().map(|parts| parts[0]).collect();
        let (a, bits) = (x[0], i64::from(from.bits()));
        let own_bits = || a & ((1 << bits) - 1);
        smallvec![match op {
            Op::Cast(_) if from.is_float() => {
                let Interval { low, high } = Interval::any(to);
                a.cast(promoted(to)).max(low as i64).min(high as i64)
            }
            Op::Cast(_) | Op::Bitcast(_) => a.cast(promoted(to)),
            Op::CastInRange(_) => a.apply(Op::CastInRange(Type::I32), &[a]).cast(promoted(to)),
            Op::Shl | Op::Shr => a.apply(op, &[a, x[1] & (bits - 1)]),
            Op::CountOnes => own_bits().count_ones(),
            Op::LeadingZeros => own_bits().leading_zeros() - (32 - bits),
            Op::TrailingZeros => (a | 1 << bits).trailing_zeros(),
            Op::ReverseBits => a.reverse_bits() >> (32 - bits),
            _ => a.apply(op, &x),
        }]
    }
}

/// The number of type `ty` that lies in the low bits of `x`.
fn extended(x: Expr, ty: Type) -> Expr {
    let unused = i64::from(32 - ty.bits());
    match ty.is_signed() {
        _ if x.interval().fits(ty) => x,
        true => x << unused >> unused,
        false => x & ((1 << ty.bits()) - 1),
    }
}
