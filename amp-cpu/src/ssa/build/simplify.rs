//! Rewrites that keep every bit of a result.

use amp_core::{
    analysis::Interval,
    ir::{Constant, Op, Type},
};
use smallvec::SmallVec;

use super::nodes::NodeBuilder;
use crate::ssa::{Index, Node, Stride};

impl NodeBuilder {
    /// The node for `op`. `Gt` and `Ge` never reach the graph, and constants go on the right.
    pub(super) fn apply(&mut self, op: Op, operands: &[Node]) -> Node {
        let constants = operands.iter().map(|&operand| self[operand].constant());
        if let Some(constants) = constants.collect::<Option<SmallVec<[_; 3]>>>() {
            return self.constant(op.evaluate(&constants));
        }
        let simpler = match *operands {
            [a] => self.simplify_unary(op, a),
            [a, b] => self.simplify_binary(op, a, b),
            [condition, a, b] if op == Op::Select => self.simplify_select(condition, a, b),
            _ => None,
        };
        simpler.unwrap_or_else(|| self.compute(op, operands))
    }

    /// `op` with a constant on the right.
    pub(super) fn apply_with(&mut self, op: Op, a: Node, number: i128) -> Node {
        let b = self.integer(self[a].ty, number);
        self.apply(op, &[a, b])
    }

    /// The low bits of a 32-bit integer, as a value of the narrow type `ty` that is extended again.
    pub(super) fn extend(&mut self, ty: Type, a: Node) -> Node {
        let a = self.apply(Op::Cast(Type::integer(ty.is_signed(), 32)), &[a]);
        if self[a].range.fits(ty) {
            return a;
        }
        if !ty.is_signed() {
            return self.apply_with(Op::And, a, (1 << ty.bits()) - 1);
        }
        let spare = (32 - ty.bits()).into();
        let raised = self.apply_with(Op::Shl, a, spare);
        self.apply_with(Op::Shr, raised, spare)
    }

    /// The operands of `node`, if `op` made it.
    pub(super) fn operands_of<const N: usize>(&self, node: Node, op: Op) -> Option<[Node; N]> {
        let (_, operands) = self[node].applied().filter(|&(applied, _)| applied == op)?;
        operands.try_into().ok()
    }

    fn number(&self, node: Node) -> Option<i128> {
        self[node].constant().map(Constant::integer)
    }

    /// The integer of which `node` is a cast.
    pub(super) fn before_cast(&self, node: Node) -> Option<Node> {
        let [source] = self.operands_of(node, Op::Cast(self[node].ty))?;
        (self[source].ty.is_integer() && self[node].ty.is_integer()).then_some(source)
    }

    /// `[k]` in place of `[k / n][k % n]`, for arrays of `n`. The same `k` are in bounds.
    pub(super) fn flattened(&mut self, outer: Index, inner: Index) -> Option<Index> {
        let [node, length] = self.operands_of(outer.node, Op::Div)?;
        let (Stride::Bytes(row), Stride::Bytes(bytes)) = (outer.stride, inner.stride) else {
            return None;
        };
        let [rows, columns] = [self.number(outer.bound)?, self.number(inner.bound)?];
        let is_flat = self.operands_of(inner.node, Op::Rem) == Some([node, length])
            && self.number(length) == Some(columns)
            && i128::from(row) == columns * i128::from(bytes);
        let bound = i32::try_from(rows * columns).ok().filter(|_| is_flat)?;
        Some(Index { node, bound: self.constant(bound), stride: inner.stride })
    }

