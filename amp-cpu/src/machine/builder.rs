//! Makes [`Code`]. A pure instruction is made once, and in the outermost loop that has its
//! operands.

use rustc_hash::FxHashMap;

use super::{
    Block, Class, Code, Frame, Instruction, Kind, Mode, Origin, Pointer, Processor, Reg, Size,
    VectorBits, fuse::fuse, prune::prune, sink::sink_loads,
};

pub(crate) struct Builder<'a> {
    pub(super) processor: &'a dyn Processor,
    pub(super) code: Code,
    /// By register.
    positions: Vec<Position>,
    known: FxHashMap<(Class, Origin), Reg>,
    /// The scopes around the last block, outermost first.
    scopes: Vec<usize>,
    scope_is_open: Vec<bool>,
    /// The loops around the last block, outermost first.
    pub(super) loops: Vec<OpenLoop>,
    /// For each condition that has been seen to hold, the scope in which it does.
    assumptions: FxHashMap<Reg, usize>,
}

#[derive(Clone, Copy)]
struct Position {
    /// How many loops are around its definition.
    depth: usize,
    scope: usize,
}

pub(super) struct OpenLoop {
    /// The block before the loop, and its scope.
    pub(super) preheader: usize,
    pub(super) scope: usize,
}

impl<'a> Builder<'a> {
    pub(crate) fn new(processor: &'a dyn Processor) -> Self {
        let entry = Block { reachable: true, ..Block::default() };
        Self {
            processor,
            code: Code { blocks: vec![entry], ..Code::default() },
            positions: Vec::new(),
            known: FxHashMap::default(),
            scopes: vec![0],
            scope_is_open: vec![true],
            loops: Vec::new(),
            assumptions: FxHashMap::default(),
        }
    }

    pub(crate) fn finish(mut self) -> Code {
        prune(&mut self.code);
        if self.supports(Kind::Logic(0)) {
            fuse(&mut self.code);
            prune(&mut self.code);
        }
        sink_loads(&mut self.code);
        self.code
    }

    pub(crate) fn frame(&mut self) -> &mut Frame {
        &mut self.code.frame
    }

    pub(crate) fn lanes(&self) -> usize {
        self.processor.lanes()
    }

    pub(crate) fn vector_bytes(&self) -> u32 {
        self.lanes() as u32 * 4
    }

    pub(crate) fn supports(&self, kind: Kind) -> bool {
        self.processor.supports(kind)
    }

    pub(crate) fn origin(&self, reg: Reg) -> &Origin {
        &self.code.registers[reg.index()].1
    }

    pub(crate) fn class(&self, reg: Reg) -> Class {
        self.code.registers[reg.index()].0
    }

    /// How many loops are around the definition of `reg`.
    pub(crate) fn depth(&self, reg: Reg) -> usize {
        self.positions[reg.index()].depth
    }

