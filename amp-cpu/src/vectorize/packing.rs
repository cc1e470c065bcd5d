//! Finds the integers that can be computed in lanes of 8 or 16 bits, so that one instruction does
//! the work of four or two.
//!
//! A *packed* node has only its low bits. Those suffice for a sum, and for a shift or a comparison
//! if the operands' ranges show that there are no others. The analysis starts from narrow stores and
//! from sums over a loop, and packs what leads to one if it can do so all the way from the loads.

use std::iter::successors;

use amp_core::{
    analysis::Interval,
    ir::{Op, Type},
    stack,
};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::Divergence;
use crate::{
    mir::{Opcode, Reciprocal, TargetIsa},
    ssa::{Access, Body, Field, Function, Inst, Node, Stride},
};

/// How a packed node is made from its packed operands.
#[derive(Clone, Copy)]
pub(super) enum Method {
    /// It is loaded.
    Load,
    /// It has the same low bits as its operand.
    Same,
    Apply(Opcode),
    /// The opposite of a comparison.
    Negated(Opcode),
    /// An unsigned comparison, as a signed one of values whose top bits are flipped. It may be
    /// negated too.
    Biased(Opcode, bool),
    Select,
    Divide(Reciprocal),
}

#[derive(Clone)]
pub(super) struct PackedNode {
    pub(super) bits: u32,
    pub(super) method: Method,
    pub(super) operands: SmallVec<[Node; 3]>,
}

#[derive(Default)]
pub(crate) struct Packing {
    nodes: FxHashMap<Node, PackedNode>,
    /// Terms of a sum, with their one or two factors of 16 bits. Only the total over all lanes
    /// matters, so each word may hold those of two.
    pair_sums: FxHashMap<Node, SmallVec<[Node; 2]>>,
    /// Those that the packing of their operand for a store stands in for.
    clamps: FxHashSet<Node>,
}

/// What a gang or a loop offers for packing.
#[derive(Clone, Copy)]
pub(crate) struct PackingScope<'a> {
    pub(crate) function: &'a Function,
    pub(crate) divergence: &'a Divergence,
    pub(crate) isa: &'a dyn TargetIsa,
    pub(crate) body: &'a Body,
    /// The vectors of words in a row. Each packed vector stands for several.
    pub(crate) columns: usize,
}

impl Packing {
    /// `terms` are 32-bit nodes that nothing uses but a sum over all lanes.
    pub(crate) fn new(scope: PackingScope<'_>, terms: &[Node]) -> Self {
        let mut search = Search {
            scope,
            loads: FxHashSet::default(),
            known: FxHashMap::default(),
            packing: Self::default(),
        };
        let mut stored = Vec::new();
        scope.body.walk(0, &mut |inst, _| match inst {
            Inst::Load(access, fields) => {
                search.loads.extend(scope.contiguous(access, fields).map(|field| field.node))
            }
            Inst::Store(access, fields) => stored.extend(scope.contiguous(access, fields)),
            _ => {}
        });
        for field in stored {
            let node = if field.ty.bits() == 8 {
                before_clamp(scope.function, field.node)
            } else {
                field.node
            };
            let options = [(field.node, field.ty.bits()), (node, 16)];
            if options.into_iter().any(|(node, bits)| search.pack(&[node], bits)) {
                let operand = |&clamp: &Node| Some(scope.function[clamp].applied()?.1[0]);
                search.packing.clamps.extend(
                    successors(Some(field.node), operand).take_while(|&clamp| clamp != node),
                );
            }
        }
        for &term in terms {
            let factors: SmallVec<[_; 2]> = match scope.function[term].applied() {
                Some((Op::Mul, factors)) => factors.into(),
                _ => smallvec![term],
            };
            if factors.iter().all(|&node| scope.function[node].range.fits(Type::I16))
                && search.pack(&factors, 16)
            {
                search.packing.pair_sums.insert(term, factors);
            }
        }
        search.packing
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.nodes.is_empty()
    }

    /// Whether the hot path does without the words of `node`, though that is not packed.
    pub(super) fn replaces(&self, function: &Function, node: Node) -> bool {
        let operands = function[node].applied().map_or(&[][..], |(_, operands)| operands);
        self.clamps.contains(&node)
            || operands.iter().chain([&node]).any(|node| self.pair_sums.contains_key(node))
    }

    pub(super) fn get(&self, node: Node) -> Option<&PackedNode> {
        self.nodes.get(&node)
    }

    pub(super) fn factors_of_pair_sum(&self, node: Node) -> Option<&[Node]> {
        self.pair_sums.get(&node).map(|factors| &factors[..])
    }
}

