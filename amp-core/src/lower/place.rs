//! What can be read and assigned.

use super::{
    Flow, Lowering,
    handle::Handle,
    memory::Stored,
    value::{Fields, Value},
};
use crate::{
    ir::{self, Op, Statement, Variable},
    syntax::{RecordKind, Shape},
};

#[derive(Clone)]
pub(super) enum Place {
    /// It cannot be assigned.
    Value(Value),
    Variable(Variable),
    Record(RecordKind, Fields<Place>),
    Array(Vec<Place>),
    Memory(Stored),
    Handle(Handle),
    /// The one at the position that the `u32` gives.
    Choice(ir::Value, Vec<Place>),
}

/// Where the variables of a new place are declared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Declared {
    Here,
    /// For a place that must outlive the body that first assigns it.
    InPrologue,
}

impl Place {
    /// What `*` gives.
    pub(super) fn dereferenced(self) -> Self {
        match self {
            Self::Value(Value::Reference(place)) => (*place).clone(),
            Self::Value(Value::Choice(selector, options))
                if options.iter().any(Value::is_reference) =>
            {
                Self::Choice(
                    selector,
                    options.into_iter().map(|option| Self::Value(option).dereferenced()).collect(),
                )
            }
            Self::Choice(selector, options) => {
                Self::Choice(selector, options.into_iter().map(Self::dereferenced).collect())
            }
            other => other,
        }
    }

    pub(super) fn is_reference(&self) -> bool {
        match self {
            Self::Value(value) => value.is_reference(),
            Self::Choice(_, options) => options.iter().any(Self::is_reference),
            _ => false,
        }
    }

    /// What is behind all references, as for a field, an index or a method.
    pub(super) fn referent(mut self) -> Self {
        while self.is_reference() {
            self = self.dereferenced();
        }
        self
    }

    /// Whether other items or other views may reach it.
    pub(super) fn is_shared(&self) -> bool {
        match self {
            Self::Memory(stored) => stored.is_shared,
            Self::Choice(_, options) => options.iter().any(Self::is_shared),
            _ => false,
        }
    }

    pub(super) fn is_assignable(&self) -> bool {
        match self {
            Self::Choice(_, options) => options.iter().all(Self::is_assignable),
            other => !matches!(other, Self::Value(_)),
        }
    }

    /// What kind of record it is or refers to.
    pub(super) fn kind(&self) -> Option<RecordKind> {
        match self.clone().referent() {
            Self::Value(Value::Record(kind, _))
            | Self::Record(kind, _)
            | Self::Memory(Stored { shape: Shape::Record(kind, _), .. }) => Some(kind),
            Self::Choice(_, options) => options[0].kind(),
            _ => None,
        }
    }

    pub(super) fn is_array(&self) -> bool {
        match self {
            Self::Choice(_, options) => options[0].is_array(),
            Self::Memory(stored) => matches!(stored.shape, Shape::Array(..)),
            other => matches!(
                other,
                Self::Array(_) | Self::Value(Value::Array(_) | Value::Stored(_) | Value::Slice(_))
            ),
        }
    }

    pub(super) fn is_view(&self) -> bool {
        match self {
            Self::Choice(_, options) => options.iter().any(Self::is_view),
            Self::Value(Value::Choice(_, options)) => Self::Value(options[0].clone()).is_view(),
            other => matches!(other, Self::Value(Value::View(_)) | Self::Handle(_)),
        }
    }

    fn touches_memory(&self) -> bool {
        match self {
            Self::Value(_) | Self::Variable(_) | Self::Handle(_) => false,
            Self::Record(_, fields) => fields.iter().any(|(_, field)| field.touches_memory()),
            Self::Array(places) | Self::Choice(_, places) => {
                places.iter().any(Self::touches_memory)
            }
            Self::Memory(_) => true,
        }
    }
}

fn named<T>(fields: Fields<T>, name: &str) -> Option<T> {
    fields.into_iter().find(|(field, _)| *field == name).map(|(_, field)| field)
}

