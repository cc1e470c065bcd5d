//! From [`syntax`](crate::syntax) to [`ir`].
//!
//! It is an interpreter whose numbers are IR values: running a kernel's tree once, with every call
//! inlined and both arms of every branch taken, leaves the kernel's statements in the builder. rustc
//! has checked the types, so they are only followed here, never inferred.

mod array;
mod builtin;
mod call;
mod control;
mod expression;
mod inputs;
mod iterate;
mod join;
mod memory;
mod message;
mod operator;
mod pattern;
mod place;
mod scalar;
mod value;
mod view;

use std::{
    collections::{HashMap, HashSet},
    rc::Rc,
};

use crate::{
    Error, ErrorKind, Result,
    device::Target,
    ir::{self, Builder, Constant, Location, MemoryId},
    syntax::{Define, Definition, Fact, Position, Shape},
};
use control::Exit;
use place::Place;
use value::Value;

/// The kernel of `closures[0]` over a domain of `rank`. The other closures are those among its
/// captures, in the order in which the launch meets them.
pub fn lower(closures: &[Define], rank: usize, tiled: bool, target: Target) -> Result<ir::Kernel> {
    // An array is declared before it is seen how it is indexed, so some kernels take two passes.
    let (kernel, indexed_lengths) = lower_with(closures, rank, tiled, target, HashSet::new())?;
    if indexed_lengths.is_empty() {
        return Ok(kernel);
    }
    // Memory cannot hold all that variables can, such as slices of different lengths.
    let second = lower_with(closures, rank, tiled, target, indexed_lengths);
    Ok(second.map_or(kernel, |(second, _)| second))
}

fn lower_with(
    closures: &[Define],
    rank: usize,
    tiled: bool,
    target: Target,
    stored_lengths: HashSet<usize>,
) -> Result<(ir::Kernel, HashSet<usize>)> {
    let definition = Rc::new(closures[0]());
    let function = definition.function;
    let frame = Frame::new(definition, Vec::new());
    let location = frame.locate(function.position);
    let mut lowering = Lowering {
        ir: Builder::new(function.name, location, rank, tiled),
        target,
        frame,
        location,
        closures: closures[1..].iter(),
        depth: 0,
        constants: HashMap::new(),
        prologue: Vec::new(),
        tile_memories: HashMap::new(),
        tables: HashMap::new(),
        stored_lengths,
        indexed_lengths: HashSet::new(),
    };
    match lowering.kernel() {
        Ok(()) | Err(Stop::Diverged) => {}
        Err(Stop::Error(error)) => return Err(error),
    }
    let mut kernel = lowering.ir.finish();
    kernel.body.splice(..0, lowering.prologue);
    remove_unused_constants(&mut kernel);
    Ok((kernel, lowering.indexed_lengths))
}

/// Folding leaves them behind, and one of 64 bits would keep the kernel off some devices.
fn remove_unused_constants(kernel: &mut ir::Kernel) {
    let mut used = HashSet::new();
    kernel.walk(|statement| used.extend(statement.operands()));
    kernel.body.retain(|statement| match statement {
        ir::Statement::Let(value, ir::Expression::Constant(_)) => used.contains(value),
        _ => true,
    });
}

/// Why an expression has no value.
enum Stop {
    /// No item gets past it.
    Diverged,
    Error(Error),
}

type Flow<T = Value> = Result<T, Stop>;

/// One inlined call.
struct Frame {
    definition: Rc<Definition>,
    captures: Vec<Value>,
    locals: Vec<Option<Place>>,
    /// The open loops and labelled blocks. The first is the function's body.
    exits: Vec<Exit>,
}

impl Frame {
    fn new(definition: Rc<Definition>, captures: Vec<Value>) -> Self {
        let locals = vec![None; definition.function.locals];
        Self { definition, captures, locals, exits: Vec::new() }
    }

    fn locate(&self, Position(line, column): Position) -> Location {
        Location { file: self.definition.function.file, line, column }
    }
}

struct Lowering<'a> {
    ir: Builder,
    target: Target,
    frame: Frame,
    /// The latest place passed in the source.
    location: Location,
    closures: std::slice::Iter<'a, Define>,
    /// How many calls are open.
    depth: usize,
    constants: HashMap<ir::Value, Constant>,
    /// Statements that go before all others, so that what they define is in scope everywhere.
    prologue: ir::Body,
    tile_memories: HashMap<(&'static str, String), MemoryId>,
    tables: HashMap<Vec<u32>, MemoryId>,
    /// A variable that is an array of one of these lengths lives in memory, however small it is.
    stored_lengths: HashSet<usize>,
    /// The lengths of the other variables that would be better there.
    indexed_lengths: HashSet<usize>,
}

impl Lowering<'_> {
    fn kernel(&mut self) -> Flow<()> {
        let closure = self.captured_closure(self.frame.definition.clone())?;
        let position = self.item_position()?;
        self.apply(&closure, vec![position]).map(drop)
    }

    fn pass(&mut self, position: Position) {
        if !self.frame.definition.function.tracks_caller {
            self.location = self.frame.locate(position);
        }
    }

    fn unsupported<T>(&self, what: &str) -> Flow<T> {
        let message = format!("a kernel cannot {what}, near {}", self.location);
        Err(Stop::Error(Error::new(ErrorKind::Unsupported, message)))
    }

    fn type_fact(&self, fact: usize) -> Shape {
        match &self.frame.definition.facts[fact] {
            Fact::Type(shape) => shape.clone(),
            _ => unreachable!("the macro gave a type here"),
        }
    }

    fn constant_fact(&self, fact: usize) -> (Shape, Vec<u64>) {
        match &self.frame.definition.facts[fact] {
            Fact::Constant(shape, bits) => (shape.clone(), bits.clone()),
            _ => unreachable!("the macro gave a constant here"),
        }
    }

    /// Puts what `build` makes in the prologue.
    fn hoisted<T>(&mut self, build: impl FnOnce(&mut Builder) -> T) -> T {
        let outer = self.ir.open();
        let result = build(&mut self.ir);
        self.prologue.extend(self.ir.close(outer));
        result
    }

    /// The body that `build` makes, and its result unless no item reaches its end.
    fn nested<T>(
        &mut self,
        build: impl FnOnce(&mut Self) -> Flow<T>,
    ) -> Flow<(ir::Body, Option<T>)> {
        let outer = self.ir.open();
        let result = build(self);
        let body = self.ir.close(outer);
        match result {
            Err(Stop::Error(error)) => Err(Stop::Error(error)),
            result => Ok((body, result.ok())),
        }
    }
}
