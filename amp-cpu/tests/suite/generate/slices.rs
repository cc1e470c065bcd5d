//! Flat slices, as programs for rayon use them: pixels with interleaved channels, rows that an item
//! loops over, and slices with nothing in them.

use amp_core::ir::{Id, Op, Type};

use super::{
    Faults, Generator,
    memories::{Memory, Role},
    values::{Known, NARROW},
};
use crate::case::View;

impl Generator {
    fn slice_type(&mut self) -> Type {
        match self.random.below(5) {
            0 => self.random.pick(&[Type::U32, Type::I32, Type::I64]),
            1 | 2 => Type::U8,
            _ => self.random.pick(&NARROW),
        }
    }

    /// A slice with `run` elements for each item, and a few more. If it may fault, it may be short.
    fn slice(&mut self, role: Role, run: i32, spare: i32) -> Memory {
        let missing = i32::from(self.faults == Faults::Any && self.random.one_in(6));
        let (items, ty) = (self.case.domain.iter().product::<i32>(), self.slice_type());
        self.view(role, &[(items * run + spare - missing).max(1)], &[], &[ty])
    }

    /// Where the item's `run` of elements starts.
    fn run_start(&mut self, run: i32) -> Known {
        let (domain, ty) = (self.case.domain.clone(), self.index_type());
        let number = match &domain[..] {
            [_] => self.id(Id::Global, 0),
            _ => self.linear(Id::Global, &domain, ty),
        };
        let (number, run) = (self.cast(number, ty), self.uniform_number(ty, run));
        self.apply(Op::Mul, &[number, run])
    }

    /// Runs an access to `memory`. If another item is the suspect, it does not fault.
    fn unless_excused(&mut self, memory: &Memory, index: Known, access: impl FnOnce(&mut Self)) {
        if self.is_suspect.is_none() {
            return self.scope(access);
        }
        let bound = self.number(Type::I32, memory.lengths[0].into());
        let is_inside = self.is_inside(index, bound);
        self.risk(is_inside, access);
    }

    /// The element at `start + offset`, as `ty`.
    fn element(&mut self, memory: &Memory, start: Known, offset: i32, ty: Type) -> Known {
        let mut index = self.with(Op::Add, start, offset.into());
        if let Some(is_suspect) = self.is_suspect {
            let last = self.with(Op::Min, index, (memory.lengths[0] - 1).into());
            index = self.apply(Op::Select, &[is_suspect, index, last]);
        }
        let value = self.load_at(memory, &[index], &memory.fields)[0];
        self.cast(value, ty)
    }

    fn set_element(&mut self, memory: &Memory, start: Known, offset: i32, mut value: Known) {
        if self.random.one_in(3) {
            let (raised, most) = (self.with(Op::Max, value, 0), self.random.pick(&[127, 255, 255]));
            value = self.with(Op::Min, raised, most);
        }
        let (index, value) =
            (self.with(Op::Add, start, offset.into()), self.cast(value, memory.fields[0].1));
        self.unless_excused(memory, index, |this| {
            let address = this.address(memory, &[index]);
            this.code.store(&address, &[(0, value.value)]);
        });
    }

    /// Some arithmetic on the elements of `memories` from `start` on.
    fn filter(&mut self, memories: &[(&Memory, i32)], start: Known) -> Known {
        let ty = self.random.pick(&[
            Type::U8,
            Type::I8,
            Type::I16,
            Type::U16,
            Type::I32,
            Type::I32,
            Type::U32,
        ]);
        let tap = |this: &mut Self| {
            let (memory, reach) = this.random.pick(memories);
            let offset = this.random.within(0..=reach);
            this.element(memory, start, offset, ty)
        };
        let first = tap(self);
        self.arithmetic_on(first, tap)
    }

