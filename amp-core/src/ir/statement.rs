use smallvec::{SmallVec, smallvec};

use super::{
    Address, AtomicOp, Body, Constant, Field, Label, MemoryId, Op, SiteId, TextureAccess, Value,
    Variable,
};

/// The operands of an [`Op`].
pub type Operands = SmallVec<[Value; 3]>;

/// A scalar that has no effect to compute.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expression {
    /// A literal.
    Constant(Constant),
    /// The captured scalar at this position.
    Parameter(usize),
    /// Where the item is along an axis, as an `I32`. Axis 0 is the most significant.
    Id(Id, usize),
    /// The extent of a view along an axis, as an `I32`.
    Extent(MemoryId, usize),
    /// What a variable holds now.
    Read(Variable),
    /// An operation.
    Apply(Op, Operands),
}

/// A part of a work-item's position. Only a tiled kernel has those other than `Global`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Id {
    /// In the domain: `Tile * TileSize + Local`.
    Global,
    /// In the tile.
    Local,
    /// Of the tile among the tiles.
    Tile,
    /// The tile's extent.
    TileSize,
}

/// The memory whose accesses a barrier or fence orders, among the items of one tile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fence {
    /// Views and tile memory.
    All,
    /// Views.
    Views,
    /// Tile memory.
    Tile,
}

/// One step of a work-item.
#[derive(Clone, Debug)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Statement {
    /// Defines a value.
    Let(Value, Expression),
    /// Brings a variable into scope with its first value.
    Declare(Variable, Value),
    /// Changes a variable.
    Assign(Variable, Value),
    /// Defines each field's value from memory. With no fields it only checks the address.
    Load { address: Address, fields: Vec<Field> },
    /// Writes each field's value to memory.
    Store { address: Address, fields: Vec<Field> },
    /// Combines `operand` into the scalar `offset` bytes past `address`, which is in a view or in
    /// tile memory, and defines `old` as what was there.
    Atomic { address: Address, offset: u32, op: AtomicOp, operand: Value, old: Value },
    /// Only in a kernel for a GPU.
    Texture(Box<TextureAccess>),
    /// Runs one of two bodies.
    If { condition: Value, then: Body, otherwise: Body },
    /// Runs a body once.
    Block(Label, Body),
    /// Runs a body until it breaks.
    Loop(Label, Body),
    /// Goes to the end of an enclosing block or loop.
    Break(Label),
    /// Waits for all items of the tile. The site reports one that only some would reach.
    Barrier(Fence, SiteId),
    /// Orders this item's accesses, without waiting.
    Fence(Fence),
    /// Faults unless `condition` holds.
    Check { condition: Value, site: SiteId, arguments: Vec<Value> },
    /// Faults and stops this item. It ends its body.
    Fail { site: SiteId, arguments: Vec<Value> },
    /// Sends the site's text to the launch's printer.
    Print { site: SiteId, arguments: Vec<Value> },
}

impl Statement {
    /// The values that it uses, apart from those in the statements nested in it.
    pub fn operands(&self) -> Vec<Value> {
        match self {
            Self::Let(_, Expression::Apply(_, operands)) => operands.to_vec(),
            Self::Declare(_, value)
            | Self::Assign(_, value)
            | Self::If { condition: value, .. } => {
                vec![*value]
            }
            Self::Load { address, .. } => address.indices().collect(),
            Self::Store { address, fields } => {
                address.indices().chain(fields.iter().map(|field| field.value)).collect()
            }
            Self::Atomic {
                address, op: AtomicOp::CompareExchange { expected }, operand, ..
            } => address.indices().chain([*expected, *operand]).collect(),
            Self::Atomic { address, operand, .. } => address.indices().chain([*operand]).collect(),
            Self::Texture(access) => {
                let stored = &access.channels[access.results().len()..];
                [&access.coordinates[..], &[access.level], stored].concat()
            }
            Self::Check { condition, arguments, .. } => [&[*condition], &arguments[..]].concat(),
            Self::Fail { arguments, .. } | Self::Print { arguments, .. } => arguments.clone(),
            Self::Let(..)
            | Self::Block(..)
            | Self::Loop(..)
            | Self::Break(_)
            | Self::Barrier(..)
            | Self::Fence(_) => Vec::new(),
        }
    }

