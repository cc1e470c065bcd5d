//! A kernel as a flat list, so that an item can stop at a barrier and go on later.

use amp_core::{
    ir::{Body, Expression, Id, Kernel, Op, Space, Statement, Type, Value, Variable},
    legalize::math,
    stack,
};

/// A position among an item's registers: its values, then its variables.
pub(super) type Register = usize;

pub(super) enum Instruction {
    Id {
        to: Register,
        id: Id,
        axis: usize,
    },
    Copy {
        to: Register,
        from: Register,
    },
    /// The last operand is repeated to make three.
    Apply {
        to: Register,
        op: Op,
        arity: u8,
        types: [Type; 3],
        operands: [Register; 3],
    },
    Jump(usize),
    JumpUnless(Register, usize),
    /// An access, barrier, check, failure or print.
    Effect(Box<Statement>),
}

pub(crate) struct Code {
    pub(super) kernel: Kernel,
    pub(super) instructions: Vec<Instruction>,
    /// What is the same all through a launch, and so needs no instruction.
    pub(super) invariants: Vec<(Value, Expression)>,
    pub(super) has_barriers: bool,
    /// By view: the bytes of its narrowest access, but at most 4.
    pub(super) units: Vec<u8>,
    /// By memory: where it starts among the bytes of the item or of the tile.
    pub(super) offsets: Vec<usize>,
    pub(super) local_bytes: usize,
    pub(super) tile_bytes: usize,
}

impl Code {
    pub(super) fn new(kernel: &Kernel) -> Self {
        let mut kernel = math::expand(kernel, |op, _| matches!(op, Op::MulAdd | Op::MulAddLoose));
        let body = std::mem::take(&mut kernel.body);
        let (mut local_bytes, mut tile_bytes) = (0usize, 0usize);
        let offsets = kernel.memories.iter().map(|memory| {
            let end = match memory.space {
                Space::Local => &mut local_bytes,
                Space::Tile => &mut tile_bytes,
                Space::View { .. } | Space::Table(_) => return 0,
            };
            std::mem::replace(end, end.saturating_add(memory.bytes as usize))
        });
        let offsets = offsets.collect();
        let views =
            kernel.memories.iter().filter(|memory| matches!(memory.space, Space::View { .. }));
        let mut units = vec![4; views.count()];
        Statement::walk(&body, &mut |statement| {
            if let Statement::Load { address, fields } | Statement::Store { address, fields } =
                statement
                && let Space::View { argument, .. } = kernel.memories[address.memory.index()].space
            {
                let sizes = fields.iter().map(|field| field.ty.bytes() as u8);
                units[argument] = sizes.fold(units[argument], u8::min);
            }
        });
        let mut breaks = vec![Vec::new(); kernel.labels];
        let mut code = Self {
            kernel,
            instructions: Vec::new(),
            invariants: Vec::new(),
            has_barriers: false,
            units,
            offsets,
            local_bytes,
            tile_bytes,
        };
        code.flatten(body, &mut breaks);
        code
    }

    pub(super) fn registers(&self) -> usize {
        self.kernel.values.len() + self.kernel.variables.len()
    }

    fn register(&self, variable: Variable) -> Register {
        self.kernel.values.len() + variable.index()
    }

    /// `breaks` holds, by label, the jumps that wait for its end.
    fn flatten(&mut self, body: Body, breaks: &mut [Vec<usize>]) {
        stack::ensure(|| self.flatten_statements(body, breaks));
    }

    fn flatten_statements(&mut self, body: Body, breaks: &mut [Vec<usize>]) {
        for statement in body {
            match statement {
                Statement::Let(value, expression) => self.define(value, expression),
                Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                    let to = self.register(variable);
                    self.push(Instruction::Copy { to, from: value.index() });
                }
                Statement::If { condition, then, otherwise } => {
                    let mut skip = self.push(Instruction::JumpUnless(condition.index(), 0));
                    self.flatten(then, breaks);
                    if !otherwise.is_empty() {
                        let over_otherwise = self.push(Instruction::Jump(0));
                        self.land(std::mem::replace(&mut skip, over_otherwise));
                        self.flatten(otherwise, breaks);
                    }
                    self.land(skip);
                }
                Statement::Block(label, body) => {
                    self.flatten(body, breaks);
                    breaks[label.index()].drain(..).for_each(|jump| self.land(jump));
                }
                Statement::Loop(label, body) => {
                    let start = self.instructions.len();
                    self.flatten(body, breaks);
                    self.push(Instruction::Jump(start));
                    breaks[label.index()].drain(..).for_each(|jump| self.land(jump));
                }
                Statement::Break(label) => {
                    breaks[label.index()].push(self.push(Instruction::Jump(0)));
                }
                // One thread runs the whole tile.
                Statement::Fence(_) => {}
                effect => {
                    self.has_barriers |= matches!(effect, Statement::Barrier(..));
                    self.push(Instruction::Effect(effect.into()));
                }
            }
        }
    }

    fn define(&mut self, value: Value, expression: Expression) {
        let to = value.index();
        let instruction = match expression {
            Expression::Id(id, axis) => Instruction::Id { to, id, axis },
            Expression::Read(variable) => Instruction::Copy { to, from: self.register(variable) },
            Expression::Apply(op, given) => {
                let operands = [0, 1, 2].map(|k| given[k.min(given.len() - 1)]);
                let types = operands.map(|operand| self.kernel.type_of(operand));
                let (arity, operands) = (given.len() as u8, operands.map(Value::index));
                Instruction::Apply { to, op, arity, types, operands }
            }
            invariant => return self.invariants.push((value, invariant)),
        };
        self.push(instruction);
    }

    fn push(&mut self, instruction: Instruction) -> usize {
        self.instructions.push(instruction);
        self.instructions.len() - 1
    }

    /// Makes a jump go to the next instruction that is pushed.
    fn land(&mut self, jump: usize) {
        let here = self.instructions.len();
        match &mut self.instructions[jump] {
            Instruction::Jump(target) | Instruction::JumpUnless(_, target) => *target = here,
            _ => unreachable!("only a jump lands"),
        }
    }
}
