//! From [`syntax`](crate::syntax) to [`ir`].
//!
//! It is an interpreter whose numbers are IR values: running a kernel's tree once, with every call
//! inlined and both arms of every branch taken, leaves the kernel's statements in the builder. rustc
//! has checked the types, so they are only followed here, never inferred.

mod array;
mod builtin;
mod call;
mod control;
mod enumeration;
mod expression;
mod handle;
mod inputs;
mod iterate;
mod join;
mod lessons;
mod memory;
mod message;
mod operator;
mod option;
mod pattern;
mod place;
mod scalar;
mod slice;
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
use enumeration::Enums;
use lessons::{Key, Lessons};
use place::Place;
use value::Value;

/// The kernel of `closures[0]` over a domain of `rank`. The other closures are those among its
/// captures, in the order in which the launch meets them.
pub fn lower(closures: &[Define], rank: usize, tiled: bool, target: Target) -> Result<ir::Kernel> {
    let mut lessons = Lessons::default();
    let mut settle = |stored_lengths: &HashSet<usize>| loop {
        let result = attempt(closures, rank, tiled, target, stored_lengths, &mut lessons);
        if !lessons.take_news() {
            break result;
        }
    };
    // An array is declared before it is seen how it is indexed, so some kernels take two passes.
    let (kernel, indexed_lengths) = settle(&HashSet::new())?;
    if indexed_lengths.is_empty() {
        return Ok(kernel);
    }
    // Memory cannot hold all that variables can, such as slices of different lengths.
    Ok(settle(&indexed_lengths).map_or(kernel, |(second, _)| second))
}

fn attempt(
    closures: &[Define],
    rank: usize,
    tiled: bool,
    target: Target,
    stored_lengths: &HashSet<usize>,
    lessons: &mut Lessons,
) -> Result<(ir::Kernel, HashSet<usize>)> {
    let definition = Rc::new(closures[0]());
    let function = definition.function;
    let frame = Frame::new(definition, Key::default(), Vec::new());
    let location = frame.locate(function.position);
    let mut lowering = Lowering {
        ir: Builder::new(function.name, location, rank, tiled),
        target,
        frame,
        location,
        closures: closures[1..].iter(),
        depth: 0,
        constants: HashMap::new(),
        prologue: Default::default(),
        tile_memories: HashMap::new(),
        tables: HashMap::new(),
        stored_lengths,
        indexed_lengths: HashSet::new(),
        call: Key::default(),
        lessons,
        views: Vec::new(),
        enums: Enums::default(),
    };
    for step in [Lowering::kernel, Lowering::check_enums] {
        if let Err(Stop::Error(error)) = step(&mut lowering) {
            return Err(error);
        }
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
    /// Stands for the calls that led here, and so for the types of any generics.
    key: Key,
    captures: Vec<Value>,
    locals: Vec<Option<Place>>,
    /// The open loops and labelled blocks. The first is the function's body.
    exits: Vec<Exit>,
}

impl Frame {
    fn new(definition: Rc<Definition>, key: Key, captures: Vec<Value>) -> Self {
        let locals = vec![None; definition.function.locals];
        Self { definition, key, captures, locals, exits: Vec::new() }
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
    stored_lengths: &'a HashSet<usize>,
    /// The lengths of the other variables that would be better there.
    indexed_lengths: HashSet<usize>,
    /// The call or operator that is being lowered.
    call: Key,
    lessons: &'a mut Lessons,
    /// The captured views and the tile memories so far.
    views: Vec<Rc<view::View>>,
    enums: Enums,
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

    /// Notes that the call or operator with the fact `callee` is next.
    fn begin_call(&mut self, callee: usize) {
        self.call = self.frame.key.with(callee);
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
            Fact::Variant(shape, bits, _) => (shape.clone(), vec![*bits]),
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

    fn push_all(&mut self, body: ir::Body) {
        body.into_iter().for_each(|statement| self.ir.push(statement));
    }

    /// `build`, for code that Rust may run more or less often than a kernel does.
    fn without_effects(&mut self, what: &str, build: impl FnOnce(&mut Self) -> Flow) -> Flow {
        use ir::Statement::{Assign, Atomic, Barrier, Print, Store, Texture};
        let (variables, memories) =
            (self.ir.kernel().variables.len(), self.ir.kernel().memories.len());
        let ((body, value), mut has_effect) = (self.nested(build)?, false);
        ir::Statement::walk(&body, &mut |statement| {
            has_effect |= match statement {
                Assign(variable, _) => variable.index() < variables,
                Store { address, .. } => address.memory.index() < memories,
                Texture(access) => access.op == ir::TextureOp::Store,
                other => matches!(other, Atomic { .. } | Barrier(..) | Print { .. }),
            }
        });
        if has_effect {
            return self.unsupported(&format!(
                "write or print in {what}, since Rust leaves open how often that runs"
            ));
        }
        self.push_all(body);
        value.ok_or(Stop::Diverged)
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
