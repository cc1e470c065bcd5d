//! Runs the expansion of one operation.

use crate::{
    ir::{Builder, Constant, Expression, Kernel, Label, Location, Op, Statement, Type, Value},
    math::expand,
};

/// An interpreter for kernels that touch no memory.
pub(super) struct Machine<'a> {
    fused: bool,
    arguments: &'a [Constant],
    values: Vec<Constant>,
    variables: Vec<Constant>,
    /// How many operations ran, not counting bitcasts.
    pub(super) operations: usize,
}

/// The expansion of `op` on parameters of type `ty`, and its result.
pub(super) fn expansion(op: Op, ty: Type) -> (Kernel, Value) {
    expansion_for(op, ty, false)
}

/// The same for a back end that says whether it always fuses.
pub(super) fn expansion_for(op: Op, ty: Type, is_fused: bool) -> (Kernel, Value) {
    let mut builder = Builder::new("test", Location::caller(), 1, false);
    let operands: Vec<_> = (0..op.arity()).map(|_| builder.parameter(ty, "x")).collect();
    let result = builder.apply(op, &operands);
    (expand(&builder.finish(), |op, _| is_fused && op == Op::MulAddLoose), result)
}

impl<'a> Machine<'a> {
    pub(super) fn run(kernel: &Kernel, arguments: &'a [Constant], fused: bool) -> Self {
        let mut machine = Self {
            fused,
            arguments,
            values: vec![false.into(); kernel.values.len()],
            variables: vec![false.into(); kernel.variables.len()],
            operations: 0,
        };
        machine.execute(&kernel.body);
        machine
    }

    pub(super) fn get(&self, value: Value) -> Constant {
        self.values[value.index()]
    }

    /// Gives the label that `body` breaks to, if any.
    fn execute(&mut self, body: &[Statement]) -> Option<Label> {
        for statement in body {
            let mut exit = None;
            match statement {
                Statement::Let(value, expression) => {
                    self.values[value.index()] = self.evaluate(expression)
                }
                Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                    self.variables[variable.index()] = self.get(*value);
                }
                Statement::If { condition, then, otherwise } => {
                    let holds = self.get(*condition) == true.into();
                    exit = self.execute(if holds { then } else { otherwise });
                }
                Statement::Loop(label, body) => {
                    let target = (0..50).find_map(|_| self.execute(body));
                    exit = Some(target.expect("loops are short")).filter(|target| target != label);
                }
                Statement::Break(label) => exit = Some(*label),
                _ => panic!("unexpected {statement:?}"),
            }
            if exit.is_some() {
                return exit;
            }
        }
        None
    }

    fn evaluate(&mut self, expression: &Expression) -> Constant {
        match expression {
            Expression::Constant(constant) => *constant,
            Expression::Parameter(index) => self.arguments[*index],
            Expression::Read(variable) => self.variables[variable.index()],
            Expression::Apply(op, operands) => {
                let mut x = [false.into(); 3];
                for (slot, &operand) in x.iter_mut().zip(operands) {
                    *slot = self.get(operand);
                }
                self.operations += usize::from(!matches!(op, Op::Bitcast(_)));
                self.apply(*op, &x[..operands.len()])
            }
            _ => panic!("unexpected {expression:?}"),
        }
    }

    fn apply(&self, op: Op, x: &[Constant]) -> Constant {
        match op {
            Op::MulAddLoose if !self.fused => Op::Add.evaluate(&[Op::Mul.evaluate(&x[..2]), x[2]]),
            // The result is unspecified, so nothing may rely on its saturating.
            Op::CastInRange(to) if !fits(x[0].float(), to) => {
                Constant::new(to, 0x5a5a_5a5a_5a5a_5a5a)
            }
            _ => op.evaluate(x),
        }
    }
}

fn fits(number: f64, ty: Type) -> bool {
    number.abs() < 2f64.powi(ty.bits() as i32 - 1)
}
