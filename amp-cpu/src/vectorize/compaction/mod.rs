//! Keeps lanes busy in a loop whose items take very different numbers of iterations.
//!
//! A row goes in batches, each in three passes. The first runs the kernel as far as the loop and
//! puts the items in a queue. The second runs the loop in *epochs*: all queued items do so many
//! iterations, and those that have not left close ranks. The third runs the whole kernel, with the
//! loop's results looked up. As the queued items have all done as many iterations, what is scalar in
//! the usual code still is. Only the first and the third have the items side by side.

mod epochs;
mod split;
mod table;

use amp_core::ir::{Kernel, Op, Type};

use super::{Divergence, Gang, control::Vectorizer, masks::Masks, speculation::Speculations};
use crate::{
    mir::{Emitter, Opcode, Size, VReg, giving_nothing},
    ssa::{Function, Inst, Label, Node, ROOT},
};
use split::LoopSplit;
use table::{ItemTable, columns_of, define_from, save_shared, where_equal};

/// The most items that are compacted among themselves.
pub(crate) const BATCH: usize = 2048;

/// More would not stay in a core's own cache.
const MAX_COLUMNS: usize = 48;

/// Cutting a kernel reads each body once for each that is around it.
const MAX_NESTING: usize = 32;

/// The exit of an item that has failed or returned in the loop. The others count from 1.
const ENDED: usize = 0;

pub(super) struct Compaction {
    split: LoopSplit,
    /// For items side by side.
    pub(super) divergence: Divergence,
    /// For items from anywhere in the row.
    shuffled: Divergence,
    /// The inputs and carried nodes that differ among the items, each with what it starts as.
    queued: Vec<[Node; 2]>,
    /// The others.
    shared: Vec<[Node; 2]>,
}

impl Compaction {
    /// Gives nothing unless the kernel has a loop that allows it, and that some items may be out of.
    pub(super) fn new(kernel: &Kernel, function: &Function, gang: Gang) -> Option<Self> {
        if function.body.nesting() > MAX_NESTING {
            return None;
        }
        let split = LoopSplit::new(function, gang.lane_axis)?;
        let usual = Divergence::new(kernel, function, gang);
        let mut parts = split.exit_labels().any(|label| usual.divergent[label]) || split.ends_items;
        split.approach.walk(0, &mut |step, _| {
            if let Inst::If { condition, is_rare: false, .. }
            | Inst::Guard { stay: condition, .. } = step
            {
                parts |= !usual[*condition].is_uniform();
            }
        });
        let labels: Vec<_> = split.exit_labels().chain([ROOT]).collect();
        let [divergence, shuffled] = [Some(1), None]
            .map(|lane_stride| Divergence::with(kernel, function, gang, lane_stride, &labels));
        let inputs = split.inputs.iter().map(|&input| [input; 2]);
        let carried = split.carried.iter().zip(&split.firsts).map(|(c, &first)| [c.node, first]);
        let (shared, queued) =
            inputs.chain(carried).partition(|&[node, _]| shuffled[node].is_uniform());
        let compaction = Self { split, divergence, shuffled, queued, shared };
        let columns = compaction.queued_columns() + compaction.outcome_columns();
        (parts && columns <= MAX_COLUMNS).then_some(compaction)
    }

    fn words(&self, nodes: impl IntoIterator<Item = Node>) -> usize {
        nodes.into_iter().map(|node| self.split.function[node].ty.words() as usize).sum()
    }

    fn queued_nodes(&self) -> impl Iterator<Item = Node> {
        self.queued.iter().map(|&[node, _]| node)
    }

    fn queued_columns(&self) -> usize {
        self.words(self.queued_nodes())
    }

    fn results(&self) -> impl Iterator<Item = Node> {
        self.split.exits.iter().flat_map(|(_, results)| results).copied()
    }

    /// Whether an item's outcome starts with the number of its exit.
    fn numbers_exits(&self) -> bool {
        self.split.ends_items || self.split.exits.len() > 1
    }

    fn outcome_columns(&self) -> usize {
        usize::from(self.numbers_exits()) + self.words(self.results())
    }
}

/// Whether a gang with [`Gang::compacts`] can run the kernel, and might gain by it.
pub(crate) fn can_compact(kernel: &Kernel, function: &Function, gang: Gang) -> bool {
    Compaction::new(kernel, function, gang).is_some()
}

#[derive(Clone, Copy)]
pub(super) struct ItemBatch<'a> {
    compaction: &'a Compaction,
    /// The position of its first item along the row.
    start: VReg,
    /// Those that are still in the loop.
    queue: ItemTable,
    /// The position and the outcome of those that have left it, in that order.
    departures: ItemTable,
    /// The same in the order of the items.
    outcomes: ItemTable,
    /// The first of the slots for the shared nodes.
    slots: u32,
    has_outcomes: bool,
}

impl ItemBatch<'_> {
    pub(super) fn replaces(&self, label: Label) -> bool {
        self.compaction.split.label == label
    }

    fn shared(&self) -> impl Iterator<Item = ([Node; 2], u32)> {
        self.compaction.shared.iter().copied().zip((self.slots..).step_by(8))
    }
}

