//! Checks the rules of the IR, so that a fault in a pass is found in that pass.

use std::mem;

use super::{
    Address, AtomicOp, Expression, Field, Id, Kernel, Label, Memory, MemoryId, Report, SiteId,
    Space, Statement, TextureAccess, TextureOp, Type, Value, Variable,
};
use crate::{Error, ErrorKind, Result, stack};

/// Whether passes verify what they make. They do in a debug build for which `AMP_VERIFY` was set.
pub const VERIFIES: bool = cfg!(debug_assertions) && option_env!("AMP_VERIFY").is_some();

impl Kernel {
    /// Checks types, scopes and addresses, and names the first statement that breaks a rule.
    pub fn verify(&self) -> Result<()> {
        let mut verifier = Verifier {
            kernel: self,
            values: vec![Scope::Before; self.values.len()],
            variables: vec![Scope::Before; self.variables.len()],
            labels: vec![Scope::Before; self.labels],
            current: None,
        };
        verifier.tables().and_then(|()| verifier.body(&self.body)).map_err(|rule| {
            let at = verifier.current.map(|statement| format!(", in `{}`", self.head(statement)));
            let (name, at) = (&self.name, at.unwrap_or_default());
            Error::new(ErrorKind::Internal, format!("invalid IR for `{name}`: {rule}{at}"))
        })
    }

    /// If [`VERIFIES`] holds, panics unless what `pass` has made is valid.
    #[track_caller]
    pub fn assert_valid(&self, pass: &str) {
        if VERIFIES && let Err(error) = self.verify() {
            panic!("after {pass}: {error}");
        }
    }
}

/// Where the verifier is, relative to the scope of a value, variable or label.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    Before,
    Inside,
    After,
}

/// The error is the rule that is broken.
type Checked<T = ()> = Result<T, &'static str>;

fn require(holds: bool, rule: &'static str) -> Checked {
    holds.then_some(()).ok_or(rule)
}

fn enter(scopes: &mut [Scope], index: usize) -> Checked {
    let before = scopes.get_mut(index).map(|scope| mem::replace(scope, Scope::Inside));
    require(before == Some(Scope::Before), "a name must be defined once")
}

struct Verifier<'a> {
    kernel: &'a Kernel,
    values: Vec<Scope>,
    variables: Vec<Scope>,
    labels: Vec<Scope>,
    current: Option<&'a Statement>,
}

impl<'a> Verifier<'a> {
    fn tables(&self) -> Checked {
        let mut views = 0..;
        for memory in &self.kernel.memories {
            match memory.space {
                Space::View { argument, .. } => {
                    require(views.next() == Some(argument), "views must be numbered in order")?
                }
                Space::Tile => require(self.kernel.tiled, "tile memory needs a tiled kernel")?,
                Space::Table(ref data) => {
                    require(data.len() == memory.bytes as usize, "a table must have its size")?
                }
                Space::Local => {}
            }
        }
        let mut ends = self.kernel.parameters.iter().map(|part| part.shift + part.ty.bits());
        require(ends.all(|end| end <= 64), "a parameter must lie in 64 bits")
    }

    fn body(&mut self, body: &'a [Statement]) -> Checked {
        for (position, statement) in body.iter().enumerate() {
            self.current = Some(statement);
            let ends = matches!(statement, Statement::Break(_) | Statement::Fail { .. });
            require(!ends || position + 1 == body.len(), "a break or fail must end its body")?;
            for value in statement.operands() {
                let scope = self.values.get(value.index());
                require(scope == Some(&Scope::Inside), "an operand must be in scope")?;
            }
            for value in statement.results() {
                enter(&mut self.values, value.index())?;
            }
            self.statement(statement)?;
            statement.bodies().try_for_each(|body| stack::ensure(|| self.body(body)))?;
            if let Statement::Block(label, _) | Statement::Loop(label, _) = statement {
                self.labels[label.index()] = Scope::After;
            }
        }
        for statement in body {
            statement.results().iter().for_each(|value| self.values[value.index()] = Scope::After);
            if let Statement::Declare(variable, _) = statement {
                self.variables[variable.index()] = Scope::After;
            }
        }
        Ok(())
    }

