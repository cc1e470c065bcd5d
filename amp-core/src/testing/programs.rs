//! Random kernels over integers of every width, with variables, loops, memory and prints.

use std::sync::Arc;

use fastrand::Rng;

use super::{builder, integer_types, operations, random_value};
use crate::{
    ErrorKind,
    ir::{
        Address, Body, Builder, Constant, Id, Kernel, Label, Location, MemoryId, Op, Report,
        Statement, Stream, Subscript, Type, Value, Variable,
    },
};

/// A kernel whose results are all specified, and arguments for it.
pub(crate) fn random_kernel(seed: u64) -> (Kernel, Vec<Constant>) {
    let (mut random, mut code) = (Rng::with_seed(seed), builder(false));
    let mut types: Vec<_> = integer_types().collect();
    random.shuffle(&mut types);
    types.truncate(random.usize(1..4));
    let passed = types.iter().filter(|ty| ty.bits() <= 64);
    let arguments: Vec<_> = passed.map(|&ty| random_value(&mut random, ty)).collect();
    let mut values: Vec<_> = arguments.iter().map(|x| code.parameter(x.ty(), "x")).collect();
    values.push(code.id(Id::Global, 0));
    let view = code.view("view", 1, 32);
    let (variables, labels) = Default::default();
    let mut generator = Generator { random, code, types, view, values, variables, labels };
    (0..12).for_each(|_| generator.statement(3));
    for variable in generator.variables.clone() {
        let value = generator.code.read(variable);
        generator.print(value);
    }
    (generator.code.finish(), arguments)
}

struct Generator {
    random: Rng,
    code: Builder,
    types: Vec<Type>,
    view: MemoryId,
    /// These three are in scope.
    values: Vec<Value>,
    variables: Vec<Variable>,
    labels: Vec<Label>,
}

impl Generator {
    fn ty(&mut self) -> Type {
        self.types[self.random.usize(..self.types.len())]
    }

    fn number(&mut self, ty: Type, number: i128) -> Value {
        self.code.constant(Constant::from_integer(ty, number))
    }

    fn operand(&mut self, ty: Type) -> Value {
        let recent = &self.values[self.values.len().saturating_sub(6)..];
        let value = match self.random.u32(..8) {
            _ if ty == Type::Bool => return self.condition(),
            0 => self.code.constant(random_value(&mut self.random, ty)),
            1 => self.code.constant(self.random.i32(-2..6)),
            2 | 3 if !self.variables.is_empty() => {
                self.code.read(self.variables[self.random.usize(..self.variables.len())])
            }
            _ => recent[self.random.usize(..recent.len())],
        };
        if self.code.type_of(value) == ty { value } else { self.code.apply(Op::Cast(ty), &[value]) }
    }

    fn condition(&mut self) -> Value {
        let comparisons = [Op::Eq, Op::Ne, Op::Lt, Op::Le, Op::Gt, Op::Ge];
        let (ty, op) = (self.ty(), comparisons[self.random.usize(..6)]);
        let operands = [self.operand(ty), self.operand(ty)];
        let condition = self.code.apply(op, &operands);
        match self.random.u32(..8) {
            0 => self.code.apply(Op::Not, &[condition]),
            choice @ (1 | 2) => {
                let other = self.condition();
                self.code.apply(if choice == 1 { Op::And } else { Op::Or }, &[condition, other])
            }
            _ => condition,
        }
    }

    fn compute(&mut self) -> Value {
        let mut choices = operations(self.ty());
        choices
            .retain(|(op, _)| !matches!(op, Op::Cast(_) | Op::Bitcast(_)) && !op.is_comparison());
        let (op, types) = choices.swap_remove(self.random.usize(..choices.len()));
        let mut operands: Vec<_> = types.iter().map(|&ty| self.operand(ty)).collect();
        if matches!(op, Op::Div | Op::Rem) {
            let one = self.number(types[1], 1);
            operands[1] = self.code.apply(Op::Max, &[operands[1], one]);
        }
        let value = self.code.apply(op, &operands);
        *self.values.push_mut(value)
    }

    /// Mostly in bounds.
    fn index(&mut self) -> Value {
        let ty = Some(self.ty()).filter(|ty| ty.bits() <= 64).unwrap_or(Type::U64);
        let (op, bound) = match self.random.u32(..24) {
            0 => (Op::Or, 0),
            1 => (Op::Min, 3),
            2 => (Op::Rem, 4),
            3 => (Op::And, 4),
            _ => (Op::And, 3),
        };
        let operands = [self.operand(ty), self.number(ty, bound)];
        self.code.apply(op, &operands)
    }

