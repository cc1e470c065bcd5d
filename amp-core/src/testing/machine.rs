//! Runs one work-item, with [`Op::evaluate`] for each operation.

use crate::ir::{
    Address, Constant, Expression, Kernel, Label, Op, SiteId, Space, Statement, Type, Value,
};

/// The extent of every view, whose rank must be 1.
const VIEW_LENGTH: i32 = 5;

enum Exit {
    Break(Label),
    /// With the position of the index that is out of bounds, or 0.
    Fault(usize),
}

pub(crate) struct Machine<'a> {
    kernel: &'a Kernel,
    scalars: Vec<u64>,
    item: i32,
    is_fused: bool,
    flushes: bool,
    values: Vec<Constant>,
    variables: Vec<Constant>,
    pub(crate) memories: Vec<Vec<u8>>,
    /// The text of each print, and last that of a fault.
    pub(crate) messages: Vec<String>,
    /// The statement that faulted, and the position of the index that made it.
    pub(crate) fault: Option<(&'a Statement, usize)>,
    /// Each value that a `Let` has defined, in order.
    pub(crate) trace: Vec<(Value, Constant)>,
    /// How many operations ran, not counting bitcasts.
    pub(crate) operations: usize,
    /// By label: the most iterations that its loop took at a time.
    pub(crate) iterations: Vec<usize>,
}

impl<'a> Machine<'a> {
    /// `is_fused` says what [`Op::MulAddLoose`] does.
    pub(crate) fn run(kernel: &'a Kernel, arguments: &[Constant], is_fused: bool) -> Self {
        Self { is_fused, ..Self::new(kernel, arguments) }.finish()
    }

    /// Like a GPU whose `f32` sums and products take and give zero in place of a subnormal, and
    /// which divides by multiplying with a reciprocal.
    pub(crate) fn run_flushing(kernel: &'a Kernel, arguments: &[Constant]) -> Self {
        Self { flushes: true, ..Self::new(kernel, arguments) }.finish()
    }

    /// As the work-item with this id.
    pub(crate) fn run_item(kernel: &'a Kernel, arguments: &[Constant], item: i32) -> Self {
        Self { item, ..Self::new(kernel, arguments) }.finish()
    }

    fn finish(mut self) -> Self {
        _ = self.execute(&self.kernel.body);
        self
    }

    fn new(kernel: &'a Kernel, arguments: &[Constant]) -> Self {
        let contents = kernel.memories.iter().map(|memory| {
            let count = if memory.rank() == 0 { 1 } else { VIEW_LENGTH as u32 };
            match &memory.space {
                Space::Table(data) => data.to_vec(),
                _ => (0..memory.bytes * count).map(|k| (k * 167 + 91) as u8).collect(),
            }
        });
        Self {
            kernel,
            scalars: arguments.iter().map(|argument| argument.bits()).collect(),
            item: 2,
            is_fused: false,
            flushes: false,
            values: vec![false.into(); kernel.values.len()],
            variables: vec![false.into(); kernel.variables.len()],
            memories: contents.collect(),
            messages: Vec::new(),
            fault: None,
            trace: Vec::new(),
            operations: 0,
            iterations: vec![0; kernel.labels],
        }
    }

    pub(crate) fn get(&self, value: Value) -> Constant {
        self.values[value.index()]
    }

    fn execute(&mut self, body: &'a [Statement]) -> Result<(), Exit> {
        body.iter().try_for_each(|statement| {
            let result = self.step(statement);
            if let Err(Exit::Fault(position)) = result {
                self.fault.get_or_insert((statement, position));
            }
            result
        })
    }

