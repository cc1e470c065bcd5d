//! Runs the items of a tile in turn, each up to the next barrier.

use std::{cell::Cell, iter};

use amp_core::{
    Error, ErrorKind, Result,
    ir::{Constant, Expression, Space},
};

use super::{
    Observer, Position, Run, advance,
    item::{Item, Pause},
};

/// One thread's room for a tile.
pub(super) struct Tile<'a> {
    run: &'a Run<'a>,
    /// For each item. Without barriers they take turns with one set.
    registers: Vec<u64>,
    /// Likewise.
    local_bytes: Vec<Cell<u8>>,
    tile_bytes: Vec<Cell<u8>>,
    observer: Option<&'a mut dyn Observer>,
}

impl<'a> Tile<'a> {
    pub(super) fn new(run: &'a Run<'a>, observer: Option<&'a mut dyn Observer>) -> Result<Self> {
        let code = run.code;
        let sets = if code.has_barriers { run.tile.iter().product::<i32>() as usize } else { 1 };
        let mut tile = Self {
            run,
            observer,
            registers: zeros(run, code.registers().saturating_mul(sets))?,
            local_bytes: zeros(run, code.local_bytes.saturating_mul(sets))?,
            tile_bytes: zeros(run, code.tile_bytes)?,
        };
        for (value, expression) in &code.invariants {
            let registers = tile.registers[value.index()..].iter_mut().step_by(code.registers());
            let bits = match *expression {
                Expression::Constant(constant) => constant.bits(),
                Expression::Parameter(position) => run.scalars[position],
                Expression::Extent(view, axis) => match code.kernel.memories[view.index()].space {
                    Space::View { argument, .. } => run.views[argument].extent[axis] as u64,
                    _ => unreachable!("only a view has an extent"),
                },
                _ => unreachable!("{expression:?} is not invariant"),
            };
            let bits = Constant::new(code.kernel.type_of(*value), bits).bits();
            registers.for_each(|register| *register = bits);
        }
        Ok(tile)
    }

    /// Runs the tile at `position` in the grid.
    pub(super) fn run(&mut self, position: &[i32]) -> Result<()> {
        let mut next = 0;
        if let Some(observer) = &mut self.observer {
            observer.tile(position);
        }
        while let Pause::Barrier { fence, resume, .. } = self.run_items(position, next)? {
            if let Some(observer) = &mut self.observer {
                observer.barrier(fence);
            }
            next = resume;
        }
        Ok(())
    }

    /// Runs every item from the instruction `next`, and says where they all stopped.
    fn run_items(&mut self, position: &[i32], next: usize) -> Result<Pause> {
        let code = self.run.code;
        let mut local = Position::from_elem(0, position.len());
        let (mut set, mut first_pause) = (0, None);
        loop {
            let mut item = Item {
                run: self.run,
                tile: position,
                local: &local,
                registers: &mut self.registers[set * code.registers()..],
                local_bytes: &self.local_bytes[set * code.local_bytes..],
                tile_bytes: &self.tile_bytes,
                observer: self.observer.as_mut().map(|observer| &mut **observer as _),
            };
            let pause = item.resume(next)?;
            match (*first_pause.get_or_insert(pause), pause) {
                (_, Pause::Failed) if code.has_barriers => return Ok(pause),
                (first, _) if first == pause => {}
                (Pause::Barrier { site, .. }, _) | (_, Pause::Barrier { site, .. }) => {
                    return item.fault(site, &[]);
                }
                _ => {}
            }
            if !advance(&mut local, &self.run.tile) {
                return Ok(pause);
            }
            set += usize::from(code.has_barriers);
        }
    }
}

fn zeros<T: Default>(run: &Run<'_>, length: usize) -> Result<Vec<T>> {
    let mut zeros = Vec::new();
    zeros.try_reserve_exact(length).map_err(|error| {
        let name = &run.code.kernel.name;
        let message = format!("`cpu` has no room for the arrays and values of `{name}`: {error}");
        Error::new(ErrorKind::OutOfMemory, message)
    })?;
    zeros.extend(iter::repeat_with(T::default).take(length));
    Ok(zeros)
}
