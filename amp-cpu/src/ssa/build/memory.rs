//! Loads and stores. Where it can, it makes word accesses of those to 8 and 16 bits, since words
//! have far more ways to be fast.

use std::collections::BTreeMap;

use amp_core::ir::{self, Constant, Kernel, Op, Space, Type};

use super::{
    nodes::NodeBuilder,
    slots::{Variables, extended},
    versions::Versions,
};
use crate::ssa::{Access, Field, Index, Inst, Node, Stride};

/// Emits one load or store.
pub(super) struct AccessBuilder<'b, 'a> {
    pub(super) kernel: &'a Kernel,
    pub(super) graph: &'b mut NodeBuilder,
    pub(super) versions: &'b mut Versions<'a>,
    pub(super) slots: &'b mut Variables,
    pub(super) access: Access,
}

/// A narrow scalar as some bits of a word.
struct InWord {
    access: Access,
    offset: u32,
    /// The position of its lowest bit.
    shift: Node,
}

impl AccessBuilder<'_, '_> {
    fn memory(&self) -> &ir::Memory {
        &self.kernel.memories[self.access.memory.index()]
    }

    /// The offset that the access reaches, if that is constant and in bounds.
    fn constant_offset(&self) -> Option<u32> {
        let bytes = |index: &Index| {
            let number = self.graph[index.node].constant()?.integer();
            let bound = self.graph[index.bound].constant()?.integer();
            let Stride::Bytes(stride) = index.stride else { return None };
            (0..bound).contains(&number).then(|| number as u32 * stride)
        };
        self.access.indices.iter().map(bytes).sum()
    }

    fn slot(&mut self, offset: u32, ty: Type) -> Option<usize> {
        let offset = self.constant_offset().map(|start| start + offset);
        self.slots.of_scalar(self.access.memory, offset, ty)
    }

    /// The value of a field, if it takes no load.
    fn known(&mut self, field: &ir::Field) -> Option<Node> {
        if let Some(slot) = self.slot(field.offset, field.ty) {
            return Some(self.slots.get(slot));
        }
        let Space::Table(table) = &self.memory().space else { return None };
        let start = self.constant_offset()? + field.offset;
        let constant = Constant::from_le_bytes(field.ty, &table[start as usize..]);
        Some(match field.ty.bits() {
            8 | 16 => self.graph.integer(extended(field.ty), constant.integer()),
            _ => self.graph.constant(constant),
        })
    }

    /// The node of each field, in the type that it has in a register.
    pub(super) fn load(&mut self, fields: &[ir::Field]) -> Vec<Node> {
        let known: Vec<_> = fields.iter().map(|field| self.known(field)).collect();
        let is_local = self.memory().space == Space::Local;
        // The word around a field then lies in the same element.
        let has_words =
            self.access.unit == 4 && (is_local || self.memory().bytes.is_multiple_of(4));
        let scalar = |field: &ir::Field| match field.ty.bits() {
            8 | 16 if has_words => Some((field.offset & !3, Type::U32)),
            8 | 16 if is_local => None,
            _ => Some((field.offset, field.ty)),
        };
        let wanted = fields.iter().zip(&known).filter(|(_, known)| known.is_none());
        let wanted: Vec<_> = wanted.filter_map(|(field, _)| scalar(field)).collect();
        let needs_check = self.constant_offset().is_none();
        let mut loaded = self.load_scalars(self.access.clone(), &wanted, needs_check).into_iter();
        let node = |(field, known): (&ir::Field, Option<Node>)| {
            known.unwrap_or_else(|| match scalar(field) {
                Some((_, ty)) if ty == field.ty => loaded.next().expect("it was loaded"),
                Some(_) => {
                    let word = loaded.next().expect("it was loaded");
                    let lowered =
                        self.graph.apply_with(Op::Shr, word, (field.offset % 4 * 8).into());
                    self.graph.extend(field.ty, lowered)
                }
                None => {
                    let InWord { access, offset, shift } = self.in_word(field.offset);
                    let word = self.load_scalars(access, &[(offset, Type::U32)], false)[0];
                    let lowered = self.graph.apply(Op::Shr, &[word, shift]);
                    self.graph.extend(field.ty, lowered)
                }
            })
        };
        fields.iter().zip(known).map(node).collect()
    }

    /// Loads those that have not been loaded before.
    fn load_scalars(
        &mut self,
        access: Access,
        scalars: &[(u32, Type)],
        mut needs_check: bool,
    ) -> Vec<Node> {
        let (mut fields, mut nodes) = (Vec::new(), Vec::new());
        for &(offset, ty) in scalars {
            let source = self.versions.source(&access, offset, ty);
            let earlier = self.graph.loaded_before(&source);
            needs_check &= earlier.is_none();
            nodes.push(earlier.unwrap_or_else(|| {
                let node = self.graph.load(source, ty, extended(ty));
                fields.push(Field { offset, ty, node });
                node
            }));
        }
        self.push(Inst::Load, access, fields, needs_check);
        nodes
    }

