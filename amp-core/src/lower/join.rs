//! The value of a branch, block or loop, which arrives by several paths.

use super::{
    Flow, Lowering, Stop,
    handle::Handle,
    lessons::Key,
    memory::Stored,
    place::Place,
    value::{Fields, Value},
};
use crate::{
    ir::{self, Op, Statement, Type, Variable},
    syntax::RecordKind,
};

pub(super) struct Join {
    /// Known once a path has arrived.
    slot: Option<Slot>,
    declarations: ir::Body,
    /// Values and variables from these on are out of scope after the join.
    first_value: usize,
    first_variable: usize,
}

enum Slot {
    Scalar(Variable),
    Record(RecordKind, Fields<Slot>),
    Array(Vec<Slot>),
    Stored(Stored),
    /// For the value of an `Option`, while only `None` has arrived.
    Unknown(Key),
    /// Which of these arrived.
    Choice(Variable, Vec<Value>),
}

impl Join {
    pub(super) fn is_reached(&self) -> bool {
        self.slot.is_some()
    }
}

impl Lowering<'_> {
    pub(super) fn join(&self) -> Join {
        let kernel = self.ir.kernel();
        Join {
            slot: None,
            declarations: Default::default(),
            first_value: kernel.values.len(),
            first_variable: kernel.variables.len(),
        }
    }

    fn join_variable(&mut self, join: &mut Join, ty: Type) -> Variable {
        let variable = self.ir.variable(ty, None);
        join.declarations.push(Statement::Declare(variable, self.integer(ty, 0)));
        variable
    }

    fn slot_for(&mut self, join: &mut Join, value: &Value) -> Flow<Slot> {
        Ok(match value {
            Value::Scalar(scalar) => Slot::Scalar(self.join_variable(join, self.ty(*scalar))),
            Value::Record(kind, fields) => {
                let fields =
                    fields.iter().map(|(name, field)| Ok((*name, self.slot_for(join, field)?)));
                Slot::Record(*kind, fields.collect::<Flow<_>>()?)
            }
            Value::Array(elements) => Slot::Array(
                elements.iter().map(|element| self.slot_for(join, element)).collect::<Flow<_>>()?,
            ),
            Value::Stored(stored) => Slot::Stored(self.local_memory(stored.shape.clone())?),
            Value::Unknown(key) => Slot::Unknown(*key),
            _ => Slot::Choice(self.join_variable(join, Type::U32), Vec::new()),
        })
    }

    /// The path that is open arrives with `value`.
    pub(super) fn arrive(&mut self, join: &mut Join, value: Value) -> Flow<()> {
        let mut slot = match join.slot.take() {
            Some(slot) => slot,
            None => self.slot_for(join, &value)?,
        };
        let filled = self.fill(join, &mut slot, value);
        join.slot = Some(slot);
        filled
    }

    fn fill(&mut self, join: &mut Join, slot: &mut Slot, value: Value) -> Flow<()> {
        match slot {
            _ if matches!(value, Value::Unknown(_)) => Ok(()),
            Slot::Unknown(_) => {
                *slot = self.slot_for(join, &value)?;
                self.fill(join, slot, value)
            }
            Slot::Scalar(variable) => self.write(&Place::Variable(*variable), value),
            Slot::Record(_, fields) => fields.iter_mut().try_for_each(|(name, slot)| {
                let field = self.field_of(&value, name)?;
                self.fill(join, slot, field)
            }),
            Slot::Array(slots) => {
                self.require_length(&value, slots.len())?;
                slots
                    .iter_mut()
                    .zip(self.elements(value)?)
                    .try_for_each(|(slot, element)| self.fill(join, slot, element))
            }
            Slot::Stored(stored) => self.store(stored, value),
            Slot::Choice(variable, options) => {
                let first = self.integer(Type::U32, options.len() as i128);
                let (selector, arrived) = match value {
                    Value::Choice(selector, arrived) => {
                        (self.op(Op::Add, &[first, selector]), arrived)
                    }
                    other => (first, vec![other]),
                };
                if !arrived.iter().all(|option| self.outlives(join, option)) {
                    return self.unsupported("pass a section, slice, closure, iterator or indexed `&mut` out of the branch that made it");
                }
                options.extend(arrived);
                self.ir.assign(*variable, selector);
                Ok(())
            }
        }
    }

    fn outlives(&self, join: &Join, value: &Value) -> bool {
        match value {
            Value::View(view) => !view.is_derived(),
            Value::Reference(place) => self.place_outlives(join, place),
            Value::Closure(closure) => closure.is_captured,
            Value::Unknown(_) => true,
            _ => false,
        }
    }

    fn place_outlives(&self, join: &Join, place: &Place) -> bool {
        let is_older =
            |value: ir::Value| value.index() < join.first_value || self.known(value).is_some();
        let all = |places: &[Place]| places.iter().all(|place| self.place_outlives(join, place));
        match place {
            Place::Value(value) => self.outlives(join, value),
            Place::Variable(variable) | Place::Handle(Handle { selector: variable, .. }) => {
                variable.index() < join.first_variable
            }
            Place::Record(_, fields) => {
                fields.iter().all(|(_, field)| self.place_outlives(join, field))
            }
            Place::Array(places) => all(places),
            Place::Memory(stored) => {
                stored.subscripts.iter().all(|subscript| is_older(subscript.index))
            }
            Place::Choice(selector, options) => is_older(*selector) && all(options),
        }
    }

    /// Adds `statement`, in which the paths arrive, and gives the value after it.
    pub(super) fn finish(&mut self, join: Join, statement: Statement) -> Flow {
        self.push_all(join.declarations);
        self.ir.push(statement);
        join.slot.map(|slot| self.joined(slot)).ok_or(Stop::Diverged)
    }

    fn joined(&mut self, slot: Slot) -> Value {
        match slot {
            Slot::Scalar(variable) => self.ir.read(variable).into(),
            Slot::Record(kind, fields) => Value::Record(
                kind,
                fields.into_iter().map(|(name, slot)| (name, self.joined(slot))).collect(),
            ),
            Slot::Array(slots) => {
                Value::Array(slots.into_iter().map(|slot| self.joined(slot)).collect())
            }
            Slot::Stored(stored) => Value::Stored(stored),
            Slot::Unknown(key) => Value::Unknown(key),
            Slot::Choice(_, mut options) if options.len() == 1 => options.remove(0),
            Slot::Choice(variable, options) => Value::Choice(self.ir.read(variable), options),
        }
    }
}
