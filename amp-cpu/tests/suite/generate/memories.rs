//! The memories of a kernel, each with a rule for its use that keeps out races.

use amp_core::ir::{AtomicOp, Id, MemoryId, Op, Space, Type};

use super::{
    Generator,
    control::Step,
    values::{INTEGERS, Known, NARROW},
};
use crate::case::View;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// Only read.
    Input,
    /// Past the fixed indices, all is the item's own.
    Private,
    /// Only updated, in a way whose order does not matter.
    Counters(AtomicOp),
    /// Two words: a counter, and a checksum of the values that it gave out.
    Tickets,
    /// Read by the whole tile, and written only between two barriers.
    Shared,
}

#[derive(Clone)]
pub(super) struct Memory {
    pub(super) id: MemoryId,
    pub(super) role: Role,
    pub(super) is_local: bool,
    /// The view's extent, if it is one, and then the lengths of the nested arrays.
    pub(super) lengths: Vec<i32>,
    pub(super) rank: usize,
    /// The struct that the innermost array holds.
    pub(super) fields: Vec<(u32, Type)>,
    pub(super) struct_bytes: u32,
    /// The first indices of each access.
    pub(super) fixed: Vec<Known>,
    /// What must hold for an item to touch it.
    pub(super) permit: Option<Known>,
}

impl Generator {
    /// Gives the view that takes each item's checksum.
    pub(super) fn make_memories(&mut self) -> Memory {
        for _ in 0..self.random.within(1..=3) {
            self.make_input();
        }
        for _ in 0..self.random.within(0..=3) {
            match self.random.below(if self.is_pure { 1 } else { 8 }) {
                0 => self.make_table(),
                1 | 2 => self.make_local(),
                3 | 4 => self.make_counters(),
                _ => self.make_output(),
            }
        }
        if self.has_barriers {
            (0..self.random.within(1..=2)).for_each(|_| self.make_shared());
        }
        self.results()
    }

    pub(super) fn results(&mut self) -> Memory {
        let domain = self.case.domain.clone();
        let fixed = (0..domain.len()).map(|axis| self.id(Id::Global, axis)).collect();
        Memory { fixed, ..self.view(Role::Private, &domain, &[], &[Type::U32]) }
    }

    fn field_types(&mut self) -> Vec<Type> {
        let count = self.random.pick(&[1, 1, 1, 2, 3, 4]);
        let storable = |ty| if ty == Type::Bool { Type::U32 } else { ty };
        match self.random.one_in(3) {
            true => vec![storable(self.any_type()); count],
            false => (0..count).map(|_| storable(self.any_type())).collect(),
        }
    }

    fn array_lengths(&mut self, depths: &[usize], longest: i32) -> Vec<i32> {
        (0..self.random.pick(depths)).map(|_| self.random.within(1..=longest)).collect()
    }

    fn data(&mut self, fields: &[(u32, Type)], struct_bytes: u32, bytes: usize) -> Vec<u8> {
        let mut data = vec![0xde; bytes];
        for element in data.chunks_exact_mut(struct_bytes as usize) {
            for &(offset, ty) in fields {
                let bits = &self.random.constant(ty).bits().to_le_bytes()[..ty.bytes() as usize];
                element[offset as usize..][..bits.len()].copy_from_slice(bits);
            }
        }
        data
    }

    /// The fields of a struct with these types, its size and its alignment.
    fn lay_out(&mut self, types: &[Type]) -> (Vec<(u32, Type)>, u32, u32) {
        let (mut end, most) = (0u32, self.random.pick(&[4, 8, 8]));
        let place = |&ty: &Type| {
            let offset = end.next_multiple_of(ty.bytes().min(most));
            end = offset + ty.bytes();
            (offset, ty)
        };
        let fields = types.iter().map(place).collect();
        let alignment = types.iter().map(|ty| ty.bytes().min(most)).max().unwrap();
        (fields, end.next_multiple_of(alignment), alignment)
    }

