//! The nodes of a syntax tree. It has no types: a `usize` is the position of a
//! [`Fact`](super::Fact), unless its entry says otherwise.

use super::Variant;
use crate::ir::{Op, Stream};

/// A line and a column.
#[derive(Clone, Copy, Debug)]
pub struct Position(pub u32, pub u32);

/// A kernel or a `#[restrict]` function.
#[derive(Debug)]
pub struct Function {
    /// For a kernel, that of the function around it.
    pub name: &'static str,
    /// The file that it is in.
    pub file: &'static str,
    /// Where it starts.
    pub position: Position,
    /// Whether a fault in it names the place of the call, as with `#[track_caller]`.
    pub tracks_caller: bool,
    /// With `self`, if it has that.
    pub parameters: &'static [Pattern],
    /// The text and the type of each place that a kernel takes from the host.
    pub captures: &'static [(&'static str, usize)],
    /// How many variables its patterns bind.
    pub locals: usize,
    /// What it does.
    pub body: Expr,
}

/// A number as the user wrote it, in decimal and without a suffix.
#[derive(Clone, Copy, Debug)]
pub struct Literal {
    /// With its sign.
    pub digits: &'static str,
    /// Whether it has a point, an exponent or a float's suffix.
    pub is_float: bool,
}

/// An operator with two operands.
#[derive(Debug)]
pub struct Binary {
    /// `Rem` stands for that of floats too.
    pub op: Op,
    /// The first operand.
    pub left: Expr,
    /// The second operand.
    pub right: Expr,
    /// What implements it.
    pub callee: usize,
    /// Where the expression starts.
    pub position: Position,
}

/// A closure inside a kernel.
#[derive(Debug)]
pub struct Closure {
    /// Its parameters.
    pub parameters: &'static [Pattern],
    /// The number of each variable around it that it uses, and whether that is `mut`.
    pub uses: &'static [(usize, bool)],
    /// Whether it owns those.
    pub is_move: bool,
    /// What it does.
    pub body: Expr,
}

/// A `for` loop.
#[derive(Debug)]
pub struct For {
    /// The number that its `break`s and `continue`s name.
    pub label: usize,
    /// What each item is bound to.
    pub pattern: Pattern,
    /// What gives the items.
    pub items: Expr,
    /// What is done with each.
    pub body: Expr,
}

/// `base[index]`.
#[derive(Debug)]
pub struct Indexing {
    /// What is indexed.
    pub base: Expr,
    /// A position or a range.
    pub index: Expr,
    /// The user's text of `base`.
    pub name: &'static str,
    /// What implements it.
    pub callee: usize,
    /// Where the expression starts.
    pub position: Position,
}

type Node = &'static Expr;

/// An expression. Loops and blocks are told apart by numbers, and `while` has become `loop`.
#[derive(Debug)]
#[expect(missing_docs, reason = "these are Rust's expressions")]
pub enum Expr {
    Bool(bool),
    /// A string or a byte string.
    Text(&'static [u8]),
    /// Also a `char` or a byte. Directly under `as`, the fact is the type that it is cast to.
    Number(Literal, usize),
    /// The variable with this number.
    Local(usize),
    /// The capture at this position.
    Capture(usize),
    /// A path, with its text: a constant, a static, a unit variant or a function.
    Item(&'static str, usize),
    /// `Neg` or `Not`.
    Unary(Op, Node, usize),
    Binary(&'static Binary),
    /// Without a fact, it makes no difference which side is computed first.
    CompoundAssign(&'static Binary, Option<usize>),
    Assign(Node, Node),
    And(Node, Node),
    Or(Node, Node),
    Cast(Node, usize),
    /// `?`, with the conversion of the error.
    Try(Node, usize),
    Field(Node, &'static str),
    Index(&'static Indexing),
    Deref(Node),
    Borrow(Node),
    BorrowMut(Node),
    Tuple(&'static [Expr]),
    Array(&'static [Expr]),
    Repeat(Node, usize),
    /// A struct or a variant. `written` has the names that the user wrote, with the fields sorted.
    Construct {
        written: &'static Variant,
        fields: &'static [(&'static str, Expr)],
        base: Option<Node>,
        adt: usize,
    },
    Range {
        start: Option<Node>,
        end: Option<Node>,
        inclusive: bool,
    },
    Call {
        callee: usize,
        has_receiver: bool,
        arguments: &'static [Expr],
        position: Position,
    },
    /// A call of a closure or of a function that is a value.
    Apply(Node, &'static [Expr]),
    Closure(&'static Closure),
    Block(&'static [Statement], Node),
    Labelled(usize, Node),
    If(Node, Node, Node),
    /// A condition that binds variables.
    Matches(Node, &'static Pattern),
    Match(Node, &'static [Arm]),
    Loop(usize, Node),
    For(&'static For),
    Break(usize, Node),
    Continue(usize),
    Return(Node),
    /// All runs of the declaration with this `key` give the same memory.
    TileStatic {
        key: &'static str,
        name: &'static str,
        element: usize,
        extent: usize,
    },
    /// A print or, without a stream, a panic.
    Message {
        stream: Option<Stream>,
        message: usize,
        arguments: &'static [Expr],
        position: Position,
    },
}

/// A statement.
#[derive(Debug)]
pub enum Statement {
    /// `let`, with its value if it has one.
    Let(Pattern, Option<Expr>),
    /// An expression whose value is dropped.
    Expr(Expr),
}

/// An arm of a `match`.
#[derive(Debug)]
pub struct Arm {
    /// What it matches.
    pub pattern: Pattern,
    /// `true` if it has none.
    pub guard: Expr,
    /// What it does.
    pub body: Expr,
}

/// How a pattern's variable takes what it matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BindingMode {
    /// By value.
    Move,
    /// `ref`.
    Shared,
    /// `ref mut`.
    Mutable,
}

/// A variable that a pattern declares.
#[derive(Debug)]
pub struct Binding {
    /// Its number.
    pub local: usize,
    /// The user's name for it.
    pub name: &'static str,
    /// Whether it is `mut`.
    pub is_mut: bool,
    /// What the user wrote before its name.
    pub mode: BindingMode,
}

/// A pattern.
#[derive(Debug)]
#[expect(missing_docs, reason = "these are Rust's patterns")]
pub enum Pattern {
    Wild,
    /// With the pattern after any `@`.
    Binding(Binding, &'static Pattern),
    Reference(&'static Pattern),
    /// The elements of a tuple, tuple struct or slice before any `..`, then that and those after it.
    Sequence(&'static [Pattern], Option<(&'static Pattern, &'static [Pattern])>),
    Fields(&'static [(&'static str, Pattern)]),
    /// The struct or variant of this name, whose fields the inner pattern takes.
    Constructor(&'static str, &'static Pattern),
    Or(&'static [Pattern]),
    Bool(bool),
    Number(Literal),
    /// A path, with its text.
    Item(&'static str, usize),
    /// Each end is a number or a constant, or `Wild` if it is open.
    Range {
        start: &'static Pattern,
        end: &'static Pattern,
        inclusive: bool,
    },
}
