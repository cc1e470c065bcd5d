//! How each value differs among the items of a gang, and where their paths may part.

use amp_core::{
    ir::{Id, Kernel, Op, Space},
    stack,
};

use super::Gang;
use crate::ssa::{Access, Body, Definition, End, Function, Inst, Label, Node, ROOT};

/// A pass takes a change once round each loop, so a long chain of carried nodes could need one for
/// each link.
const MAX_PASSES: usize = 64;

/// Keeps every offset within a row far from overflow.
pub(super) const MAX_STRIDE: i64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Variation {
    /// What it wraps up by from one lane to the next, if that is constant. Only integers have
    /// other strides than 0.
    pub(crate) stride: Option<i64>,
    /// Whether rows may differ.
    pub(crate) by_row: bool,
}

impl Variation {
    const UNIFORM: Self = Self { stride: Some(0), by_row: false };

    pub(crate) fn is_uniform(self) -> bool {
        self == Self::UNIFORM
    }

    fn join(self, other: Self) -> Self {
        Self {
            stride: self.stride.filter(|_| self.stride == other.stride),
            by_row: self.by_row || other.by_row,
        }
    }
}

pub(crate) struct Divergence {
    /// By node, once something has reached it.
    nodes: Vec<Option<Variation>>,
    /// By label: whether items may leave it at different times.
    pub(crate) divergent: Vec<bool>,
    /// Whether a failure ends the whole tile, rather than break to the root.
    pub(super) failure_stops_tile: bool,
}

impl std::ops::Index<Node> for Divergence {
    type Output = Variation;

    fn index(&self, node: Node) -> &Variation {
        self.nodes[node.index()].as_ref().unwrap_or(&Variation::UNIFORM)
    }
}

impl Divergence {
    pub(crate) fn new(kernel: &Kernel, function: &Function, gang: Gang) -> Self {
        Self::with(kernel, function, gang, Some((gang.lanes > 1).into()), &[])
    }

    /// For items that lie `lane_stride` apart along a row, and that may leave `divergent` at
    /// different times whatever their paths.
    pub(super) fn with(
        kernel: &Kernel,
        function: &Function,
        gang: Gang,
        lane_stride: Option<i64>,
        divergent: &[Label],
    ) -> Self {
        let input = |definition: &Definition| match *definition {
            Definition::Id(Id::Global | Id::Local, axis) => Some(Variation {
                stride: if axis == gang.lane_axis { lane_stride } else { Some(0) },
                by_row: Some(axis) == gang.row_axis && gang.rows > 1,
            }),
            Definition::Apply(..) | Definition::Pinned => None,
            _ => Some(Variation::UNIFORM),
        };
        let mut failure_stops_tile = false;
        function.body.walk(0, &mut |inst, _| failure_stops_tile |= matches!(inst, Inst::Barrier));
        let divergence = Self {
            nodes: function.nodes.iter().map(|node| input(&node.definition)).collect(),
            divergent: (0..function.labels).map(|label| divergent.contains(&label)).collect(),
            failure_stops_tile,
        };
        let varying = Variation { stride: (gang.lanes == 1).then_some(0), by_row: gang.rows > 1 };
        divergence.settle(kernel, function, varying, &function.body)
    }

    /// From one iteration of a loop to the next, for carried nodes with these strides.
    pub(super) fn of_loop(
        kernel: &Kernel,
        function: &Function,
        carried: &[(Node, Option<i64>)],
        body: &Body,
    ) -> Self {
        let mut nodes = vec![None; function.nodes.len()];
        carried.iter().for_each(|&(node, stride)| {
            nodes[node.index()] = Some(Variation { stride, by_row: false })
        });
        let divergence =
            Self { nodes, divergent: vec![false; function.labels], failure_stops_tile: false };
        divergence.settle(kernel, function, Variation { stride: None, by_row: false }, body)
    }

    /// Follows what is known so far through `body`, until nothing changes.
    fn settle(self, kernel: &Kernel, function: &Function, varying: Variation, body: &Body) -> Self {
        let open = vec![None; function.labels];
        let mut analysis = Analysis {
            kernel,
            function,
            divergence: self,
            varying,
            depth: 0,
            divergent_depth: 0,
            open,
            gives_up: false,
            changed: true,
        };
        let mut passes = 0;
        while std::mem::take(&mut analysis.changed) {
            passes += 1;
            analysis.gives_up = passes > MAX_PASSES;
            analysis.labelled(ROOT, body, &[], &[]);
        }
        analysis.divergence
    }
}

/// The stride of the integer `node`, if `operands` settle it. A cast that widens is only right if
/// the row does not wrap around.
pub(super) fn linear_stride(function: &Function, node: Node, operands: &[i64]) -> Option<i64> {
    let (op, nodes) = function[node].applied()?;
    let constant = || {
        function[nodes[1]].constant().and_then(|constant| i64::try_from(constant.integer()).ok())
    };
    let stride = match (op, operands) {
        _ if !function[node].ty.is_integer() => return None,
        (Op::Cast(_), &[a]) if function[nodes[0]].ty.is_integer() => a,
        (Op::Neg | Op::Not, &[a]) => -a,
        (Op::Add, &[a, b]) => a + b,
        (Op::Sub, &[a, b]) => a - b,
        (Op::Mul, &[a, 0]) => a.checked_mul(constant()?)?,
        (Op::Shl, &[a, 0]) => a << constant().filter(|count| (0..32).contains(count))?,
        _ => return None,
    };
    (-MAX_STRIDE..=MAX_STRIDE).contains(&stride).then_some(stride)
}

