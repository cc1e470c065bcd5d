//! Making and indexing arrays.

use super::{Flow, Lowering, Stop, place::Place, value::Value};
use crate::{
    ir::{self, Op, Type},
    syntax::{RecordKind, Shape},
};

/// Choosing among more variables than this by an index is slower than memory.
const MAX_CHOSEN_VARIABLES: usize = 4;

/// A large array whose elements take more IR values than this in all is made in a loop. Unrolled,
/// it could take a driver minutes to compile.
const MAX_UNROLLED_VALUES: usize = 2048;

impl Lowering<'_> {
    fn large_array_of(&self, element: Option<&Value>, length: usize) -> Option<Shape> {
        Some(Shape::Array(self.shape_of(element?)?.into(), length)).filter(Shape::is_large_array)
    }

    pub(super) fn array(&mut self, elements: Vec<Value>) -> Flow {
        let Some(shape) = self.large_array_of(elements.first(), elements.len()) else {
            return Ok(Value::Array(elements));
        };
        let memory = self.local_memory(shape)?;
        self.store(&memory, Value::Array(elements))?;
        Ok(Value::Stored(memory))
    }

    pub(super) fn repeated(&mut self, element: Value, length: usize) -> Flow {
        let element = self.name(element, "element");
        let Some(shape) = self.large_array_of(Some(&element), length) else {
            return Ok(Value::Array(vec![element; length]));
        };
        let memory = self.local_memory(shape)?;
        self.count_to(length, |this, index| {
            this.store(&memory.element(index).expect("it is an array"), element.clone())
        })?;
        Ok(Value::Stored(memory))
    }

    /// The array of what `element` gives for each position in turn, which it gets as a `usize`.
    pub(super) fn generated(
        &mut self,
        length: usize,
        mut element: impl FnMut(&mut Self, ir::Value) -> Flow,
    ) -> Flow {
        let (ty, values_before) = (self.target.usize(), self.ir.kernel().values.len());
        let mut elements = Vec::new();
        for position in 0..length {
            let index = self.integer(ty, position as i128);
            elements.push(element(self, index)?);
            if position == 0
                && (self.ir.kernel().values.len() - values_before) * length > MAX_UNROLLED_VALUES
                && let Some(shape) = self.large_array_of(elements.first(), length)
            {
                let memory = self.local_memory(shape)?;
                let at = |index| memory.element(index).expect("it is an array");
                self.store(&at(index), elements.remove(0))?;
                self.count_to(length - 1, |this, round| {
                    let index = this.with(Op::Add, round, 1);
                    let position = this.cast(index, ty);
                    element(this, position).and_then(|value| this.store(&at(index), value))
                })?;
                return Ok(Value::Stored(memory));
            }
        }
        self.array(elements)
    }

    /// How many elements an array has, or how many fields a record.
    pub(super) fn length(&self, place: &Place) -> Flow<usize> {
        Ok(match place.clone().referent() {
            Place::Value(Value::Array(elements)) => elements.len(),
            Place::Array(elements) => elements.len(),
            Place::Value(Value::Slice(slice)) => match self.known(slice.length) {
                Some(length) => length.bits() as usize,
                None => {
                    return self
                        .unsupported("match or compare a slice whose length is not constant");
                }
            },
            Place::Value(Value::Record(_, fields)) => fields.len(),
            Place::Record(_, fields) => fields.len(),
            Place::Value(Value::Stored(stored)) | Place::Memory(stored) => match stored.shape {
                Shape::Array(_, length) => length,
                record => record.fields().count(),
            },
            Place::Choice(_, options) => {
                let lengths =
                    options.iter().map(|option| self.length(option)).collect::<Flow<Vec<_>>>()?;
                if lengths.iter().any(|&length| length != lengths[0]) {
                    return self.unsupported("choose between slices of different lengths");
                }
                lengths[0]
            }
            _ => return self.unsupported("use this type as an array"),
        })
    }

    /// A slice's length is no part of its type, so rustc has not checked it.
    pub(super) fn require_length(&self, array: &Value, length: usize) -> Flow<()> {
        match self.length(&Place::Value(array.clone()))? == length {
            true => Ok(()),
            false => self.unsupported("choose between slices of different lengths"),
        }
    }

    /// The element of an array, or the field of a tuple or tuple struct.
    pub(super) fn nth(&mut self, place: &Place, position: usize) -> Flow<Place> {
        match place.clone().referent() {
            Place::Choice(selector, options) => {
                let options = options.iter().map(|option| self.nth(option, position));
                Ok(Place::Choice(selector, options.collect::<Flow<_>>()?))
            }
            Place::Memory(stored) if matches!(stored.shape, Shape::Array(..)) => {
                self.index_by(Place::Memory(stored), position)
            }
            record @ (Place::Value(Value::Record(..)) | Place::Record(..) | Place::Memory(_)) => {
                self.field(record, Value::field_name(position))
            }
            array => self.index_by(array, position),
        }
    }

    fn index_by(&mut self, array: Place, position: usize) -> Flow<Place> {
        let index = self.integer(Type::U32, position as i128);
        self.index(array, index.into(), "array")
    }

    pub(super) fn elements(&mut self, array: Value) -> Flow<Vec<Value>> {
        if let Value::Array(elements) = array {
            return Ok(elements);
        }
        let array = Place::Value(array);
        (0..self.length(&array)?)
            .map(|k| self.nth(&array, k).and_then(|element| self.borrow(&element)))
            .collect()
    }

    /// `base[index]`, where the user calls the base `name`.
    pub(super) fn index(&mut self, base: Place, index: Value, name: &str) -> Flow<Place> {
        match base.referent() {
            array if matches!(index, Value::Record(RecordKind::Range { .. }, _)) => {
                self.slice(array, &index, name).map(Place::Value)
            }
            Place::Value(Value::Slice(slice)) => {
                self.scalar(index).and_then(|index| self.slice_element(&slice, index, name))
            }
            Place::Handle(handle) => {
                let view = self.read_handle(&handle);
                self.index(Place::Value(view), index, name)
            }
            Place::Value(Value::View(view)) => {
                self.view_element(&view, index, name).map(Place::Memory)
            }
            Place::Value(Value::Choice(selector, options)) => self.index(
                Place::Choice(selector, options.into_iter().map(Place::Value).collect()),
                index,
                name,
            ),
            Place::Choice(selector, options) => {
                if options.iter().any(
                    |option| matches!(option, Place::Value(Value::View(view)) if view.is_derived()),
                ) {
                    return self.unsupported(
                        "choose between sections that it has made; choose their origin instead",
                    );
                }
                let options =
                    options.into_iter().map(|option| self.index(option, index.clone(), name));
                Ok(Place::Choice(selector, options.collect::<Flow<_>>()?))
            }
            coordinates @ (Place::Value(Value::Record(RecordKind::Coordinates, _))
            | Place::Record(RecordKind::Coordinates, _)) => {
                let components = self.field(coordinates, "0")?;
                self.index(components, index, name)
            }
            Place::Value(Value::Record(RecordKind::Vector(_), fields)) => {
                let parts = fields.into_iter().map(|(_, part)| part).collect();
                self.index(Place::Value(Value::Array(parts)), index, name)
            }
            Place::Record(RecordKind::Vector(_), fields) => {
                let parts = fields.into_iter().map(|(_, part)| part).collect();
                self.index(Place::Array(parts), index, name)
            }
            Place::Value(Value::Array(elements)) => {
                let index = self.scalar(index)?;
                self.choose(elements.into_iter().map(Place::Value).collect(), index, name)
            }
            Place::Array(elements) => {
                let index = self.scalar(index)?;
                if self.known(index).is_none() && elements.len() > MAX_CHOSEN_VARIABLES {
                    self.indexed_lengths.insert(elements.len());
                }
                self.choose(elements, index, name)
            }
            Place::Value(Value::Stored(stored)) | Place::Memory(stored) => {
                let (index, array) = (self.scalar(index)?, stored.field("0").unwrap_or(stored));
                let Some(mut element) = array.element(index) else {
                    return self.unsupported("index this type");
                };
                element.location = self.location;
                Ok(Place::Memory(element))
            }
            _ => self.unsupported("index this type"),
        }
    }

    fn choose(&mut self, mut elements: Vec<Place>, index: ir::Value, name: &str) -> Flow<Place> {
        let length = self.integer(Type::U32, elements.len() as i128);
        self.check_bounds(name, &[index], &[length]);
        let Some(last) = elements.len().checked_sub(1) else { return Err(Stop::Diverged) };
        Ok(match self.known(index) {
            Some(index) => elements.swap_remove(last.min(index.bits() as usize)),
            None => Place::Choice(self.cast(index, Type::U32), elements),
        })
    }
}