    fn address(&mut self, element: Value) -> Address {
        let within = Subscript { index: self.index(), length: 4, stride: 8 };
        self.code.address(self.view, &[element], &[within], Location::caller())
    }

    fn print(&mut self, value: Value) {
        let mut arguments = vec![value];
        if self.code.type_of(value).bits() > 64 {
            let count = self.number(self.code.type_of(value), 64);
            let high = self.code.apply(Op::Shr, &[value, count]);
            arguments = [value, high].map(|x| self.code.apply(Op::Cast(Type::U64), &[x])).into();
        }
        let (report, describe) =
            (Report::Print(Stream::Stdout), |bits: &[u64]| format!("{bits:x?}"));
        let site = self.code.site(Location::caller(), report, Arc::new(describe));
        self.code.push(Statement::Print { site, arguments });
    }

    fn nested(&mut self, depth: u32, start: impl FnOnce(&mut Self)) -> Body {
        let scope = (self.values.len(), self.variables.len(), self.labels.len());
        let outer = self.code.open();
        start(self);
        (0..self.random.u32(..6)).for_each(|_| self.statement(depth - 1));
        if !self.labels.is_empty() && self.random.u32(..5) == 0 {
            self.code.push(Statement::Break(self.labels[self.random.usize(..self.labels.len())]));
        }
        self.values.truncate(scope.0);
        self.variables.truncate(scope.1);
        self.labels.truncate(scope.2);
        self.code.close(outer)
    }

    fn counted_loop(&mut self, depth: u32) {
        let (ty, label) = (self.ty(), self.code.label());
        let [zero, one, end] = [0, 1, self.random.i128(0..6)].map(|n| self.number(ty, n));
        let end = match self.random.u32(..8) {
            0 if depth == 1 => self.number(ty, 70),
            0..4 => end,
            _ => self.small(ty),
        };
        let counter = self.code.declare(zero, None);
        let body = self.nested(depth, |this| {
            let count = this.code.read(counter);
            let is_done = this.code.apply(Op::Ge, &[count, end]);
            this.code.break_if(is_done, label);
            let next = this.code.apply(Op::Add, &[count, one]);
            this.code.assign(counter, next);
            this.values.push(count);
            this.labels.push(label);
        });
        self.code.push(Statement::Loop(label, body));
    }

    fn small(&mut self, ty: Type) -> Value {
        let operands = [self.operand(ty), self.number(ty, 7)];
        self.code.apply(Op::And, &operands)
    }

    fn statement(&mut self, depth: u32) {
        let field = Some(self.ty()).filter(|ty| ty.bits() <= 64).unwrap_or(Type::I64);
        let offset = self.random.u32(..8 / field.bytes()) * field.bytes();
        match self.random.u32(..if depth == 0 { 11 } else { 15 }) {
            0 | 1 => {
                let value = self.compute();
                self.variables.push(self.code.declare(value, Some("variable")));
            }
            2..5 if !self.variables.is_empty() => {
                let variable = self.variables[self.random.usize(..self.variables.len())];
                let (value, ty) =
                    (self.compute(), self.code.kernel().variables[variable.index()].ty);
                let is_alike = self.code.type_of(value) == ty;
                let value = if is_alike { value } else { self.code.apply(Op::Cast(ty), &[value]) };
                self.code.assign(variable, value);
            }
            5 => {
                let element = self.index();
                let address = self.address(element);
                self.values.extend(self.code.load(&address, &[(offset, field)]));
            }
            6 => {
                let element = self.index();
                let (address, value) = (self.address(element), self.operand(field));
                self.code.store(&address, &[(offset, value)]);
            }
            7 if self.random.u32(..4) == 0 => {
                let condition = self.condition();
                self.code.require(condition, Location::caller(), ErrorKind::Panic, "check");
            }
            7 | 8 => {
                let value = self.compute();
                self.print(value);
            }
            11 | 12 => {
                let condition = self.condition();
                let [then, otherwise] = [(); 2].map(|()| self.nested(depth, |_| {}));
                self.code.push(Statement::If { condition, then, otherwise });
            }
            13 => {
                let label = self.code.label();
                let body = self.nested(depth, |this| this.labels.push(label));
                self.code.push(Statement::Block(label, body));
            }
            14 => self.counted_loop(depth),
            _ => _ = self.compute(),
        }
    }
}