/// If `node` is an `i16` that has been clamped to a `u8`, that `i16`: packing it saturates.
pub(super) fn before_clamp(function: &Function, node: Node) -> Node {
    let mut source = node;
    for _ in 0..6 {
        source = match function[source].applied() {
            Some((Op::Cast(_), &[a]))
                if function[a].ty.bits() == 32
                    && function[a].ty.is_integer()
                    && function[a].range.low >= 0 =>
            {
                a
            }
            Some((op @ (Op::Min | Op::Max | Op::And), &[a, end])) => {
                match (op, function[end].range.single()) {
                    (Op::Min, Some(255)) | (Op::Max, Some(0)) => a,
                    (Op::And, Some(255)) if function[a].range.fits(Type::U8) => a,
                    _ => break,
                }
            }
            _ => break,
        };
    }
    let is_clamped = function[node].range.fits(Type::U8) && function[source].range.fits(Type::I16);
    if is_clamped { source } else { node }
}

impl PackingScope<'_> {
    /// The one narrow field of an access whose lanes may well lie side by side.
    fn contiguous(&self, access: &Access, fields: &[Field]) -> Option<Field> {
        let (&[field], Some(last)) = (fields, access.indices.last()) else { return None };
        let rises = matches!(self.divergence[last.node].stride, None | Some(1));
        (field.is_narrow() && rises && last.stride == Stride::Bytes(field.ty.bytes()))
            .then_some(field)
    }
}

struct Search<'a> {
    scope: PackingScope<'a>,
    /// Those that can be loaded packed.
    loads: FxHashSet<Node>,
    /// By node and width, if it can be packed with all its operands.
    known: FxHashMap<(Node, u32), Option<PackedNode>>,
    packing: Packing,
}

