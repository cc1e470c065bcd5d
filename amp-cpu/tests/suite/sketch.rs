//! Short kernels, written as expressions and compared with the interpreter.

use std::cell::RefCell;

use amp_core::{
    device::Program,
    ir::{
        Address, Builder, Constant, Fence, Id, MemoryId, Op, Space, Statement, Subscript, Type,
        Value,
    },
};
use amp_cpu::InstructionSet;

use crate::case::{Case, HERE, USUAL, View};

pub(crate) struct Sketch {
    code: RefCell<Builder>,
    case: RefCell<Case>,
}

/// An integer or a `bool`.
#[derive(Clone, Copy)]
pub(crate) struct Term<'s>(&'s Sketch, Value);

/// A view of rank 1, or an array of this length.
#[derive(Clone, Copy)]
pub(crate) struct Elements<'s>(&'s Sketch, MemoryId, Type, Option<u32>);

/// Runs what `draw` makes with up to `strategies` strategies on each instruction set, and says
/// whether it faults.
#[track_caller]
pub(crate) fn faults(
    domain: &[i32],
    tile: &[i32],
    strategies: usize,
    draw: impl FnOnce(&Sketch),
) -> bool {
    let case = Case { domain: domain.into(), tile: tile.into(), ..Case::default() }.into();
    let sketch =
        Sketch { code: Builder::new("sketch", HERE, domain.len(), !tile.is_empty()).into(), case };
    draw(&sketch);
    let (program, case) =
        (Program::new(sketch.code.into_inner().finish()).unwrap(), sketch.case.into_inner());
    let expected = case.run(InstructionSet::Portable, &program);
    for set in InstructionSet::available().filter(|&set| set != InstructionSet::Portable) {
        for (forced, found) in case.run_every_strategy(set, &program, USUAL).take(strategies) {
            assert_eq!(found.result.is_ok(), expected.result.is_ok(), "{set:?}, {forced:?}");
            assert!(
                found.result.is_err() || found.storages == expected.storages,
                "{set:?}, {forced:?}"
            );
        }
    }
    expected.result.is_err()
}

impl Sketch {
    pub(crate) fn id(&self, id: Id, axis: usize) -> Term<'_> {
        Term(self, self.code.borrow_mut().id(id, axis))
    }

    pub(crate) fn number(&self, ty: Type, number: i128) -> Term<'_> {
        Term(self, self.code.borrow_mut().constant(Constant::from_integer(ty, number)))
    }

    pub(crate) fn parameter(&self, ty: Type, number: i128) -> Term<'_> {
        self.case.borrow_mut().scalars.push(Constant::from_integer(ty, number).bits());
        Term(self, self.code.borrow_mut().parameter(ty, "parameter"))
    }

    pub(crate) fn view(
        &self,
        ty: Type,
        length: usize,
        element: impl Fn(usize) -> i128,
    ) -> Elements<'_> {
        let bytes =
            |position| element(position).to_le_bytes().into_iter().take(ty.bytes() as usize);
        let mut case = self.case.borrow_mut();
        case.storages.push((0..length).flat_map(bytes).collect());
        let view = View::over(case.storages.len() - 1, length, ty.bytes());
        case.views.push(view);
        Elements(self, self.code.borrow_mut().view("view", 1, ty.bytes()), ty, None)
    }

    /// A view of bits in no pattern.
    pub(crate) fn noise(&self, ty: Type, length: usize) -> Elements<'_> {
        let seed = self.case.borrow().storages.len();
        self.view(ty, length, |position| {
            (((position + 7777 * seed).pow(2) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24)
                .into()
        })
    }

    /// Another view of the same bytes as the last.
    pub(crate) fn alias(&self, ty: Type) -> Elements<'_> {
        let views = &mut self.case.borrow_mut().views;
        views.extend_from_within(views.len() - 1..);
        Elements(self, self.code.borrow_mut().view("alias", 1, ty.bytes()), ty, None)
    }

    pub(crate) fn array(&self, space: Space, ty: Type, length: u32) -> Elements<'_> {
        Elements(
            self,
            self.code.borrow_mut().memory("array", space, length * ty.bytes()),
            ty,
            Some(length),
        )
    }

    pub(crate) fn barrier(&self) {
        self.code.borrow_mut().barrier(Fence::All, HERE);
    }

    /// Counts up to `end`. `body` gets the count, its last result and a way to break if a `bool` holds.
    pub(crate) fn fold<'s>(
        &'s self,
        end: Term<'s>,
        first: Term<'s>,
        body: impl FnOnce(Term<'s>, Term<'s>, &dyn Fn(Term<'s>)) -> Term<'s>,
    ) -> Term<'s> {
        let (code, zero) = (|| self.code.borrow_mut(), self.number(end.ty(), 0));
        let [counter, result] = [zero, first].map(|first| code().declare(first.1, None));
        let label = code().label();
        let (outer, read) = (code().open(), |variable| Term(self, code().read(variable)));
        let (count, break_if) = (read(counter), |holds: Term<'s>| code().break_if(holds.1, label));
        break_if(count.op(Op::Ge, end));
        let next =
            [(result, body(count, read(result), &break_if)), (counter, count.with(Op::Add, 1))];
        next.into_iter().for_each(|(variable, value)| code().assign(variable, value.1));
        let body = code().close(outer);
        code().push(Statement::Loop(label, body));
        read(result)
    }
}

impl Term<'_> {
    pub(crate) fn ty(self) -> Type {
        self.0.code.borrow().type_of(self.1)
    }

    /// With as many of `others` as it takes.
    pub(crate) fn apply(self, op: Op, others: &[Self]) -> Self {
        let operands =
            Vec::from_iter([self].iter().chain(others).map(|term| term.1).take(op.arity()));
        Self(self.0, self.0.code.borrow_mut().apply(op, &operands))
    }

    pub(crate) fn op(self, op: Op, other: Self) -> Self {
        self.apply(op, &[other])
    }

    pub(crate) fn with(self, op: Op, number: i128) -> Self {
        self.op(op, self.0.number(self.ty(), number))
    }

    pub(crate) fn to(self, ty: Type) -> Self {
        self.apply(Op::Cast(ty), &[])
    }

    pub(crate) fn clamp(self, low: i128, high: i128) -> Self {
        self.with(Op::Max, low).with(Op::Min, high)
    }
}

impl<'s> Elements<'s> {
    fn address(self, index: Term<'_>) -> Address {
        let Self(sketch, memory, ty, length) = self;
        let subscript =
            length.map(|length| Subscript { index: index.1, length, stride: ty.bytes() });
        let coordinate = length.is_none().then_some(index.1);
        sketch.code.borrow_mut().address(memory, coordinate.as_slice(), subscript.as_slice(), HERE)
    }

    pub(crate) fn at(self, index: Term<'_>) -> Term<'s> {
        let address = self.address(index);
        Term(self.0, self.0.code.borrow_mut().load(&address, &[(0, self.2)])[0])
    }

    pub(crate) fn set(self, index: Term<'_>, value: Term<'_>) {
        let (address, value) = (self.address(index), value.to(self.2));
        self.0.code.borrow_mut().store(&address, &[(0, value.1)]);
    }
}
