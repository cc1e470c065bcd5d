//! Loads, stores and atomics.

use amp_core::ir::{Address, AtomicOp, Fence, Id, Op, Subscript, Type};

use super::{
    Faults, Generator,
    memories::{Memory, Role},
    values::Known,
};

impl Generator {
    fn bound(&mut self, memory: &Memory, axis: usize) -> Known {
        if axis < memory.rank && self.random.one_in(2) {
            let extent = self.code.extent(memory.id, axis);
            return self.exact(extent, true);
        }
        self.number(Type::I32, memory.lengths[axis].into())
    }

    pub(super) fn address(&mut self, memory: &Memory, indices: &[Known]) -> Address {
        let subscript = |axis: usize| Subscript {
            index: indices[axis].value,
            length: memory.lengths[axis] as u32,
            stride: memory.struct_bytes * memory.lengths[axis + 1..].iter().product::<i32>() as u32,
        };
        let subscripts: Vec<_> = (memory.rank..indices.len()).map(subscript).collect();
        let coordinates: Vec<_> = indices[..memory.rank].iter().map(|index| index.value).collect();
        let location = self.location();
        self.code.address(memory.id, &coordinates, &subscripts, location)
    }

    fn indices_inside(&mut self, memory: &Memory, is_uniform: bool) -> Vec<Known> {
        let mut indices = memory.fixed.clone();
        if indices.is_empty() && !is_uniform && self.random.one_in(2) {
            indices = self.own_position(&memory.lengths);
        }
        for axis in indices.len()..memory.lengths.len() {
            let bound = self.bound(memory, axis);
            indices.push(self.index_below(memory.lengths[axis], bound, is_uniform));
        }
        indices
    }

    pub(super) fn pick_memory(&mut self, suits: impl Fn(&Memory) -> bool) -> Option<Memory> {
        let memories: Vec<_> = self.memories.iter().filter(|memory| suits(memory)).collect();
        (!memories.is_empty()).then(|| self.random.pick(&memories).clone())
    }

    /// Lets `access` use some place in `memory`: one that is always in bounds, or is tested first,
    /// or may fault.
    fn somewhere(&mut self, memory: &Memory, access: impl FnOnce(&mut Self, &[Known])) {
        if let Some(permit) = memory.permit {
            let memory = Memory { permit: None, ..memory.clone() };
            return self.when(permit, |this| this.somewhere(&memory, access));
        }
        let is_uniform = self.random.one_in(8);
        let mut indices = match self.places.iter().rfind(|(id, _)| *id == memory.id) {
            Some((_, indices)) if self.random.one_in(3) => indices.clone(),
            _ => self.indices_inside(memory, is_uniform),
        };
        self.places.push((memory.id, indices.clone()));
        let free = indices.len() - memory.fixed.len();
        if free == 0 || !self.random.one_in(3) {
            return access(self, &indices);
        }
        let axis = memory.fixed.len() + self.random.below(free);
        let nudge = self.random.pick(&[-2, -1, 0, 1, 1, 3]);
        indices[axis] = match nudge {
            0 | 3 => self.loose_index(is_uniform),
            _ => self.with(Op::Add, indices[axis], nudge),
        };
        let bound = self.bound(memory, axis);
        let is_inside = self.is_inside(indices[axis], bound);
        let access = |this: &mut Self| access(this, &indices);
        if self.faults != Faults::Any || self.random.one_in(2) {
            return self.when(is_inside, access);
        }
        self.risk(is_inside, access);
    }

    /// Runs an access that faults unless `is_inside` holds.
    pub(super) fn risk(&mut self, is_inside: Known, access: impl FnOnce(&mut Self)) {
        match self.is_suspect {
            Some(is_suspect) => {
                let goes_on = self.apply(Op::Or, &[is_inside, is_suspect]);
                self.when(goes_on, access);
            }
            None => self.divergent(true, |this| this.scope(access)),
        }
    }

    fn some_fields(&mut self, memory: &Memory) -> Vec<(u32, Type)> {
        let (mut fields, wants_all) = (memory.fields.clone(), self.random.one_in(2));
        fields.retain(|_| wants_all || !self.random.one_in(3));
        fields
    }

    pub(super) fn load_at(
        &mut self,
        memory: &Memory,
        indices: &[Known],
        fields: &[(u32, Type)],
    ) -> Vec<Known> {
        let address = self.address(memory, indices);
        let is_uniform = !memory.is_local && indices.iter().all(|index| index.is_uniform);

        let values = self.code.load(&address, fields);
        values.into_iter().map(|value| self.exact(value, is_uniform)).collect()
    }