impl Search<'_> {
    /// Says whether it could.
    fn pack(&mut self, roots: &[Node], bits: u32) -> bool {
        let can = self.scope.columns.is_multiple_of(32 / bits as usize)
            && roots.iter().all(|&node| self.can_pack(node, bits));
        let mut pending = if can { roots.to_vec() } else { Vec::new() };
        while let Some(node) = pending.pop() {
            // A node that is packed already keeps its width, and is converted where it is used.
            if let Some(Some(packed)) =
                self.known.get(&(node, bits)).filter(|_| self.packing.get(node).is_none())
            {
                pending.extend(&packed.operands);
                self.packing.nodes.insert(node, packed.clone());
            }
        }
        can
    }

    fn can_pack(&mut self, node: Node, bits: u32) -> bool {
        let info = &self.scope.function[node];
        if self.scope.divergence[node].stride == Some(0) {
            return !info.ty.is_float();
        }
        if !self.known.contains_key(&(node, bits)) {
            let packed = self.method(node, bits).map(|(method, operands)| PackedNode {
                bits,
                method,
                operands,
            });
            let packed = packed.filter(|packed| {
                packed
                    .operands
                    .iter()
                    .all(|&operand| stack::ensure(|| self.can_pack(operand, bits)))
            });
            self.known.insert((node, bits), packed);
        }
        self.known[&(node, bits)].is_some()
    }

    fn range(&self, node: Node) -> Interval {
        self.scope.function[node].range
    }

    /// The types of lane that hold all of `nodes`.
    fn types(&self, nodes: &[Node], bits: u32) -> impl Iterator<Item = Type> {
        let types = [true, false].map(|is_signed| Type::integer(is_signed, bits));
        types.into_iter().filter(|&ty| nodes.iter().all(|&node| self.range(node).fits(ty)))
    }

    fn method(&self, node: Node, bits: u32) -> Option<(Method, SmallVec<[Node; 3]>)> {
        let (function, any) = (self.scope.function, Type::integer(false, bits));
        let Some((op, operands)) = function[node].applied() else {
            let is_whole = self.loads.contains(&node) && self.types(&[node], bits).next().is_some();
            return is_whole.then(|| (Method::Load, SmallVec::new()));
        };
        let (a, b) = (operands[0], operands[operands.len() - 1]);
        if function[node].ty.is_float() || function[b].ty.is_float() {
            return None;
        }
        if let Some((opcode, pair)) =
            self.idiom(node, bits).filter(|&(opcode, _)| self.scope.isa.supports(opcode))
        {
            return Some((Method::Apply(opcode), pair[..].into()));
        }
        let supported = |opcode: &Opcode| self.scope.isa.supports(*opcode);
        let exactly = |nodes, opcode: &dyn Fn(Type) -> Opcode| {
            self.types(nodes, bits).map(opcode).find(supported)
        };
        let (constant, ones) = (self.range(b).single(), (1 << bits) - 1);
        let count = constant
            .and_then(|count| u8::try_from(count).ok())
            .filter(|&count| (1..bits).contains(&count.into()));
        let unary = |method| Some((method, smallvec![a]));
        let method = match op {
            Op::Cast(_) if function[a].ty.is_integer() => return unary(Method::Same),
            Op::And
                if function[node].ty.is_integer()
                    && constant.is_some_and(|mask| mask & ones == ones) =>
            {
                return unary(Method::Same);
            }
            Op::Shr if let Some(source) = self.before_sign_extension(node, bits) => {
                return Some((Method::Same, smallvec![source]));
            }
            Op::Shl => {
                return unary(Method::Apply(
                    Some(Opcode::Shift(op, any, count?)).filter(supported)?,
                ));
            }
            Op::Shr => {
                let count = count?;
                return unary(Method::Apply(exactly(&operands[..1], &|ty| {
                    Opcode::Shift(op, ty, count)
                })?));
            }
            Op::Div if bits == 16 && self.range(a).fits(Type::U16) => {
                let divisor = u16::try_from(constant?).ok().filter(|&divisor| divisor > 1)?;
                let reciprocal = Reciprocal::new(16, divisor.into(), self.range(a).high as u32);
                return unary(Method::Divide(reciprocal))
                    .filter(|_| reciprocal.multiplier >> 16 == 0);
            }
            Op::And | Op::Or | Op::Xor => Method::Apply(Opcode::Lanewise(op, Type::U32)),
            Op::Add | Op::Sub | Op::Mul => {
                Method::Apply(Some(Opcode::Lanewise(op, any)).filter(supported)?)
            }
            Op::Min | Op::Max | Op::Abs => {
                Method::Apply(exactly(operands, &|ty| Opcode::Lanewise(op, ty))?)
            }
            Op::Select => Method::Select,
            _ if op.is_comparison() => {
                let ty = self.types(operands, bits).next()?;
                let is_order = matches!(op, Op::Lt | Op::Le);
                let opcode =
                    Opcode::CompareInPlace(if is_order { Op::Lt } else { Op::Eq }, any.signed());
                let method = match op {
                    _ if is_order && !ty.is_signed() => Method::Biased(opcode, op == Op::Le),
                    Op::Eq | Op::Lt => Method::Apply(opcode),
                    _ => Method::Negated(opcode),
                };
                return Some((
                    method,
                    if op == Op::Le { smallvec![b, a] } else { smallvec![a, b] },
                ));
            }
            _ => return None,
        };
        Some((method, operands.into()))
    }

    /// The operands of `node`, if `op` made it.
    fn pair(&self, node: Node, op: Op) -> Option<[Node; 2]> {
        let (_, operands) =
            self.scope.function[node].applied().filter(|&(applied, _)| applied == op)?;
        operands.try_into().ok()
    }

    /// `x`, for `x << n >> n` where that keeps the low `bits`.
    fn before_sign_extension(&self, node: Node, bits: u32) -> Option<Node> {
        let [raised, count] = self.pair(node, Op::Shr)?;
        let [source, same] = self.pair(raised, Op::Shl)?;
        let spare = self.scope.function[node].ty.bits() - bits;
        (same == count && self.range(count).is_within(Interval::new(0, spare))).then_some(source)
    }

    /// One instruction for several operations whose intermediate results would not fit.
    fn idiom(&self, node: Node, bits: u32) -> Option<(Opcode, [Node; 2])> {
        let (Some((op, &[inner, last])), ty) =
            (self.scope.function[node].applied(), Type::integer(false, bits))
        else {
            return None;
        };
        let is = |node, number| self.range(node).single() == Some(number);
        let (opcode, pair) = match op {
            Op::Min if is(last, Interval::any(ty).high) => {
                (Opcode::Saturating(Op::Add, ty), self.pair(inner, Op::Add)?)
            }
            Op::Max if is(last, 0) => (Opcode::Saturating(Op::Sub, ty), self.pair(inner, Op::Sub)?),
            Op::Shr if is(last, 1) => {
                let [sum, _] = self.pair(inner, Op::Add).filter(|&[_, one]| is(one, 1))?;
                (Opcode::Average(ty), self.pair(sum, Op::Add)?)
            }
            _ => return None,
        };
        pair.iter().all(|&operand| self.range(operand).fits(ty)).then_some((opcode, pair))
    }
}