    /// A section of a new storage.
    pub(super) fn view(
        &mut self,
        role: Role,
        extent: &[i32],
        arrays: &[i32],
        types: &[Type],
    ) -> Memory {
        let (fields, struct_bytes, alignment) = self.lay_out(types);
        let element_bytes = struct_bytes * arrays.iter().product::<i32>() as u32;
        let (mut strides, mut elements) = (vec![1; extent.len()], 1);
        for axis in (0..extent.len()).rev() {
            strides[axis] = elements + if axis + 1 < extent.len() { self.margin() } else { 0 };
            elements += (extent[axis] - 1) * strides[axis];
        }
        let (before, after) = (self.margin() as usize, self.margin() as usize);
        let bytes = (before + elements as usize + after) * element_bytes as usize;
        let mut data = vec![0xa5; self.random.pick(&[0, 0, 1, 3]) * alignment as usize];
        let (storage, offset) =
            (self.case.storages.len(), data.len() + before * element_bytes as usize);
        data.extend(self.data(&fields, struct_bytes, bytes));
        self.case.storages.push(data);
        self.case.views.push(View {
            storage,
            offset,
            extent: extent.into(),
            strides,
            element_bytes,
        });
        Memory {
            id: self.code.view("view", extent.len(), element_bytes),
            role,
            is_local: false,
            lengths: [extent, arrays].concat(),
            rank: extent.len(),
            fields,
            struct_bytes,
            fixed: Vec::new(),
            permit: None,
        }
    }

    fn margin(&mut self) -> i32 {
        self.random.pick(&[0, 0, 0, 1, 5])
    }

    /// An array in `space`, or else a table.
    fn array(&mut self, role: Role, space: Option<Space>, lengths: Vec<i32>) -> Memory {
        let types = self.field_types();
        let (fields, mut struct_bytes, _) = self.lay_out(&types);
        let count = lengths.iter().product::<i32>() as u32;
        if self.random.one_in(12) {
            // Padding, for offsets that no instruction holds.
            struct_bytes += 3000 / count * 8;
        }
        let bytes = struct_bytes * count;
        let space = space.unwrap_or_else(|| {
            Space::Table(self.data(&fields, struct_bytes, bytes as usize).into())
        });
        let is_local = space == Space::Local;
        let (id, fixed) = (self.code.memory("array", space, bytes), Vec::new());
        Memory { id, role, is_local, lengths, rank: 0, fields, struct_bytes, fixed, permit: None }
    }

    fn make_input(&mut self) {
        let domain = self.case.domain.clone();
        let mut extent = match self.random.below(5) {
            0 => self.table_lengths(),
            2 => domain.into_iter().rev().collect(),
            1 => vec![domain[domain.len() - 1] * self.random.within(1..=4)],
            _ => domain,
        };
        *extent.last_mut().unwrap() += self.margin();
        let (arrays, types) = (self.array_lengths(&[0, 0, 0, 0, 1], 4), self.field_types());
        let input = self.view(Role::Input, &extent, &arrays, &types);
        self.memories.push(input);
    }

    /// Turns the kernel into one that is mostly operations on each item's own numbers.
    pub(super) fn take_samples(&mut self) {
        self.make_samples();
        self.steps.extend([Step::Operation; 60]);
        self.steps_left += 30;
    }

    pub(super) fn make_samples(&mut self) {
        self.types = [&INTEGERS[..], &NARROW, &[Type::F32, Type::F64]].concat();
        let input = self.view(Role::Input, &self.case.domain.clone(), &[], &self.types.repeat(2));
        let position: Vec<_> = (0..input.rank).map(|axis| self.id(Id::Global, axis)).collect();
        self.samples = self.load_at(&input, &position, &input.fields);
    }

    fn table_lengths(&mut self) -> Vec<i32> {
        match self.random.one_in(3) {
            true => vec![self.random.pick(&[16, 31, 32, 64, 128, 255, 256, 257])],
            false => self.array_lengths(&[1, 1, 2], 36),
        }
    }

    fn make_table(&mut self) {
        let lengths = self.table_lengths();
        let table = self.array(Role::Input, None, lengths);
        self.memories.push(table);
    }

    fn make_local(&mut self) {
        let lengths = if self.random.one_in(6) {
            vec![self.random.within(17..=40)]
        } else {
            self.array_lengths(&[1, 1, 2], 5)
        };
        let local = self.array(Role::Private, Some(Space::Local), lengths);
        self.fill(&local, &[]);
        self.memories.push(local);
    }

