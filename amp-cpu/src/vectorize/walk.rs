//! Loads by which each lane walks along a run of memory of its own, as in a matrix times a vector.
//!
//! Rather than gather in each iteration, the code now and then loads a vector from each run, and
//! transposes those into a buffer for the next iterations.

use amp_core::ir::{Kernel, Op, Space, Type};

use super::{Argument, Divergence, Lanes};
use crate::{
    mir::{Opcode, Pointer, Size, VReg},
    ssa::{Access, Body, Count, Field, Inst, Node, Stride},
};

/// For fewer iterations, gathers are quicker.
const MIN_ITERATIONS: u64 = 4;

#[derive(Clone, Copy)]
pub(super) struct Walk<'a> {
    access: &'a Access,
    /// How far it goes in an iteration.
    words: u32,
    counter: Node,
    end: Node,
    /// Where the frame holds how many words of the buffered runs have been used.
    used: u32,
}

/// The loads of a loop that could be buffered in vectors of `lanes`, with their words in an iteration.
pub(crate) fn walks<'a>(
    kernel: &Kernel,
    divergence: &Divergence,
    (count, body): (&Count<'_>, &'a Body),
    lanes: usize,
) -> Vec<(&'a Access, u32)> {
    let is_view = |access: &Access| {
        matches!(kernel.memories[access.memory.index()].space, Space::View { .. })
    };
    let mut suits =
        divergence[count.counter.node].is_uniform() && divergence[count.end].is_uniform();
    body.walk(0, &mut |inst, _| match inst {
        Inst::Store(access, _) | Inst::Atomic(access, _) => suits &= !is_view(access),
        Inst::Barrier => suits = false,
        _ => {}
    });
    let walk = |inst: &'a Inst| {
        let Inst::Load(access, fields) = inst else { return None };
        let Stride::Words(words) = count.walking_index(access)?.stride else { return None };
        let last = fields.iter().map(|field| field.word + count.function[field.node].ty.words());
        let is_short = words.is_power_of_two() && words as usize * 2 <= lanes;
        (is_view(access) && is_short && last.max()? - first_word(fields) <= words)
            .then_some((access, words))
    };
    body.insts.iter().filter(|_| suits).filter_map(walk).collect()
}

fn first_word(fields: &[Field]) -> u32 {
    fields.iter().map(|field| field.word).min().unwrap_or(0)
}

impl<'a> Lanes<'a> {
    /// Goes in front of a loop.
    pub(super) fn start_walks(&mut self, count: &Count<'_>, body: &'a Body) {
        let lanes = self.gang.lanes;
        for (access, words) in walks(self.kernel, self.divergence, (count, body), lanes) {
            let (used, all) = (self.code.frame().reserve(8), self.code.constant(lanes as u64));
            let slot = self.code.in_frame(used);
            self.code.store(Size::Word, slot, all);
            self.walks.push(Walk {
                access,
                words,
                counter: count.counter.node,
                end: count.end,
                used,
            });
        }
    }