    /// Whether `reg` is computed outside the innermost open loop.
    pub(crate) fn is_invariant(&self, reg: Reg) -> bool {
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

    pub(super) fn scope(&self) -> usize {
        self.scopes[self.scopes.len() - 1]
    }

    pub(crate) fn is_in_scope(&self, reg: Reg) -> bool {
        self.scope_is_open[self.positions[reg.index()].scope]
    }

    /// Notes that `reg`, defined in a scope now closed, is on every path to here.
    pub(super) fn adopt(&mut self, reg: Reg) {
        if !self.is_in_scope(reg) {
            self.positions[reg.index()].scope = self.scope();
        }
    }

    /// Notes that `condition` holds for the rest of the scope.
    pub(crate) fn assume(&mut self, condition: Reg) {
        self.assumptions.insert(condition, self.scope());
    }

    pub(crate) fn is_known_to_hold(&self, condition: Reg) -> bool {
        self.number(condition) == Some(1)
            || self.assumptions.get(&condition).is_some_and(|&scope| self.scope_is_open[scope])
    }

    fn define(&mut self, class: Class, origin: Origin, position: Position) -> Reg {
        self.code.registers.push((class, origin));
        self.positions.push(position);
        Reg(self.positions.len() as u32 - 1)
    }

    fn here(&self) -> Position {
        Position { depth: self.loops.len(), scope: self.scope() }
    }

    pub(super) fn fresh(&mut self, class: Class) -> Reg {
        self.define(class, Origin::Other, self.here())
    }

    /// A register that needs no instruction.
    pub(super) fn given(&mut self, class: Class, origin: Origin) -> Reg {
        let key = (class, origin);
        if let Some(&reg) = self.known.get(&key) {
            return reg;
        }
        let reg = self.define(class, key.1.clone(), Position { depth: 0, scope: 0 });
        self.known.insert(key, reg);
        reg
    }

    pub(crate) fn undefined(&mut self, class: Class) -> Reg {
        self.given(class, Origin::Undefined)
    }

    pub(crate) fn argument(&mut self, offset: u32) -> Reg {
        self.given(Class::Scalar, Origin::Argument(offset))
    }

    pub(super) fn pooled(&mut self, class: Class, bits: VectorBits) -> Reg {
        let pool = &mut self.code.pool;
        let entry = pool.iter().position(|known| *known == bits).unwrap_or_else(|| {
            pool.push(bits);
            pool.len() - 1
        });
        self.given(class, Origin::Pool(entry as u32))
    }

    /// The constant vector with the given word at each position.
    pub(crate) fn vector_of(&mut self, word: impl Fn(usize) -> u32) -> Reg {
        let lanes = self.lanes();
        let bits = std::array::from_fn(|lane| if lane < lanes { word(lane) } else { 0 });
        self.pooled(Class::Vector, bits)
    }

    pub(super) fn block(&mut self) -> &mut Block {
        self.code.blocks.last_mut().expect("there is an entry block")
    }

    pub(super) fn pure(&mut self, class: Class, kind: Kind, operands: &[Reg]) -> Reg {
        let key = (class, Origin::Pure(kind, operands.into()));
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
        let instruction = Instruction { kind, result: Some(reg), operands: operands.into() };
        self.code.blocks[block].instructions.push(instruction);
        reg
    }

    /// The operands of `reg`, if an instruction of this kind made it.
    pub(super) fn operands_of<const N: usize>(&self, reg: Reg, kind: Kind) -> Option<[Reg; N]> {
        match self.origin(reg) {
            Origin::Pure(made_by, operands) if *made_by == kind => operands[..].try_into().ok(),
            _ => None,
        }
    }

    /// An instruction that reads memory at `pointer` and gives a result.
    pub(crate) fn read(
        &mut self,
        kind: impl Fn(Mode) -> Kind,
        pointer: Pointer,
        others: &[Reg],
    ) -> Reg {
        let kind = kind(pointer.mode);
        let is_scalar =
            matches!(kind, Kind::Load(..) | Kind::FetchAdd(_) | Kind::CompareExchange(_));
        let result = self.fresh(if is_scalar { Class::Scalar } else { Class::Vector });
        self.touch(kind, Some(result), pointer, others);
        result
    }

    /// An instruction that writes memory at `pointer`.
    pub(crate) fn write(&mut self, kind: impl Fn(Mode) -> Kind, pointer: Pointer, others: &[Reg]) {
        self.touch(kind(pointer.mode), None, pointer, others);
    }

    fn touch(&mut self, kind: Kind, result: Option<Reg>, pointer: Pointer, others: &[Reg]) {
        let operands = [pointer.base, pointer.index].iter().chain(others).copied().collect();
        self.block().instructions.push(Instruction { kind, result, operands });
    }

    pub(crate) fn load(&mut self, size: Size, pointer: Pointer) -> Reg {
        self.read(|mode| Kind::Load(size, mode), pointer, &[])
    }

    pub(crate) fn store(&mut self, size: Size, pointer: Pointer, value: Reg) {
        self.write(|mode| Kind::Store(size, mode), pointer, &[value]);
    }

    /// A `Call` or a `Yield`.
    pub(crate) fn interrupt(&mut self, kind: Kind) {
        self.block().instructions.push(Instruction { kind, result: None, operands: [][..].into() });
    }

    /// Stores `vectors` one after another in new room in the frame, and gives its offset.
    pub(crate) fn stash(&mut self, vectors: &[Reg]) -> u32 {
        let bytes = self.vector_bytes();
        let start = self.frame().reserve(bytes * vectors.len() as u32);
        for (offset, &vector) in (start..).step_by(bytes as usize).zip(vectors) {
            let pointer = self.in_frame(offset);
            self.write(Kind::StoreVector, pointer, &[vector]);
        }
        start
    }

    /// The vector at this position in a stash.
    pub(crate) fn unstash(&mut self, stash: u32, position: usize) -> Reg {
        let pointer = self.in_frame(stash + position as u32 * self.vector_bytes());
        self.read(Kind::LoadVector, pointer, &[])
    }
}
