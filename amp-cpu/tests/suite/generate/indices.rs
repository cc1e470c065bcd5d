//! Integers that follow the item's position, as indices do.

use amp_core::ir::{Id, Op, Type};

use super::{
    Faults, Generator,
    memories::Role,
    values::{COMPARISONS, INTEGERS, Known},
};

impl Generator {
    pub(super) fn index_type(&mut self) -> Type {
        if self.random.one_in(2) { self.usual_index } else { self.random.pick(&INTEGERS) }
    }

    /// A part of the item's position, and what it stays below.
    fn any_id(&mut self) -> (Known, i32) {
        let rank = self.case.domain.len();
        let axis = if self.random.one_in(2) { rank - 1 } else { self.random.below(rank) };
        let length = self.case.domain[axis];
        let (id, end) = match (self.case.tile.get(axis), self.random.below(8)) {
            (Some(&tile), 0..4) => (Id::Local, tile),
            (Some(&tile), 4) => {
                self.random.pick(&[(Id::Tile, length / tile), (Id::TileSize, tile + 1)])
            }
            _ => (Id::Global, length),
        };
        let (id, ty) = (self.id(id, axis), self.index_type());
        (self.cast(id, ty), end)
    }

    /// The number of the item's position among those within `extent`.
    pub(super) fn linear(&mut self, id: Id, extent: &[i32], ty: Type) -> Known {
        let mut number = self.number(ty, 0);
        for (axis, &length) in extent.iter().enumerate() {
            let (along, length) = (self.id(id, axis), self.uniform_number(ty, length));
            let (before, along) = (self.apply(Op::Mul, &[number, length]), self.cast(along, ty));
            number = self.apply(Op::Add, &[before, along]);
        }
        number
    }

    /// The item's global or local index, perhaps transposed, if it lies within `lengths`.
    pub(super) fn own_position(&mut self, lengths: &[i32]) -> Vec<Known> {
        let mut axes: Vec<_> = (0..self.case.domain.len()).collect();
        for _ in 0..2 {
            let fits = |(_, ends): &(Id, &Vec<i32>)| {
                let is_inside = |(&axis, &length): (&usize, _)| ends[axis] <= length;
                (1..=lengths.len()).contains(&ends.len()) && axes.iter().zip(lengths).all(is_inside)
            };
            let ids = [(Id::Global, &self.case.domain), (Id::Local, &self.case.tile)];
            let id = ids.into_iter().find(fits).map(|(id, _)| id);
            if let Some(id) = id.filter(|_| !self.random.one_in(4)) {
                return axes.into_iter().map(|axis| self.id(id, axis)).collect();
            }
            axes.reverse();
        }
        Vec::new()
    }

    /// An integer that mostly rises evenly from item to item.
    pub(super) fn ramp(&mut self, depth: u32) -> Known {
        if depth == 0 || self.random.one_in(5) {
            return match self.random.pick_recent(&self.counters) {
                Some(counter) if self.random.one_in(4) => counter,
                _ => self.any_id().0,
            };
        }
        let a = self.ramp(depth - 1);
        let (op, number) = match self.random.below(14) {
            0 | 1 => (self.random.pick(&[Op::Add, Op::Sub]), self.random.within(-9..=9)),
            2 => (Op::Mul, self.random.pick(&[-2, -1, 2, 3, 4, 17, 1 << 19, 1 << 26])),
            3 => (self.random.pick(&[Op::Shl, Op::Shr]), self.random.within(0..=7)),
            4 => {
                (self.random.pick(&[Op::Div, Op::Rem]), self.random.pick(&[2, 3, 16, 37, 64, 150]))
            }
            5 => (
                self.random.pick(&[Op::And, Op::Or, Op::Xor]),
                self.random.pick(&[1, 15, 16, 63, 64, 127, -8, -128]),
            ),
            6 => (self.random.pick(&[Op::Min, Op::Max]), self.random.within(-3..=90)),
            7 => {
                let op = self.random.pick(&[Op::Neg, Op::Not, Op::Abs]);
                return self.apply(op, &[a]);
            }
            8 => {
                let ty = self.random.pick(&INTEGERS);
                return self.cast(a, ty);
            }
            // Some row is likely to wrap around.
            9 => (Op::Add, self.random.pick(&[i32::MAX, -1]) - self.random.within(0..=40)),
            choice => {
                let b = self.ramp(depth - 1);
                let b = self.cast(b, a.ty);
                if choice == 10 {
                    let condition = self.condition(false);
                    return self.apply(Op::Select, &[condition, a, b]);
                }
                let op = self.random.pick(&[Op::Add, Op::Add, Op::Sub, Op::Mul, Op::Min, Op::Max]);
                return self.apply(op, &[a, b]);
            }
        };
        let b = self.uniform_number(a.ty, number);
        let result = self.apply(op, &[a, b]);
        if !self.random.one_in(5) {
            return result;
        }
        // A limit at the very end of the result's range shows whether the compiler has that right.
        let (op, end) = (self.random.pick(&[Op::Min, Op::Max]), self.random.pick(&[number, 0]));
        let limit = i64::from(end) + i64::from(self.random.within(-2..=1));
        self.with(op, result, limit)
    }

