//! Accesses to the cells of an array.

use amp_core::ir::{Op, Type};
use naga::{AtomicFunction, Expression, Handle, TypeInner, VectorSize};

use super::{
    ShaderEmitter,
    function::{NagaNode, ScalarPointer, ShaderValue, scalar},
    inputs::OpaqueZero,
};

/// What an array holds.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    /// `I32` or `U32`.
    pub(super) ty: Type,
    pub(super) is_atomic: bool,
    /// How many words it has. Several make a vector.
    pub(super) width: u32,
}

impl Cell {
    pub(super) const WORD: Self = Self { ty: Type::U32, is_atomic: false, width: 1 };
    pub(super) const ATOMIC: Self = Self { is_atomic: true, ..Self::WORD };
}

#[derive(Clone, Copy)]
pub(super) struct WordArray {
    pub(super) cells: Cells,
    pub(super) cell: Cell,
    /// Whether each access must wait for those before the last fence. See [`ShaderEmitter::fence`].
    pub(super) lacks_fence: bool,
}

/// Where the cells of an [`WordArray`] lie.
#[derive(Clone, Copy)]
pub(super) enum Cells {
    Together(NagaNode),
    /// At every `stride`th index from `first`.
    Strided {
        pointer: NagaNode,
        first: ShaderValue,
        stride: u32,
    },
    /// In the bindings of these [chunks](super::storage::Storages::chunks).
    Chunked {
        first: usize,
        count: usize,
    },
}

impl WordArray {
    pub(super) fn new(pointer: NagaNode, cell: Cell) -> Self {
        Self { cells: Cells::Together(pointer), cell, lacks_fence: false }
    }

    pub(super) fn width(self) -> u32 {
        self.cell.width
    }
}

impl ShaderEmitter<'_> {
    /// What `access` gives for the cell at `index`.
    pub(super) fn at_cell(
        &mut self,
        array: WordArray,
        mut index: ShaderValue,
        mut access: impl FnMut(&mut Self, ScalarPointer) -> Vec<ShaderValue>,
    ) -> Vec<ShaderValue> {
        let order = array.lacks_fence.then(|| self.fence_order());
        if let Some([_, fenced]) = order {
            let zero = self.read(fenced);
            index = self.apply(Op::Add, &[index, zero]);
        }
        let mut at = |this: &mut Self, base: NagaNode, index: ShaderValue| {
            let pointer = this.node(Expression::Access { base, index: index.node });
            access(this, ScalarPointer { pointer, ty: array.cell.ty })
        };
        let results = match array.cells {
            Cells::Together(pointer) => at(self, pointer, index),
            Cells::Strided { pointer, first, stride } => {
                let step = self.apply_with(Op::Mul, index, stride.into());
                let index = self.apply(Op::Add, &[first, step]);
                at(self, pointer, index)
            }
            Cells::Chunked { first, count } => {
                let cells = self.driver.chunk_bytes / u64::from(4 * array.width());
                let own = self.apply_with(Op::Shr, index, cells.ilog2().into());
                let within = self.apply_with(Op::And, index, cells - 1);
                let mut places = Vec::new();
                for chunk in 0..count {
                    let is_own = self.apply_with(Op::Eq, own, chunk as u64);
                    self.when(is_own, |this| {
                        let results = at(this, this.storages.chunks[first + chunk], within);
                        for (position, result) in results.into_iter().enumerate() {
                            if position == places.len() {
                                places.push(this.local("found", result.ty));
                            }
                            this.write(places[position], result);
                        }
                    });
                }
                places.into_iter().map(|place| self.read(place)).collect()
            }
        };
        if let (Some([finished, _]), Some(&result)) = (order, results.first()) {
            let (bits, zero) =
                (self.bitcast(result, Type::U32), self.opaque_zero(OpaqueZero::Zero));
            let operands = [self.read(finished), self.apply(Op::And, &[bits, zero])];
            let zero = self.apply(Op::Or, &operands);
            self.write(finished, zero);
        }
        results
    }

    /// The word `offset` past `index`, in one of amp's own arrays.
    pub(super) fn word(
        &mut self,
        base: NagaNode,
        index: ShaderValue,
        offset: u32,
    ) -> ScalarPointer {
        let index = self.apply_with(Op::Add, index, offset.into()).node;
        ScalarPointer { pointer: self.node(Expression::Access { base, index }), ty: Type::U32 }
    }

    /// The `U32`s of a cell.
    pub(super) fn read_cell(&mut self, array: WordArray, index: ShaderValue) -> Vec<ShaderValue> {
        self.at_cell(array, index, |this, place| {
            if array.width() == 1 {
                let word = this.read(place);
                return vec![this.bitcast(word, Type::U32)];
            }
            let base = this.node(Expression::Load { pointer: place.pointer });
            let part =
                |index| this.compute(Type::U32, &[], Expression::AccessIndex { base, index });
            (0..array.width()).map(part).collect()
        })
    }

    /// The reverse of [`ShaderEmitter::read_cell`].
    pub(super) fn write_cell(
        &mut self,
        array: WordArray,
        index: ShaderValue,
        parts: &[ShaderValue],
    ) {
        self.at_cell(array, index, |this, place| {
            let value = match *parts {
                [word] if array.lacks_fence => {
                    let exchange = AtomicFunction::Exchange { compare: None };
                    return vec![this.native_atomic(place, exchange, word)];
                }
                [word] => this.bitcast(word, place.ty).node,
                _ => {
                    let ty = this.cell_type(array.cell);
                    let components = parts.iter().map(|part| part.node).collect();
                    this.node(Expression::Compose { ty, components })
                }
            };
            this.push(naga::Statement::Store { pointer: place.pointer, value });
            Vec::new()
        });
    }

    /// Replaces the part `mask` of a word by `bits`, which has nothing outside it.
    pub(super) fn write_bits(
        &mut self,
        array: WordArray,
        index: ShaderValue,
        mask: ShaderValue,
        bits: ShaderValue,
    ) {
        let others = self.apply(Op::Not, &[mask]);
        // A bit that stays set is never clear, so items may write the same value at once.
        let kept = self.apply(Op::Or, &[others, bits]);
        self.at_cell(array, index, |this, place| {
            if array.cell.is_atomic {
                this.native_atomic(place, AtomicFunction::And, kept);
                let old = this.native_atomic(place, AtomicFunction::InclusiveOr, bits);
                return Vec::from_iter(array.lacks_fence.then_some(old));
            }
            let old = this.read(place);
            let old = this.apply(Op::And, &[old, others]);
            let new = this.apply(Op::Or, &[old, bits]);
            this.write(place, new);
            Vec::new()
        });
    }

    pub(super) fn cell_type(&mut self, cell: Cell) -> Handle<naga::Type> {
        let scalar = scalar(cell.ty);
        self.ty(match cell.width {
            2 => TypeInner::Vector { size: VectorSize::Bi, scalar },
            4 => TypeInner::Vector { size: VectorSize::Quad, scalar },
            _ if cell.is_atomic => TypeInner::Atomic(scalar),
            _ => TypeInner::Scalar(scalar),
        })
    }
}