    fn make_counters(&mut self) {
        use AtomicOp::*;
        let op = self.random.pick(&[Add, Add, Sub, Min, Max, And, Or, Xor]);
        let (extent, ty) =
            (self.array_lengths(&[1, 1, 2], 20), self.random.pick(&[Type::I32, Type::U32]));
        let counters = match self.random.below(5) {
            0 => self.view(Role::Tickets, &extent, &[], &[ty, ty]),
            1 => {
                let counters = self.view(Role::Counters(Add), &extent, &[], &[Type::F32]);
                // Sums of small whole numbers are exact in any order.
                let words = self.case.storages.last_mut().unwrap().chunks_exact_mut(4);
                words.for_each(|word| word.copy_from_slice(&3f32.to_le_bytes()));
                counters
            }
            _ => self.view(Role::Counters(op), &extent, &[], &[ty]),
        };
        self.memories.push(counters);
    }

    fn make_output(&mut self) {
        let (domain, tile) = (self.case.domain.clone(), self.case.tile.clone());
        let mut permit = None;
        let places: Vec<_> = match self.random.below(6) {
            0 => {
                let (id, extent) =
                    if tile.is_empty() { (Id::Global, &domain) } else { (Id::Local, &tile) };
                let leader: Vec<_> =
                    extent.iter().map(|&end| self.random.within(0..=end - 1)).collect();
                permit = Some(self.is_at(id, &leader));
                let tiles = |axis| (self.id(Id::Tile, axis), domain[axis] / tile[axis]);
                (0..tile.len()).map(tiles).collect()
            }
            1 | 2 => {
                let ty = self.index_type();
                let number = self.linear(Id::Global, &domain, ty);
                vec![self.shuffle(number, domain.iter().product())]
            }
            choice => {
                let mut axes: Vec<_> = (0..domain.len()).collect();
                if choice == 3 {
                    axes.reverse();
                }
                let place = |axis: usize| {
                    let (id, ty) = (self.id(Id::Global, axis), self.index_type());
                    (self.cast(id, ty), domain[axis])
                };
                axes.into_iter().map(place).collect()
            }
        };
        let (fixed, mut extent): (Vec<_>, Vec<_>) = places.into_iter().unzip();
        if extent.is_empty() || self.random.one_in(5) {
            extent.push(self.random.within(1..=4));
        }
        let (arrays, types) = (self.array_lengths(&[0, 0, 0, 1], 3), self.field_types());
        let output = Memory { fixed, permit, ..self.view(Role::Private, &extent, &arrays, &types) };

        if self.random.one_in(3) {
            let view = self.case.views.last().unwrap().clone();
            let id = self.code.view("alias", extent.len(), view.element_bytes);
            self.case.views.push(view);
            self.memories.push(Memory { id, ..output.clone() });
        }
        self.memories.push(output);
    }

    /// Maps the numbers below `count` one to one, and gives what the new ones stay below.
    pub(super) fn shuffle(&mut self, number: Known, count: i32) -> (Known, i32) {
        let rounded_up = (count as u32).next_power_of_two() as i32;
        let (op, by, end) = match self.random.below(7) {
            0 => {
                let last = self.uniform_number(number.ty, count - 1);
                return (self.apply(Op::Sub, &[last, number]), count);
            }
            1 => {
                let scaled = self.with(Op::Mul, number, 37);
                return (self.with(Op::And, scaled, (rounded_up - 1).into()), rounded_up);
            }
            2 => {
                let shifted = self.with(Op::Add, number, 5);
                return (self.with(Op::Rem, shifted, count.into()), count);
            }
            3 => (Op::Xor, self.random.within(0..=rounded_up - 1), rounded_up),
            4 => (Op::Mul, 2, count * 2),
            _ => (Op::Add, 0, count),
        };
        let by = self.uniform_number(number.ty, by);
        (self.apply(op, &[number, by]), end)
    }

    fn make_shared(&mut self) {
        let tile = self.case.tile.clone();
        let lengths =
            if self.random.one_in(2) { vec![tile.iter().product()] } else { tile.clone() };
        let shared = if self.random.one_in(4) {
            let grid: Vec<_> =
                self.case.domain.iter().zip(&tile).map(|(all, one)| all / one).collect();
            let (types, fixed) =
                (self.field_types(), vec![self.linear(Id::Tile, &grid, Type::I32)]);
            let extent = [&[grid.iter().product()], &lengths[..]].concat();
            Memory { fixed, ..self.view(Role::Shared, &extent, &[], &types) }
        } else {
            self.array(Role::Shared, Some(Space::Tile), lengths)
        };
        let own = self.own_share(&shared);
        self.fill(&shared, &own);
        self.barrier();
        self.memories.push(shared);
    }
}
