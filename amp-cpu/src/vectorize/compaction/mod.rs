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

use super::{Divergence, Gang, Lanes};
use crate::{
    mir::{Opcode, Size, VReg},
    ssa::{Function, Inst, Label, Node, ROOT},
};
use split::Split;
use table::Table;

/// The most items that are compacted among themselves.
pub(crate) const BATCH: usize = 2048;

/// More would not stay in a core's own cache.
const MAX_COLUMNS: usize = 48;

/// The exit of an item that has failed or returned in the loop. The others count from 1.
const ENDED: usize = 0;

pub(super) struct Compaction {
    split: Split,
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
        let split = Split::new(function, gang.lane_axis)?;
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
pub(super) struct Batch<'a> {
    compaction: &'a Compaction,
    /// The position of its first item along the row.
    start: VReg,
    /// Those that are still in the loop.
    queue: Table,
    /// The position and the outcome of those that have left it, in that order.
    departures: Table,
    /// The same in the order of the items.
    outcomes: Table,
    /// The first of the slots for the shared nodes.
    slots: u32,
    has_outcomes: bool,
}

impl Batch<'_> {
    pub(super) fn replaces(&self, label: Label) -> bool {
        self.compaction.split.label == label
    }

    fn shared(&self) -> impl Iterator<Item = ([Node; 2], u32)> {
        self.compaction.shared.iter().copied().zip((self.slots..).step_by(8))
    }
}

impl<'a> Lanes<'a> {
    /// Does the items of one row of the box.
    pub(super) fn batches(&mut self, compaction: &'a Compaction) {
        let [first, end] = self.span(self.gang.lane_axis);
        let outcomes = compaction.outcome_columns();
        let [queue, departures, outcomes] = [compaction.queued_columns(), 1 + outcomes, outcomes]
            .map(|columns| Table::new(&mut self.code, columns));
        let slots = self.code.frame().reserve(8 * compaction.shared.len() as u32);
        self.count_up([first, end], BATCH, |this, start| {
            let full = this.code.scalar_with(Op::Add, Type::U32, start, BATCH as i64);
            let span = [start, this.code.scalar(Op::Min, Type::U32, full, end)];
            let batch = Batch {
                compaction,
                start,
                queue,
                departures,
                outcomes,
                slots,
                has_outcomes: false,
            };
            this.approach(batch, span);
            this.epochs(batch);
            this.sort_departures(batch);
            this.finish(Batch { has_outcomes: true, ..batch }, span);
        });
    }

    /// Runs `gang` with all lanes active, and with its first entry in the outcomes.
    fn pass(&mut self, batch: Batch<'a>, span: [VReg; 2], gang: impl FnOnce(&mut Self, VReg)) {
        self.batch = Some(batch);
        self.values.iter_mut().for_each(Vec::clear);
        self.count_up(span, self.gang.width(), |this, position| {
            this.position[this.gang.lane_axis] = position;
            this.state = vec![this.code.uniform_mask(true); this.gang.parts()];
            let entry = this.entry(batch);
            gang(this, entry);
        });
        self.batch = None;
    }

    fn entry(&mut self, batch: Batch<'_>) -> VReg {
        self.code.scalar(Op::Sub, Type::U32, self.position[self.gang.lane_axis], batch.start)
    }

    fn approach(&mut self, batch: Batch<'a>, span: [VReg; 2]) {
        let (split, zero) = (&batch.compaction.split, self.code.constant(0));
        batch.queue.set_length(&mut self.code, zero);
        batch.departures.set_length(&mut self.code, zero);
        self.pass(batch, span, |this, entry| {
            // An item that does not get to the loop has not ended in it. If a race takes it there in
            // the third pass after all, it finds zeros.
            for column in 0..batch.outcomes.columns {
                let is_exit = column == 0 && batch.compaction.numbers_exits();
                let words =
                    this.code.splat_bits(Size::Word, if is_exit { ENDED as u64 + 1 } else { 0 });
                for place in batch.outcomes.places(this, column, entry) {
                    this.code.write(Opcode::StoreVector, place, &[words]);
                }
            }
            this.block(ROOT, &split.approach, &[]);
        });
    }

    fn finish(&mut self, batch: Batch<'a>, span: [VReg; 2]) {
        self.pass(batch, span, |this, entry| {
            if batch.compaction.split.ends_items {
                let exits = batch.outcomes.read(this, 0, entry);
                let ended = this.where_equal(&exits, ENDED).into_iter();
                this.state = ended.map(|ended| this.code.mask_not(ended)).collect();
            }
            let any = this.code.any_lane(&this.mask());
            let none = this.code.not(any);
            this.unless(none, |this| this.block(ROOT, &this.function.body, &[]));
        });
    }

    /// What the first and the third pass do in the place of the loop.
    pub(super) fn replace_loop(&mut self, batch: Batch<'a>) {
        if batch.has_outcomes {
            return self.take_exits(batch);
        }
        batch.shared().for_each(|([_, first], slot)| self.save_shared(first, slot));
        let columns = self.columns_of(batch.compaction.queued.iter().map(|&[_, first]| first));
        let mask = self.mask();
        batch.queue.append(&mut self.code, &mask, &columns);
    }

    fn take_exits(&mut self, batch: Batch<'a>) {
        let Batch { compaction, outcomes, .. } = batch;
        let (exits, entry) = (&compaction.split.exits, self.entry(batch));
        let mut column = usize::from(compaction.numbers_exits());
        for (number, (label, results)) in (1..).zip(exits) {
            self.define_from(results, outcomes, column, entry);
            column += compaction.words(results.iter().copied());
            if number < exits.len() {
                let numbers = outcomes.read(self, 0, entry);
                let leaving = self.where_equal(&numbers, number);
                self.leave_where(&leaving, *label, results);
            } else if !batch.replaces(*label) {
                self.leave(*label, results);
            }
        }
        if exits.is_empty() {
            self.leave(ROOT, &[]);
        }
    }
}