/// Whether the range of `node` is too small for a row with a constant stride to wrap around in it.
pub(super) fn cannot_wrap(function: &Function, node: Node) -> bool {
    let info = &function[node];
    info.ty.is_integer()
        && info.range.high - info.range.low + i128::from(MAX_STRIDE) < 1 << info.ty.bits()
}

pub(super) fn widened(function: &Function, node: Node) -> Option<Node> {
    match function[node].applied()? {
        (Op::Cast(to), &[source]) if to.bits() > function[source].ty.bits() => Some(source),
        _ => None,
    }
}

struct Analysis<'a> {
    kernel: &'a Kernel,
    function: &'a Function,
    divergence: Divergence,
    varying: Variation,
    /// How many labels and divergent arms are around the instruction at hand, and how many up to the
    /// innermost at whose end lanes may be waiting.
    depth: usize,
    divergent_depth: usize,
    /// By label, while it is open: its depth and its results.
    open: Vec<Option<(usize, &'a [Node])>>,
    /// Whether all that a loop carries, and every label, is taken to diverge.
    gives_up: bool,
    changed: bool,
}

impl<'a> Analysis<'a> {
    fn reach(&mut self, node: Node, variation: Variation) {
        let known = &mut self.divergence.nodes[node.index()];
        let joined = Some(known.map_or(variation, |known| known.join(variation)));
        self.changed |= std::mem::replace(known, joined) != joined;
    }

    fn flow(&mut self, sources: &[Node], targets: &[Node], is_divergent: bool) {
        for (&source, &target) in sources.iter().zip(targets) {
            self.reach(target, if is_divergent { self.varying } else { self.divergence[source] });
        }
    }

    fn body(&mut self, body: &'a Body, next: &[Node], is_arm: bool) {
        let outside = (self.depth, self.divergent_depth);
        if is_arm {
            self.enter(true);
        }
        stack::ensure(|| body.insts.iter().for_each(|inst| self.inst(inst)));
        match &body.end {
            End::Next(nodes) => self.flow(nodes, next, is_arm),
            End::Break(label, nodes) => self.leave(*label, nodes),
            End::Fail(_) if !self.divergence.failure_stops_tile => self.leave(ROOT, &[]),
            End::Fail(_) | End::Never => {}
        }
        (self.depth, self.divergent_depth) = outside;
    }

    fn enter(&mut self, is_divergent: bool) {
        self.depth += 1;
        if is_divergent {
            self.divergent_depth = self.depth;
        }
    }

    /// A break is a plain jump only if no lanes can be waiting at a point that it passes.
    fn leave(&mut self, target: Label, nodes: &[Node]) {
        // In a loop that is analysed alone, a label around it is not open.
        let Some((depth, results)) = self.open[target] else { return };
        let was_divergent = self.divergence.divergent[target];
        let is_divergent = was_divergent || self.divergent_depth > depth || self.gives_up;
        self.divergence.divergent[target] = is_divergent;
        self.changed |= is_divergent != was_divergent;
        self.flow(nodes, results, is_divergent);
    }

    fn labelled(&mut self, label: Label, body: &'a Body, results: &'a [Node], next: &[Node]) {
        let outside = (self.depth, self.divergent_depth);
        self.enter(self.divergence.divergent[label]);
        self.open[label] = Some((self.depth, results));
        self.body(body, next, false);
        self.open[label] = None;
        (self.depth, self.divergent_depth) = outside;
    }

    /// The variation of something that depends on `nodes` in no regular way.
    fn depending_on(&self, nodes: impl Iterator<Item = Node>) -> Variation {
        nodes.fold(Variation::UNIFORM, |variation, node| variation.join(self.divergence[node]))
    }

    fn loaded(&self, access: &Access) -> Variation {
        match self.kernel.memories[access.memory.index()].space {
            Space::Local => self.varying,
            _ => self.depending_on(access.indices.iter().map(|index| index.node)),
        }
    }

    fn computed(&self, node: Node) -> Variation {
        let operands = self.function[node].applied().map_or(&[][..], |(_, operands)| operands);
        let variation = self.depending_on(operands.iter().copied());
        let strides: Option<Vec<_>> =
            operands.iter().map(|&operand| self.divergence[operand].stride).collect();
        let is_exact =
            widened(self.function, node).is_none_or(|source| cannot_wrap(self.function, source));
        let linear = strides
            .filter(|_| is_exact)
            .and_then(|strides| linear_stride(self.function, node, &strides));
        Variation { stride: variation.stride.or(linear), ..variation }
    }

    fn inst(&mut self, inst: &'a Inst) {
        match inst {
            Inst::Compute(node) => self.reach(*node, self.computed(*node)),
            Inst::Load(access, fields) => {
                let variation = self.loaded(access);
                fields.iter().for_each(|field| self.reach(field.node, variation));
            }
            Inst::Atomic(_, atomic) => {
                atomic.old.into_iter().for_each(|old| self.reach(old, self.varying))
            }
            Inst::If { condition, arms, results, .. } => {
                let is_divergent = !self.divergence[*condition].is_uniform();
                arms.iter().for_each(|arm| self.body(arm, results, is_divergent));
            }
            Inst::Guard { stay, exit } => {
                self.body(exit, &[], !self.divergence[*stay].is_uniform())
            }
            Inst::Block { label, body, results } => self.labelled(*label, body, results, results),
            Inst::Loop { label, carried, body, results } => {
                let (nodes, first): (Vec<_>, Vec<_>) =
                    carried.iter().map(|c| (c.node, c.first)).unzip();
                self.flow(&first, &nodes, self.gives_up);
                self.labelled(*label, body, results, &nodes);
            }
            Inst::Store(..) | Inst::Barrier | Inst::Check(..) | Inst::Print(_) => {}
        }
    }
}
