//! Views and tile memory, and the sections that a kernel makes of them.

use std::rc::Rc;

use super::{Flow, Lowering, memory::Stored, value::Value};
use crate::{
    ErrorKind,
    ir::{self, MemoryId, Op, Space, Type},
    syntax::Shape,
};

pub(super) struct View {
    source: Source,
    extent: Vec<ir::Value>,
}

enum Source {
    Captured(MemoryId, Shape),
    /// Its shape is an array for each axis.
    Tile(MemoryId, Shape),
    /// With its origin.
    Section(Rc<View>, Vec<ir::Value>),
    /// With the first coordinate.
    Projection(Rc<View>, ir::Value),
    /// Of a view of rank 1.
    Reshaped(Rc<View>),
}

impl View {
    /// Whether the kernel made it from another.
    pub(super) fn is_derived(&self) -> bool {
        !matches!(self.source, Source::Captured(..) | Source::Tile(..))
    }

    /// Its memory, if the launch passes it.
    pub(super) fn captured(&self) -> Option<MemoryId> {
        match self.source {
            Source::Captured(memory, _) => Some(memory),
            _ => None,
        }
    }

    pub(super) fn extent(&self) -> &[ir::Value] {
        &self.extent
    }
}

fn view(source: Source, extent: Vec<ir::Value>) -> Value {
    Value::View(Rc::new(View { source, extent }))
}

impl Lowering<'_> {
    pub(super) fn captured_view(&mut self, name: &str, element: &Shape, rank: usize) -> Value {
        let memory = self.ir.view(name, rank, 4 * element.words() as u32);
        let extent = self.hoisted(|ir| (0..rank).map(|axis| ir.extent(memory, axis)).collect());
        self.whole_view(Source::Captured(memory, element.clone()), extent)
    }

    fn whole_view(&mut self, source: Source, extent: Vec<ir::Value>) -> Value {
        Value::View(self.views.push_mut(Rc::new(View { source, extent })).clone())
    }

    pub(super) fn tile_static(
        &mut self,
        key: &'static str,
        name: &str,
        element: Shape,
        extent: &[u64],
    ) -> Flow {
        if !self.ir.kernel().tiled {
            return self.unsupported("declare tile memory unless its domain is tiled");
        }
        let shape = extent
            .iter()
            .rfold(element, |inner, &length| Shape::Array(inner.into(), length as usize));
        if shape.words() == 0 || shape.words() > i32::MAX as usize / 4 {
            return self.unsupported(&format!("declare tile memory of the extent {extent:?}"));
        }
        let memory = self.tile_memories.entry((key, format!("{shape:?}")));
        let memory =
            *memory.or_insert_with(|| self.ir.memory(name, Space::Tile, 4 * shape.words() as u32));
        let extent = extent.iter().map(|&length| self.constant(length as i32)).collect();
        Ok(self.whole_view(Source::Tile(memory, shape), extent))
    }

    pub(super) fn view_element(&mut self, view: &View, index: Value, name: &str) -> Flow<Stored> {
        let mut index = self.components(index)?;
        if view.is_derived() {
            self.check_bounds(name, &index, &view.extent);
            index = index.into_iter().map(|component| self.cast(component, Type::I32)).collect();
        }
        Ok(Stored { is_shared: true, ..self.locate(view, index) })
    }

    fn locate(&mut self, view: &View, index: Vec<ir::Value>) -> Stored {
        match &view.source {
            Source::Captured(memory, element) => Stored {
                coordinates: index,
                ..Stored::whole(*memory, element.clone(), self.location)
            },
            Source::Tile(memory, shape) => {
                let whole = Stored::whole(*memory, shape.clone(), self.location);
                index
                    .into_iter()
                    .fold(whole, |array, index| array.element(index).expect("the ranks agree"))
            }
            Source::Section(parent, origin) => {
                let index = origin
                    .iter()
                    .zip(index)
                    .map(|(&origin, index)| self.op(Op::Add, &[origin, index]))
                    .collect();
                self.locate(parent, index)
            }
            Source::Projection(parent, first) => {
                self.locate(parent, [&[*first], &index[..]].concat())
            }
            Source::Reshaped(parent) => {
                let linear = index[1..].iter().zip(&view.extent[1..]).fold(
                    index[0],
                    |outer, (&index, &size)| {
                        let start = self.op(Op::Mul, &[outer, size]);
                        self.op(Op::Add, &[start, index])
                    },
                );
                self.locate(parent, vec![linear])
            }
        }
    }

    pub(super) fn section(&mut self, parent: Rc<View>, origin: Value, extent: Value) -> Flow {
        let (origin, extent) = (self.components(origin)?, self.components(extent)?);
        let mut fits = Vec::new();
        for ((&origin, &size), &bound) in origin.iter().zip(&extent).zip(&parent.extent) {
            let (last, room) = (self.with(Op::Sub, size, 1), self.op(Op::Sub, &[bound, origin]));
            fits.extend([self.is_below(origin, bound), self.is_below(last, room)]);
        }
        let (fits, rank) = (self.all(fits), origin.len());
        self.check(fits, ErrorKind::InvalidArgument, [&origin[..], &extent, &parent.extent].concat(), move |numbers| {
            let [origin, extent, parent] = [0, 1, 2].map(|k| &numbers[k * rank..][..rank]);
            format!("the section at {origin:?} of extent {extent:?} is not inside the extent {parent:?}")
        });
        Ok(view(Source::Section(parent, origin), extent))
    }

    pub(super) fn project(&mut self, parent: Rc<View>, first: Value) -> Flow {
        let (first, extent) = (self.scalar(first)?, parent.extent.clone());
        let fits = self.is_below(first, extent[0]);
        self.check(fits, ErrorKind::InvalidArgument, [&[first], &extent[..]].concat(), |numbers| {
            format!("the projection {} is outside the extent {:?}", numbers[0], &numbers[1..])
        });
        Ok(view(Source::Projection(parent, first), extent[1..].to_vec()))
    }

    pub(super) fn reshape(&mut self, parent: Rc<View>, extent: Value) -> Flow {
        let extent = self.components(extent)?;
        // Dividing, unlike multiplying, cannot overflow.
        let (mut room, mut fits) = (parent.extent[0], Vec::new());
        for &size in &extent {
            let last = self.with(Op::Sub, size, 1);
            fits.push(self.is_below(last, room));
            room = self.op(Op::Div, &[room, size]);
        }
        let fits = self.all(fits);
        self.check(
            fits,
            ErrorKind::InvalidArgument,
            [&parent.extent[..], &extent].concat(),
            |numbers| {
                format!(
                    "a view of {} elements cannot take the extent {:?}",
                    numbers[0],
                    &numbers[1..]
                )
            },
        );
        Ok(view(Source::Reshaped(parent), extent))
    }
}
