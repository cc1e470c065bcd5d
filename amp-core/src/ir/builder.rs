use std::sync::Arc;

use super::{
    Address, AtomicOp, Body, Constant, Describe, Expression, Fence, Field, Id, Kernel, Label,
    Location, Memory, MemoryId, Op, Report, Scalar, ScalarParameter, Site, SiteId, Space,
    Statement, Subscript, TextureAccess, TextureFormat, TextureOp, Type, Value, Variable,
    out_of_bounds,
};
use crate::ErrorKind;

/// Makes a [`Kernel`], one statement after another.
///
/// It panics on an ill-typed statement or a field outside its memory, which only a fault in amp
/// can cause.
pub struct Builder {
    /// Its `body` is the innermost open one.
    kernel: Kernel,
}

impl Builder {
    /// Starts an empty kernel.
    pub fn new(name: &str, location: Location, rank: usize, tiled: bool) -> Self {
        Self::extend(Kernel {
            name: name.to_owned(),
            location,
            rank,
            tiled,
            parameters: Vec::new(),
            memories: Vec::new(),
            values: Vec::new(),
            variables: Vec::new(),
            sites: Vec::new(),
            labels: 0,
            body: Body::new(),
        })
    }

    /// Goes on at the end of `kernel`. A pass takes the body out first and rebuilds it.
    pub fn extend(kernel: Kernel) -> Self {
        Self { kernel }
    }

    /// The kernel.
    pub fn finish(self) -> Kernel {
        self.kernel
    }

    /// The tables so far, with the innermost open body.
    pub fn kernel(&self) -> &Kernel {
        &self.kernel
    }

    /// The type of `value`.
    pub fn type_of(&self, value: Value) -> Type {
        self.kernel.type_of(value)
    }

    /// Adds a finished statement, such as one that holds bodies from [`Builder::close`].
    pub fn push(&mut self, statement: Statement) {
        let ended =
            matches!(self.kernel.body.last(), Some(Statement::Break(_) | Statement::Fail { .. }));
        if !ended {
            self.kernel.body.push(statement);
        }
    }

    /// Starts a nested body. Give the result to [`Builder::close`].
    #[must_use]
    pub fn open(&mut self) -> Body {
        std::mem::take(&mut self.kernel.body)
    }

    /// Ends a nested body, which it returns, and goes back to `outer`.
    #[must_use]
    pub fn close(&mut self, outer: Body) -> Body {
        std::mem::replace(&mut self.kernel.body, outer)
    }

    /// The body that `build` makes.
    pub fn nested(&mut self, build: impl FnOnce(&mut Self)) -> Body {
        let outer = self.open();
        build(self);
        self.close(outer)
    }

    /// A value that no statement has defined yet.
    pub(crate) fn new_value(&mut self, ty: Type) -> Value {
        self.kernel.values.push(Scalar { ty, name: None });
        Value(self.kernel.values.len() as u32 - 1)
    }

    pub(crate) fn define(&mut self, ty: Type, expression: Expression) -> Value {
        let value = self.new_value(ty);
        self.push(Statement::Let(value, expression));
        value
    }

    /// Gives `value` the user's name for it, unless it has one.
    pub fn name(&mut self, value: Value, name: &str) {
        self.kernel.values[value.index()].name.get_or_insert_with(|| name.to_owned());
    }

    /// Gives `memory` the user's name for it.
    pub fn name_memory(&mut self, memory: MemoryId, name: &str) {
        name.clone_into(&mut self.kernel.memories[memory.index()].name);
    }

    /// A literal.
    pub fn constant(&mut self, constant: impl Into<Constant>) -> Value {
        let constant = constant.into();
        self.define(constant.ty(), Expression::Constant(constant))
    }

    /// The launch's next scalar argument.
    pub fn parameter(&mut self, ty: Type, name: &str) -> Value {
        assert!(ty.bits() <= 64);
        let (name, argument) = (name.to_owned(), self.kernel.parameters.len());
        self.kernel.parameters.push(ScalarParameter { ty, name, argument, shift: 0 });
        self.define(ty, Expression::Parameter(argument))
    }

    /// A part of the item's position.
    pub fn id(&mut self, id: Id, axis: usize) -> Value {
        assert!(axis < self.kernel.rank && (self.kernel.tiled || id == Id::Global));
        self.define(Type::I32, Expression::Id(id, axis))
    }

    /// The extent of a view along an axis.
    pub fn extent(&mut self, view: MemoryId, axis: usize) -> Value {
        assert!(axis < self.rank_of(view));
        self.define(Type::I32, Expression::Extent(view, axis))
    }

    /// The result of an operation.
    pub fn apply(&mut self, op: Op, operands: &[Value]) -> Value {
        let types: Vec<_> = operands.iter().map(|&operand| self.type_of(operand)).collect();
        let ty = op.result_type(&types).unwrap_or_else(|| panic!("{op:?} cannot take {types:?}"));
        self.define(ty, Expression::Apply(op, operands.into()))
    }