    /// Changes each of its [`operands`](Self::operands).
    pub(crate) fn replace_operands(&mut self, replace: impl Fn(Value) -> Value) {
        let all = |values: &mut [Value]| values.iter_mut().for_each(|own| *own = replace(*own));
        let indices = |address: &mut Address| {
            all(&mut address.coordinates);
            address.subscripts.iter_mut().for_each(|own| own.index = replace(own.index));
        };
        match self {
            Self::Let(_, Expression::Apply(_, operands)) => all(operands),
            Self::Declare(_, value)
            | Self::Assign(_, value)
            | Self::If { condition: value, .. } => {
                *value = replace(*value);
            }
            Self::Load { address, .. } => indices(address),
            Self::Store { address, fields } => {
                indices(address);
                fields.iter_mut().for_each(|field| field.value = replace(field.value));
            }
            Self::Atomic { address, op, operand, .. } => {
                indices(address);
                *operand = replace(*operand);
                if let AtomicOp::CompareExchange { expected } = op {
                    *expected = replace(*expected);
                }
            }
            Self::Texture(access) => {
                let results = access.results().len();
                all(&mut access.coordinates);
                all(&mut access.channels[results..]);
                access.level = replace(access.level);
            }
            Self::Check { condition, arguments, .. } => {
                *condition = replace(*condition);
                all(arguments);
            }
            Self::Fail { arguments, .. } | Self::Print { arguments, .. } => all(arguments),
            Self::Let(..)
            | Self::Block(..)
            | Self::Loop(..)
            | Self::Break(_)
            | Self::Barrier(..)
            | Self::Fence(_) => {}
        }
    }

    /// The values that it defines, apart from those in the statements nested in it.
    pub fn results(&self) -> Operands {
        match self {
            Self::Let(value, _) | Self::Atomic { old: value, .. } => [*value][..].into(),
            Self::Load { fields, .. } => fields.iter().map(|field| field.value).collect(),
            Self::Texture(access) => access.results().into(),
            _ => Operands::new(),
        }
    }

    /// The address of a load, a store or an atomic update.
    pub fn address(&self) -> Option<&Address> {
        match self {
            Self::Load { address, .. }
            | Self::Store { address, .. }
            | Self::Atomic { address, .. } => Some(address),
            _ => None,
        }
    }

    /// The bodies that it holds directly.
    pub fn bodies(&self) -> impl DoubleEndedIterator<Item = &Body> {
        let bodies = match self {
            Self::If { then, otherwise, .. } => [Some(then), Some(otherwise)],
            Self::Block(_, body) | Self::Loop(_, body) => [Some(body), None],
            _ => [None, None],
        };
        bodies.into_iter().flatten()
    }

    /// The same, to change.
    pub fn bodies_mut(&mut self) -> impl DoubleEndedIterator<Item = &mut Body> {
        let bodies = match self {
            Self::If { then, otherwise, .. } => [Some(then), Some(otherwise)],
            Self::Block(_, body) | Self::Loop(_, body) => [Some(body), None],
            _ => [None, None],
        };
        bodies.into_iter().flatten()
    }

    /// Calls `visit` on every statement in `body`, each before those nested in it.
    pub fn walk<'a>(body: &'a [Statement], visit: &mut impl FnMut(&'a Statement)) {
        let mut open: SmallVec<[_; 8]> = smallvec![body.iter()];
        while let Some(rest) = open.last_mut() {
            let Some(statement) = rest.next() else {
                open.pop();
                continue;
            };
            visit(statement);
            open.extend(statement.bodies().rev().map(|body| body.iter()));
        }
    }
}
