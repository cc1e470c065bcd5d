//! Parts a stage into its recipe and its scalars.

use std::collections::HashMap;

use amp_core::ir::{Constant, Location, Op, Type};

use super::{
    graph::{Graph, NodeId},
    node::{Coordinate, Kind},
    plan::{Frame, FrameId, OWN, Stage, Term},
    recipe::{Fold, Recipe, Slot, Slots, Step},
};

/// The recipe, and the bits of its parameters.
pub(super) fn translate(graph: &Graph<'_>, stage: &Stage) -> (Recipe, Vec<u64>) {
    let mut translator = Translator {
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
    if let Kind::Fold { op, axis, identity } = first.kind {
        let length = u64::from(first.operands[0].extent[axis].cast_unsigned());
        let rounds = length.div_ceil(first.extent[axis].cast_unsigned().into());
        translator.scalars.extend([identity.bits(), rounds, length]);
        fold = Some(Fold { op, axis, ty: first.ty });
    }
    translator.positions[OWN] =
        Some((0..rank).map(|axis| translator.push(Step::Position(axis))).collect());
    for term in stage.terms.iter().rev() {
        let value = translator.term(term);
        translator.values.insert((term.node, term.frame), value);
    }
    let Translator { steps, scalars, values, .. } = translator;
    let sources = stage.sources.iter().map(|&source| graph.nodes[source]);
    let sources = sources.map(|source| (source.extent.len(), source.ty)).collect();
    let results = stage.outputs.iter().map(|&output| values[&(output, OWN)]).collect();
    (Recipe { rank, sources, steps, results, fold }, scalars)
}

struct Translator<'a> {
    graph: &'a Graph<'a>,
    stage: &'a Stage,
    steps: Vec<Step>,
    scalars: Vec<u64>,
    values: HashMap<(NodeId, FrameId), Slot>,
    /// The coordinates of each frame that has been needed.
    positions: Vec<Option<Slots>>,
}

impl Translator<'_> {
    fn push(&mut self, step: Step) -> Slot {
        self.steps.push(step);
        self.steps.len() - 1
    }

    fn parameter(&mut self, value: Constant) -> Slot {
        self.scalars.push(value.bits());
        self.push(Step::Parameter(value.ty()))
    }

    fn apply(&mut self, op: Op, operands: &[Slot]) -> Slot {
        self.push(Step::Apply(op, operands.into()))
    }

    /// `op` on a coordinate and a new parameter.
    fn with(&mut self, op: Op, coordinate: Slot, number: i32) -> Slot {
        let number = self.parameter(number.into());
        self.apply(op, &[coordinate, number])
    }

    fn load(&mut self, node: NodeId, at: Slots, location: Option<Location>) -> Slot {
        let source = self.stage.sources.iter().position(|&source| source == node);
        let source = source.expect("a stage lists what it loads");
        self.push(Step::Load { source, at, location })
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
            Kind::Input(_) => unreachable!("an input is loaded"),
            Kind::Scalar(value) => self.parameter(value),
            Kind::Position(axis) => self.position(frame)[axis],
            Kind::Apply(op) => self.push(Step::Apply(op, values(operands))),
            Kind::Divide(op, location) => self.push(Step::Divide(op, values(operands), location)),
            Kind::Remap(_) | Kind::Fold { .. } => values(operands)[0],
            Kind::Gather(location) => {
                self.load(operands[0], values(&operands[1..]), Some(location))
            }
        }
    }

    fn position(&mut self, mut frame: FrameId) -> Slots {
        let mut unknown = Vec::new();
        let mut position = loop {
            if let Some(position) = &self.positions[frame] {
                break position.clone();
            }
            unknown.push(frame);
            frame = self.stage.frames[frame].outer;
        };
        for frame in unknown.into_iter().rev() {
            let Frame { node, .. } = self.stage.frames[frame];
            let node = self.graph.nodes[node];
            if let Kind::Remap(coordinates) = &node.kind {
                let axes = coordinates.iter().zip(&node.operands[0].extent);
                position =
                    axes.map(|(&how, &length)| self.coordinate(how, &position, length)).collect();
            }
            self.positions[frame] = Some(position.clone());
        }
        position
    }

    /// A coordinate along an axis of this `length`. No sum that it uses can overflow.
    fn coordinate(&mut self, how: Coordinate, outer: &[Slot], length: i32) -> Slot {
        match how {
            Coordinate::Zero => self.push(Step::Zero(Type::I32)),
            Coordinate::Same(axis) => outer[axis],
            // The stages of a long chain gain more from being alike, and so sharing a kernel.
            Coordinate::Clamped(axis, 0) if !self.stage.is_full() => outer[axis],
            Coordinate::Offset(axis, by) => self.with(Op::Add, outer[axis], by),
            Coordinate::Clamped(axis, by) => {
                let lowered = self.with(Op::Min, outer[axis], length - 1 - by.max(0));
                let operands = [self.with(Op::Add, lowered, by), self.push(Step::Zero(Type::I32))];
                self.apply(Op::Max, &operands)
            }
            Coordinate::Wrapped(axis, by) => {
                let operands = [(Op::Lt, length - by), (Op::Add, by), (Op::Sub, length - by)]
                    .map(|(op, number)| self.with(op, outer[axis], number));
                self.apply(Op::Select, &operands)
            }
        }
    }
}