    /// Rust's integer `/` or `%`, with the checks that make it panic.
    pub fn divide(&mut self, op: Op, a: Value, b: Value, location: Location) -> Value {
        let ty = self.type_of(a);
        let (by_zero, overflow) = match op {
            Op::Div => ("attempt to divide by zero", "attempt to divide with overflow"),
            _ => (
                "attempt to calculate the remainder with a divisor of zero",
                "attempt to calculate the remainder with overflow",
            ),
        };
        let nonzero = self.differs(b, Constant::new(ty, 0));
        self.require(nonzero, location, ErrorKind::Arithmetic, by_zero);
        if ty.is_signed() {
            let above_minimum = self.differs(a, Constant::min(ty));
            let not_minus_one = self.differs(b, Constant::from_integer(ty, -1));
            let fits = self.apply(Op::Or, &[above_minimum, not_minus_one]);
            self.require(fits, location, ErrorKind::Arithmetic, overflow);
        }
        self.apply(op, &[a, b])
    }

    fn differs(&mut self, value: Value, constant: Constant) -> Value {
        let constant = self.constant(constant);
        self.apply(Op::Ne, &[value, constant])
    }

    /// A variable that no statement has declared yet.
    pub fn variable(&mut self, ty: Type, name: Option<&str>) -> Variable {
        self.kernel.variables.push(Scalar { ty, name: name.map(str::to_owned) });
        Variable(self.kernel.variables.len() as u32 - 1)
    }

    /// Declares a variable that starts as `value`.
    pub fn declare(&mut self, value: Value, name: Option<&str>) -> Variable {
        let variable = self.variable(self.type_of(value), name);
        self.push(Statement::Declare(variable, value));
        variable
    }

    /// What `variable` holds now.
    pub fn read(&mut self, variable: Variable) -> Value {
        self.define(self.kernel.variables[variable.index()].ty, Expression::Read(variable))
    }

    /// Changes `variable`.
    pub fn assign(&mut self, variable: Variable, value: Value) {
        assert_eq!(self.kernel.variables[variable.index()].ty, self.type_of(value));
        self.push(Statement::Assign(variable, value));
    }

    /// A label for one block or loop.
    pub fn label(&mut self) -> Label {
        self.kernel.labels += 1;
        Label(self.kernel.labels as u32 - 1)
    }

    /// Runs what `build` makes if `condition` holds.
    pub fn when(&mut self, condition: Value, build: impl FnOnce(&mut Self)) {
        assert_eq!(self.type_of(condition), Type::Bool);
        let then = self.nested(build);
        self.push(Statement::If { condition, then, otherwise: Body::new() });
    }

    /// Repeats what `build` makes until it breaks to the label.
    pub fn repeat(&mut self, build: impl FnOnce(&mut Self, Label)) {
        let label = self.label();
        let body = self.nested(|builder| build(builder, label));
        self.push(Statement::Loop(label, body));
    }

    /// Breaks to `label` if `condition` holds.
    pub fn break_if(&mut self, condition: Value, label: Label) {
        self.when(condition, |builder| builder.push(Statement::Break(label)));
    }

    /// The launch's next view argument, whose elements take `bytes` bytes.
    pub fn view(&mut self, name: &str, rank: usize, bytes: u32) -> MemoryId {
        let is_view = |memory: &&Memory| matches!(memory.space, Space::View { .. });
        let argument = self.kernel.memories.iter().filter(is_view).count();
        self.memory(name, Space::View { argument, rank }, bytes)
    }

    /// A memory of `bytes` bytes.
    pub fn memory(&mut self, name: &str, space: Space, bytes: u32) -> MemoryId {
        match &space {
            Space::Tile => assert!(self.kernel.tiled),
            Space::Table(data) => assert_eq!(data.len(), bytes as usize),
            Space::View { .. } | Space::Local => {}
        }
        self.kernel.memories.push(Memory { name: name.to_owned(), space, bytes });
        MemoryId(self.kernel.memories.len() as u32 - 1)
    }

    fn rank_of(&self, memory: MemoryId) -> usize {
        self.kernel.memories[memory.index()].rank()
    }

