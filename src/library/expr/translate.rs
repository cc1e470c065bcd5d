//! Splits a stage into its IR and its scalars.

use std::collections::HashMap;

use amp_core::ir::{Constant, Location, Op, Type};

use super::{
    graph::{ExprGraph, NodeId},
    node::{IndexMap, NodeKind},
    plan::{IndexFrame, IndexFrameId, OWN, Stage, Term},
    stage_ir::{Fold, Slot, Slots, StageIr, StageOp},
};

/// The stage's IR, and the bits of its parameters.
pub(super) fn translate(graph: &ExprGraph<'_>, stage: &Stage) -> (StageIr, Vec<u64>) {
    let mut translator = StageBuilder {
        graph,
        stage,
        steps: Vec::new(),
        scalars: Vec::new(),
        values: HashMap::with_capacity(stage.terms.len()),
        positions: vec![None; stage.frames.len()],
    };
    let first = graph.nodes[stage.outputs[0]];
    let rank = first.extent.len();
    let mut fold = None;
    if let NodeKind::Fold { op, axis, identity } = first.kind {
        let length = u64::from(first.operands[0].extent[axis].cast_unsigned());
        let rounds = length.div_ceil(first.extent[axis].cast_unsigned().into());
        translator.scalars.extend([identity.bits(), rounds, length]);
        fold = Some(Fold { op, axis, ty: first.ty });
    }
    translator.positions[OWN] =
        Some((0..rank).map(|axis| translator.push(StageOp::Position(axis))).collect());
    for term in stage.terms.iter().rev() {
        let value = translator.term(term);
        translator.values.insert((term.node, term.frame), value);
    }
    let StageBuilder { steps, scalars, values, .. } = translator;
    let sources = stage.sources.iter().map(|&source| graph.nodes[source]);
    let sources = sources.map(|source| (source.extent.len(), source.ty)).collect();
    let results = stage.outputs.iter().map(|&output| values[&(output, OWN)]).collect();
    (StageIr { rank, sources, steps, results, fold }, scalars)
}

struct StageBuilder<'a> {
    graph: &'a ExprGraph<'a>,
    stage: &'a Stage,
    steps: Vec<StageOp>,
    scalars: Vec<u64>,
    values: HashMap<(NodeId, IndexFrameId), Slot>,
    /// The coordinates of each frame that has been needed.
    positions: Vec<Option<Slots>>,
}

impl StageBuilder<'_> {
    fn push(&mut self, step: StageOp) -> Slot {
        self.steps.push(step);
        self.steps.len() - 1
    }

    fn parameter(&mut self, value: Constant) -> Slot {
        self.scalars.push(value.bits());
        self.push(StageOp::Parameter(value.ty()))
    }

    fn apply(&mut self, op: Op, operands: &[Slot]) -> Slot {
        self.push(StageOp::Apply(op, operands.into()))
    }

    /// `op` on a coordinate and a new parameter.
    fn with(&mut self, op: Op, coordinate: Slot, number: i32) -> Slot {
        let number = self.parameter(number.into());
        self.apply(op, &[coordinate, number])
    }

    fn load(&mut self, node: NodeId, at: Slots, location: Option<Location>) -> Slot {
        let source = self.stage.sources.iter().position(|&source| source == node);
        let source = source.expect("a stage lists what it loads");
        self.push(StageOp::Load { source, at, location })
    }

    fn term(&mut self, &Term { node, frame, inner }: &Term) -> Slot {
        let Some(inner) = inner else {
            let at = self.position(frame);
            return self.load(node, at, None);
        };
        let operands = &self.graph.operands[node];
        let values = |operands: &[NodeId]| -> Slots {
            operands.iter().map(|&operand| self.values[&(operand, inner)]).collect()
        };
        match self.graph.nodes[node].kind {
            NodeKind::Input(_) => unreachable!("an input is loaded"),
            NodeKind::Scalar(value) => self.parameter(value),
            NodeKind::Position(axis) => self.position(frame)[axis],
            NodeKind::Apply(op) => self.push(StageOp::Apply(op, values(operands))),
            NodeKind::Divide(op, location) => {
                self.push(StageOp::Divide(op, values(operands), location))
            }
            NodeKind::Remap(_) | NodeKind::Fold { .. } => values(operands)[0],
            NodeKind::Gather(location) => {
                self.load(operands[0], values(&operands[1..]), Some(location))
            }
        }
    }

    fn position(&mut self, mut frame: IndexFrameId) -> Slots {
        let mut unknown = Vec::new();
        let mut position = loop {
            if let Some(position) = &self.positions[frame] {
                break position.clone();
            }
            unknown.push(frame);
            frame = self.stage.frames[frame].outer;
        };
        for frame in unknown.into_iter().rev() {
            let IndexFrame { node, .. } = self.stage.frames[frame];
            let node = self.graph.nodes[node];
            if let NodeKind::Remap(coordinates) = &node.kind {
                let axes = coordinates.iter().zip(&node.operands[0].extent);
                position =
                    axes.map(|(&how, &length)| self.coordinate(how, &position, length)).collect();
            }
            self.positions[frame] = Some(position.clone());
        }
        position
    }

    /// A coordinate along an axis of this `length`. No sum that it uses can overflow.
    fn coordinate(&mut self, how: IndexMap, outer: &[Slot], length: i32) -> Slot {
        match how {
            IndexMap::Zero => self.push(StageOp::Zero(Type::I32)),
            IndexMap::Same(axis) => outer[axis],
            // The stages of a long chain gain more from being alike, and so sharing a kernel.
            IndexMap::Clamped(axis, 0) if !self.stage.is_full() => outer[axis],
            IndexMap::Offset(axis, by) => self.with(Op::Add, outer[axis], by),
            IndexMap::Clamped(axis, by) => {
                let lowered = self.with(Op::Min, outer[axis], length - 1 - by.max(0));
                let operands =
                    [self.with(Op::Add, lowered, by), self.push(StageOp::Zero(Type::I32))];
                self.apply(Op::Max, &operands)
            }
            IndexMap::Wrapped(axis, by) => {
                let operands = [(Op::Lt, length - by), (Op::Add, by), (Op::Sub, length - by)]
                    .map(|(op, number)| self.with(op, outer[axis], number));
                self.apply(Op::Select, &operands)
            }
        }
    }
}
