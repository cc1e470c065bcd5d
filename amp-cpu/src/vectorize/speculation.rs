//! Integers that rise evenly along most rows, though not all: a clamped index away from the edge,
//! or `i % width` away from where it wraps. A few scalar tests tell whether a row is such a one, and
//! an access then needs no gather.

use amp_core::ir::{Op, Type};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{
    divergence::{cannot_wrap, linear_stride, widened},
    values::{GangValues, is_scalar_op},
};
use crate::{
    mir::{Size, VReg},
    optimization::Optimization,
    ssa::Node,
};

/// A longer chain of speculations is not an index, and would be computed far from its operands.
const MAX_DEPTH: u32 = 12;
const MAX_CONDITION_DEPTH: u32 = 4;

pub(super) type Tests = SmallVec<[VReg; 4]>;

/// If all `tests` hold, lane `k` is `first + k * stride`.
#[derive(Clone)]
pub(super) struct Speculation {
    pub(super) first: VReg,
    pub(super) stride: i64,
    pub(super) tests: Tests,
    depth: u32,
}

/// Those of the computed nodes that have no stride, by node and row.
#[derive(Default)]
pub(super) struct Speculations(FxHashMap<(Node, usize), Speculation>);

impl Speculations {
    /// Speculates on a row of a node that is computed here. It says whether scalars may stand in
    /// for the row's vectors.
    pub(super) fn define(&mut self, values: &mut GangValues<'_>, node: Node, row: usize) -> bool {
        self.0.remove(&(node, row));
        if values.divergence[node].stride.is_some()
            || !values.disabled.allows(Optimization::Speculation)
        {
            return false;
        }
        let mut speculator = Speculator::new(values, self, row);
        if speculator.values.ty(node) == Type::Bool {
            return speculator.all_lanes(node, true).is_some();
        }
        let Some(speculation) = speculator.speculate(node) else { return false };
        self.0.insert((node, row), speculation);
        true
    }

    /// How a row of an integer rises. That takes no test if it has a stride.
    pub(super) fn get(
        &self,
        values: &mut GangValues<'_>,
        node: Node,
        row: usize,
    ) -> Option<Speculation> {
        match values.divergence[node].stride {
            _ if !values.ty(node).is_integer() => None,
            Some(stride) => {
                let first = values.scalar(node, row);
                Some(Speculation { first, stride, tests: Tests::new(), depth: 0 })
            }
            None => self.0.get(&(node, row % values.rows_of(node))).cloned(),
        }
    }
}

/// Emits the tests for one row.
pub(super) struct Speculator<'s, 'a> {
    values: &'s mut GangValues<'a>,
    known: &'s Speculations,
    row: usize,
}

impl<'s, 'a> Speculator<'s, 'a> {
    pub(super) fn new(values: &'s mut GangValues<'a>, known: &'s Speculations, row: usize) -> Self {
        Self { values, known, row }
    }

    fn speculation(&mut self, node: Node) -> Option<Speculation> {
        self.known.get(self.values, node, self.row)
    }

    /// How far the last lane is from the first.
    fn reach(&self, speculation: &Speculation) -> i64 {
        speculation.stride * (self.values.gang.width() as i64 - 1)
    }

    /// The least and the greatest lane of `node`, with the test that the row does not wrap around
    /// between them added to `tests`.
    fn ends(&mut self, node: Node, speculation: &Speculation, tests: &mut Tests) -> [VReg; 2] {
        let (ty, reach) = (self.values.ty(node), self.reach(speculation));
        let [low, high] = [reach.min(0), reach.max(0)]
            .map(|by| self.values.code.scalar_with(Op::Add, ty, speculation.first, by));
        if reach != 0 && !cannot_wrap(self.values.function, node) {
            tests.push(self.values.code.test(Op::Le, ty, low, high));
        }
        [low, high]
    }

    fn speculate(&mut self, node: Node) -> Option<Speculation> {
        let (op, nodes) =
            self.values.function[node].applied().filter(|_| self.values.ty(node).is_integer())?;
        let numbers = &nodes[usize::from(op == Op::Select)..];
        let operands: SmallVec<[_; 2]> =
            numbers.iter().map(|&operand| self.speculation(operand)).collect::<Option<_>>()?;
        let depth = operands
            .iter()
            .map(|operand| operand.depth + u32::from(!matches!(op, Op::Cast(_))))
            .max()
            .filter(|&depth| depth <= MAX_DEPTH)?;
        let (first, stride, mut tests) = match op {
            Op::Select => self.speculate_select(nodes[0], &operands[0], &operands[1])?,
            _ => self.speculate_arithmetic(node, &operands)?,
        };
        tests.extend(operands.into_iter().flat_map(|operand| operand.tests));
        tests.sort_unstable();
        tests.dedup();
        let may_hold = tests.iter().all(|&test| self.values.code.number(test) != Some(0));
        may_hold.then_some(Speculation { first, stride, tests, depth })
    }

