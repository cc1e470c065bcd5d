//! The nodes of a syntax tree. A `usize` is the position of a fact unless its entry says otherwise.

use crate::ir::{Op, Stream};

/// A line and a column.
#[derive(Clone, Copy, Debug)]
pub struct Position(pub u32, pub u32);

/// A kernel or a helper.
#[derive(Debug)]
pub struct Function {
    /// For a kernel, that of the function around it.
    pub name: &'static str,
    /// The file that it is in.
    pub file: &'static str,
    /// Where it starts.
    pub position: Position,
    /// Whether its first parameter is `&mut self`.
    pub mutates_receiver: bool,
    /// Whether its first parameter is `self`.
    pub copies_receiver: bool,
    /// Whether it has `#[track_caller]`, so that a fault in it names the place of the call.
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

type Node = &'static Expr;

/// An expression. Loops and blocks are told apart by numbers, and `while` has become `loop`.
#[derive(Debug)]
#[expect(missing_docs, reason = "these are Rust's expressions")]
pub enum Expr {
    Bool(bool),
    /// The argument of `expect`.
    Text(&'static str),
    Some(Node),
    /// Its fact only tells it from other `None`s.
    None(usize),
    /// Directly under `as`, the fact is the type that it is cast to.
    Number(Literal, usize),
    /// The variable with this number.
    Local(usize),
    /// The capture at this position.
    Capture(usize),
    Constant(&'static str, usize),
    /// `Neg` or `Not`.
    Unary(Op, Node, usize),
    Binary(&'static Binary),
    /// Without a fact, it makes no difference which side is computed first.
    CompoundAssign(&'static Binary, Option<usize>),
    Assign(Node, Node),
    And(Node, Node),
    Or(Node, Node),
    Cast(Node, usize),
    Field(Node, &'static str),
    /// With the text of what is indexed.
    Index(Node, Node, &'static str, Position),
    Deref(Node),
    Borrow(Node),
    BorrowMut(Node),
    Tuple(&'static [Expr]),
    Array(&'static [Expr]),
    Repeat(Node, usize),
    /// The fact is its type if that is a vector, and else its operators.
    Struct(&'static [(&'static str, Expr)], Option<Node>, usize),
    Range {
        start: Option<Node>,
        end: Option<Node>,
        inclusive: bool,
    },
    Call {
        name: &'static str,
        callee: usize,
        has_receiver: bool,
        arguments: &'static [Expr],
        position: Position,
    },
    /// A call of a closure.
    Apply(Node, &'static [Expr]),
    /// `moved` are the variables around it that it copies.
    Closure {
        parameters: &'static [Pattern],
        moved: &'static [usize],
        body: Node,
    },
    Block(&'static [Statement], Node),
    Labelled(usize, Node),
    If(Node, Node, Node),
    /// A condition that binds variables.
    Matches(Node, &'static Pattern),
    Match(Node, &'static [Arm]),
    Loop(usize, Node),
    For {
        label: usize,
        pattern: &'static Pattern,
        items: Node,
        body: Node,
    },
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

/// A pattern.
#[derive(Debug)]
#[expect(missing_docs, reason = "these are Rust's patterns")]
pub enum Pattern {
    Wild,
    /// `by_mut_ref` is for `ref mut`.
    Binding {
        local: usize,
        name: &'static str,
        mutable: bool,
        by_mut_ref: bool,
        inner: &'static Pattern,
    },
    Reference(&'static Pattern),
    /// The elements of a tuple, tuple struct or array before any `..`, then that and those after it.
    Sequence(&'static [Pattern], Option<(&'static Pattern, &'static [Pattern])>),
    Some(&'static Pattern),
    None,
    Struct(&'static [(&'static str, Pattern)]),
    /// With the variables that each alternative binds.
    Or(&'static [Pattern], &'static [usize]),
    Bool(bool),
    Number(Literal),
    Constant(usize),
    /// Each end is a number or a constant, or `Wild` if it is open.
    Range {
        start: &'static Pattern,
        end: &'static Pattern,
        inclusive: bool,
    },
}