    fn step(&mut self, statement: &'a Statement) -> Result<(), Exit> {
        let leave = |label: &Label, result| match result {
            Err(Exit::Break(target)) if target == *label => Ok(()),
            other => other,
        };
        match statement {
            Statement::Let(value, expression) => {
                self.values[value.index()] = self.evaluate(expression);
                self.trace.push((*value, self.get(*value)));
            }
            Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                self.variables[variable.index()] = self.get(*value);
            }
            Statement::Load { address, fields } => {
                let start = self.locate(address)?;
                for field in fields {
                    let bytes = &self.memories[address.memory.index()][start..];
                    let held = Constant::from_le_bytes(field.ty, &bytes[field.offset as usize..]);
                    self.values[field.value.index()] =
                        Constant::from_integer(self.kernel.type_of(field.value), held.integer());
                }
            }
            Statement::Store { address, fields } => {
                let start = self.locate(address)?;
                for field in fields {
                    let bytes = &self.get(field.value).bits().to_le_bytes();
                    let (bytes, at) = (&bytes[..field.ty.bytes() as usize], field.offset as usize);
                    let memory = &mut self.memories[address.memory.index()];
                    memory[start + at..][..bytes.len()].copy_from_slice(bytes);
                }
            }
            Statement::If { condition, then, otherwise } => {
                self.execute(if self.get(*condition) == true.into() { then } else { otherwise })?
            }
            Statement::Block(label, body) => leave(label, self.execute(body))?,
            Statement::Loop(label, body) => {
                let ends = (1..1000).find_map(|count| Some((count, self.execute(body).err()?)));
                let (count, exit) = ends.expect("loops are short");
                self.iterations[label.index()] = self.iterations[label.index()].max(count);
                leave(label, Err(exit))?
            }
            Statement::Break(label) => return Err(Exit::Break(*label)),
            Statement::Check { condition, .. } if self.get(*condition) == true.into() => {}
            Statement::Check { site, arguments, .. } | Statement::Fail { site, arguments } => {
                self.send(*site, arguments, &[]);
                return Err(Exit::Fault(0));
            }
            Statement::Print { site, arguments } => self.send(*site, arguments, &[]),
            _ => panic!("unexpected {statement:?}"),
        }
        Ok(())
    }

    fn send(&mut self, site: SiteId, arguments: &[Value], extent: &[u64]) {
        let bits = arguments.iter().map(|&value| self.get(value).bits());
        let bits: Vec<_> = bits.chain(extent.iter().copied()).collect();
        self.messages.push((self.kernel.sites[site.index()].describe)(&bits));
    }

    fn locate(&mut self, address: &Address) -> Result<usize, Exit> {
        let element = self.kernel.memories[address.memory.index()].bytes;
        let axes = address.coordinates.iter().map(|&index| (index, VIEW_LENGTH as u32, element));
        let axes = axes.chain(address.subscripts.iter().map(|s| (s.index, s.length, s.stride)));
        let offsets = axes.enumerate().map(|(position, (index, length, stride))| {
            let index = self.get(index).integer();
            (0..length.into())
                .contains(&index)
                .then(|| index as usize * stride as usize)
                .ok_or(position)
        });
        offsets.sum::<Result<usize, usize>>().map_err(|position| {
            let extent = &[VIEW_LENGTH as u64][..address.coordinates.len()];
            self.send(address.site, &Vec::from_iter(address.indices()), extent);
            Exit::Fault(position)
        })
    }

    fn evaluate(&mut self, expression: &Expression) -> Constant {
        match expression {
            Expression::Constant(constant) => *constant,
            Expression::Parameter(index) => self.kernel.parameters[*index].value(&self.scalars),
            Expression::Id(..) => self.item.into(),
            Expression::Extent(..) => VIEW_LENGTH.into(),
            Expression::Read(variable) => self.variables[variable.index()],
            Expression::Apply(op, operands) => {
                let mut x = [false.into(); 3];
                for (slot, &operand) in x.iter_mut().zip(operands) {
                    *slot = self.get(operand);
                }
                self.operations += usize::from(!matches!(op, Op::Bitcast(_)));
                self.apply(*op, &x[..operands.len()])
            }
        }
    }

    fn apply(&self, op: Op, x: &[Constant]) -> Constant {
        match op {
            Op::MulAddLoose if !self.is_fused => {
                Op::Add.evaluate(&[Op::Mul.evaluate(&x[..2]), x[2]])
            }
            Op::Div if self.flushes && x[0].ty() == Type::F32 => {
                self.apply(Op::Mul, &[x[0], op.evaluate(&[1f32.into(), x[1]])])
            }
            Op::Add | Op::Mul if self.flushes && x[0].ty() == Type::F32 => {
                let flush =
                    |x: Constant| if (x.float() as f32).is_subnormal() { 0f32.into() } else { x };
                flush(op.evaluate(&[flush(x[0]), flush(x[1])]))
            }
            // Nothing may rely on what `evaluate` happens to give.
            _ if !is_specified(op, x) => Constant::new(op.evaluate(x).ty(), 0xa5a5_a5a5_a5a5_a5a5),
            _ => op.evaluate(x),
        }
    }
}

/// Whether the IR says what `op` gives for `x`.
pub(crate) fn is_specified(op: Op, x: &[Constant]) -> bool {
    let ty = x[0].ty();
    match op {
        Op::Div | Op::Rem if ty.is_integer() => {
            let overflows = ty.is_signed() && x[0] == Constant::min(ty) && x[1].integer() == -1;
            x[1].wide_bits() != 0 && !overflows
        }
        Op::CastInRange(to) => {
            let end = 2f64.powi((to.bits() - u32::from(to.is_signed())) as i32);
            x[0].float().abs() < end && (to.is_signed() || x[0].float() > -1.0)
        }
        _ => true,
    }
}
