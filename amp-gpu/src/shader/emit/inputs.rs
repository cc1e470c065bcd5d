//! The uniform block, and the item's position.
//!
//! A workgroup is a row of items, which is folded into the domain's axes here. The last two axes
//! are the dispatch's x and y, and all others share its z.

use amp_core::ir::{Id, MemoryId, Op, Space, Type};
use naga::{Binding, BuiltIn, Expression, Handle, TypeInner};

use super::{
    ShaderEmitter,
    function::{KnownAs, NagaNode, SPAN, ShaderValue},
};
use crate::shader::{GROUP_BITS, Parameter, Resource};

#[derive(Default)]
pub(super) struct Inputs {
    block: Option<(Handle<naga::GlobalVariable>, NagaNode)>,
    /// The name and value of each word of the block.
    words: Vec<(String, ShaderValue)>,
    zeros: [Option<ShaderValue>; 2],
    axes: Vec<ItemAxis>,
}

/// A zero that the driver's optimiser cannot see, nor tell from the other.
#[derive(Clone, Copy)]
pub(super) enum OpaqueZero {
    Zero,
    Disguise,
}

#[derive(Clone, Copy)]
struct ItemAxis {
    global: ShaderValue,
    local: ShaderValue,
    group: ShaderValue,
}

impl ShaderEmitter<'_> {
    /// A word of the uniform block, as a `U32`.
    pub(super) fn parameter(&mut self, parameter: Parameter, name: &str) -> ShaderValue {
        if let Some(word) = self.interface.parameters.iter().position(|&p| p == parameter) {
            return self.inputs.words[word].1;
        }
        let (_, base) = match self.inputs.block {
            Some(block) => block,
            None => {
                // The type is known only at the end.
                let ty = self.scalar_type(Type::U32);
                let global =
                    self.bind("launch", Resource::Parameters, naga::AddressSpace::Uniform, ty);
                let base = self.node(Expression::GlobalVariable(global));
                *self.inputs.block.insert((global, base))
            }
        };
        let word = self.inputs.words.len();
        let operand = self.at_start(|this| {
            let pointer = this.node(Expression::AccessIndex { base, index: word as u32 });
            let value = this.compute(Type::U32, &[], Expression::Load { pointer });
            this.named(value, name).from(KnownAs::Parameter(word))
        });
        self.interface.parameters.push(parameter);
        self.inputs.words.push((name.to_owned(), operand));
        operand
    }

    /// One of the opaque zeros, as a `U32`.
    ///
    /// Mesa compiles a shader anew with the values of the parameters that its branches depend on, unless something
    /// else has a part in the condition. That is what the workgroup's number is for.
    pub(super) fn opaque_zero(&mut self, which: OpaqueZero) -> ShaderValue {
        let zero = self.inputs.zeros[which as usize].unwrap_or_else(|| {
            let word = self.parameter(Parameter::Zero, "zero");
            self.at_start(|this| {
                let group = this.builtin_argument("workgroup", BuiltIn::WorkGroupId);
                let zero = this.apply(Op::And, &[word, group[which as usize]]);
                this.named(zero, "opaque_zero")
            })
        });
        *self.inputs.zeros[which as usize].insert(zero)
    }

    pub(super) fn close_parameters(&mut self) {
        let Some((global, _)) = self.inputs.block else {
            return;
        };
        let ty = self.scalar_type(Type::U32);
        let words = (0..).step_by(4).zip(&self.inputs.words);
        let members = words.map(|(offset, (name, _))| naga::StructMember {
            name: Some(name.clone()),
            ty,
            binding: None,
            offset,
        });
        let inner = TypeInner::Struct {
            members: members.collect(),
            span: 4 * self.inputs.words.len() as u32,
        };
        let name = Some("Launch".to_owned());
        self.module.global_variables[global].ty =
            self.module.types.insert(naga::Type { name, inner }, SPAN);
    }

    pub(super) fn captured(&mut self, position: usize) -> ShaderValue {
        let scalar = &self.kernel.parameters[position];
        let name = &scalar.name;
        let words: Vec<_> = [(0, "bits"), (32, "high")][..scalar.ty.words() as usize]
            .iter()
            .map(|&(shift, part)| {
                let (argument, shift) = (scalar.argument, scalar.shift + shift);
                self.parameter(Parameter::Scalar { argument, shift }, &format!("{name}_{part}"))
            })
            .collect();
        let value = self.join_words(scalar.ty, &words);
        self.named(value, name)
    }

    /// The extent of a view along an axis, as an `I32`.
    pub(super) fn extent(&mut self, memory: MemoryId, axis: usize) -> ShaderValue {
        let extent = self.unsigned_extent(memory, axis);
        self.cast(extent, Type::I32)
    }

    pub(super) fn unsigned_extent(&mut self, memory: MemoryId, axis: usize) -> ShaderValue {
        let memory = &self.kernel.memories[memory.index()];
        let Space::View { argument: view, .. } = memory.space else {
            unreachable!("only a view has an extent")
        };
        self.parameter(Parameter::Extent { view, axis }, &format!("{}_extent{axis}", memory.name))
    }

    pub(super) fn id(&mut self, id: Id, axis: usize) -> ShaderValue {
        let ItemAxis { global, local, group } = self.inputs.axes[axis];
        let position = match id {
            Id::Global => global,
            Id::Local => local,
            Id::Tile => group,
            Id::TileSize => self.constant(self.variant.tile[axis]),
        };
        self.cast(position, Type::I32)
    }

    /// The item's coordinates, as `U32`s.
    pub(super) fn item(&self) -> Vec<ShaderValue> {
        self.inputs.axes.iter().map(|axis| axis.global).collect()
    }

    /// Runs what `emit` makes in each item of the domain.
    pub(super) fn for_each_item(&mut self, emit: impl FnOnce(&mut Self)) {
        let mut rest = self.lane();
        let groups = self.groups();
        let mut inside = self.constant(true);
        for (axis, group) in groups.into_iter().enumerate().rev() {
            let (local, first) = match self.variant.tile.get(axis) {
                Some(&size) => {
                    let size = self.constant(size as u32);
                    let local = if axis == 0 { rest } else { self.apply(Op::Rem, &[rest, size]) };
                    rest = self.apply(Op::Div, &[rest, size]);
                    (local, self.apply(Op::Mul, &[group, size]))
                }
                None => {
                    let bits = match self.kernel.rank {
                        1 => self.constant(GROUP_BITS),
                        _ => {
                            self.parameter(Parameter::GroupBits(axis), &format!("group_bits{axis}"))
                        }
                    };
                    let mut local = rest;
                    if axis > 0 {
                        rest = self.apply(Op::Shr, &[rest, bits]);
                        let outer = self.apply(Op::Shl, &[rest, bits]);
                        local = self.apply(Op::Sub, &[local, outer]);
                    }
                    (local, self.apply(Op::Shl, &[group, bits]))
                }
            };
            let global = self.apply(Op::Add, &[first, local]);
            let global = self.named(global, &format!("item{axis}")).from(KnownAs::Item(axis));
            if !self.kernel.tiled {
                let end = self.parameter(Parameter::Domain(axis), &format!("domain{axis}"));
                let below = self.apply(Op::Lt, &[global, end]);
                inside = self.apply(Op::And, &[inside, below]);
            }
            self.inputs.axes.insert(0, ItemAxis { global, local, group });
        }
        match self.kernel.tiled {
            true => emit(self),
            false => self.when(inside, emit),
        }
    }

    /// The workgroup's coordinate along each axis.
    fn groups(&mut self) -> Vec<ShaderValue> {
        let rank = self.kernel.rank;
        let dispatched = self.builtin_argument("workgroup", BuiltIn::WorkGroupId);
        let mut groups = Vec::new();
        for (dimension, name) in
            ["first_x", "first_y", "first_z"].into_iter().enumerate().take(rank)
        {
            let first = self.parameter(Parameter::FirstGroup(dimension), name);
            groups.push(self.apply(Op::Add, &[dispatched[dimension], first]));
        }
        for axis in (1..rank.saturating_sub(2)).rev() {
            let count = self.parameter(Parameter::Groups(axis), &format!("groups{axis}"));
            let rest = groups.remove(groups.len() - 1);
            groups.extend([Op::Rem, Op::Div].map(|op| self.apply(op, &[rest, count])));
        }
        groups.reverse();
        groups
    }

    /// A number below that of the workgroups in the dispatch, which no other has.
    pub(super) fn group_in_dispatch(&mut self) -> ShaderValue {
        let group = self.builtin_argument("workgroup", BuiltIn::WorkGroupId);
        let groups = self.builtin_argument("workgroups", BuiltIn::NumWorkGroups);
        [1, 0].into_iter().fold(group[2], |outer, dimension| {
            let first = self.apply(Op::Mul, &[outer, groups[dimension]]);
            self.apply(Op::Add, &[first, group[dimension]])
        })
    }

    /// The item's position in its workgroup's row.
    pub(super) fn lane(&mut self) -> ShaderValue {
        self.builtin_argument("lane", BuiltIn::LocalInvocationId)[0]
    }

    fn builtin_argument(&mut self, name: &str, builtin: BuiltIn) -> [ShaderValue; 3] {
        let ty =
            self.ty(TypeInner::Vector { size: naga::VectorSize::Tri, scalar: naga::Scalar::U32 });
        let (arguments, binding) = (&mut self.function.arguments, Some(Binding::BuiltIn(builtin)));
        let position = arguments.iter().position(|argument| argument.binding == binding);
        let position = position.unwrap_or_else(|| {
            arguments.push(naga::FunctionArgument { name: Some(name.to_owned()), ty, binding });
            arguments.len() - 1
        });
        let base = self.node(Expression::FunctionArgument(position as u32));
        [0, 1, 2].map(|index| self.compute(Type::U32, &[], Expression::AccessIndex { base, index }))
    }
}