    /// An address that the user wrote at `location`.
    pub fn address(
        &mut self,
        memory: MemoryId,
        coordinates: &[Value],
        subscripts: &[Subscript],
        location: Location,
    ) -> Address {
        let rank = self.rank_of(memory);
        assert_eq!(coordinates.len(), rank);
        let indices = coordinates.iter().chain(subscripts.iter().map(|subscript| &subscript.index));
        let types: Vec<_> = indices.map(|&index| self.type_of(index)).collect();
        assert!(types.iter().all(|ty| ty.is_integer() && ty.bits() <= 64));
        let lengths: Vec<i128> =
            subscripts.iter().map(|subscript| subscript.length.into()).collect();
        let name = self.kernel.memories[memory.index()].name.clone();
        let describe = move |arguments: &[u64]| {
            let numbers: Vec<_> =
                (arguments.iter().zip(types.iter().chain([Type::I32].iter().cycle())))
                    .map(|(&bits, &ty)| Constant::new(ty, bits).integer())
                    .collect();
            let (indices, extent) = numbers.split_at(types.len());
            let (element, within) = indices.split_at(rank);
            match element.iter().zip(extent).all(|(index, &end)| (0..end).contains(index)) {
                true => out_of_bounds(&name, within, &lengths),
                false => out_of_bounds(&name, element, extent),
            }
        };
        let site = self.site(location, Report::Fault(ErrorKind::OutOfBounds), Arc::new(describe));
        Address { memory, coordinates: coordinates.to_vec(), subscripts: subscripts.to_vec(), site }
    }

    /// The back ends' memory safety rests on this.
    fn assert_inside(&self, address: &Address, offset: u32, ty: Type) {
        let memory = &self.kernel.memories[address.memory.index()];
        assert!(memory.holds(address, offset, ty), "`{}` has no {ty} at {offset}", memory.name);
    }

    /// The scalars of the given types at the given bytes past `address`.
    pub fn load(&mut self, address: &Address, fields: &[(u32, Type)]) -> Vec<Value> {
        fields.iter().for_each(|&(offset, ty)| self.assert_inside(address, offset, ty));
        let field = |&(offset, ty)| Field { offset, ty, value: self.new_value(ty) };
        let fields: Vec<_> = fields.iter().map(field).collect();
        let values = fields.iter().map(|field| field.value).collect();
        self.push(Statement::Load { address: address.clone(), fields });
        values
    }

    /// Writes values at the given bytes past `address`.
    pub fn store(&mut self, address: &Address, fields: &[(u32, Value)]) {
        assert!(!matches!(self.kernel.memories[address.memory.index()].space, Space::Table(_)));
        let field = |&(offset, value)| Field { offset, ty: self.type_of(value), value };
        let fields: Vec<_> = fields.iter().map(field).collect();
        fields.iter().for_each(|field| self.assert_inside(address, field.offset, field.ty));
        self.push(Statement::Store { address: address.clone(), fields });
    }

    /// An atomic update, which gives the old value.
    pub fn atomic(
        &mut self,
        address: &Address,
        offset: u32,
        op: AtomicOp,
        operand: Value,
    ) -> Value {
        let ty = self.type_of(operand);
        let space = &self.kernel.memories[address.memory.index()].space;
        assert!(matches!(space, Space::View { .. } | Space::Tile) && op.takes(ty));
        self.assert_inside(address, offset, ty);
        let old = self.new_value(ty);
        self.push(Statement::Atomic { address: address.clone(), offset, op, operand, old });
        old
    }

    /// A [`TextureAccess`], which gives its channels. Only a store has `stored` ones.
    pub fn texture(
        &mut self,
        op: TextureOp,
        memory: MemoryId,
        format: TextureFormat,
        coordinates: Vec<Value>,
        level: Value,
        stored: Option<[Value; 4]>,
    ) -> [Value; 4] {
        assert!(self.rank_of(memory) == 1 && stored.is_some() == (op == TextureOp::Store));
        let channels =
            stored.unwrap_or_else(|| [format.channel_type(); 4].map(|ty| self.new_value(ty)));
        let access = TextureAccess { op, memory, format, coordinates, level, channels };
        self.push(Statement::Texture(Box::new(access)));
        channels
    }

    /// A barrier that the user wrote at `location`.
    pub fn barrier(&mut self, fence: Fence, location: Location) {
        assert!(self.kernel.tiled);
        let cause = "only some work-items of a tile reach the barrier";
        let site = self.fault_site(location, ErrorKind::DivergentBarrier, cause);
        self.push(Statement::Barrier(fence, site));
    }

    /// Faults with a fixed text unless `condition` holds.
    pub fn require(
        &mut self,
        condition: Value,
        location: Location,
        kind: ErrorKind,
        cause: &'static str,
    ) {
        let site = self.fault_site(location, kind, cause);
        self.push(Statement::Check { condition, site, arguments: Vec::new() });
    }

    fn fault_site(&mut self, location: Location, kind: ErrorKind, cause: &'static str) -> SiteId {
        self.site(location, Report::Fault(kind), Arc::new(move |_| cause.to_owned()))
    }

    /// A site for a [`Statement::Check`], [`Statement::Fail`] or [`Statement::Print`].
    pub fn site(&mut self, location: Location, report: Report, describe: Describe) -> SiteId {
        self.kernel.sites.push(Site { location, report, describe });
        SiteId(self.kernel.sites.len() as u32 - 1)
    }
}