    fn simplify_unary(&mut self, op: Op, a: Node) -> Option<Node> {
        let ty = self[a].ty;
        match op {
            Op::Cast(to) | Op::Bitcast(to) if to == ty => Some(a),
            Op::Bitcast(to) if to.is_integer() && ty.is_integer() => {
                Some(self.apply(Op::Cast(to), &[a]))
            }
            Op::Cast(to) if ty == Type::Bool => {
                let [one, zero] = [1, 0].map(|number| self.integer(to, number));
                Some(self.apply(Op::Select, &[a, one, zero]))
            }
            Op::Cast(to) => self.simplify_cast(a, to),
            Op::Abs if ty.is_integer() && self[a].range.low >= 0 => Some(a),
            Op::Not => match self[a].applied()? {
                (Op::Not, &[inner]) => Some(inner),
                (Op::Eq, &[x, y]) => Some(self.apply(Op::Ne, &[x, y])),
                (Op::Ne, &[x, y]) => Some(self.apply(Op::Eq, &[x, y])),
                (Op::Lt, &[x, y]) if !self[x].ty.is_float() => Some(self.apply(Op::Le, &[y, x])),
                (Op::Le, &[x, y]) if !self[x].ty.is_float() => Some(self.apply(Op::Lt, &[y, x])),
                _ => None,
            },
            _ => None,
        }
    }

    fn simplify_cast(&mut self, a: Node, to: Type) -> Option<Node> {
        let (ty, range) = (self[a].ty, self[a].range);
        if to.is_float() && ty.is_integer() && ty != Type::I32 && range.fits(Type::I32) {
            // Only this conversion is one instruction everywhere.
            let small = self.apply(Op::Cast(Type::I32), &[a]);
            return Some(self.compute(Op::Cast(to), &[small]));
        }
        if !to.is_integer() || !ty.is_integer() {
            return None;
        }
        if let Some(source) = self.before_cast(a) {
            let lossless = to.bits() <= ty.bits() || self[source].range.fits(ty);
            return lossless.then(|| self.apply(Op::Cast(to), &[source]));
        }
        self.truncate(a, to)
    }

    fn simplify_select(&mut self, condition: Node, a: Node, b: Node) -> Option<Node> {
        if let Some(holds) = self.number(condition) {
            return Some(if holds != 0 { a } else { b });
        }
        if a == b {
            return Some(a);
        }
        if let Some([inverse]) = self.operands_of(condition, Op::Not) {
            return Some(self.apply(Op::Select, &[inverse, b, a]));
        }
        if self[a].ty != Type::Bool {
            return self
                .select_as_extreme(condition, a, b)
                .or_else(|| self.narrow(Op::Select, Some(condition), [a, b]));
        }
        Some(match (self.number(a), self.number(b)) {
            (_, Some(0)) => self.apply(Op::And, &[condition, a]),
            (Some(1), _) => self.apply(Op::Or, &[condition, b]),
            _ if b == condition => self.apply(Op::And, &[condition, a]),
            _ if a == condition => self.apply(Op::Or, &[condition, b]),
            _ => {
                let inverse = self.apply(Op::Not, &[condition]);
                let first = self.apply(Op::And, &[condition, a]);
                let second = self.apply(Op::And, &[inverse, b]);
                self.apply(Op::Or, &[first, second])
            }
        })
    }

    fn simplify_binary(&mut self, op: Op, a: Node, b: Node) -> Option<Node> {
        use Op::*;
        let order = |node: Node| (self[node].constant().is_some(), node);
        match op {
            Gt => return Some(self.apply(Lt, &[b, a])),
            Ge => return Some(self.apply(Le, &[b, a])),
            Add | Mul | And | Or | Xor | Min | Max | Eq | Ne if order(a) > order(b) => {
                return Some(self.apply(op, &[b, a]));
            }
            _ => {}
        }
        match self[a].ty {
            Type::F32 | Type::F64 => self.simplify_floats(op, a, b),
            Type::Bool if op.is_comparison() => Some(self.compare_bools(op, a, b)),
            _ => self
                .simplify_integers(op, a, b)
                .or_else(|| self.confine(op, a, b))
                .or_else(|| self.narrow(op, None, [a, b])),
        }
    }

    fn compare_bools(&mut self, op: Op, a: Node, b: Node) -> Node {
        let logic = match op {
            Op::Ne => return self.apply(Op::Xor, &[a, b]),
            Op::Eq => Op::Xor,
            Op::Lt => Op::And,
            _ => Op::Or,
        };
        let not_a = self.apply(Op::Not, &[a]);
        self.apply(logic, &[not_a, b])
    }

