//! What comes from outside a kernel: captures, constants and the item's position.

use std::rc::Rc;

use super::{Flow, Lowering, call::Closure, lessons::Key, memory::Stored, value::Value};
use crate::{
    ir::{Constant, Id, Space},
    syntax::{Definition, Fact, Operators, RecordKind, Shape},
};

impl Lowering<'_> {
    /// A `#[kernel]` closure whose captures are the launch's next arguments.
    pub(super) fn captured_closure(&mut self, definition: Rc<Definition>) -> Flow {
        let key = Key::default().with(self.closures.len());
        let captures = definition.function.captures.iter().map(|&(name, fact)| {
            let Fact::Type(shape) = &definition.facts[fact] else {
                unreachable!("the macro gave a type here")
            };
            self.assemble(shape, 0, &mut |this, shape, _| this.argument(name, shape))
        });
        let captures = captures.collect::<Flow<_>>()?;
        Ok(Value::Closure(Rc::new(Closure::from_host(definition, key, captures))))
    }

    fn argument(&mut self, name: &str, shape: &Shape) -> Flow {
        match shape {
            Shape::View(element, rank) => Ok(self.captured_view(name, element, *rank)),
            Shape::Kernel => {
                let define = self.closures.next().expect("the launch lists each captured closure");
                self.captured_closure(Rc::new(define()))
            }
            Shape::Array(..) => {
                let whole = Stored::whole(
                    self.ir.view(name, 1, 4 * shape.words() as u32),
                    shape.clone(),
                    self.location,
                );
                Ok(Value::Stored(Stored { coordinates: vec![self.constant(0)], ..whole }))
            }
            scalar => {
                let ty = self.scalar_type(scalar);
                Ok(self.hoisted(|ir| ir.parameter(ty, name)).into())
            }
        }
    }

    pub(super) fn named_constant(&mut self, name: &str, fact: usize) -> Flow {
        let (shape, scalars) = self.constant_fact(fact);
        if let Fact::Variant(Shape::Record(kind, _), bits, variant) =
            &self.frame.definition.facts[fact]
        {
            self.enums.note_variant(*kind, *bits, variant);
        }
        let mut rest = &scalars[..];
        self.assemble(&shape, 0, &mut |this, shape, _| {
            let Some((bits, later)) =
                rest.split_at_checked(shape.scalars()).filter(|_| shape.scalars() > 0)
            else {
                return this.unsupported(&format!(
                    "use the value of `{name}`; put `#[restrict]` on its type, or for a function write a closure that calls it"
                ));
            };
            rest = later;
            if !shape.is_large_array() {
                return Ok(this.constant(Constant::new(this.scalar_type(shape), bits[0])).into());
            }
            let table = this.tables.entry(shape.pack(bits)).or_insert_with_key(|words| {
                this.ir.memory(name, Space::Table(bytemuck::cast_slice(words).into()), 4 * words.len() as u32)
            });
            Ok(Value::Stored(Stored::whole(*table, shape.clone(), this.location)))
        })
    }

    pub(super) fn id(&mut self, id: Id) -> Flow {
        let components: Vec<_> =
            (0..self.ir.kernel().rank).map(|axis| self.ir.id(id, axis)).collect();
        self.coordinates(components)
    }

    /// The kernel's `Index` or `TiledIndex`.
    pub(super) fn item_position(&mut self) -> Flow {
        let global = self.id(Id::Global)?;
        if !self.ir.kernel().tiled {
            return Ok(global);
        }
        let (local, tile, size) = (self.id(Id::Local)?, self.id(Id::Tile)?, self.id(Id::TileSize)?);
        let origin = self.builtin_binary(crate::ir::Op::Mul, tile.clone(), size.clone())?;
        let barrier = Value::Record(RecordKind::Struct(Operators::NONE), Vec::new());
        let fields = [
            ("global", global),
            ("local", local),
            ("tile", tile),
            ("tile_origin", origin),
            ("tile_extent", size),
            ("barrier", barrier),
        ];
        Ok(Value::Record(RecordKind::Struct(Operators::NONE), fields.into()))
    }
}
