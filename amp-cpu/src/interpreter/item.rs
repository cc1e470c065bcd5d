//! Runs one work-item.

use std::cell::Cell;

use amp_core::{
    Result,
    ir::{Address, AtomicOp, Constant, Fence, Field, Id, Op, SiteId, Space, Statement, Value},
};

use super::{
    AccessKind, ObservedAccess, Observer, Position, Run, code::Instruction, memory::Bytes,
};

/// Why an item stopped, short of a fault.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pause {
    Done,
    Failed,
    Barrier { fence: Fence, site: SiteId, resume: usize },
}

pub(super) struct Item<'a> {
    pub(super) run: &'a Run<'a>,
    pub(super) tile: &'a [i32],
    pub(super) local: &'a [i32],
    pub(super) registers: &'a mut [u64],
    pub(super) local_bytes: &'a [Cell<u8>],
    pub(super) tile_bytes: &'a [Cell<u8>],
    pub(super) observer: Option<&'a mut dyn Observer>,
}

impl<'a> Item<'a> {
    /// Goes on from the instruction `next`.
    pub(super) fn resume(&mut self, mut next: usize) -> Result<Pause> {
        while let Some(instruction) = self.run.code.instructions.get(next) {
            next += 1;
            match *instruction {
                Instruction::Id { to, id, axis } => {
                    self.registers[to] = Constant::from(self.id(id, axis)).bits();
                }
                Instruction::Copy { to, from } => self.registers[to] = self.registers[from],
                Instruction::Apply { to, op, arity, types, operands } => {
                    let operand = |k: usize| Constant::new(types[k], self.registers[operands[k]]);
                    let operands = [operand(0), operand(1), operand(2)];
                    self.registers[to] = op.evaluate(&operands[..arity.into()]).bits();
                }
                Instruction::JumpUnless(condition, _) if self.registers[condition] != 0 => {}
                Instruction::Jump(target) | Instruction::JumpUnless(_, target) => next = target,
                Instruction::Effect(ref statement) => match **statement {
                    Statement::Barrier(fence, site) => {
                        return Ok(Pause::Barrier { fence, site, resume: next });
                    }
                    Statement::Fail { site, ref arguments } => {
                        self.send(site, arguments);
                        return Ok(Pause::Failed);
                    }
                    _ => self.effect(statement)?,
                },
            }
        }
        Ok(Pause::Done)
    }

    fn effect(&mut self, statement: &Statement) -> Result<()> {
        match statement {
            Statement::Load { address, fields } => {
                let (bytes, start) = self.locate(address)?;
                for &Field { offset, ty, value } in fields {
                    self.observe(address, start + offset as usize, ty.bytes(), AccessKind::Read)?;
                    let bits = bytes.load(start + offset as usize, ty.bytes() as usize);
                    self.registers[value.index()] = match self.run.code.kernel.type_of(value) {
                        same if same == ty => bits,
                        wider => {
                            Constant::from_integer(wider, Constant::new(ty, bits).integer()).bits()
                        }
                    };
                }
            }
            Statement::Store { address, fields } => {
                let (bytes, start) = self.locate(address)?;
                for &Field { offset, ty, value } in fields {
                    self.observe(address, start + offset as usize, ty.bytes(), AccessKind::Write)?;
                    let bits = self.registers[value.index()];
                    bytes.store(start + offset as usize, ty.bytes() as usize, bits);
                }
            }
            Statement::Atomic { address, offset, op, operand, old } => {
                let (bytes, start) = self.locate(address)?;
                let (offset, operand) = (start + *offset as usize, self.get(*operand));
                self.observe(address, offset, 4, AccessKind::Atomic(*op))?;
                let combine = |old| self.combine(*op, old, operand).bits() as u32;
                self.registers[old.index()] =
                    bytes.update(offset, &self.run.updating, combine).into();
            }
            Statement::Check { condition, site, arguments } => {
                if self.registers[condition.index()] == 0 {
                    return self.fault(*site, &self.bits(arguments.iter().copied()));
                }
            }
            Statement::Print { site, arguments } => self.send(*site, arguments),
            _ => unreachable!("{statement:?} is no plain effect"),
        }
        Ok(())
    }