    fn statement(&mut self, statement: &Statement) -> Checked {
        match statement {
            Statement::Let(value, expression) => self.is(*value, self.expression(expression)?),
            Statement::Declare(variable, value) => {
                enter(&mut self.variables, variable.index())?;
                self.is(*value, self.variable(*variable)?)
            }
            Statement::Assign(variable, value) => self.is(*value, self.variable(*variable)?),
            Statement::Load { address, fields } => self.fields(address, fields).map(drop),
            Statement::Store { address, fields } => {
                let space = &self.fields(address, fields)?.space;
                require(!matches!(space, Space::Table(_)), "a table must not be written")
            }
            Statement::Atomic { address, offset, op, operand, old } => {
                let ty = self.kernel.type_of(*operand);
                let field = Field { offset: *offset, ty, value: *operand };
                let space = &self.fields(address, &[field])?.space;
                let is_shared = matches!(space, Space::View { .. } | Space::Tile);
                require(is_shared, "an atomic update needs a view or tile memory")?;
                require(op.takes(ty), "the atomic update cannot take this type")?;
                if let AtomicOp::CompareExchange { expected } = op {
                    self.is(*expected, ty)?;
                }
                self.is(*old, ty)
            }
            Statement::Texture(access) => self.texture(access),
            Statement::If { condition, .. } => self.is(*condition, Type::Bool),
            Statement::Block(label, _) | Statement::Loop(label, _) => {
                enter(&mut self.labels, label.index())
            }
            Statement::Break(label) => self.target(*label),
            Statement::Barrier(_, site) => {
                require(self.kernel.tiled, "a barrier needs a tiled kernel")?;
                self.site(*site, &[], true)
            }
            Statement::Fence(_) => Ok(()),
            Statement::Check { condition, site, arguments } => {
                self.is(*condition, Type::Bool)?;
                self.site(*site, arguments, true)
            }
            Statement::Fail { site, arguments } => self.site(*site, arguments, true),
            Statement::Print { site, arguments } => self.site(*site, arguments, false),
        }
    }

    fn expression(&self, expression: &Expression) -> Checked<Type> {
        match *expression {
            Expression::Constant(constant) => Ok(constant.ty()),
            Expression::Parameter(index) => {
                Ok(self.kernel.parameters.get(index).ok_or("the parameter must exist")?.ty)
            }
            Expression::Id(id, axis) => {
                let exists = axis < self.kernel.rank && (self.kernel.tiled || id == Id::Global);
                require(exists, "the domain must have this id").map(|()| Type::I32)
            }
            Expression::Extent(view, axis) => {
                let exists = axis < self.memory(view)?.rank();
                require(exists, "the view must have this axis").map(|()| Type::I32)
            }
            Expression::Read(variable) => self.variable(variable),
            Expression::Apply(op, ref operands) => {
                let types: Vec<_> = operands.iter().map(|&x| self.kernel.type_of(x)).collect();
                op.result_type(&types).ok_or("the operation cannot take these types")
            }
        }
    }

    fn is(&self, value: Value, ty: Type) -> Checked {
        require(self.kernel.type_of(value) == ty, "a value has the wrong type")
    }

    fn variable(&self, variable: Variable) -> Checked<Type> {
        let scope = self.variables.get(variable.index());
        require(scope == Some(&Scope::Inside), "a variable must be in scope")?;
        Ok(self.kernel.variables[variable.index()].ty)
    }

    fn target(&self, label: Label) -> Checked {
        let scope = self.labels.get(label.index());
        require(scope == Some(&Scope::Inside), "a break must lie inside its target")
    }

    fn memory(&self, memory: MemoryId) -> Checked<&'a Memory> {
        self.kernel.memories.get(memory.index()).ok_or("the memory must exist")
    }

    fn site(&self, site: SiteId, arguments: &[Value], is_fault: bool) -> Checked {
        let report = self.kernel.sites.get(site.index()).ok_or("the site must exist")?.report;
        require(matches!(report, Report::Fault(_)) == is_fault, "the site is of the wrong kind")?;
        let fits = |&argument: &Value| self.kernel.type_of(argument).bits() <= 64;
        require(arguments.iter().all(fits), "an argument or index must lie in 64 bits")
    }

    fn fields(&self, address: &Address, fields: &[Field]) -> Checked<&'a Memory> {
        let (memory, indices) = (self.memory(address.memory)?, Vec::from_iter(address.indices()));
        require(address.coordinates.len() == memory.rank(), "each axis must have a coordinate")?;
        let is_integer = |&index: &Value| self.kernel.type_of(index).is_integer();
        require(indices.iter().all(is_integer), "an index must be an integer")?;
        self.site(address.site, &indices, true)?;
        for &Field { offset, ty, value } in fields {
            require(memory.holds(address, offset, ty), "a field must be inside and aligned")?;
            let held = self.kernel.type_of(value);
            let is_extended = ty.bits() < 32 && held.is_integer() && held.bits() == 32;
            require(ty == held || is_extended, "a field's value has the wrong type")?;
        }
        Ok(memory)
    }

    fn texture(&self, access: &TextureAccess) -> Checked {
        require(self.memory(access.memory)?.rank() == 1, "a texture must be a view of rank 1")?;
        require(matches!(access.coordinates.len(), 2 | 3), "a texture has 2 or 3 coordinates")?;
        let coordinate = if access.op == TextureOp::Filter { Type::F32 } else { Type::I32 };
        access.coordinates.iter().try_for_each(|&value| self.is(value, coordinate))?;
        access
            .channels
            .iter()
            .try_for_each(|&value| self.is(value, access.format.channel_type()))?;
        self.is(access.level, Type::I32)
    }
}