    /// `out[n * k + c] = ..` for each `c`, perhaps in place.
    pub(super) fn channels(&mut self) {
        let count = self.random.pick(&[1, 1, 1, 2, 3, 3, 4]);
        let (input, output) =
            (self.slice(Role::Input, count, 4), self.slice(Role::Private, count, 0));
        let (start, skips) = (self.run_start(count), self.random.one_in(4));
        let sources = [(&input, count + 3), (&output, count - 1)];
        let sources = &sources[..self.random.pick(&[1, 1, 2])];
        for _ in 0..self.random.pick(&[1, 1, 1, 2]) {
            for channel in i32::from(skips)..count {
                let value = self.filter(sources, start);
                self.set_element(&output, start, channel, value);
            }
        }
    }

    /// A loop over the item's own row, which maps it, reduces it or searches it.
    pub(super) fn row_loop(&mut self) {
        let most = (20_000 / self.case.domain.iter().product::<i32>()).clamp(1, 200);
        let length = self.random.within((most / 2).max(1)..=most);
        let (input, output) =
            (self.slice(Role::Input, length, 2), self.slice(Role::Private, length, 0));
        let (start, ty) = (
            self.run_start(length),
            self.random.pick(&[Type::I32, Type::U32, Type::I64, Type::U8]),
        );
        let zero = self.number(ty, 0);
        let total = self.declare(zero, false);
        let op = self.random.pick(&[
            Op::Add,
            Op::Add,
            Op::Add,
            Op::Xor,
            Op::Min,
            Op::Max,
            Op::Or,
            Op::Sub,
            Op::Mul,
        ]);
        let [first, end] =
            [self.random.pick(&[0, 0, 1]), length].map(|end| self.uniform_number(start.ty, end));
        let is_complete = !self.random.one_in(4);
        self.count(first, end, 1, is_complete, |this, counter| {
            // An incomplete loop may go one iteration too far.
            let counter = if is_complete {
                counter
            } else {
                this.with(Op::Min, counter, (length - 1).into())
            };
            let index = this.apply(Op::Add, &[start, counter]);
            let sources = [(&input, 2), (&output, 0)];
            let sources = &sources[..this.random.pick(&[1, 1, 2])];
            let value = if this.random.one_in(3) {
                let factors = [0, 1].map(|offset| this.element(&input, index, offset, ty));
                this.apply(Op::Mul, &factors)
            } else {
                this.filter(sources, index)
            };
            let operands = [this.read(total), this.cast(value, ty)];
            if !this.random.one_in(4) {
                let next = this.apply(op, &operands);
                this.assign(total, next);
            }
            for _ in 0..this.random.pick(&[0, 0, 1, 1, 2]) {
                let stored = if this.random.one_in(8) { operands[0] } else { value };
                this.set_element(&output, index, 0, stored);
            }
            if this.random.one_in(6) && !this.is_divergent {
                // An iteration that reads what the last has written.
                let (last, next) =
                    (this.with(Op::Add, start, (length - 1).into()), this.with(Op::Add, index, 1));
                let next = this.apply(Op::Min, &[next, last]);
                this.set_element(&output, next, 0, value);
            }
        });
        let total = self.read(total);
        self.values.push(total);
    }

    pub(super) fn empty_slice(&mut self) {
        let ty = self.slice_type();
        self.case.views.push(View::over(self.case.storages.len(), 0, ty.bytes()));
        self.case.storages.push(Vec::new());
        let id = self.code.view("empty", 1, ty.bytes());
        let (extent, is_uniform) = (self.code.extent(id, 0), self.random.one_in(2));
        let index = if is_uniform { self.number(Type::U64, 0) } else { self.loose_index(false) };
        let is_inside = self.is_inside(index, self.exact(extent, true));
        let load = |this: &mut Self| {
            let location = this.location();
            let address = this.code.address(id, &[index.value], &[], location);
            let value = this.code.load(&address, &[(0, ty)])[0];
            this.values.push(this.exact(value, false));
        };
        match self.faults == Faults::Any && self.random.one_in(4) {
            true => self.risk(is_inside, load),
            false => self.when(is_inside, load),
        }
    }
}
