//! Makes [`MachFunction`]. A pure instruction is made once, and in the outermost loop that has its
//! operands.
//!
//! This file has the builder's state. The others keep none: they make each operation from the
//! instructions that the target has.

mod bytes;
mod combine;
mod compress;
mod convert;
mod divide;
mod flow;
mod lane_loop;
mod lanewise;
mod mask;
mod scalar;
mod shuffle;
mod structured;

use rustc_hash::FxHashMap;

pub(crate) use bytes::BytePick;
pub(crate) use convert::Part;
pub(crate) use divide::Reciprocal;
pub(crate) use flow::Join;
pub(crate) use lane_loop::Lane;
pub(crate) use shuffle::WordPick;
pub(crate) use structured::{Emitter, giving_nothing};

use crate::mir::{
    Block, Frame, MachFunction, MachInst, Mode, Opcode, Origin, Pointer, RegClass, Size, TargetIsa,
    VReg, VectorBits,
};

pub(crate) struct MirBuilder<'a> {
    isa: &'a dyn TargetIsa,
    code: MachFunction,
    /// By register.
    positions: Vec<Position>,
    known: FxHashMap<(RegClass, Origin), VReg>,
    pool_entries: FxHashMap<VectorBits, usize>,
    /// The scopes around the last block, outermost first.
    scopes: Vec<usize>,
    scope_is_open: Vec<bool>,
    /// The loops around the last block, outermost first.
    loops: Vec<OpenLoop>,
    /// For each condition that has been seen to hold, the scope in which it does.
    assumptions: FxHashMap<VReg, usize>,
}

#[derive(Clone, Copy)]
struct Position {
    /// How many loops are around its definition.
    depth: usize,
    scope: usize,
}

struct OpenLoop {
    /// The block before the loop, and its scope.
    preheader: usize,
    scope: usize,
}

impl<'a> MirBuilder<'a> {
    pub(crate) fn new(isa: &'a dyn TargetIsa) -> Self {
        let entry = Block { reachable: true, ..Block::default() };
        Self {
            isa,
            code: MachFunction {
                registers: Vec::new(),
                blocks: vec![entry],
                pool: Vec::new(),
                frame: Frame::default(),
                mask_class: if isa.has_mask_registers() {
                    RegClass::Mask
                } else {
                    RegClass::Vector
                },
            },
            positions: Vec::new(),
            known: FxHashMap::default(),
            pool_entries: FxHashMap::default(),
            scopes: vec![0],
            scope_is_open: vec![true],
            loops: Vec::new(),
            assumptions: FxHashMap::default(),
        }
    }

    pub(crate) fn finish(self) -> MachFunction {
        self.code
    }

    pub(crate) fn frame(&mut self) -> &mut Frame {
        &mut self.code.frame
    }

    pub(crate) fn lanes(&self) -> usize {
        self.isa.lanes()
    }

    pub(crate) fn vector_bytes(&self) -> u32 {
        self.lanes() as u32 * 4
    }