    /// An index that is a ramp in most rows, and something else in the others.
    fn broken_ramp(&mut self, depth: u32) -> Known {
        let (length, ty) = (self.case.domain[self.case.domain.len() - 1], self.index_type());
        let mut a = if depth > 0 { self.broken_ramp(depth - 1) } else { self.any_id().0 };
        // Its ends then fall anywhere in a row, and it may wrap around in one.
        let shift = self.random.within(-length..=length)
            + self.random.pick(&[0, 0, 0, 0, i32::MIN + length, i32::MAX - length]);
        let shift = self.uniform_number(a.ty, shift);
        a = match self.random.below(6) {
            0 | 1 => self.apply(Op::Add, &[a, shift]),
            2 => self.apply(Op::Sub, &[shift, a]),
            _ => a,
        };
        if self.random.one_in(3) {
            a = self.cast(a, ty);
        }
        let (op, number) = match self.random.below(10) {
            0 | 1 => (self.random.pick(&[Op::Min, Op::Max]), self.random.within(0..=length)),
            2 | 3 => (
                self.random.pick(&[Op::Div, Op::Rem]),
                self.random.pick(&[63, 64, 65, 79, 127, 128, 199]),
            ),
            4 => (Op::And, self.random.pick(&[63, 127, 255, 223, 251, -64, -128, -96, -61])),
            5 => (self.random.pick(&[Op::Or, Op::Xor]), self.random.pick(&[1, 5, 64, 128, 129])),
            6 => (Op::Shr, self.random.within(3..=8)),
            7 => return self.apply(Op::Abs, &[a]),
            _ => {
                let (limit, other) = (
                    self.random.within(0..=length) & self.random.pick(&[-1, -16]),
                    self.random.within(-9..=9),
                );
                let limit = limit - self.random.within(0..=1);
                let (limit, op) =
                    (self.uniform_number(a.ty, limit), self.random.pick(&COMPARISONS));
                let change = self.random.pick(&[Op::Add, Op::Add, Op::Mul]);
                let (holds, b) = (self.apply(op, &[a, limit]), self.with(change, a, other.into()));
                let arms = if self.random.one_in(2) { [holds, a, b] } else { [holds, b, a] };
                return self.apply(Op::Select, &arms);
            }
        };
        let number = self.uniform_number(a.ty, number);
        self.apply(op, &[a, number])
    }

