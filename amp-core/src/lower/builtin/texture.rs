//! What the methods of textures are made of. They are `#[restrict]` code in the `amp` crate.

use super::super::{Flow, Lowering, place::Place, value::Value};
use crate::{
    ErrorKind,
    device::Target,
    ir::{self, Op, TextureFormat, TextureOp, Type},
    syntax::Shape,
};

impl Lowering<'_> {
    pub(in crate::lower) fn texture_function(
        &mut self,
        name: &str,
        format: TextureFormat,
        output: &Shape,
        arguments: &[Value],
    ) -> Flow {
        let argument = |position: usize| arguments[position].clone();
        let result = match name {
            "is_hardware" => vec![self.constant(self.target == Target::Gpu)],
            "transmute" => self.parts(argument(0))?,
            "check_index" => {
                let (index, extent) = (self.components(argument(0))?, self.parts(argument(1))?);
                self.check_bounds("texture", &index, &extent);
                index.into_iter().rev().map(|part| self.cast(part, Type::I32)).collect()
            }
            "check_level" => {
                let (level, count) = (self.scalar(argument(0))?, self.scalar(argument(1))?);
                let exists = self.is_below(level, count);
                self.check(exists, ErrorKind::OutOfBounds, vec![level, count], |numbers| {
                    ir::no_such_level(numbers[0], numbers[1])
                });
                Vec::new()
            }
            "read_words" => {
                let texel = self.index(Place::Value(argument(0)), argument(1), "texture")?;
                self.read(&texel).and_then(|texel| self.parts(texel))?
            }
            "write_words" => {
                let texel = self.index(Place::Value(argument(0)), argument(1), "texture")?;
                return self.write(&texel, argument(2)).map(|()| Value::UNIT);
            }
            _ => return self.hardware_access(name, format, output, &arguments[0], &arguments[1..]),
        };
        self.transmuted(output, result)
    }

    /// A value of `shape` with the bits of `parts`, and zeros after them.
    fn transmuted(&mut self, shape: &Shape, parts: Vec<ir::Value>) -> Flow {
        let mut parts = parts.into_iter();
        self.assemble(shape, 0, &mut |this, scalar, _| {
            let ty = this.scalar_type(scalar);
            let part = parts.next().unwrap_or_else(|| this.integer(ty, 0));
            Ok(this.with_type(part, ty).into())
        })
    }

    fn with_type(&mut self, bits: ir::Value, ty: Type) -> ir::Value {
        if self.ty(bits) == ty { bits } else { self.op(Op::Bitcast(ty), &[bits]) }
    }

    /// The `arguments` are the coordinates, the level, and for a store the bits of the channels.
    fn hardware_access(
        &mut self,
        name: &str,
        format: TextureFormat,
        output: &Shape,
        view: &Value,
        arguments: &[Value],
    ) -> Flow {
        let memory = match view {
            Value::Choice(selector, options) => {
                return self.switch(*selector, options, &mut |this, view| {
                    this.hardware_access(name, format, output, view, arguments)
                });
            }
            Value::View(view) if let Some(memory) = view.captured() => memory,
            _ => return self.unsupported("use this value as a texture"),
        };
        let coordinates = self.parts(arguments[0].clone())?;
        let level = self.scalar(arguments[1].clone())?;
        let (op, stored) = match name {
            "load" => (TextureOp::Load, None),
            "filter" => (TextureOp::Filter, None),
            _ => {
                let bits = self.parts(arguments[2].clone())?;
                let channels = [0, 1, 2, 3].map(|k| self.with_type(bits[k], format.channel_type()));
                (TextureOp::Store, Some(channels))
            }
        };
        let channels = self.ir.texture(op, memory, format, coordinates, level, stored);
        self.transmuted(output, channels.into())
    }
}