    fn simplify_floats(&mut self, op: Op, a: Node, b: Node) -> Option<Node> {
        let number = self[b].constant()?.float();
        let is_power_of_two = number.to_bits() << 12 == 0 && (1e-30..1e30).contains(&number.abs());
        match op {
            Op::Mul if number == 1.0 => Some(a),
            Op::Mul if number == 2.0 => Some(self.apply(Op::Add, &[a, a])),
            Op::Div if is_power_of_two => {
                let inverse = self.constant(1.0 / number);
                let inverse = self.apply(Op::Cast(self[a].ty), &[inverse]);
                Some(self.apply(Op::Mul, &[a, inverse]))
            }
            _ => None,
        }
    }

    fn simplify_integers(&mut self, op: Op, a: Node, b: Node) -> Option<Node> {
        use Op::*;
        let (ty, left, right) = (self[a].ty, self[a].range, self[b].range);
        if let Some(holds) = Interval::apply(op, ty, Type::Bool, &[left, right])
            .single()
            .filter(|_| op.is_comparison())
        {
            return Some(self.constant(holds != 0));
        }
        match op {
            Min if left.high <= right.low => return Some(a),
            Max if left.low >= right.high => return Some(a),
            Min if right.high <= left.low => return Some(b),
            Max if right.low >= left.high => return Some(b),
            Rem if left.low >= 0 && left.high < right.low => return Some(a),
            Rem if ty.is_signed() && left.low >= 0 && right.low < 0 => {
                // The divisor's sign does not matter, and the result then needs none.
                let (unsigned, size) =
                    (if ty == Type::I32 { Type::U32 } else { Type::U64 }, self.apply(Abs, &[b]));
                let operands = [a, size].map(|operand| self.apply(Cast(unsigned), &[operand]));
                let remainder = self.apply(Rem, &operands);
                return Some(self.apply(Cast(ty), &[remainder]));
            }
            And | Or | Min | Max if a == b => return Some(a),
            Sub | Xor if a == b => return Some(self.integer(ty, 0)),
            Sub if let Some(length) = self.length(b, a) => return Some(length),
            Lt | Le if let Some(holds) = self.compare_ends(op, a, b) => return Some(holds),
            _ => {}
        }
        let number = self.number(b)?;
        let all_ones = self[b].constant() == Some(Constant::new(ty, u64::MAX));
        let is_power_of_two = number > 0 && (number as u128).is_power_of_two();
        let (op, a, number) = match op {
            Add | Sub | Or | Xor | Shl | Shr if number == 0 => return Some(a),
            Mul | Div if number == 1 => return Some(a),
            Mul | And if number == 0 => return Some(b),
            And if all_ones => return Some(a),
            And if number & (number + 1) == 0 && left.low >= 0 && left.high <= number => {
                return Some(a);
            }
            Or if all_ones => return Some(b),
            Xor if all_ones => return Some(self.apply(Not, &[a])),
            Eq | Ne if number == 0 => {
                // A remainder's sign does not matter to whether it is zero.
                let [dividend, divisor] = self.operands_of(a, Rem)?;
                let divisor = self.number(divisor).filter(|&n| n > 0 && n & (n - 1) == 0)?;
                let low_bits = self.integer(ty, divisor - 1);
                (op, self.apply(And, &[dividend, low_bits]), 0)
            }
            Shr if let Some([source, same]) = self.operands_of(a, Shl)
                && same == b
                && (0..ty.bits().into()).contains(&number)
                && Interval::new(
                    self[source].range.low << number,
                    self[source].range.high << number,
                )
                .fits(ty) =>
            {
                return Some(source);
            }
            Sub => (Add, a, -number),
            Div if is_power_of_two && left.low >= 0 => (Shr, a, number.ilog2().into()),
            Rem if is_power_of_two && left.low >= 0 => (And, a, number - 1),
            Shl | Shr if !(0..ty.bits().into()).contains(&number) => {
                (op, a, number & i128::from(ty.bits() - 1))
            }
            Add => {
                let [inner, offset] = self.operands_of(a, Add)?;
                (Add, inner, number + self.number(offset)?)
            }
            _ => return None,
        };
        let b = self.integer(ty, number);
        Some(self.apply(op, &[a, b]))
    }
}