    #[inline]
    fn observe(
        &mut self,
        address: &Address,
        offset: usize,
        size: u32,
        kind: AccessKind,
    ) -> Result<()> {
        let (code, &Address { memory, site, .. }) = (self.run.code, address);
        let is_shared = || {
            matches!(code.kernel.memories[memory.index()].space, Space::View { .. } | Space::Tile)
        };
        let item = (self.observer.is_some() && is_shared()).then(|| self.global());
        let (Some(observer), Some(item)) = (&mut self.observer, &item) else { return Ok(()) };
        let start = offset - code.offsets[memory.index()];
        observer.access(&ObservedAccess {
            memory,
            bytes: start..start + size as usize,
            kind,
            site,
            item,
        })
    }

    fn combine(&self, op: AtomicOp, old: u32, operand: Constant) -> Constant {
        let old = Constant::new(operand.ty(), old.into());
        let op = match op {
            AtomicOp::Add => Op::Add,
            AtomicOp::Sub => Op::Sub,
            AtomicOp::Min => Op::Min,
            AtomicOp::Max => Op::Max,
            AtomicOp::And => Op::And,
            AtomicOp::Or => Op::Or,
            AtomicOp::Xor => Op::Xor,
            AtomicOp::CompareExchange { expected } if self.get(expected) != old => return old,
            AtomicOp::Swap | AtomicOp::CompareExchange { .. } => return operand,
        };
        op.evaluate(&[old, operand])
    }

    /// Checks `address`, and gives its memory and its offset there.
    fn locate(&self, address: &Address) -> Result<(Bytes<'a>, usize)> {
        let (run, memory) = (self.run, address.memory.index());
        let (mut offset, mut is_inside) = (run.code.offsets[memory], true);
        let mut step = |index: Value, bound: u32, stride: usize| {
            let index = self.get(index).integer();
            is_inside &= (0..bound.into()).contains(&index);
            offset = offset.wrapping_add((index as usize).wrapping_mul(stride));
        };
        let (bytes, extent) = match run.code.kernel.memories[memory].space {
            Space::View { argument, .. } => {
                let view = &run.views[argument];
                for (axis, &index) in address.coordinates.iter().enumerate() {
                    let stride = view.strides[axis] as usize * view.element_bytes as usize;
                    step(index, view.extent[axis] as u32, stride);
                }
                (view.bytes.get(), view.extent)
            }
            Space::Tile => (Bytes::private(self.tile_bytes), &[][..]),
            Space::Local => (Bytes::private(self.local_bytes), &[][..]),
            Space::Table(ref bytes) => (Bytes::read_only(bytes), &[][..]),
        };
        for subscript in &address.subscripts {
            step(subscript.index, subscript.length, subscript.stride as usize);
        }
        if is_inside {
            return Ok((bytes, offset));
        }
        let mut arguments = self.bits(address.indices());
        arguments.extend(extent.iter().map(|&extent| extent as u64));
        self.fault(address.site, &arguments)
    }

    fn get(&self, value: Value) -> Constant {
        Constant::new(self.run.code.kernel.type_of(value), self.registers[value.index()])
    }

    fn bits(&self, values: impl Iterator<Item = Value>) -> Vec<u64> {
        values.map(|value| self.registers[value.index()]).collect()
    }

    fn id(&self, id: Id, axis: usize) -> i32 {
        match id {
            Id::Global => self.tile[axis] * self.run.tile[axis] + self.local[axis],
            Id::Local => self.local[axis],
            Id::Tile => self.tile[axis],
            Id::TileSize => self.run.tile[axis],
        }
    }

    fn global(&self) -> Position {
        (0..self.tile.len()).map(|axis| self.id(Id::Global, axis)).collect()
    }

    fn send(&self, site: SiteId, arguments: &[Value]) {
        let site = &self.run.code.kernel.sites[site.index()];
        self.run.reports.send(site, &self.bits(arguments.iter().copied()), &self.global());
    }

    pub(super) fn fault<T>(&self, site: SiteId, arguments: &[u64]) -> Result<T> {
        Err(self.run.code.kernel.sites[site.index()].fault(arguments, &self.global()))
    }
}
