//! `Option`: a flag, and a value that means something only if the flag is set.
//!
//! The value of a `None` is [`Value::Unknown`] until something shows its type. If nothing does, the
//! flag is never set, so code that takes the value is left out.

use super::{Flow, Lowering, Stop, lessons::Key, place::Place, value::Value};
use crate::{
    ir::{self, Op},
    syntax::{RecordKind, Shape},
};

pub(super) fn option(is_some: ir::Value, value: Value) -> Value {
    Value::Record(RecordKind::Option, vec![("is_some", is_some.into()), ("value", value)])
}

/// `place`, unless it is unknown. No item chooses an unknown one, so any other can stand in.
fn known_part(place: Place) -> Option<Place> {
    match place {
        Place::Value(Value::Unknown(_)) => None,
        Place::Choice(selector, options) => {
            let options: Vec<_> = options.into_iter().map(known_part).collect();
            let any = options.iter().flatten().next()?.clone();
            let options = options.into_iter().map(|option| option.unwrap_or_else(|| any.clone()));
            Some(Place::Choice(selector, options.collect()))
        }
        other => Some(other),
    }
}

impl Lowering<'_> {
    pub(super) fn some(&mut self, value: Value) -> Value {
        option(self.constant(true), value)
    }

    pub(super) fn none(&mut self, key: Key) -> Flow {
        let value = self.blank(&Shape::Unknown, key)?;
        Ok(option(self.constant(false), value))
    }

    /// Any value of `shape`.
    pub(super) fn blank(&mut self, shape: &Shape, mut key: Key) -> Flow {
        self.assemble(shape, 0, &mut |this, shape, _| match shape {
            Shape::Unknown => {
                key = key.with("next");
                match this.lessons.payload(key).cloned() {
                    Some(shape) => this.blank(&shape, key.with("inside")),
                    None => Ok(Value::Unknown(key)),
                }
            }
            Shape::Array(..) => this.local_memory(shape.clone()).map(Value::Stored),
            scalar => Ok(this.integer(this.scalar_type(scalar), 0).into()),
        })
    }

    /// The shape of a value that an `Option` is to keep in variables.
    pub(super) fn payload_shape(&self, value: &Value) -> Flow<Shape> {
        match self.shape_of(value) {
            Some(shape) => Ok(shape),
            None => self.unsupported(
                "keep a view, a slice, a closure or a `&mut` in an `Option`; keep an index",
            ),
        }
    }

    /// Whether the `Option` at `place` has a value, and that, unless it never has one.
    pub(super) fn option_parts(&mut self, place: Place) -> Flow<(ir::Value, Option<Place>)> {
        let Some(value) = known_part(self.field(place.clone(), "value")?) else {
            return Ok((self.constant(false), None));
        };
        let is_some = self.field(place, "is_some").and_then(|flag| self.read(&flag))?;
        Ok((self.scalar(is_some)?, Some(value)))
    }

    pub(super) fn match_option(
        &mut self,
        option: &Value,
        some: impl FnOnce(&mut Self, Value) -> Flow,
        none: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        match self.option_parts(Place::Value(option.clone()))? {
            (is_some, Some(value)) => {
                let value = self.borrow(&value)?;
                self.branch(is_some, |this| some(this, value), none)
            }
            (_, None) => none(self),
        }
    }

    /// `condition.then(value)`.
    pub(super) fn then(
        &mut self,
        condition: ir::Value,
        value: impl FnOnce(&mut Self) -> Flow,
    ) -> Flow {
        let key = self.call;
        self.branch(
            condition,
            |this| value(this).map(|value| this.some(value)),
            |this| this.none(key),
        )
    }

    /// `a op b`, where `None` is the least, and `compare` is the same for the values.
    pub(super) fn compare_options(
        &mut self,
        op: Op,
        [a, b]: [Value; 2],
        compare: impl FnOnce(&mut Self, Value, Value) -> Flow<ir::Value>,
    ) -> Flow<ir::Value> {
        let (a, b) = (self.option_parts(Place::Value(a))?, self.option_parts(Place::Value(b))?);
        let flags = [a.0, b.0].map(|flag| self.cast(flag, ir::Type::U32));
        let (both, by_flags) = (self.all([a.0, b.0]), self.op(op, &flags));
        let (Some(a), Some(b)) = (a.1, b.1) else { return Ok(by_flags) };
        let (a, b) = (self.borrow(&a)?, self.borrow(&b)?);
        let by_values = compare(self, a, b)?;
        Ok(self.op(Op::Select, &[both, by_values, by_flags]))
    }

    /// `receiver` is a `&mut` if the method needs one.
    pub(super) fn option_method(
        &mut self,
        name: &'static str,
        ty: Option<ir::Type>,
        receiver: Value,
        arguments: &[Value],
    ) -> Flow {
        let (own, key) = (self.referent(receiver.clone())?, self.call);
        let (is_some, value) = self.option_parts(Place::Value(own.clone()))?;
        let first = || arguments[0].clone();
        let keep = |_: &mut Self, value| Ok(value);
        let call =
            |this: &mut Self, value| this.apply(&arguments[arguments.len() - 1], vec![value]);
        let call_first = |this: &mut Self| this.apply(&arguments[0], Vec::new());
        let none = |this: &mut Self| this.none(key);
        match name {
            "is_some" => Ok(is_some.into()),
            "is_none" => Ok(self.op(Op::Not, &[is_some]).into()),
            "copied" | "cloned" | "as_ref" => self.read(&Place::Value(own)),
            "unwrap" | "expect" => {
                let cause = match arguments {
                    [Value::Text(text)] => text,
                    _ => "called `Option::unwrap()` on a `None` value",
                };
                self.require(is_some, cause);
                self.borrow(&value.ok_or(Stop::Diverged)?)
            }
            "unwrap_or" => self.match_option(&own, keep, |_| Ok(first())),
            "unwrap_or_else" => self.match_option(&own, keep, call_first),
            "unwrap_or_default" => {
                let zero = self.integer(ty.expect("its sibling tells the type"), 0);
                self.match_option(&own, keep, |_| Ok(zero.into()))
            }
            "is_some_and" | "is_none_or" => {
                self.match_option(&own, call, |this| Ok(this.constant(name == "is_none_or").into()))
            }
            "map" => self.match_option(
                &own,
                |this, value| call(this, value).map(|value| this.some(value)),
                none,
            ),
            "map_or" => self.match_option(&own, call, |_| Ok(first())),
            "map_or_else" => self.match_option(&own, call, call_first),
            "and_then" => self.match_option(&own, call, none),
            "or" => self.branch(is_some, |_| Ok(own), |_| Ok(first())),
            "or_else" => self.branch(is_some, |_| Ok(own), call_first),
            "filter" => {
                let test = |this: &mut Self, value: Value| {
                    let stays = call(this, value.clone())?;
                    Ok(option(this.scalar(stays)?, value))
                };
                self.match_option(&own, test, none)
            }
            "zip" => {
                let (other_is_some, other) = self.option_parts(Place::Value(first()))?;
                let (Some(a), Some(b)) = (value, other) else { return none(self) };
                let pair = Value::tuple([self.borrow(&a)?, self.borrow(&b)?]);
                Ok(option(self.all([is_some, other_is_some]), pair))
            }
            "take" | "replace" => {
                let new = if name == "take" { none(self)? } else { self.some(first()) };
                self.exchange("mem::replace", &receiver, &new)
            }
            _ => self.iterator_method(name, ty, own, arguments),
        }
    }
}
