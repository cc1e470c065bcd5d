//! The start of a kernel: its captures and the item's position.

use std::rc::Rc;

use super::{Evaluator, call};
use crate::{
    Result,
    front::{
        Adt, AdtKind, Define, Domain, Fact, Ty, Variant,
        lower::{
            Context, Flow, Stop,
            emitter::Emitter,
            inputs::{self, Source},
            place::Place,
            value::{Callable, Instance, Kind, Value},
        },
    },
    ir::{self, Id, Op, Type},
};

/// Emits the kernel of `closures[0]` into `cx`.
pub(in crate::front::lower) fn kernel(
    cx: Context,
    closures: &[Define],
    domain: Domain,
) -> Result<Context> {
    let (frames, definitions, tile_memories, unmarked_enums) = Default::default();
    let mut ev = Evaluator { cx, frames, current: 0, definitions, tile_memories, unmarked_enums };
    let mut run = || {
        let kernel =
            Captures { ev: &mut ev, closures: closures.iter(), name: "" }.object(&Ty::Kernel)?;
        let position = position(&mut ev.cx.emit, domain);
        call::apply(&mut ev, &Place::Value(kernel), vec![position])
    };
    match (run(), ev.unmarked_enums.check(&mut ev.cx.emit)) {
        (Err(Stop::Error(error)), _) | (_, Err(Stop::Error(error))) => Err(error),
        _ => Ok(ev.cx),
    }
}

/// The launch's arguments.
struct Captures<'a> {
    ev: &'a mut Evaluator,
    closures: std::slice::Iter<'a, Define>,
    /// The user's text of the capture that is being read.
    name: &'static str,
}

impl Source for Captures<'_> {
    fn context(&mut self) -> &mut Context {
        &mut self.ev.cx
    }

    fn scalar(&mut self, ty: Type) -> ir::Value {
        self.ev.cx.emit.ir.parameter(ty, self.name)
    }

    fn object(&mut self, ty: &Ty) -> Flow {
        if !matches!(ty, Ty::Kernel) {
            return inputs::captured_memory(&mut self.ev.cx, self.name, ty);
        }
        let definition =
            self.ev.definition(*self.closures.next().expect("the launch lists each closure"));
        let captures = definition.function.captures.iter().map(|&(name, fact)| {
            let Fact::Type(ty) = &definition.facts[fact] else {
                unreachable!("a capture has a type")
            };
            self.name = name;
            if let Ty::Adt(ty) = ty
                && matches!(ty.adt.kind, AdtKind::Fieldless(_))
                && ty.adt.variants.is_empty()
            {
                self.ev.unmarked_enums.note_capture(&ty.adt);
            }
            inputs::assemble(self, ty)
        });
        let captures = Rc::new(captures.collect::<Flow<_>>()?);
        Ok(Value::new(Kind::Callable(Callable::Kernel(Instance { definition, captures })), []))
    }
}

/// What the kernel takes.
fn position(emit: &mut Emitter, domain: Domain) -> Value {
    const TILED: &[Variant] = &[Variant::of_struct(&[
        "global",
        "local",
        "tile",
        "tile_origin",
        "tile_extent",
        "barrier",
    ])];
    let rank = emit.ir.kernel().rank;
    let mut ids = |id| Vec::from_iter((0..rank).map(|axis| emit.ir.id(id, axis)));
    let index = |parts: Vec<ir::Value>| {
        let parts = Value::new(Kind::Array(rank), parts.into_iter().map(Value::Scalar));
        Value::new(Kind::Adt(Adt::coordinates(), 0), [parts])
    };
    let global = ids(Id::Global);
    match domain {
        Domain::Extent(_) => index(global),
        Domain::Range { has_start } => {
            let ty = emit.target.usize();
            let start = if has_start { emit.ir.parameter(ty, "start") } else { emit.usize(0) };
            let offset = emit.cast(global[0], ty);
            emit.op(Op::Add, &[start, offset]).into()
        }
        Domain::Tiled(_) => {
            let [local, tile, size] = [Id::Local, Id::Tile, Id::TileSize].map(ids);
            let origin = tile
                .iter()
                .zip(&size)
                .map(|(&tile, &size)| emit.op(Op::Mul, &[tile, size]))
                .collect();
            let fields =
                [global, local, tile, origin, size].map(index).into_iter().chain([Value::unit()]);
            Value::new(Kind::Adt(Adt::structural::<Id>(AdtKind::Struct, TILED), 0), fields)
        }
    }
}
