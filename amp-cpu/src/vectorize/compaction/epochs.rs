//! The second pass over a batch, which runs the loop.

use amp_core::ir::{Op, Type};

use super::{
    ENDED, ItemBatch,
    table::{Column, columns_of, define_from, restore_shared, save_shared},
};
use crate::{
    mir::{Emitter, Join, MirBuilder, Size, VReg, giving_nothing},
    ssa::{Label, Node, ROOT},
    vectorize::{
        control::Vectorizer,
        masks::{MaskRegion, Masks},
        speculation::Speculations,
    },
};

/// In iterations.
const FIRST_EPOCH: u64 = 4;

/// What an epoch costs a vector beside its iterations, in steps: in all, and for each queued word.
const EPOCH_STEPS: [u64; 2] = [24, 4];

pub(super) fn run<'a>(gang: &mut Vectorizer<'a>, batch: ItemBatch<'a>) {
    let (compaction, width) = (batch.compaction, gang.values.gang.width());
    let usual = (gang.values.function, gang.values.divergence);
    gang.values.restart(&compaction.split.function, &compaction.shuffled);
    gang.speculations = Speculations::default();

    let [zero, first, endless, one_gang] =
        [0, FIRST_EPOCH, u64::MAX, width as u64].map(|number| gang.values.code.constant(number));
    let iterations = gang.values.code.begin_loop(&[first])[0];
    let (before, mut done) = (batch.queue.length(&mut gang.values.code), Join::default());
    let any = gang.values.code.test(Op::Ne, Type::U32, before, zero);
    gang.values.code.jump_unless(any, &mut done, &[]);
    // Those that stay go over the entries that have been read.
    batch.queue.set_length(&mut gang.values.code, zero);
    let is_last = gang.values.code.test(Op::Le, Type::U32, before, one_gang);
    let limit = gang.values.code.choose(is_last, endless, iterations);
    let shared: Vec<_> = batch
        .shared()
        .map(|([node, _], slot)| restore_shared(&mut gang.values, node, slot))
        .collect();
    gang.count_up([zero, before], width, |gang, entry| {
        gang.values.unpack(batch.shared().map(|([node, _], _)| node), &shared);
        gang.masks = Masks::new(gang.values.lanes_before(before, entry));
        define_from(
            &mut gang.values,
            &Vec::from_iter(compaction.queued_nodes()),
            batch.queue,
            0,
            entry,
        );
        epoch(gang, batch, limit);
    });
    let next = next_epoch(gang, batch, iterations, before);
    gang.values.code.end_loop(&[next]);
    gang.values.code.land(done, &mut []);
    gang.values.restart(usual.0, usual.1);
}

/// Runs a gang from the queue for at most `limit` iterations. Its idle lanes hold any words, which
/// may be out of their nodes' ranges. Having no stride, those only ever access under a mask.
fn epoch<'a>(gang: &mut Vectorizer<'a>, batch: ItemBatch<'a>, limit: VReg) {
    let (compaction, entered) = (batch.compaction, gang.masks.active());
    let split = &compaction.split;
    let ended = split.ends_items.then_some((ENDED, ROOT, &[][..]));
    let exits = (1..).zip(&split.exits).map(|(n, (label, results))| (n, *label, &results[..]));
    let exits: Vec<_> = ended.into_iter().chain(exits).collect();
    let last = exits[exits.len() - 1].0;
    for (depth, &(number, label, results)) in exits.iter().enumerate() {
        let (label, counts_arrivals, reaches) = (Some(label), number != last, (0..depth).collect());
        let region = MaskRegion { label, is_divergent: true, results, counts_arrivals, reaches };
        gang.masks.open(&mut gang.values, region);
    }
    let position = columns_of(&mut gang.values, [split.inputs[0]]);
    gang.iterate(&split.carried, &split.function.body, Some(limit));

    let is_carried = |node| split.carried.iter().any(|carried| carried.node == node);
    for ([node, _], slot) in batch.shared().filter(|&([node, _], _)| is_carried(node)) {
        save_shared(&mut gang.values, node, slot);
    }
    let (columns, staying) =
        (columns_of(&mut gang.values, compaction.queued_nodes()), gang.masks.active());
    batch.queue.append(&mut gang.values.code, &staying, &columns);

    let (numbers, results) = close_exits(gang, &exits);
    let numbers = Vec::from_iter(compaction.numbers_exits().then_some(numbers));
    let pairs = entered.into_iter().zip(gang.masks.active());
    let left: Vec<_> =
        pairs.map(|(all, staying)| gang.values.code.mask_without(all, staying)).collect();
    batch.departures.append(&mut gang.values.code, &left, &[position, numbers, results].concat());
}

/// Gives the number of the exit that each lane has taken, and the columns of all their results.
fn close_exits(
    gang: &mut Vectorizer<'_>,
    exits: &[(usize, Label, &[Node])],
) -> (Column, Vec<Column>) {
    let last = gang.values.code.splat_bits(Size::Word, exits[exits.len() - 1].0 as u64);
    let (mut numbers, mut columns) = (vec![last; gang.values.gang.parts()], Vec::new());
    for &(number, _, results) in exits.iter().rev() {
        let number = gang.values.code.splat_bits(Size::Word, number as u64);
        for (old, arrived) in
            numbers.iter_mut().zip(gang.masks.close(&mut gang.values).unwrap_or_default())
        {
            *old = gang.values.code.blend(Size::Word, arrived, number, *old);
        }
        columns = [columns_of(&mut gang.values, results.iter().copied()), columns].concat();
    }
    (numbers, columns)
}

/// Items that leave idle for half an epoch. The best length wastes as much by that as an epoch costs.
fn next_epoch(
    gang: &mut Vectorizer<'_>,
    batch: ItemBatch<'_>,
    iterations: VReg,
    before: VReg,
) -> VReg {
    let (code, ty) = (&mut gang.values.code, Type::U64);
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

/// Turns the departures into the outcomes.
pub(super) fn sort_departures(code: &mut MirBuilder<'_>, batch: ItemBatch<'_>) {
    let ItemBatch { departures, outcomes, start, .. } = batch;
    let (zero, length) = (code.constant(0), departures.length(code));
    let any = code.test(Op::Ne, Type::U32, length, zero);
    let sort = |code: &mut MirBuilder<'_>| {
        code.count_up([zero, length], 1, |code, entry| {
            let position = departures.word(code, 0, entry);
            let position = code.load(Size::Word, position);
            let item = code.scalar(Op::Sub, Type::U32, position, start);
            for column in 0..outcomes.columns {
                let from = departures.word(code, 1 + column, entry);
                let (word, to) = (code.load(Size::Word, from), outcomes.word(code, column, item));
                code.store(Size::Word, to, word);
            }
        });
    };
    code.when(any, &[], giving_nothing(sort));
}