    fn speculate_arithmetic(
        &mut self,
        node: Node,
        operands: &[Speculation],
    ) -> Option<(VReg, i64, Tests)> {
        let (op, nodes) = self.values.function[node].applied()?;
        let (ty, mut tests) = (self.values.ty(nodes[0]), Tests::new());
        if !is_scalar_op(op, ty) {
            return None;
        }
        let (firsts, strides): (Vec<_>, Vec<_>) =
            operands.iter().map(|speculation| (speculation.first, speculation.stride)).unzip();
        let first = self.values.scalar_op(op, ty, &firsts);
        let Some(moving) = strides.iter().position(|&stride| stride != 0) else {
            return Some((first, 0, tests));
        };
        let (ramp, reach) = (&operands[moving], self.reach(&operands[moving]));
        if let Some(stride) = linear_stride(self.values.function, node, &strides) {
            if widened(self.values.function, node).is_some() {
                self.ends(nodes[0], ramp, &mut tests);
            }
            return Some((first, stride, tests));
        }
        let zero = self.values.code.constant(0);
        let other = operands
            .get(1 - moving)
            .map_or(Some(zero), |other| (other.stride == 0).then_some(other.first))?;
        // A row is seldom clear of the end of a short period, unless such rows fill it.
        let span = i128::from(reach + ramp.stride);
        let is_long = |period: i128| reach > 0 && (period > 3 * span || period % span == 0);
        let largest = self.values.function[nodes[nodes.len() - 1 - moving]].range.high;
        let stride = match op {
            Op::Max | Op::Min | Op::Abs => {
                let [low, high] = self.ends(nodes[moving], ramp, &mut tests);
                let (a, b) = if op == Op::Min { (high, other) } else { (other, low) };
                tests.push(self.values.code.test(Op::Le, ty, a, b));
                return Some((ramp.first, ramp.stride, tests));
            }
            Op::Div | Op::Rem if moving == 0 && largest > 0 && is_long(largest) => {
                self.ends(nodes[0], ramp, &mut tests);
                if self.values.function[nodes[0]].range.low < 0 {
                    tests.push(self.values.code.test(Op::Le, ty, zero, ramp.first));
                }
                let quotient = self.values.code.scalar(Op::Div, ty, ramp.first, other);
                let multiple = self.values.code.scalar(Op::Mul, ty, quotient, other);
                let remainder = self.values.code.scalar(Op::Sub, ty, ramp.first, multiple);
                let last = self.values.code.scalar_with(Op::Add, ty, remainder, reach);
                tests.push(self.values.code.test(Op::Lt, ty, last, other));
                return Some(if op == Op::Div {
                    (quotient, 0, tests)
                } else {
                    (remainder, ramp.stride, tests)
                });
            }
            Op::And if self.rounds_down(nodes[1 - moving]) => {
                let low_bits = self.values.code.scalar_with(Op::Xor, ty, other, -1);
                let above = self.values.code.scalar_with(Op::Add, ty, low_bits, 1);
                tests.push(self.values.code.is_disjoint(ty, low_bits, above));
                tests.push(self.stays_in_period(ty, ramp, low_bits)?);
                0
            }
            Op::And if largest > 0 && is_long(largest + 1) => {
                let above = self.values.code.scalar_with(Op::Add, ty, other, 1);
                tests.push(self.values.code.is_disjoint(ty, other, above));
                tests.push(self.stays_in_period(ty, ramp, other)?);
                ramp.stride
            }
            Op::Shr if moving == 0 => {
                let one = self.values.code.constant(1);
                let period = self.values.code.scalar(Op::Shl, ty, one, other);
                let low_bits = self.values.code.scalar_with(Op::Add, ty, period, -1);
                tests.push(self.stays_in_period(ty, ramp, low_bits)?);
                0
            }
            Op::Xor | Op::Or if ramp.stride == 1 && self.values.gang.width().is_power_of_two() => {
                let both = self.values.code.scalar(Op::Or, ty, ramp.first, other);
                let lane_bits = self.values.code.constant(reach as u64);
                tests.push(self.values.code.is_disjoint(ty, both, lane_bits));
                1
            }
            _ => return None,
        };
        Some((first, stride, tests))
    }

