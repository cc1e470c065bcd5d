//! Runs a syntax tree on [`Value`]s.

mod branch;
mod call;
mod compare;
mod convert;
mod entry;
mod expression;
mod intrinsic;
mod jump;
mod message;
mod method;
mod operator;
mod pattern;
mod places;
mod unmarked;

use std::{collections::HashMap, rc::Rc};

pub(super) use entry::kernel;

use super::{
    Context,
    place::Place,
    value::{Instance, Value},
};
use crate::{
    front::{Define, Definition, Fact, syntax::Position},
    ir::Location,
};

struct Evaluator {
    cx: Context,
    /// The calls that are open.
    frames: Vec<Frame>,
    /// The frame whose code is running. The body of a `for` runs in an outer one than its iterator.
    current: usize,
    definitions: HashMap<Define, Rc<Definition>>,
    /// By declaration, element type and extent.
    tile_memories: HashMap<(&'static str, String, Vec<u64>), Value>,
    unmarked_enums: unmarked::Enums,
}

/// One inlined call.
struct Frame {
    instance: Instance,
    locals: Vec<Option<Place>>,
    /// The open loops and labelled blocks. The first is the function's body.
    exits: Vec<jump::Exit>,
}

impl Frame {
    fn new(instance: Instance) -> Self {
        let locals = vec![None; instance.definition.function.locals];
        Self { instance, locals, exits: Vec::new() }
    }
}

impl AsMut<Context> for Evaluator {
    fn as_mut(&mut self) -> &mut Context {
        &mut self.cx
    }
}

impl Evaluator {
    fn frame(&mut self) -> &mut Frame {
        &mut self.frames[self.current]
    }

    fn fact(&self, position: usize) -> &Fact {
        &self.frames[self.current].instance.definition.facts[position]
    }

    /// The definition that `define` makes, whose evidence is then known.
    fn definition(&mut self, define: Define) -> Rc<Definition> {
        let definition = self.definitions.entry(define).or_insert_with(|| {
            let definition = crate::stack::ensure(define);
            for fact in &definition.facts {
                if let Fact::Evidence(record) = fact {
                    record(&mut self.cx.impls);
                }
            }
            Rc::new(definition)
        });
        definition.clone()
    }

    fn locate(&self, Position(line, column): Position) -> Location {
        Location { file: self.frames[self.current].instance.definition.function.file, line, column }
    }

    /// Notes that the code has reached `position`.
    fn pass(&mut self, position: Position) {
        if !self.frame().instance.definition.function.tracks_caller {
            self.cx.emit.location = self.locate(position);
        }
    }
}
