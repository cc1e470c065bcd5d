//! Faults and printing. [`ShaderInterface`](crate::shader::ShaderInterface) describes the records.

use amp_core::ir::{Op, SiteId, Type};
use naga::AtomicFunction;

use super::{
    ShaderEmitter,
    cells::Cell,
    function::{KnownAs, NagaNode, ScalarPointer, ShaderValue},
    inputs::OpaqueZero,
};
use crate::shader::{ArgumentSource, PRINT_HEADER, Parameter, RecordLayout, Resource};

#[derive(Default)]
pub(super) struct ReportState {
    /// The number of the message of the item's first fault, or 0.
    fault: Option<ScalarPointer>,
    /// The words of that fault's arguments.
    arguments: Vec<ScalarPointer>,
    /// How many barriers it passed before.
    barriers: Option<ScalarPointer>,
    prints: Option<NagaNode>,
}

impl ShaderEmitter<'_> {
    fn fault(&mut self) -> ScalarPointer {
        let fault = self.reports.fault.unwrap_or_else(|| self.local("fault", Type::U32));
        *self.reports.fault.insert(fault)
    }

    pub(super) fn has_faulted(&mut self) -> ShaderValue {
        self.compare_fault(Op::Ne)
    }

    fn compare_fault(&mut self, op: Op) -> ShaderValue {
        let fault = self.fault();
        let fault = self.read(fault);
        self.apply_with(op, fault, 0)
    }

    pub(super) fn unless_faulted(&mut self, emit: impl FnOnce(&mut Self)) {
        if !self.ranges.may_fault() {
            return emit(self);
        }
        let healthy = self.compare_fault(Op::Eq);
        self.when(healthy, emit);
    }

    /// Notes a fault unless `condition` holds.
    pub(super) fn require(
        &mut self,
        condition: ShaderValue,
        site: SiteId,
        arguments: &[ShaderValue],
    ) {
        let fails = self.apply(Op::Not, &[condition]);
        let healthy = self.compare_fault(Op::Eq);
        let is_first = self.apply(Op::And, &[fails, healthy]);
        self.when(is_first, |this| {
            let (message, words) = this.message(site, arguments);
            let fault = this.fault();
            this.set(fault, message + 1);
            for (position, word) in words.into_iter().enumerate() {
                if position == this.reports.arguments.len() {
                    let argument = this.local("fault_argument", Type::U32);
                    this.reports.arguments.push(argument);
                }
                this.write(this.reports.arguments[position], word);
            }
        });
    }

    /// Adds a message, and gives its position and the words that its record needs.
    fn message(&mut self, site: SiteId, arguments: &[ShaderValue]) -> (u32, Vec<ShaderValue>) {
        let mut words = Vec::new();
        let sources = arguments.iter().map(|&argument| match argument.origin {
            KnownAs::Constant(constant) => ArgumentSource::Constant(constant.bits()),
            KnownAs::Parameter(word) => ArgumentSource::Parameter(word),
            KnownAs::Item(axis) => ArgumentSource::Item(axis),
            KnownAs::Computed => {
                let word = words.len();
                words.extend(self.split_words(argument));
                ArgumentSource::Recorded { word, wide: argument.ty.bits() == 64 }
            }
        });
        let arguments = sources.collect();
        let site = self.kernel.sites[site.index()].clone();
        self.interface.messages.push(RecordLayout { site, arguments });
        (self.interface.messages.len() as u32 - 1, words)
    }

    /// Counts a barrier that the item has passed without a fault.
    pub(super) fn count_barrier(&mut self) {
        if !self.ranges.may_fault() {
            return;
        }
        let barriers = self.reports.barriers.unwrap_or_else(|| self.local("barriers", Type::U32));
        self.reports.barriers = Some(barriers);
        let (count, healthy) = (self.read(barriers), self.compare_fault(Op::Eq));
        let step = self.cast(healthy, Type::U32);
        let count = self.apply(Op::Add, &[count, step]);
        self.write(barriers, count);
    }

    /// Ends the item by sending its fault, if it has one and no other item has sent one as early.
    ///
    /// The record is written by one access in a loop, because a software driver pays for each access
    /// even in a branch not taken. Once llvmpipe's cap is reached, that loop leaves it unfinished.
    pub(super) fn report_fault(&mut self) {
        let watches_cap = self.driver.is_llvmpipe && self.flow.has_long_loop;
        if self.reports.fault.is_none() && !watches_cap {
            return;
        }
        let mut reports = self.has_faulted();
        if watches_cap {
            let capped = self.is_capped();
            reports = self.apply(Op::Or, &[reports, capped]);
        }
        let faults = self.buffer("faults", Resource::Faults, Cell::ATOMIC);
        let start = self.parameter(Parameter::FaultRecord, "fault_record");
        self.when(reports, |this| {
            let mut fields = this.item();
            let mut places = this.reports.arguments.clone();
            places.push(this.fault());
            fields.extend(places.into_iter().map(|place| this.read(place)));
            let priority = this.priority();
            this.interface.fault_words = 1 + 2 * fields.len() as u32;
            this.count_to(this.interface.fault_words, |this, position| {
                let half = this.half_at(position, &fields);
                let word = this.apply(Op::Or, &[priority, half]);
                let index = this.apply(Op::Add, &[start, position]);
                let place = this.word(faults, index, 0);
                let old = this.native_atomic(place, AtomicFunction::Max, word);
                let is_taken = this.apply(Op::Ge, &[old, priority]);
                this.break_if(is_taken);
            });
        });
    }

    /// The high half of each word of the item's record. A fault after more barriers may only be the
    /// result of an earlier one, so it gives way.
    fn priority(&mut self) -> ShaderValue {
        let barriers = match self.reports.barriers {
            Some(barriers) => self.read(barriers),
            None => self.constant(0u32),
        };
        let barriers = self.apply_with(Op::Min, barriers, 0xfffe);
        let priority = self.apply_with(Op::Xor, barriers, 0xffff);
        self.apply_with(Op::Shl, priority, 16)
    }

    /// The low half of the word at `position` in the record of `fields`.
    fn half_at(&mut self, position: ShaderValue, fields: &[ShaderValue]) -> ShaderValue {
        let mut whole = self.constant(0u32);
        for (first, &field) in (1..).step_by(2).zip(fields) {
            let is_reached = self.apply_with(Op::Ge, position, first);
            whole = self.select(is_reached, field, whole);
        }
        let is_high = self.apply_with(Op::And, position, 1);
        let shift = self.apply_with(Op::Shl, is_high, 4);
        let half = self.apply(Op::Shr, &[whole, shift]);
        self.apply_with(Op::And, half, 0xffff)
    }

    /// Whether the driver has begun to end each loop after one iteration, or two if it peels the first.
    fn is_capped(&mut self) -> ShaderValue {
        const ITERATIONS: u32 = 4;
        let iterations = self.count_to(ITERATIONS, |_, _| {});
        self.apply_with(Op::Ne, iterations, ITERATIONS.into())
    }

    /// Runs what `emit` makes `end` times, in a loop that cannot be unrolled. Gives the count reached.
    fn count_to(&mut self, end: u32, emit: impl FnOnce(&mut Self, ShaderValue)) -> ShaderValue {
        let zero = self.opaque_zero(OpaqueZero::Zero);
        let end = self.apply_with(Op::Add, zero, end.into());
        let counter = self.local("count", Type::U32);
        self.set(counter, 0u32);
        self.repeat(|this| {
            let count = this.read(counter);
            emit(this, count);
            let next = this.apply_with(Op::Add, count, 1);
            this.write(counter, next);
            let is_done = this.apply(Op::Ge, &[next, end]);
            this.break_if(is_done);
        });
        self.read(counter)
    }

    pub(super) fn print(&mut self, site: SiteId, arguments: &[ShaderValue]) {
        let prints = self
            .reports
            .prints
            .unwrap_or_else(|| self.buffer("prints", Resource::Prints, Cell::ATOMIC));
        self.reports.prints = Some(prints);
        let capacity = self.parameter(Parameter::PrintCapacity, "print_capacity");
        let record_words = self.parameter(Parameter::PrintWords, "print_words");
        self.unless_faulted(|this| {
            let [first, one] = [0u32, 1].map(|number| this.constant(number));
            let [low, high] = [0, 1].map(|offset| this.word(prints, first, offset));
            let position = this.native_atomic(low, AtomicFunction::Add, one);
            let wraps = this.apply_with(Op::Eq, position, u32::MAX.into());
            this.when(wraps, |this| this.native_atomic(high, AtomicFunction::Add, one));
            let fits = this.apply(Op::Lt, &[position, capacity]);
            this.when(fits, |this| {
                let (message, arguments) = this.message(site, arguments);
                let record = [vec![this.constant(message)], this.item(), arguments].concat();
                this.interface.print_words = this.interface.print_words.max(record.len() as u32);
                let start = this.apply(Op::Mul, &[position, record_words]);
                for (offset, word) in (PRINT_HEADER..).zip(record) {
                    let place = this.word(prints, start, offset);
                    this.write(place, word);
                }
            });
        });
    }
}
