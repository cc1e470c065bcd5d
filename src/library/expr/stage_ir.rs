//! A stage's kernel in a form that is quick to make and compare, and its IR.

use amp_core::ir::{Builder, Constant, Id, Kernel, Location, MemoryId, Op, Type, Value};
use smallvec::SmallVec;

/// What errors and timings call the kernels.
pub(super) const NAME: &str = "expression";

/// A position in [`StageIr::steps`].
pub(super) type Slot = usize;

pub(super) type Slots = SmallVec<[Slot; 3]>;

/// It has no extents and no scalars, so it serves any.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct StageIr {
    pub(super) rank: usize,
    /// The rank and the element type of each view that it reads. The outputs follow them.
    pub(super) sources: Vec<(usize, Type)>,
    pub(super) steps: Vec<StageOp>,
    /// One for each output.
    pub(super) results: Vec<Slot>,
    pub(super) fold: Option<Fold>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum StageOp {
    /// The work-item's coordinate, or along the axis of a fold, that of the current round.
    Position(usize),
    Parameter(Type),
    Zero(Type),
    Apply(Op, Slots),
    Divide(Op, Slots, Location),
    /// Only a gather can be out of bounds, and has a location.
    Load {
        source: usize,
        at: Slots,
        location: Option<Location>,
    },
}

/// Runs the steps in a loop, and combines their one result. The first parameters are the identity,
/// the number of rounds, and the operand's length along the axis.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Fold {
    pub(super) op: Op,
    pub(super) axis: usize,
    pub(super) ty: Type,
}

/// How memory holds a value of the type.
pub(super) fn stored(ty: Type) -> Type {
    if ty == Type::Bool { Type::U32 } else { ty }
}

impl StageIr {
    pub(super) fn kernel(&self) -> Kernel {
        let mut builder = Builder::new(NAME, Location::caller(), self.rank, false);
        let view = |&(rank, ty): &(usize, Type)| builder.view("source", rank, stored(ty).bytes());
        let sources: Vec<_> = self.sources.iter().map(view).collect();
        let item: Vec<_> = (0..self.rank).map(|axis| builder.id(Id::Global, axis)).collect();
        if let Some(fold) = self.fold {
            let output = builder.view("result", self.rank, stored(fold.ty).bytes());
            let total = fold.build(&mut builder, output, &item, |builder, position| {
                self.build_steps(builder, &sources, position)[0]
            });
            store(&mut builder, output, &item, total);
        } else {
            for result in self.build_steps(&mut builder, &sources, &item) {
                let output =
                    builder.view("result", self.rank, stored(builder.type_of(result)).bytes());
                store(&mut builder, output, &item, result);
            }
        }
        builder.finish()
    }

    /// Gives the results.
    fn build_steps(
        &self,
        builder: &mut Builder,
        sources: &[MemoryId],
        position: &[Value],
    ) -> Vec<Value> {
        let mut values: Vec<Value> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let get = |slots: &Slots| slots.iter().map(|&slot| values[slot]).collect::<Vec<_>>();
            values.push(match *step {
                StageOp::Position(axis) => position[axis],
                StageOp::Parameter(ty) => builder.parameter(ty, "scalar"),
                StageOp::Zero(ty) => builder.constant(Constant::new(ty, 0)),
                StageOp::Apply(op, ref operands) => builder.apply(op, &get(operands)),
                StageOp::Divide(op, ref operands, location) => {
                    builder.divide(op, values[operands[0]], values[operands[1]], location)
                }
                StageOp::Load { source, ref at, location } => {
                    let location = location.unwrap_or(builder.kernel().location);
                    let address = builder.address(sources[source], &get(at), &[], location);
                    let (_, ty) = self.sources[source];
                    let loaded = builder.load(&address, &[(0, stored(ty))])[0];
                    if ty == Type::Bool {
                        let zero = builder.constant(0_u32);
                        builder.apply(Op::Ne, &[loaded, zero])
                    } else {
                        loaded
                    }
                }
            });
        }
        self.results.iter().map(|&slot| values[slot]).collect()
    }
}

impl Fold {
    /// Combines what `element` gives at each position that belongs to the item.
    fn build(
        self,
        builder: &mut Builder,
        output: MemoryId,
        item: &[Value],
        element: impl FnOnce(&mut Builder, &[Value]) -> Value,
    ) -> Value {
        let identity = builder.parameter(self.ty, "identity");
        let rounds = builder.parameter(Type::I32, "rounds");
        let length = builder.parameter(Type::U32, "length");
        let stride = builder.extent(output, self.axis);
        let [zero, one] = [0, 1].map(|number| builder.constant(number));
        let total = builder.declare(identity, Some("total"));
        let round = builder.declare(zero, Some("round"));
        builder.repeat(|builder, label| {
            let now = builder.read(round);
            let is_done = builder.apply(Op::Ge, &[now, rounds]);
            builder.break_if(is_done, label);
            let (mut position, offset) = (item.to_vec(), builder.apply(Op::Mul, &[now, stride]));
            position[self.axis] = builder.apply(Op::Add, &[item[self.axis], offset]);
            // Past the end, the sum may have wrapped.
            let unsigned = builder.apply(Op::Cast(Type::U32), &[position[self.axis]]);
            let is_inside = builder.apply(Op::Lt, &[unsigned, length]);
            builder.when(is_inside, |builder| {
                let operands = [builder.read(total), element(builder, &position)];
                let combined = builder.apply(self.op, &operands);
                builder.assign(total, combined);
            });
            let next = builder.apply(Op::Add, &[now, one]);
            builder.assign(round, next);
        });
        builder.read(total)
    }
}

fn store(builder: &mut Builder, output: MemoryId, item: &[Value], mut value: Value) {
    if builder.type_of(value) == Type::Bool {
        value = builder.apply(Op::Cast(stored(Type::Bool)), &[value]);
    }
    let address = builder.address(output, item, &[], builder.kernel().location);
    builder.store(&address, &[(0, value)]);
}