    pub(crate) fn isa(&self) -> &'a dyn TargetIsa {
        self.isa
    }

    /// An instruction that the target has, and that makes a vector from others.
    pub(crate) fn vector(&mut self, opcode: Opcode, operands: &[VReg]) -> VReg {
        self.pure(RegClass::Vector, opcode, operands)
    }

    pub(crate) fn supports(&self, opcode: Opcode) -> bool {
        self.isa.supports(opcode)
    }

    pub(crate) fn origin(&self, reg: VReg) -> &Origin {
        &self.code.registers[reg.index()].1
    }

    pub(crate) fn class(&self, reg: VReg) -> RegClass {
        self.code.registers[reg.index()].0
    }

    /// How many loops are around the definition of `reg`.
    pub(crate) fn depth(&self, reg: VReg) -> usize {
        self.positions[reg.index()].depth
    }

    /// Whether `reg` is computed outside the innermost open loop.
    pub(crate) fn is_invariant(&self, reg: VReg) -> bool {
        self.depth(reg) < self.loops.len()
    }

    /// Starts code that may be skipped. What it computes is forgotten at [`Self::close_scope`].
    pub(crate) fn open_scope(&mut self) {
        self.scopes.push(self.scope_is_open.len());
        self.scope_is_open.push(true);
    }

    pub(crate) fn close_scope(&mut self) {
        let scope = self.scopes.pop().expect("scopes nest");
        self.scope_is_open[scope] = false;
    }

    fn scope(&self) -> usize {
        self.scopes[self.scopes.len() - 1]
    }

    pub(crate) fn is_in_scope(&self, reg: VReg) -> bool {
        self.scope_is_open[self.positions[reg.index()].scope]
    }

    /// Notes that `reg`, defined in a scope now closed, is on every path to here.
    fn adopt(&mut self, reg: VReg) {
        if !self.is_in_scope(reg) {
            self.positions[reg.index()].scope = self.scope();
        }
    }

    /// Notes that `condition` holds for the rest of the scope.
    pub(crate) fn assume(&mut self, condition: VReg) {
        self.assumptions.insert(condition, self.scope());
    }

    pub(crate) fn is_known_to_hold(&self, condition: VReg) -> bool {
        self.number(condition) == Some(1)
            || self.assumptions.get(&condition).is_some_and(|&scope| self.scope_is_open[scope])
    }

    fn define(&mut self, class: RegClass, origin: Origin, position: Position) -> VReg {
        self.code.registers.push((class, origin));
        self.positions.push(position);
        VReg(self.positions.len() as u32 - 1)
    }

    fn here(&self) -> Position {
        Position { depth: self.loops.len(), scope: self.scope() }
    }

    fn fresh(&mut self, class: RegClass) -> VReg {
        self.define(class, Origin::Other, self.here())
    }

    /// A register that needs no instruction.
    fn given(&mut self, class: RegClass, origin: Origin) -> VReg {
        let key = (class, origin);
        if let Some(&reg) = self.known.get(&key) {
            return reg;
        }
        let reg = self.define(class, key.1.clone(), Position { depth: 0, scope: 0 });
        self.known.insert(key, reg);
        reg
    }

    pub(crate) fn undefined(&mut self, class: RegClass) -> VReg {
        self.given(class, Origin::Undefined)
    }

    pub(crate) fn argument(&mut self, offset: u32) -> VReg {
        self.given(RegClass::Scalar, Origin::Argument(offset))
    }

    fn pooled(&mut self, class: RegClass, bits: VectorBits) -> VReg {
        let entry = *self.pool_entries.entry(bits).or_insert_with(|| {
            self.code.pool.push(bits);
            self.code.pool.len() - 1
        });
        self.given(class, Origin::Pool(entry as u32))
    }

    /// The constant vector with the given word at each position.
    pub(crate) fn vector_of(&mut self, word: impl Fn(usize) -> u32) -> VReg {
        let lanes = self.lanes();
        let bits = std::array::from_fn(|lane| if lane < lanes { word(lane) } else { 0 });
        self.pooled(RegClass::Vector, bits)
    }

    fn block(&mut self) -> &mut Block {
        self.code.blocks.last_mut().expect("there is an entry block")
    }

    fn pure(&mut self, class: RegClass, opcode: Opcode, operands: &[VReg]) -> VReg {
        let key = (class, Origin::Pure(opcode, operands.into()));
        if let Some(&reg) = self.known.get(&key).filter(|&&reg| self.is_in_scope(reg)) {
            return reg;
        }
        let depth = operands.iter().map(|&operand| self.depth(operand)).max().unwrap_or(0);
        let last = self.code.blocks.len() - 1;
        let (block, position) = match self.loops.get(depth) {
            Some(outer) if !self.code.blocks[last].cold => {
                (outer.preheader, Position { depth, scope: outer.scope })
            }
            _ => (last, self.here()),
        };
        let reg = self.define(class, key.1.clone(), position);
        self.known.insert(key, reg);
        let inst = MachInst { opcode, result: Some(reg), operands: operands.into() };
        self.code.blocks[block].insts.push(inst);
        reg
    }

    /// The operands of `reg`, if an instruction of this kind made it.
    fn operands_of<const N: usize>(&self, reg: VReg, opcode: Opcode) -> Option<[VReg; N]> {
        match self.origin(reg) {
            Origin::Pure(made_by, operands) if *made_by == opcode => operands[..].try_into().ok(),
            _ => None,
        }
    }

    /// An instruction that reads memory at `pointer` and gives a result.
    pub(crate) fn read(
        &mut self,
        opcode: impl Fn(Mode) -> Opcode,
        pointer: Pointer,
        others: &[VReg],
    ) -> VReg {
        let opcode = opcode(pointer.mode);
        let is_scalar = matches!(
            opcode,
            Opcode::Load(..)
                | Opcode::LoadNarrow(..)
                | Opcode::FetchAdd(_)
                | Opcode::CompareExchange(_)
        );
        let result = self.fresh(if is_scalar { RegClass::Scalar } else { RegClass::Vector });
        self.touch(opcode, Some(result), pointer, others);
        result
    }

    /// An instruction that writes memory at `pointer`.
    pub(crate) fn write(
        &mut self,
        opcode: impl Fn(Mode) -> Opcode,
        pointer: Pointer,
        others: &[VReg],
    ) {
        self.touch(opcode(pointer.mode), None, pointer, others);
    }

    fn touch(&mut self, opcode: Opcode, result: Option<VReg>, pointer: Pointer, others: &[VReg]) {
        let operands = [pointer.base, pointer.index].iter().chain(others).copied().collect();
        self.block().insts.push(MachInst { opcode, result, operands });
    }

    pub(crate) fn load(&mut self, size: Size, pointer: Pointer) -> VReg {
        self.read(|mode| Opcode::Load(size, mode), pointer, &[])
    }

    pub(crate) fn store(&mut self, size: Size, pointer: Pointer, value: VReg) {
        self.write(|mode| Opcode::Store(size, mode), pointer, &[value]);
    }

    /// A `Call` or a `Yield`.
    pub(crate) fn interrupt(&mut self, opcode: Opcode) {
        self.block().insts.push(MachInst { opcode, result: None, operands: [][..].into() });
    }

    /// Stores `vectors` one after another in new room in the frame, and gives its offset.
    pub(crate) fn stash(&mut self, vectors: &[VReg]) -> u32 {
        let bytes = self.vector_bytes();
        let start = self.frame().reserve(bytes * vectors.len() as u32);
        for (offset, &vector) in (start..).step_by(bytes as usize).zip(vectors) {
            let pointer = self.in_frame(offset);
            self.write(Opcode::StoreVector, pointer, &[vector]);
        }
        start
    }

    /// The vector at this position in a stash.
    pub(crate) fn unstash(&mut self, stash: u32, position: usize) -> VReg {
        let pointer = self.in_frame(stash + position as u32 * self.vector_bytes());
        self.read(Opcode::LoadVector, pointer, &[])
    }
}