    /// Loads at such an index, in a view that is long enough for a wrong one to be in bounds too.
    pub(super) fn probe(&mut self) {
        let (depth, length) = (
            self.random.pick(&[0, 0, 0, 1, 2]),
            self.random.pick(&[2048, 2048, 257, 256, 255, 129, 65]),
        );
        let (mut index, ty) =
            (self.broken_ramp(depth), self.random.pick(&[Type::U32, Type::U32, Type::U8]));
        if self.faults == Faults::Any && self.random.one_in(4) {
            let (limit, op) = (self.random.within(0..=400), self.random.pick(&COMPARISONS));
            let holds = self.with(op, index, limit.into());
            self.check(holds);
        }
        let (table, bound) =
            (self.view(Role::Input, &[length], &[], &[ty]), self.number(Type::I32, length.into()));
        index = match self.random.below(8) {
            // What has wrapped around differs only in its high bits.
            0 if index.ty.bits() == 64 => {
                let high = self.with(Op::Shr, index, 26);
                self.with(Op::And, high, 63)
            }
            1 | 2 => self.with(Op::And, index, (1 << length.ilog2()) - 1),
            _ => self.with(Op::Add, index, (length / 2 * i32::from(length > 257)).into()),
        };
        let is_inside = self.is_inside(index, bound);
        self.when(is_inside, |this| {
            let value = this.load_at(&table, &[index], &table.fields)[0];
            this.observe(value);
        });
    }

    /// An integer of any shape, which is often small.
    pub(super) fn loose_index(&mut self, is_uniform: bool) -> Known {
        if is_uniform || self.random.one_in(4) {
            let ty = self.index_type();
            return self.operand(ty, is_uniform);
        }
        let depth = self.random.pick(&[0, 1, 1, 2, 3]);
        self.ramp(depth)
    }

    /// An index below `length`, which is the value of `bound`.
    pub(super) fn index_below(&mut self, length: i32, bound: Known, is_uniform: bool) -> Known {
        if self.random.one_in(10) {
            let (ty, number) = (self.index_type(), self.random.within(0..=length - 1));
            return self.uniform_number(ty, number);
        }
        if self.random.one_in(8) {
            // A byte as an index into a table, whose range may make the check needless.
            let (byte, ty) = (self.operand(Type::U8, is_uniform), self.index_type());
            let index = self.cast(byte, ty);
            return if length > 255 { index } else { self.confine(index, length, bound) };
        }
        if !is_uniform && let (id, end) = self.any_id() {
            let step = self.random.pick(&[1, 1, 1, 1, -1, 2, 3, 4, -2]);
            let reach = (end - 1) * step;
            if i32::abs(reach) < length && !self.random.one_in(3) {
                let first = self.random.within(0..=length - 1 - reach.abs()) - reach.min(0);
                let (steps, first) =
                    (self.with(Op::Mul, id, step.into()), self.uniform_number(id.ty, first));
                return self.apply(Op::Add, &[steps, first]);
            }
        }
        let is_uniform = is_uniform || self.random.one_in(6);
        let index = self.loose_index(is_uniform);
        self.confine(index, length, bound)
    }

    pub(super) fn confine(&mut self, index: Known, length: i32, bound: Known) -> Known {
        let bound = self.cast(bound, index.ty);
        match self.random.below(5) {
            0 | 1 => {
                let (last, raised) = (self.with(Op::Sub, bound, 1), self.with(Op::Max, index, 0));
                self.apply(Op::Min, &[raised, last])
            }
            2 => self.with(Op::And, index, (1 << length.ilog2()) - 1),
            3 => {
                let remainder = self.apply(Op::Rem, &[index, bound]);
                let raised = self.apply(Op::Add, &[remainder, bound]);
                let is_negative = self.with(Op::Lt, remainder, 0);
                self.apply(Op::Select, &[is_negative, raised, remainder])
            }
            _ => {
                let (is_inside, zero) = (self.is_inside(index, bound), self.number(index.ty, 0));
                self.apply(Op::Select, &[is_inside, index, zero])
            }
        }
    }

    pub(super) fn is_inside(&mut self, index: Known, bound: Known) -> Known {
        let bound = self.cast(bound, index.ty);
        let ends = [self.with(Op::Ge, index, 0), self.apply(Op::Lt, &[index, bound])];
        self.apply(Op::And, &ends)
    }
}