    /// Whether `mask` looks like one that clears low bits: `!(n - 1)`, `-n`, or such a constant.
    fn rounds_down(&self, mask: Node) -> bool {
        let info = &self.values.function[mask];
        matches!(info.applied(), Some((Op::Not | Op::Neg, _)))
            || info.constant().is_some_and(|constant| constant.bits() >> (info.ty.bits() - 1) == 1)
    }

    /// The test that a rising row has no carry out of `low_bits`, unless it is sure to.
    fn stays_in_period(&mut self, ty: Type, ramp: &Speculation, low_bits: VReg) -> Option<VReg> {
        let reach = u64::try_from(self.reach(ramp)).ok()?;
        if self.values.code.number(low_bits).is_some_and(|low_bits| low_bits < reach) {
            return None;
        }
        let ty = Size::of(ty).unsigned();
        let offset = self.values.code.scalar(Op::And, ty, ramp.first, low_bits);
        let room = self.values.code.scalar(Op::Sub, ty, low_bits, offset);
        let reach = self.values.code.constant(reach);
        Some(self.values.code.test(Op::Le, ty, reach, room))
    }

    fn speculate_select(
        &mut self,
        condition: Node,
        a: &Speculation,
        b: &Speculation,
    ) -> Option<(VReg, i64, Tests)> {
        if a.stride != b.stride {
            // An index that stands still or runs backwards is likely to be that for the edge.
            let takes_a = (a.stride.abs(), a.stride) > (b.stride.abs(), b.stride);
            let taken = if takes_a { a } else { b };
            return Some((taken.first, taken.stride, self.all_lanes(condition, takes_a)?));
        }
        let [holds, fails] = [true, false].map(|wanted| {
            let tests = self.all_lanes(condition, wanted)?;
            Some(self.values.code.all_of(&tests))
        });
        Some(match (holds, fails) {
            (Some(holds), Some(fails)) => {
                let is_settled = self.values.code.scalar(Op::Or, Type::U32, holds, fails);
                (
                    self.values.code.choose(holds, a.first, b.first),
                    a.stride,
                    Tests::from_elem(is_settled, 1),
                )
            }
            (Some(holds), None) => (a.first, a.stride, Tests::from_elem(holds, 1)),
            (None, fails) => (b.first, b.stride, Tests::from_elem(fails?, 1)),
        })
    }

    /// Tests that, if they hold, show `condition` to be `wanted` along the whole row.
    pub(super) fn all_lanes(&mut self, condition: Node, wanted: bool) -> Option<Tests> {
        self.all_lanes_within(condition, wanted, MAX_CONDITION_DEPTH)
    }

    fn all_lanes_within(&mut self, condition: Node, wanted: bool, depth: u32) -> Option<Tests> {
        if self.values.divergence[condition].stride.is_some() {
            let holds = self.values.scalar(condition, self.row);
            return Some(Tests::from_elem(
                if wanted { holds } else { self.values.code.not(holds) },
                1,
            ));
        }
        let (op, nodes) = self.values.function[condition].applied()?;
        let depth = depth.checked_sub(1)?;
        match (op, wanted) {
            (Op::Not, _) => return self.all_lanes_within(nodes[0], !wanted, depth),
            (Op::And, true) | (Op::Or, false) => {
                let mut tests = self.all_lanes_within(nodes[0], wanted, depth)?;
                tests.extend(self.all_lanes_within(nodes[1], wanted, depth)?);
                return Some(tests);
            }
            (Op::Lt | Op::Le, _) | (Op::Eq, false) | (Op::Ne, true) => {}
            _ => return None,
        }
        let (a, b, ty) =
            (self.speculation(nodes[0])?, self.speculation(nodes[1])?, self.values.ty(nodes[0]));
        let mut tests: Tests = a.tests.iter().chain(&b.tests).copied().collect();
        let ([a_low, a_high], [b_low, b_high]) =
            (self.ends(nodes[0], &a, &mut tests), self.ends(nodes[1], &b, &mut tests));
        tests.push(match (op, wanted) {
            (Op::Lt | Op::Le, true) => self.values.code.test(op, ty, a_high, b_low),
            (Op::Lt, false) => self.values.code.test(Op::Le, ty, b_high, a_low),
            (Op::Le, false) => self.values.code.test(Op::Lt, ty, b_high, a_low),
            _ => {
                let below = self.values.code.test(Op::Lt, ty, a_high, b_low);
                let above = self.values.code.test(Op::Lt, ty, b_high, a_low);
                self.values.code.scalar(Op::Or, Type::U32, below, above)
            }
        });
        Some(tests)
    }
}