    pub(super) fn store_at(&mut self, memory: &Memory, indices: &[Known], fields: &[(u32, Type)]) {
        let mut field = |&(offset, ty): &(u32, Type)| {
            let value = self.operand(ty, false);
            (offset, self.settled(value).value)
        };
        let fields: Vec<_> = fields.iter().map(&mut field).collect();
        let address = self.address(memory, indices);
        self.code.store(&address, &fields);
    }

    pub(super) fn store_result(&mut self, memory: &Memory, value: Known) {
        let address = self.address(memory, &memory.fixed);
        self.code.store(&address, &[(0, value.value)]);
    }

    /// Some field of an input, preferably of type `ty`.
    pub(super) fn load_input(&mut self, ty: Type, is_uniform: bool) -> Option<Known> {
        let memory = self.pick_memory(|memory| memory.role == Role::Input)?;
        // Indices may want operands too, and that must end.
        if self.random.one_in(4) {
            return None;
        }
        let inputs = std::mem::take(&mut self.memories);
        let indices = self.indices_inside(&memory, is_uniform);
        self.memories = inputs;
        let field = memory.fields.iter().find(|field| field.1 == ty).unwrap_or(&memory.fields[0]);
        self.load_at(&memory, &indices, &[*field]).pop()
    }

    pub(super) fn load(&mut self) {
        let readable = [Role::Input, Role::Private, Role::Shared];
        let role = self.random.pick(&readable);
        let memory = self.pick_memory(|memory| memory.role == role);
        if let Some(memory) = memory.or_else(|| self.pick_memory(|m| readable.contains(&m.role))) {
            self.somewhere(&memory, |this, indices| {
                let fields = this.some_fields(&memory);
                let values = this.load_at(&memory, indices, &fields);
                this.values.extend(values);
            });
        }
    }

    /// A loop in which each item loads a run of an input, which may reach out of it.
    pub(super) fn walk(&mut self) {
        let Some(memory) = self.pick_memory(|memory| memory.role == Role::Input) else { return };
        let (mut indices, last) = (self.indices_inside(&memory, false), memory.lengths.len() - 1);
        let axis = if self.random.one_in(4) { self.random.below(last + 1) } else { last };
        let (length, ty) = (memory.lengths[axis], self.index_type());
        let rounds = self.random.within(1..=length.min(40));
        let overshoots = self.faults == Faults::Any && self.random.one_in(2);
        let room = length - rounds + 1 + i32::from(overshoots);
        let bound = self.number(Type::I32, room.into());
        let (offset, first) = (self.index_below(room, bound, false), self.random.pick(&[0, 0, 3]));
        let offset = self.with(Op::Sub, offset, first.into());
        let [start, end] = [first, first + rounds].map(|number| self.uniform_number(ty, number));
        let is_complete = self.random.one_in(2);
        self.count(start, end, 1, true, |this, counter| {
            let counter = this.cast(counter, offset.ty);
            let (sum, ty) = (this.apply(Op::Add, &[offset, counter]), this.index_type());
            indices[axis] = if this.random.one_in(2) { sum } else { this.cast(sum, ty) };
            let bound = this.bound(&memory, axis);
            let is_inside = this.is_inside(indices[axis], bound);
            let load = |this: &mut Self| {
                let fields = this.some_fields(&memory);
                let values = this.load_at(&memory, &indices, &fields);
                this.values.extend(values);
            };
            if overshoots {
                this.risk(is_inside, load)
            } else {
                this.scope(load)
            }
            if !is_complete {
                this.scope(Self::some_steps);
            }
        });
    }

    pub(super) fn store(&mut self) {
        if let Some(memory) = self.pick_memory(|memory| memory.role == Role::Private) {
            self.somewhere(&memory, |this, indices| {
                let fields = this.some_fields(&memory);
                this.store_at(&memory, indices, &fields);
            });
        }
    }

    /// Writes every field of every element whose indices start with `first`.
    pub(super) fn fill(&mut self, memory: &Memory, first: &[Known]) {
        let Some(&length) = memory.lengths.get(first.len()) else {
            return self.store_at(memory, first, &memory.fields);
        };
        let [start, end] = [0, length].map(|number| self.number(Type::I32, number.into()));
        self.count(start, end, 1, true, |this, index| {
            this.fill(memory, &[first, &[index]].concat())
        });
    }