/// Does the items of one row of the box.
pub(super) fn run_row<'a>(gang: &mut Vectorizer<'a>, compaction: &'a Compaction) {
    let [first, end] = gang.values.span(gang.values.gang.lane_axis);
    let outcomes = compaction.outcome_columns();
    let [queue, departures, outcomes] = [compaction.queued_columns(), 1 + outcomes, outcomes]
        .map(|columns| ItemTable::new(&mut gang.values.code, columns));
    let slots = gang.values.code.frame().reserve(8 * compaction.shared.len() as u32);
    gang.count_up([first, end], BATCH, |gang, start| {
        let full = gang.values.code.scalar_with(Op::Add, Type::U32, start, BATCH as i64);
        let span = [start, gang.values.code.scalar(Op::Min, Type::U32, full, end)];
        let batch = ItemBatch {
            compaction,
            start,
            queue,
            departures,
            outcomes,
            slots,
            has_outcomes: false,
        };
        approach(gang, batch, span);
        epochs::run(gang, batch);
        epochs::sort_departures(gang.code(), batch);
        finish(gang, ItemBatch { has_outcomes: true, ..batch }, span);
    });
}

/// Runs `body` for each gang, with all lanes active, and with its first entry in the outcomes.
fn pass<'a>(
    gang: &mut Vectorizer<'a>,
    batch: ItemBatch<'a>,
    span: [VReg; 2],
    body: impl FnOnce(&mut Vectorizer<'a>, VReg),
) {
    gang.batch = Some(batch);
    gang.values.restart(gang.values.function, gang.values.divergence);
    gang.speculations = Speculations::default();
    gang.count_up(span, gang.values.gang.width(), |gang, position| {
        gang.values.position[gang.values.gang.lane_axis] = position;
        gang.masks = Masks::new(gang.values.all_lanes());
        let entry = entry_of(gang, batch);
        body(gang, entry);
    });
    gang.batch = None;
}

fn entry_of(gang: &mut Vectorizer<'_>, batch: ItemBatch<'_>) -> VReg {
    gang.values.code.scalar(
        Op::Sub,
        Type::U32,
        gang.values.position[gang.values.gang.lane_axis],
        batch.start,
    )
}

fn approach<'a>(gang: &mut Vectorizer<'a>, batch: ItemBatch<'a>, span: [VReg; 2]) {
    let (split, zero) = (&batch.compaction.split, gang.values.code.constant(0));
    batch.queue.set_length(&mut gang.values.code, zero);
    batch.departures.set_length(&mut gang.values.code, zero);
    pass(gang, batch, span, |gang, entry| {
        // An item that does not get to the loop has not ended in it. If a race takes it there in
        // the third pass after all, it finds zeros.
        for column in 0..batch.outcomes.columns {
            let is_exit = column == 0 && batch.compaction.numbers_exits();
            let words =
                gang.values.code.splat_bits(Size::Word, if is_exit { ENDED as u64 + 1 } else { 0 });
            for place in batch.outcomes.places(&mut gang.values, column, entry) {
                gang.values.code.write(Opcode::StoreVector, place, &[words]);
            }
        }
        gang.block(ROOT, &split.approach, &[]);
    });
}

fn finish<'a>(gang: &mut Vectorizer<'a>, batch: ItemBatch<'a>, span: [VReg; 2]) {
    pass(gang, batch, span, |gang, entry| {
        if batch.compaction.split.ends_items {
            let exits = batch.outcomes.read(&mut gang.values, 0, entry);
            let ended = where_equal(&mut gang.values, &exits, ENDED).into_iter();
            gang.masks = Masks::new(ended.map(|ended| gang.values.code.mask_not(ended)).collect());
        }
        let any = gang.values.code.any_lane(&gang.masks.active());
        let body = &gang.values.function.body;
        gang.when(
            any,
            &[],
            giving_nothing(|gang: &mut Vectorizer<'a>| gang.block(ROOT, body, &[])),
        );
    });
}

/// What the first and the third pass do in the place of the loop.
pub(super) fn replace_loop<'a>(gang: &mut Vectorizer<'a>, batch: ItemBatch<'a>) {
    if batch.has_outcomes {
        return take_exits(gang, batch);
    }
    batch.shared().for_each(|([_, first], slot)| save_shared(&mut gang.values, first, slot));
    let columns =
        columns_of(&mut gang.values, batch.compaction.queued.iter().map(|&[_, first]| first));
    let mask = gang.masks.active();
    batch.queue.append(&mut gang.values.code, &mask, &columns);
}

fn take_exits<'a>(gang: &mut Vectorizer<'a>, batch: ItemBatch<'a>) {
    let ItemBatch { compaction, outcomes, .. } = batch;
    let (exits, entry) = (&compaction.split.exits, entry_of(gang, batch));
    let mut column = usize::from(compaction.numbers_exits());
    for (number, (label, results)) in (1..).zip(exits) {
        define_from(&mut gang.values, results, outcomes, column, entry);
        column += compaction.words(results.iter().copied());
        if number < exits.len() {
            let numbers = outcomes.read(&mut gang.values, 0, entry);
            let leaving = where_equal(&mut gang.values, &numbers, number);
            gang.masks.leave_where(&mut gang.values, &leaving, *label, results);
        } else if !batch.replaces(*label) {
            gang.masks.leave(&mut gang.values, *label, results);
        }
    }
    if exits.is_empty() {
        gang.masks.leave(&mut gang.values, ROOT, &[]);
    }
}
