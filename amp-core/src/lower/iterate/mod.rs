//! `for`, and the iterators that it takes.
//!
//! An iterator keeps no position. It describes a loop, and what uses it up supplies the body.

mod consume;
mod indexed;
mod stream;

use std::rc::Rc;

use super::{Flow, Lowering, place::Place, value::Value};
use crate::{
    ir::{Op, Type},
    syntax::{Expr, Pattern, RecordKind},
};
use indexed::{BEFORE_ZIP, Indexed};

#[derive(Clone)]
pub(super) enum Items {
    Indexed(Rc<Indexed>),
    /// The value of an `Option`.
    Optional(Rc<Value>),
    Chained(Rc<[Items; 2]>),
    /// The adapter of this name with its arguments, which takes the items in turn.
    Adapted(&'static str, Rc<Items>, Rc<[Value]>),
    /// With whether the indexed one comes first in each pair.
    Zipped(Rc<Items>, Rc<Indexed>, bool),
}

/// What is done with each item.
type Body<'a, L> = &'a mut dyn FnMut(&mut L, Value) -> Flow<()>;

impl From<Indexed> for Items {
    fn from(indexed: Indexed) -> Self {
        Self::Indexed(Rc::new(indexed))
    }
}

impl Lowering<'_> {
    /// `value.into_iter()`.
    fn items(&mut self, value: Value) -> Flow<Items> {
        match value {
            Value::Items(items) => Ok(items),
            Value::Record(RecordKind::Range { .. }, _) => self.range_items(&value).map(Items::from),
            Value::Record(RecordKind::Option, _) => Ok(Items::Optional(Rc::new(value))),
            array => match (array.is_reference(), Place::Value(array).referent()) {
                (_, Place::Value(Value::Items(_) | Value::Record(..)) | Place::Record(..)) => {
                    self.unsupported("loop over an iterator through `&mut`, or over an `Iterator` of yours; write `while let`")
                }
                (lends, array) => self.array_items(array, lends).map(Items::from),
            },
        }
    }

    /// Runs `body` on each of `items`, in a loop or block `number` that it can leave.
    fn for_each(&mut self, number: usize, items: Value, body: Body<'_, Self>) -> Flow<()> {
        if let Value::Record(RecordKind::Range { inclusive: false }, _) = items
            && let [Some(start), Some(end)] = self.ends(&items)?
        {
            return self.count(number, start, end, |this, item| body(this, item.into()));
        }
        match self.items(items)? {
            Items::Indexed(items) => self.count_through(number, &items, body),
            items => self
                .labelled(number, |this| this.drive(&items, body).map(|()| Value::UNIT))
                .map(drop),
        }
    }

    pub(super) fn for_loop(
        &mut self,
        number: usize,
        pattern: &'static Pattern,
        items: &'static Expr,
        body: &'static Expr,
    ) -> Flow {
        let items = self.value(items)?;
        self.for_each(number, items, &mut |this, item| {
            this.bind(pattern, item)?;
            this.round(number, |this| this.value(body))
        })?;
        Ok(Value::UNIT)
    }

    /// `len` or `is_empty`.
    pub(super) fn range_size(&mut self, name: &str, range: &Value) -> Flow {
        let Indexed { is_empty, last, .. } = self.range_items(range)?;
        if name == "is_empty" {
            return Ok(is_empty.into());
        }
        let (last, zero) =
            (self.cast(last, self.target.usize()), self.integer(self.target.usize(), 0));
        let count = self.with(Op::Add, last, 1);
        Ok(self.op(Op::Select, &[is_empty, zero, count]).into())
    }

    /// A method that makes, adapts or uses up an iterator. `ty` is the type of a sum or product.
    pub(super) fn iterator_method(
        &mut self,
        name: &'static str,
        ty: Option<Type>,
        receiver: Value,
        arguments: &[Value],
    ) -> Flow {
        let items = match name {
            "copied" | "cloned" | "into_iter" | "iter" | "iter_mut" => self.items(receiver)?,
            "windows" | "chunks" | "chunks_exact" | "chunks_mut" | "chunks_exact_mut" => {
                let size = self.scalar(arguments[0].clone())?;
                self.part_items(name, receiver, size)?.into()
            }
            "chain" => {
                Items::Chained(Rc::new([self.items(receiver)?, self.items(arguments[0].clone())?]))
            }
            "zip" => match (self.items(receiver)?, self.items(arguments[0].clone())?) {
                (Items::Indexed(first), Items::Indexed(second)) => {
                    self.zipped(first, second).into()
                }
                (first, Items::Indexed(second)) => Items::Zipped(Rc::new(first), second, false),
                (Items::Indexed(first), second) => {
                    Items::Zipped(Rc::new(second), first.effectless(BEFORE_ZIP), true)
                }
                _ => {
                    return self.unsupported(
                        "zip two iterators that both filter or chain; index one of them",
                    );
                }
            },
            "enumerate" | "filter" | "filter_map" | "flat_map" | "flatten" | "map"
            | "map_while" | "rev" | "scan" | "skip" | "skip_while" | "step_by" | "take"
            | "take_while" => {
                if let ("step_by", [Value::Scalar(step)]) = (name, arguments) {
                    let is_positive = self.with(Op::Ne, *step, 0);
                    self.require(is_positive, "assertion failed: step != 0");
                }
                self.items(receiver).and_then(|inner| self.adapt(name, inner, arguments))?
            }
            _ => return self.consume(name, ty, receiver, arguments),
        };
        Ok(Value::Items(items))
    }

    fn adapt(&mut self, name: &'static str, inner: Items, arguments: &[Value]) -> Flow<Items> {
        if let Items::Indexed(inner) = &inner
            && let Some(indexed) =
                self.adapted(name, inner.clone(), arguments.first().unwrap_or(&Value::UNIT))
        {
            return Ok(indexed.into());
        }
        if name != "rev" {
            let inner = match inner {
                Items::Indexed(inner) if name == "skip" => {
                    Items::Indexed(inner.effectless("a `map` before a `skip`"))
                }
                other => other,
            };
            return Ok(Items::Adapted(name, Rc::new(inner), arguments.into()));
        }
        let mut reversed = |items: &Items| self.adapt("rev", items.clone(), &[]);
        Ok(match inner {
            Items::Optional(_) => inner,
            Items::Chained(both) => {
                Items::Chained(Rc::new([reversed(&both[1])?, reversed(&both[0])?]))
            }
            Items::Adapted(name @ ("map" | "filter" | "filter_map"), inner, arguments) => {
                Items::Adapted(name, Rc::new(reversed(&inner)?), arguments)
            }
            _ => {
                return self.unsupported(
                    "reverse after `flat_map`, or after a `map` whose items are skipped; call `rev` earlier or `map` later",
                );
            }
        })
    }
}