    pub(super) fn atomic(&mut self) {
        let suits = |memory: &Memory| {
            !memory.is_local && !matches!(memory.role, Role::Input | Role::Shared)
        };
        let Some(memory) = self.pick_memory(suits) else { return };
        let (offset, ty) = self.random.pick(&memory.fields);
        self.somewhere(&memory, |this, indices| {
            let address = this.address(&memory, indices);
            match memory.role {
                Role::Counters(op) => this.update(&address, offset, ty, op),
                Role::Tickets => {
                    let one = this.uniform_number(ty, 1);
                    let old = this.code.atomic(&address, 0, AtomicOp::Add, one.value);
                    let square = this.code.apply(Op::Mul, &[old, old]);
                    this.code.atomic(&address, 4, AtomicOp::Add, square);
                }
                _ if ty.bits() == 32 => this.update_own(&address, offset, ty),
                _ => {}
            }
        });
    }

    fn update(&mut self, address: &Address, offset: u32, ty: Type, op: AtomicOp) {
        let mut operand = self.operand(if ty.is_float() { Type::I32 } else { ty }, false);
        if ty.is_float() {
            let small = self.with(Op::Rem, operand, 4);
            operand = self.cast(small, ty);
        }
        self.code.atomic(address, offset, op, operand.value);
    }

    fn update_own(&mut self, address: &Address, offset: u32, ty: Type) {
        use AtomicOp::*;
        let [operand, other] = [(); 2].map(|()| self.operand(ty, false));
        let op = match self.random.pick(&[Add, Sub, Min, Max, And, Or, Xor, Swap, Swap, Swap]) {
            _ if ty.is_float() => Swap,
            Swap if !self.random.one_in(3) => {
                let (present, condition) =
                    (self.code.load(address, &[(offset, ty)]), self.condition(false));
                let choices = [condition.value, present[0], other.value];
                CompareExchange { expected: self.code.apply(Op::Select, &choices) }
            }
            op => op,
        };
        let operand = self.settled(operand);
        let old = self.code.atomic(address, offset, op, operand.value);
        self.values.push(self.exact(old, false));
    }

    pub(super) fn barrier(&mut self) {
        let location = self.location();
        self.code.barrier(Fence::All, location);
    }

    /// The indices of a place in shared memory that no other item gets.
    pub(super) fn own_share(&mut self, memory: &Memory) -> Vec<Known> {
        let (tile, mut indices) = (self.case.tile.clone(), memory.fixed.clone());
        let lengths = &memory.lengths[indices.len()..];
        for (axis, &length) in lengths.iter().enumerate() {
            let ty = self.index_type();
            let plain = match lengths.len() {
                1 => self.linear(Id::Local, &tile, ty),
                _ => self.id(Id::Local, axis),
            };
            let (shuffled, end) = self.shuffle(plain, length);
            indices.push(if end == length { shuffled } else { plain });
        }
        indices
    }

    /// Changes some shared memory, between two barriers.
    pub(super) fn exchange(&mut self) {
        let Some(memory) = self.pick_memory(|memory| memory.role == Role::Shared) else { return };
        let (offset, ty) = self.random.pick(&memory.fields);
        let (condition, own) = (self.condition(false), self.own_share(&memory));
        self.barrier();
        let store = |this: &mut Self| this.store_at(&memory, &own, &memory.fields);
        match self.random.below(4) {
            0 if ty.is_integer() && ty.bits() == 32 => self.somewhere(&memory, |this, indices| {
                let op = this.random.pick(&[AtomicOp::Add, AtomicOp::Max, AtomicOp::Xor]);
                let address = this.address(&memory, indices);
                this.update(&address, offset, ty, op);
            }),
            1 => self.fold_halves(&memory, &own),
            2 => self.when(condition, store),
            _ => store(self),
        }
        self.barrier();
    }

    /// One round of a reduction: items in the lower part read a place in the upper, then write.
    fn fold_halves(&mut self, memory: &Memory, own: &[Known]) {
        let last = own.len() - 1;
        let half = self.random.within(0..=memory.lengths[last] / 2);
        let half = self.uniform_number(own[last].ty, half);
        let is_lower = self.apply(Op::Lt, &[own[last], half]);
        self.when(is_lower, |this| {
            let partner = [&own[..last], &[this.apply(Op::Add, &[own[last], half])]].concat();
            for indices in [own, &partner] {
                let values = this.load_at(memory, indices, &memory.fields);
                this.values.extend(values);
            }
            this.store_at(memory, own, &memory.fields);
        });
    }
}
