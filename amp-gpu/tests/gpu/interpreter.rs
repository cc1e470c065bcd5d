//! Runs a kernel on the host, as an oracle. Its views have rank 1 and all its data is 32 bits wide.

use std::collections::HashSet;

use amp_core::ir::{
    Address, Constant, Expression, Id, Kernel, Label, Space, Statement, Value, Variable,
};

/// Runs `items` work-items over `views`, and gives the text of each one's fault.
///
/// After a fault the views are unspecified. The other items of its tile go on without it.
pub(crate) fn interpret(
    kernel: &Kernel,
    items: i32,
    tile: i32,
    scalars: &[u64],
    views: &mut [Vec<u32>],
) -> HashSet<String> {
    let fresh = || -> Vec<_> {
        let contents = kernel.memories.iter().map(|memory| match &memory.space {
            Space::Table(data) => data.chunks(4).map(bytemuck::pod_read_unaligned).collect(),
            _ => vec![0; memory.bytes as usize / 4],
        });
        contents.collect()
    };
    let mut faults = HashSet::new();
    for first in (0..items).step_by(tile as usize) {
        let mut shared = Shared { kernel, tile, scalars, views, memories: fresh() };
        let start = |global| Item {
            global,
            values: vec![false.into(); kernel.values.len()],
            variables: vec![false.into(); kernel.variables.len()],
            memories: fresh(),
            open: vec![Frame { body: &kernel.body, next: 0, label: None, repeats: false }],
        };
        let mut running: Vec<_> = (first..first + tile).map(start).collect();
        while !running.is_empty() {
            running.retain_mut(|item| {
                item.run_to_barrier(&mut shared).map_err(|fault| faults.insert(fault)) == Ok(true)
            });
        }
    }
    faults
}

struct Shared<'a> {
    kernel: &'a Kernel,
    tile: i32,
    scalars: &'a [u64],
    views: &'a mut [Vec<u32>],
    memories: Vec<Vec<u32>>,
}

struct Frame<'a> {
    body: &'a [Statement],
    next: usize,
    label: Option<Label>,
    repeats: bool,
}

struct Item<'a> {
    global: i32,
    values: Vec<Constant>,
    variables: Vec<Constant>,
    memories: Vec<Vec<u32>>,
    open: Vec<Frame<'a>>,
}

impl<'a> Item<'a> {
    fn get(&self, value: Value) -> Constant {
        self.values[value.index()]
    }

    fn variable(&mut self, variable: Variable) -> &mut Constant {
        &mut self.variables[variable.index()]
    }

    fn enter(&mut self, body: &'a [Statement], label: Option<Label>, repeats: bool) {
        self.open.push(Frame { body, next: 0, label, repeats });
    }

    /// Whether it stopped at a barrier, and not at its end.
    fn run_to_barrier(&mut self, shared: &mut Shared<'_>) -> Result<bool, String> {
        while let Some(frame) = self.open.last_mut() {
            frame.next += 1;
            match frame.body.get(frame.next - 1) {
                Some(Statement::Barrier(..)) => return Ok(true),
                Some(statement) => self.step(statement, shared)?,
                None if frame.repeats => frame.next = 0,
                None => drop(self.open.pop()),
            }
        }
        Ok(false)
    }

    fn step(&mut self, statement: &'a Statement, shared: &mut Shared<'_>) -> Result<(), String> {
        let kernel = shared.kernel;
        match statement {
            Statement::Let(value, expression) => {
                self.values[value.index()] = self.evaluate(expression, shared);
            }
            Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                *self.variable(*variable) = self.get(*value);
            }
            Statement::Load { address, fields } => {
                let (word, value) = (*self.word(address, shared)?, fields[0].value);
                self.values[value.index()] = Constant::new(kernel.type_of(value), word.into());
            }
            Statement::Store { address, fields } => {
                *self.word(address, shared)? = self.get(fields[0].value).bits() as u32;
            }
            Statement::If { condition, then, otherwise } => {
                let holds = self.get(*condition) == true.into();
                self.enter(if holds { then } else { otherwise }, None, false);
            }
            Statement::Block(label, body) => self.enter(body, Some(*label), false),
            Statement::Loop(label, body) => self.enter(body, Some(*label), true),
            Statement::Break(label) => {
                let depth = self.open.iter().rposition(|frame| frame.label == Some(*label));
                self.open.truncate(depth.unwrap());
            }
            Statement::Check { condition, .. } if self.get(*condition) == true.into() => {}
            Statement::Check { site, arguments, .. } | Statement::Fail { site, arguments } => {
                let bits: Vec<_> = arguments.iter().map(|&value| self.get(value).bits()).collect();
                return Err(kernel.sites[site.index()].fault(&bits, &[self.global]).to_string());
            }
            _ => panic!("the random kernels have no {statement:?}"),
        }
        Ok(())
    }

    fn evaluate(&mut self, expression: &Expression, shared: &Shared<'_>) -> Constant {
        match *expression {
            Expression::Constant(constant) => constant,
            Expression::Parameter(position) => {
                Constant::new(shared.kernel.parameters[position].ty, shared.scalars[position])
            }
            Expression::Id(Id::Global, _) => self.global.into(),
            Expression::Id(Id::Local, _) => (self.global % shared.tile).into(),
            Expression::Id(Id::Tile, _) => (self.global / shared.tile).into(),
            Expression::Id(Id::TileSize, _) => shared.tile.into(),
            Expression::Extent(view, _) => (shared.views[view.index()].len() as i32).into(),
            Expression::Read(variable) => *self.variable(variable),
            Expression::Apply(op, ref operands) => {
                op.evaluate(&operands.iter().map(|&value| self.get(value)).collect::<Vec<_>>())
            }
        }
    }

    fn word<'w>(
        &'w mut self,
        address: &Address,
        shared: &'w mut Shared<'_>,
    ) -> Result<&'w mut u32, String> {
        let (kernel, memory) = (shared.kernel, address.memory.index());
        let index = self.get(address.indices().next().unwrap());
        let words = match kernel.memories[memory].space {
            Space::View { argument, .. } => &mut shared.views[argument],
            Space::Local => &mut self.memories[memory],
            Space::Tile | Space::Table(_) => &mut shared.memories[memory],
        };
        let arguments = [index.bits(), words.len() as u64];
        let arguments = &arguments[..1 + address.coordinates.len()];
        let fault = || kernel.sites[address.site.index()].fault(arguments, &[self.global]);
        words.get_mut(index.bits() as usize).ok_or_else(|| fault().to_string())
    }
}
