//! The second pass over a batch, which runs the loop.

use amp_core::ir::{Op, Type};

use super::{Batch, ENDED, table::Column};
use crate::{
    mir::{Join, Size, VReg},
    ssa::{Label, Node, ROOT},
    vectorize::Lanes,
};

/// In iterations.
const FIRST_EPOCH: u64 = 4;

/// What an epoch costs a vector beside its iterations, in steps: in all, and for each queued word.
const EPOCH_STEPS: [u64; 2] = [24, 4];

impl<'a> Lanes<'a> {
    pub(super) fn epochs(&mut self, batch: Batch<'a>) {
        let (compaction, width) = (batch.compaction, self.gang.width());
        let usual = (self.function, self.divergence);
        (self.function, self.divergence) = (&compaction.split.function, &compaction.shuffled);
        self.values.iter_mut().for_each(Vec::clear);

        let [zero, first, endless, one_gang] =
            [0, FIRST_EPOCH, u64::MAX, width as u64].map(|number| self.code.constant(number));
        let iterations = self.code.begin_loop(&[first])[0];
        let (before, mut done) = (batch.queue.length(&mut self.code), Join::default());
        let any = self.code.test(Op::Ne, Type::U32, before, zero);
        self.code.jump_unless(any, &mut done, &[]);
        // Those that stay go over the entries that have been read.
        batch.queue.set_length(&mut self.code, zero);
        let is_last = self.code.test(Op::Le, Type::U32, before, one_gang);
        let limit = self.code.choose(is_last, endless, iterations);
        let shared: Vec<_> =
            batch.shared().map(|([node, _], slot)| self.restore_shared(node, slot)).collect();
        self.count_up([zero, before], width, |this, entry| {
            this.unpack(batch.shared().map(|([node, _], _)| node), &shared);
            this.state = this.lanes_before(before, entry);
            this.define_from(&Vec::from_iter(compaction.queued_nodes()), batch.queue, 0, entry);
            this.epoch(batch, limit);
        });
        let next = self.next_epoch(batch, iterations, before);
        self.code.end_loop(&[next]);
        self.code.land(done, &mut []);
        (self.function, self.divergence) = usual;
    }

    /// Runs a gang from the queue for at most `limit` iterations. Its idle lanes hold any words, which
    /// may be out of their nodes' ranges. Having no stride, those only ever access under a mask.
    fn epoch(&mut self, batch: Batch<'a>, limit: VReg) {
        let (compaction, entered) = (batch.compaction, self.mask());
        let split = &compaction.split;
        let ended = split.ends_items.then_some((ENDED, ROOT, &[][..]));
        let exits = (1..).zip(&split.exits).map(|(n, (label, results))| (n, *label, &results[..]));
        let exits: Vec<_> = ended.into_iter().chain(exits).collect();
        let last = exits[exits.len() - 1].0;
        for &(number, label, results) in &exits {
            self.open(Some(label), true, results, number != last);
        }
        let position = self.columns_of([split.inputs[0]]);
        self.iterations(&split.carried, &split.function.body, Some(limit));

        let is_carried = |node| split.carried.iter().any(|carried| carried.node == node);
        for ([node, _], slot) in batch.shared().filter(|&([node, _], _)| is_carried(node)) {
            self.save_shared(node, slot);
        }
        let (columns, staying) = (self.columns_of(compaction.queued_nodes()), self.mask());
        batch.queue.append(&mut self.code, &staying, &columns);

        let (numbers, results) = self.close_exits(&exits);
        let numbers = Vec::from_iter(compaction.numbers_exits().then_some(numbers));
        let pairs = entered.into_iter().zip(self.mask());
        let left: Vec<_> =
            pairs.map(|(all, staying)| self.code.mask_without(all, staying)).collect();
        batch.departures.append(&mut self.code, &left, &[position, numbers, results].concat());
    }

    /// Gives the number of the exit that each lane has taken, and the columns of all their results.
    fn close_exits(&mut self, exits: &[(usize, Label, &[Node])]) -> (Column, Vec<Column>) {
        let last = self.code.splat_bits(Size::Word, exits[exits.len() - 1].0 as u64);
        let (mut numbers, mut columns) = (vec![last; self.gang.parts()], Vec::new());
        for &(number, _, results) in exits.iter().rev() {
            let number = self.code.splat_bits(Size::Word, number as u64);
            for (old, arrived) in numbers.iter_mut().zip(self.close().unwrap_or_default()) {
                *old = self.code.blend(Size::Word, arrived, number, *old);
            }
            columns = [self.columns_of(results.iter().copied()), columns].concat();
        }
        (numbers, columns)
    }

    /// Items that leave idle for half an epoch. The best length wastes as much by that as an epoch costs.
    fn next_epoch(&mut self, batch: Batch<'_>, iterations: VReg, before: VReg) -> VReg {
        let (code, ty) = (&mut self.code, Type::U64);
        let after = batch.queue.length(code);
        let left = code.scalar(Op::Sub, ty, before, after);
        let idle = code.scalar(Op::Mul, ty, left, iterations);
        let waste = code.scalar_with(Op::Mul, ty, idle, batch.compaction.split.weight as i64);
        let steps = EPOCH_STEPS[0] + EPOCH_STEPS[1] * batch.queue.columns as u64;
        let [least, most] =
            [1, 4].map(|times| code.scalar_with(Op::Mul, ty, before, (steps * times) as i64));
        let raised = code.scalar_with(Op::Add, ty, iterations, 1);
        let shorter = code.scalar_with(Op::Shr, ty, raised, 1);
        let longer = code.scalar_with(Op::Shl, ty, iterations, 1);
        let (is_short, is_long) =
            (code.test(Op::Lt, ty, waste, least), code.test(Op::Lt, ty, most, waste));
        let next = code.choose(is_long, shorter, iterations);
        code.choose(is_short, longer, next)
    }

    /// Turns them into the outcomes.
    pub(super) fn sort_departures(&mut self, batch: Batch<'_>) {
        let Batch { departures, outcomes, start, .. } = batch;
        let (zero, length) = (self.code.constant(0), departures.length(&mut self.code));
        let is_empty = self.code.test(Op::Eq, Type::U32, length, zero);
        // The last epoch's masks are out of scope.
        self.state.clear();
        self.unless(is_empty, |this| {
            this.count_up([zero, length], 1, |Self { code, .. }, entry| {
                let position = departures.word(code, 0, entry);
                let position = code.load(Size::Word, position);
                let item = code.scalar(Op::Sub, Type::U32, position, start);
                for column in 0..outcomes.columns {
                    let from = departures.word(code, 1 + column, entry);
                    let (word, to) =
                        (code.load(Size::Word, from), outcomes.word(code, column, item));
                    code.store(Size::Word, to, word);
                }
            });
        });
    }
}