    pub(super) fn walk_of(&self, access: &Access) -> Option<Walk<'a>> {
        self.walks.iter().copied().find(|walk| std::ptr::eq(walk.access, access))
    }

    /// The registers of `fields`. The active lanes must be in bounds.
    pub(super) fn load_walked(
        &mut self,
        walk: Walk<'_>,
        fields: &[Field],
        masks: &[VReg],
    ) -> Vec<VReg> {
        let (lanes, bytes) = (self.gang.lanes as u32, self.code.vector_bytes());
        let buffer = self.code.frame().reserve(masks.len() as u32 * lanes * bytes);
        let (slot, all) = (self.code.in_frame(walk.used), self.code.constant(lanes.into()));
        let used = self.code.load(Size::Word, slot);
        let has_more = self.code.test(Op::Lt, Type::U32, used, all);
        let refill = |this: &mut Self| this.refill(walk, fields, masks, buffer);
        let used = self.either(&[has_more], |_| vec![used], refill)[0];
        let next = self.code.scalar_with(Op::Add, Type::U32, used, walk.words.into());
        self.code.store(Size::Word, slot, next);

        let (start, scale) = (self.code.in_frame(buffer), self.code.constant(bytes.into()));
        let (start, mut registers) = (self.code.advance(start, used, scale), Vec::new());
        for field in fields {
            for part in 0..masks.len() as u32 {
                registers.extend(self.combine_words(field, |this, word| {
                    let vector = part * lanes + word - first_word(fields);
                    let pointer = this.code.displace(start, (vector * bytes).into());
                    this.code.read(Opcode::LoadVector, pointer, &[])
                }));
            }
        }
        registers
    }

    /// Gives how much of the buffer counts as used. Near the end of the loop or of the view, it is
    /// filled for one iteration alone.
    fn refill(
        &mut self,
        walk: Walk<'_>,
        fields: &[Field],
        masks: &[VReg],
        buffer: u32,
    ) -> Vec<VReg> {
        let (lanes, bytes) = (self.gang.lanes as u32, self.code.vector_bytes());
        let scattered = self.scattered(walk.access);
        let start = self.word_pointer(walk.access, &scattered, first_word(fields));
        let zeros = self.code.splat_bits(Size::Word, 0);
        let offsets = scattered.offsets.iter().zip(masks);
        let offsets: Vec<_> = offsets
            .map(|(&offsets, &mask)| self.code.blend(Size::Word, mask, offsets, zeros))
            .collect();
        let tests = [self.has_room(walk.access, start, &offsets), self.goes_on_long(walk)];
        let whole = |this: &mut Self| {
            this.transpose_runs(start, &offsets, buffer);
            vec![this.code.constant(0)]
        };
        let one_round = |this: &mut Self| {
            let used = lanes - walk.words;
            for ((part, &offsets), &mask) in (0..).zip(&offsets).zip(masks) {
                for field in fields {
                    let first = field.word - first_word(fields);
                    for word in first..first + this.ty(field.node).words() {
                        let source = this.code.displace(start, i64::from(word) * 4);
                        let vector = this.gather(source, offsets, mask);
                        let place =
                            this.code.in_frame(buffer + (part * lanes + used + word) * bytes);
                        this.code.write(Opcode::StoreVector, place, &[vector]);
                    }
                }
            }
            vec![this.code.constant(used.into())]
        };
        self.either(&tests, whole, one_round)
    }

    fn goes_on_long(&mut self, walk: Walk<'_>) -> VReg {
        let [counter, end] = [walk.counter, walk.end].map(|node| self.scalar(node, 0));
        let ty = Size::of(self.ty(walk.counter)).unsigned();
        let (left, least) =
            (self.code.scalar(Op::Sub, ty, end, counter), self.code.constant(MIN_ITERATIONS));
        self.code.test(Op::Le, ty, least, left)
    }

    /// Whether a whole vector at each of `offsets` past `start` ends within the view.
    fn has_room(&mut self, access: &Access, start: Pointer, offsets: &[VReg]) -> VReg {
        let view = self.view_argument(access.memory).expect("only views are walked");
        let past = self.code.displace(start, self.code.vector_bytes().into());
        let (past, end) = (self.code.address_of(past), self.argument(Argument::ViewEnd(view)));
        let spare_bytes = self.code.scalar(Op::Sub, Type::I64, end, past);
        let spare = self.code.scalar_with(Op::Shr, Type::I64, spare_bytes, 2);
        let spare = self.code.cast_scalar(spare, Type::I64, Type::I32);
        let spare = self.code.splat(Size::Word, spare);
        let beyond =
            offsets.iter().map(|&offsets| self.code.compare(Op::Lt, Type::I32, spare, offsets));
        let beyond: Vec<_> = beyond.collect();
        let any_beyond = self.code.any_lane(&beyond);
        self.code.not(any_beyond)
    }

    fn transpose_runs(&mut self, start: Pointer, offsets: &[VReg], buffer: u32) {
        let (lanes, bytes) = (self.gang.lanes as u32, self.code.vector_bytes());
        let stash = self.code.stash(offsets);
        let span = [0, offsets.len() as u32 * lanes].map(|lane| self.code.constant(lane.into()));
        self.count_up(span, lanes as usize, |this, first_lane| {
            let load = |lane| {
                let (offset, scale) =
                    (this.code.stashed_word(stash + lane * 4, first_lane), this.code.constant(4));
                let offset = this.code.load(Size::Word, offset);
                let run = this.code.advance(start, offset, scale);
                this.code.read(Opcode::LoadVector, run, &[])
            };
            let runs = (0..lanes).map(load).collect();
            let (first, scale) = (this.code.in_frame(buffer), this.code.constant(bytes.into()));
            let first = this.code.advance(first, first_lane, scale);
            for (word, vector) in (0..).zip(this.transpose(runs)) {
                let place = this.code.displace(first, word * i64::from(bytes));
                this.code.write(Opcode::StoreVector, place, &[vector]);
            }
        });
    }
}