impl Lowering<'_> {
    pub(super) fn field(&mut self, base: Place, name: &str) -> Flow<Place> {
        let field = match base.referent() {
            Place::Value(Value::Record(_, fields)) => named(fields, name).map(Place::Value),
            Place::Record(_, fields) => named(fields, name),
            Place::Memory(stored) => stored.field(name).map(Place::Memory),
            Place::Choice(selector, options) => {
                let options = options.into_iter().map(|option| self.field(option, name));
                Some(Place::Choice(selector, options.collect::<Flow<_>>()?))
            }
            _ => None,
        };
        field.map_or_else(
            || self.unsupported(&format!("reach the field `{name}` through `Deref`")),
            Ok,
        )
    }

    /// A copy of what `place` holds.
    pub(super) fn read(&mut self, place: &Place) -> Flow {
        self.read_as(place, false)
    }

    /// What `&place` gives. Unlike [`Self::read`], it copies no array of the item's own.
    pub(super) fn borrow(&mut self, place: &Place) -> Flow {
        self.read_as(place, true)
    }

    fn read_as(&mut self, place: &Place, stays_unchanged: bool) -> Flow {
        match place {
            Place::Value(value) if stays_unchanged => Ok(value.clone()),
            Place::Value(value) => self.duplicate(value.clone()),
            Place::Variable(variable) => Ok(self.ir.read(*variable).into()),
            Place::Handle(handle) => Ok(self.read_handle(handle)),
            Place::Record(kind, fields) => {
                let fields = fields
                    .iter()
                    .map(|(name, field)| Ok((*name, self.read_as(field, stays_unchanged)?)));
                Ok(Value::Record(*kind, fields.collect::<Flow<_>>()?))
            }
            Place::Array(elements) => {
                let elements =
                    elements.iter().map(|element| self.read_as(element, stays_unchanged));
                elements.collect::<Flow<_>>().map(Value::Array)
            }
            Place::Memory(stored) => self.load(stored, stays_unchanged && !stored.is_shared),
            Place::Choice(selector, options) if place.touches_memory() => {
                self.switch(*selector, options, &mut |this, option| this.read(option))
            }
            Place::Choice(selector, options) => {
                let values = options.iter().map(|option| self.read(option)).collect::<Flow<_>>()?;
                self.select(*selector, values)
            }
        }
    }

    /// `value`, sharing nothing that can change later.
    fn duplicate(&mut self, value: Value) -> Flow {
        match value {
            Value::Stored(array) if array.is_lent => self.copy_of(array).map(Value::Stored),
            Value::Closure(closure) => self.duplicate_closure(closure),
            Value::Record(kind, fields) => {
                let fields =
                    fields.into_iter().map(|(name, field)| Ok((name, self.duplicate(field)?)));
                Ok(Value::Record(kind, fields.collect::<Flow<_>>()?))
            }
            Value::Array(elements) => {
                let elements = elements.into_iter().map(|element| self.duplicate(element));
                elements.collect::<Flow<_>>().map(Value::Array)
            }
            other => Ok(other),
        }
    }

    /// The one of `options` at the position that `selector` gives.
    pub(super) fn select(&mut self, selector: ir::Value, mut options: Vec<Value>) -> Flow {
        let is_unknown = |option: &Value| matches!(option, Value::Unknown(_));
        let Some(any) = options.iter().find(|option| !is_unknown(option)).cloned() else {
            return Ok(options.swap_remove(0));
        };
        options
            .iter_mut()
            .filter(|option| is_unknown(option))
            .for_each(|option| *option = any.clone());
        if let Value::Array(first) = &options[0] {
            options.iter().try_for_each(|option| self.require_length(option, first.len()))?;
        }
        let mut part = |get: &dyn Fn(&mut Self, &Value) -> Flow| {
            let parts = options.iter().map(|option| get(self, option)).collect::<Flow<_>>()?;
            self.select(selector, parts)
        };
        match &options[0] {
            Value::Scalar(first) => (1..)
                .zip(&options[1..])
                .try_fold(*first, |chosen, (position, option)| {
                    let (is_it, option) =
                        (self.with(Op::Eq, selector, position), self.scalar(option.clone())?);
                    Ok(self.op(Op::Select, &[is_it, option, chosen]))
                })
                .map(Value::Scalar),
            Value::Record(kind, fields) => {
                let fields = fields.iter().map(|&(name, _)| {
                    Ok((name, part(&|this, option| this.field_of(option, name))?))
                });
                Ok(Value::Record(*kind, fields.collect::<Flow<_>>()?))
            }
            Value::Array(elements) => {
                let element =
                    |k| part(&|this, option| Ok(this.elements(option.clone())?.swap_remove(k)));
                (0..elements.len()).map(element).collect::<Flow<_>>().map(Value::Array)
            }
            Value::Stored(_) => {
                self.switch(selector, &options, &mut |_, option| Ok(option.clone()))
            }
            _ => Ok(Value::Choice(selector, options)),
        }
    }

    pub(super) fn write(&mut self, place: &Place, value: Value) -> Flow<()> {
        match place {
            _ if matches!(value, Value::Unknown(_)) => {}
            Place::Value(Value::Unknown(key)) => {
                let shape = self.payload_shape(&value)?;
                self.lessons.learn_payload(*key, shape);
            }
            Place::Handle(handle) => self.write_handle(handle, value)?,
            Place::Value(fixed) if fixed.is_same_object(&value) => {}
            Place::Value(_) => {
                return self.unsupported("assign to a variable that holds a section, a slice, a closure, an iterator or a `&mut`");
            }
            Place::Variable(variable) => {
                let scalar = self.scalar(value)?;
                self.ir.assign(*variable, scalar);
            }
            Place::Record(_, fields) => {
                for (name, field) in fields {
                    let part = self.field_of(&value, name)?;
                    self.write(field, part)?;
                }
            }
            Place::Array(places) => {
                self.require_length(&value, places.len())?;
                for (place, element) in places.iter().zip(self.elements(value)?) {
                    self.write(place, element)?;
                }
            }
            Place::Memory(stored) => self.store(stored, value)?,
            Place::Choice(selector, options) => {
                for (position, option) in (0..).zip(options) {
                    let is_it = self.with(Op::Eq, *selector, position);
                    self.when(is_it, |this| this.write(option, value.clone()))?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn variable(
        &mut self,
        first: ir::Value,
        name: &str,
        declared: Declared,
    ) -> Variable {
        if declared == Declared::Here {
            return self.ir.declare(first, Some(name));
        }
        let (variable, zero) =
            (self.ir.variable(self.ty(first), Some(name)), self.integer(self.ty(first), 0));
        self.prologue.push(Statement::Declare(variable, zero));
        self.ir.assign(variable, first);
        variable
    }

    /// A new place that holds `value`.
    pub(super) fn allocate(&mut self, value: Value, name: &str, declared: Declared) -> Flow<Place> {
        if matches!(&value, Value::Array(elements) if self.stored_lengths.contains(&elements.len()))
            && let Some(shape) = self.shape_of(&value).filter(Shape::is_data)
        {
            let memory = self.local_memory(shape)?;
            self.store(&memory, value)?;
            return Ok(Place::Memory(self.adopt(memory, name)));
        }
        Ok(match value {
            Value::Scalar(scalar) => Place::Variable(self.variable(scalar, name, declared)),
            Value::Record(kind, fields) => {
                let fields = fields.into_iter().map(|(field, value)| {
                    Ok((field, self.allocate(value, &format!("{name}_{field}"), declared)?))
                });
                Place::Record(kind, fields.collect::<Flow<_>>()?)
            }
            Value::Array(elements) => {
                let elements =
                    elements.into_iter().map(|element| self.allocate(element, name, declared));
                Place::Array(elements.collect::<Flow<_>>()?)
            }
            Value::Stored(stored) if stored.is_temporary => Place::Memory(self.adopt(stored, name)),
            Value::Stored(stored) => {
                let copy = self.copy_of(stored)?;
                Place::Memory(self.adopt(copy, name))
            }
            other => self.handle(other, name, declared)?,
        })
    }

    /// `value` as a variable that is never assigned.
    pub(super) fn name(&mut self, value: Value, name: &str) -> Value {
        match value {
            Value::Scalar(scalar) => {
                self.ir.name(scalar, name);
                value
            }
            Value::Record(kind, fields) => {
                let fields = fields
                    .into_iter()
                    .map(|(field, value)| (field, self.name(value, &format!("{name}_{field}"))));
                Value::Record(kind, fields.collect())
            }
            Value::Array(elements) => {
                Value::Array(elements.into_iter().map(|element| self.name(element, name)).collect())
            }
            Value::Stored(stored) if stored.is_temporary => Value::Stored(self.adopt(stored, name)),
            other => other,
        }
    }
}