    /// Adds an instruction for the words among `fields`, and one for the others.
    fn push(
        &mut self,
        inst: fn(Access, Vec<Field>) -> Inst,
        access: Access,
        fields: Vec<Field>,
        needs_check: bool,
    ) {
        let (narrow, words): (Vec<_>, Vec<_>) = fields.into_iter().partition(Field::is_narrow);
        if !words.is_empty() || needs_check && narrow.is_empty() {
            self.graph.insts.push(inst(access.clone(), words));
        }
        if !narrow.is_empty() {
            self.graph.insts.push(inst(Access { unit: 1, ..access }, narrow));
        }
    }

    /// Where a narrow field of a local array is. Those arrays are interleaved word by word, so they
    /// have no smaller access. The indices must have been checked.
    fn in_word(&mut self, offset: u32) -> InWord {
        let (words, graph) = (self.memory().bytes.div_ceil(4), &mut *self.graph);
        if self.access.unit == 4 {
            let shift = graph.constant(offset % 4 * 8);
            return InWord { access: self.access.clone(), offset: offset & !3, shift };
        }
        let mut byte = graph.constant(offset);
        for index in &self.access.indices {
            let Stride::Bytes(stride) = index.stride else { unreachable!("only views have axes") };
            let number = graph.apply(Op::Cast(Type::U32), &[index.node]);
            let bytes = graph.apply_with(Op::Mul, number, stride.into());
            byte = graph.apply(Op::Add, &[byte, bytes]);
        }
        let (node, within) =
            (graph.apply_with(Op::Shr, byte, 2), graph.apply_with(Op::And, byte, 3));
        let indices =
            vec![Index { node, bound: graph.constant(words as i32), stride: Stride::Bytes(4) }];
        let access = Access { indices, unit: 4, ..self.access.clone() };
        InWord { access, offset: 0, shift: graph.apply_with(Op::Shl, within, 3) }
    }

    pub(super) fn store(&mut self, fields: &[Field]) {
        let mut sorted = fields.to_vec();
        sorted.sort_by_key(|field| field.offset);
        if sorted.windows(2).any(|pair| pair[0].end() > pair[1].offset) {
            // Of fields that overlap, the last counts.
            return fields.chunks(1).for_each(|field| self.store(field));
        }
        let (mut stored, mut by_word) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for &field in fields {
            match self.slot(field.offset, field.ty) {
                Some(slot) if field.is_narrow() => {
                    self.slots.set(slot, self.graph.extend(field.ty, field.node))
                }
                Some(slot) => self.slots.set(slot, field.node),
                None if field.is_narrow() => {
                    by_word.entry(field.offset / 4).or_default().push(field)
                }
                None => stored.push(field),
            }
        }
        let mut narrow = Vec::new();
        for (word, fields) in by_word {
            if self.access.unit == 4
                && fields.iter().map(|field| field.ty.bytes()).sum::<u32>() == 4
            {
                let node = fields.iter().fold(self.graph.constant(0_u32), |word, field| {
                    let shift = self.graph.constant(field.offset % 4 * 8);
                    let bits = self.bits_of(field, shift);
                    self.graph.apply(Op::Or, &[word, bits])
                });
                stored.push(Field { offset: 4 * word, ty: Type::U32, node });
            } else {
                narrow.extend(fields);
            }
        }
        if self.memory().space != Space::Local {
            stored.append(&mut narrow);
        }
        self.push(Inst::Store, self.access.clone(), stored, self.constant_offset().is_none());
        self.versions.write(self.access.memory.index());
        narrow.iter().for_each(|field| self.store_in_word(field));
    }

    /// A word with the field's bits from `shift` on, and zeros around them.
    fn bits_of(&mut self, field: &Field, shift: Node) -> Node {
        let bits = self.graph.extend(field.ty.unsigned(), field.node);
        self.graph.apply(Op::Shl, &[bits, shift])
    }

    fn store_in_word(&mut self, field: &Field) {
        let InWord { access, offset, shift } = self.in_word(field.offset);
        let old = self.load_scalars(access.clone(), &[(offset, Type::U32)], false)[0];
        let ones = self.graph.constant(u32::MAX);
        let (place, bits) =
            (self.bits_of(&Field { node: ones, ..*field }, shift), self.bits_of(field, shift));
        let others = self.graph.apply(Op::Not, &[place]);
        let kept = self.graph.apply(Op::And, &[old, others]);
        let node = self.graph.apply(Op::Or, &[kept, bits]);
        self.graph.insts.push(Inst::Store(access, vec![Field { offset, ty: Type::U32, node }]));
        self.versions.write(self.access.memory.index());
    }
}
