//! What an expression gives.

use std::rc::Rc;

use super::{
    Flow, Lowering, call::Closure, iterate::Items, lessons::Key, memory::Stored, place::Place,
    slice::Slice, view::View,
};
use crate::{
    ir,
    syntax::{RecordKind, Shape},
};

pub(super) type Fields<T> = Vec<(&'static str, T)>;

/// Nothing changes behind a shared reference, so one is the value that it refers to.
#[derive(Clone)]
pub(super) enum Value {
    Scalar(ir::Value),
    Record(RecordKind, Fields<Value>),
    Array(Vec<Value>),
    /// A large array, in memory that does not change while the value is in use.
    Stored(Stored),
    /// `&mut`.
    Reference(Rc<Place>),
    View(Rc<View>),
    Closure(Rc<Closure>),
    Items(Items),
    Slice(Rc<Slice>),
    Text(&'static str),
    /// The value of a `None`; see [`super::option`].
    Unknown(Key),
    /// The one at the position that the `u32` gives, among values that no variable can hold.
    Choice(ir::Value, Vec<Value>),
}

const POSITIONS: [&str; 32] = [
    "0", "1", "2", "3", "4", "5", "6", "7", "8", "9", "10", "11", "12", "13", "14", "15", "16",
    "17", "18", "19", "20", "21", "22", "23", "24", "25", "26", "27", "28", "29", "30", "31",
];

impl Value {
    pub(super) const UNIT: Self = Self::Record(RecordKind::Tuple, Vec::new());

    /// The macro refuses tuples that are longer than there are names.
    pub(super) fn tuple(elements: impl IntoIterator<Item = Self>) -> Self {
        Self::Record(RecordKind::Tuple, POSITIONS.into_iter().zip(elements).collect())
    }

    /// The name of the field at `position` of a tuple or tuple struct.
    pub(super) fn field_name(position: usize) -> &'static str {
        POSITIONS[position.min(POSITIONS.len() - 1)]
    }

    pub(super) fn reference(place: Place) -> Self {
        Self::Reference(Rc::new(place))
    }

    pub(super) fn is_reference(&self) -> bool {
        match self {
            Self::Choice(_, options) => options.iter().any(Self::is_reference),
            other => matches!(other, Self::Reference(_)),
        }
    }

    /// Whether both are the same view, closure or reference.
    pub(super) fn is_same_object(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Reference(a), Self::Reference(b)) => Rc::ptr_eq(a, b),
            (Self::View(a), Self::View(b)) => Rc::ptr_eq(a, b),
            (Self::Closure(a), Self::Closure(b)) => Rc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl From<ir::Value> for Value {
    fn from(value: ir::Value) -> Self {
        Self::Scalar(value)
    }
}

impl Lowering<'_> {
    /// The shape of `value`, if memory can hold it.
    pub(super) fn shape_of(&self, value: &Value) -> Option<Shape> {
        Some(match value {
            Value::Scalar(scalar) => Shape::Scalar(self.ir.type_of(*scalar)),
            Value::Record(kind, fields) => {
                let fields =
                    fields.iter().map(|(name, field)| Some((*name, self.shape_of(field)?)));
                Shape::Record(*kind, fields.collect::<Option<_>>()?)
            }
            Value::Array(elements) => {
                let element = self.shape_of(elements.first().unwrap_or(&Value::UNIT))?;
                Shape::Array(element.into(), elements.len())
            }
            Value::Stored(stored) => stored.shape.clone(),
            Value::Unknown(_) => Shape::Unknown,
            _ => return None,
        })
    }

    /// What is behind any `&mut` that `value` is.
    pub(super) fn referent(&mut self, mut value: Value) -> Flow {
        while value.is_reference() {
            let place = Place::Value(value).dereferenced();
            value = self.borrow(&place)?;
        }
        Ok(value)
    }

    pub(super) fn scalar(&mut self, value: Value) -> Flow<ir::Value> {
        match self.referent(value)? {
            Value::Scalar(scalar) => Ok(scalar),
            _ => self.unsupported("use this type as a number"),
        }
    }

    pub(super) fn field_of(&mut self, value: &Value, name: &str) -> Flow {
        let place = self.field(Place::Value(value.clone()), name)?;
        self.borrow(&place)
    }

    /// The scalars of `value`, in the order of `shape`.
    pub(super) fn flatten(
        &mut self,
        value: Value,
        shape: &Shape,
        scalars: &mut Vec<ir::Value>,
    ) -> Flow<()> {
        let value = match value {
            Value::Unknown(key) => self.blank(shape, key)?,
            other => other,
        };
        match shape {
            Shape::Record(_, fields) => fields.iter().try_for_each(|(name, shape)| {
                let field = self.field_of(&value, name)?;
                self.flatten(field, shape, scalars)
            }),
            Shape::Array(shape, _) => self
                .elements(value)?
                .into_iter()
                .try_for_each(|element| self.flatten(element, shape, scalars)),
            _ => self.scalar(value).map(|scalar| scalars.push(scalar)),
        }
    }

    /// A value of `shape` whose scalars, large arrays, views and closures `leaf` makes, given their
    /// offsets in words.
    pub(super) fn assemble(
        &mut self,
        shape: &Shape,
        offset: usize,
        leaf: &mut dyn FnMut(&mut Self, &Shape, usize) -> Flow,
    ) -> Flow {
        match shape {
            Shape::Record(kind, _) => {
                self.enums.note(*kind);
                let fields = shape
                    .fields()
                    .map(|(name, at, field)| Ok((name, self.assemble(field, offset + at, leaf)?)));
                Ok(Value::Record(*kind, fields.collect::<Flow<_>>()?))
            }
            Shape::Array(element, length) if !shape.is_large_array() => {
                let elements = (0..*length)
                    .map(|k| self.assemble(element, offset + k * element.words(), leaf));
                elements.collect::<Flow<_>>().map(Value::Array)
            }
            _ => leaf(self, shape, offset),
        }
    }

    /// An `Index` or an `Extent`.
    pub(super) fn coordinates(&mut self, components: impl IntoIterator<Item = ir::Value>) -> Flow {
        let array = self.array(components.into_iter().map(Value::Scalar).collect())?;
        Ok(Value::Record(RecordKind::Coordinates, vec![("0", array)]))
    }

    /// The components of anything that stands for an index or an extent.
    pub(super) fn components(&mut self, value: Value) -> Flow<Vec<ir::Value>> {
        match self.referent(value)? {
            Value::Scalar(scalar) => Ok(vec![scalar]),
            Value::Record(RecordKind::Coordinates, mut fields) => {
                self.components(fields.remove(0).1)
            }
            tiled @ Value::Record(..) => {
                let global = self.field_of(&tiled, "global")?;
                self.components(global)
            }
            array => {
                self.elements(array)?.into_iter().map(|element| self.scalar(element)).collect()
            }
        }
    }
}
