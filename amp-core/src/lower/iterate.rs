//! `for`, and the iterators that it takes. Each can give its item at any position.

use std::rc::Rc;

use super::{
    Flow, Lowering,
    place::{Declared, Place},
    value::Value,
};
use crate::{
    ir::{self, Op, Type},
    syntax::{Expr, Pattern, RecordKind},
};

pub(super) struct Items {
    source: Source,
    is_empty: ir::Value,
    /// The position of the last item, which unlike their count never overflows. It is unsigned.
    last: ir::Value,
}

enum Source {
    /// With its first item.
    Range(ir::Value),
    Array {
        array: Place,
        lends: bool,
    },
    Reversed(Rc<Items>),
    Stepped(Rc<Items>, ir::Value),
    Enumerated(Rc<Items>),
    Zipped(Rc<Items>, Rc<Items>),
    Mapped(Rc<Items>, Value),
}

impl Lowering<'_> {
    /// `value.into_iter()`.
    pub(super) fn items(&mut self, value: Value) -> Flow<Rc<Items>> {
        let (source, is_empty, last) = match value {
            Value::Items(items) => return Ok(items),
            Value::Record(RecordKind::Range { inclusive }, _) => {
                let [start, end] = self.ends(&value)?;
                let is_empty = self.op(if inclusive { Op::Gt } else { Op::Ge }, &[start, end]);
                let distance = self.op(Op::Sub, &[end, start]);
                let last = self.with(Op::Sub, distance, (!inclusive).into());
                (Source::Range(start), is_empty, self.unsigned(last))
            }
            array => {
                let (lends, array) = (array.is_reference(), Place::Value(array).referent());
                if matches!(
                    array,
                    Place::Value(Value::Items(_) | Value::Record(..)) | Place::Record(..)
                ) {
                    return self.unsupported(
                        "loop over an iterator through `&mut`, or over one of its own",
                    );
                }
                let length = self.length(&array)? as i128;
                (
                    Source::Array { array, lends },
                    self.constant(length == 0),
                    self.integer(Type::U32, length - 1),
                )
            }
        };
        Ok(Rc::new(Items { source, is_empty, last }))
    }

    pub(super) fn ends(&mut self, range: &Value) -> Flow<[ir::Value; 2]> {
        let (start, end) = (self.field_of(range, "start")?, self.field_of(range, "end")?);
        Ok([self.scalar(start)?, self.scalar(end)?])
    }

    fn item(&mut self, items: &Items, position: ir::Value) -> Flow {
        let position = self.cast(position, self.ty(items.last));
        match &items.source {
            Source::Range(start) => {
                let offset = self.cast(position, self.ty(*start));
                Ok(self.op(Op::Add, &[*start, offset]).into())
            }
            Source::Array { array, lends } => {
                let element = self.index(array.clone(), position.into(), "array")?;
                if *lends { self.lend(element) } else { self.borrow(&element) }
            }
            Source::Reversed(inner) => {
                let from_end = self.op(Op::Sub, &[items.last, position]);
                self.item(inner, from_end)
            }
            Source::Stepped(inner, step) => {
                let position = self.op(Op::Mul, &[position, *step]);
                self.item(inner, position)
            }
            Source::Enumerated(inner) => Ok(Value::tuple([
                self.cast(position, self.target.usize()).into(),
                self.item(inner, position)?,
            ])),
            Source::Zipped(first, second) => {
                Ok(Value::tuple([self.item(first, position)?, self.item(second, position)?]))
            }
            Source::Mapped(inner, closure) => {
                self.item(inner, position).and_then(|item| self.apply(closure, vec![item]))
            }
        }
    }

    /// The loop `number` over `items`.
    fn for_each(
        &mut self,
        number: usize,
        items: Value,
        body: impl FnOnce(&mut Self, Value) -> Flow<()>,
    ) -> Flow<()> {
        if let Value::Record(RecordKind::Range { inclusive: false }, _) = items {
            let [start, end] = self.ends(&items)?;
            return self.count(number, start, end, |this, item| body(this, item.into()));
        }
        let items = self.items(items)?;
        let (has_items, zero) =
            (self.op(Op::Not, &[items.is_empty]), self.integer(self.ty(items.last), 0));
        self.when(has_items, |this| {
            let counter = this.ir.declare(zero, None);
            let round = |this: &mut Self| {
                let position = this.ir.read(counter);
                let item = this.item(&items, position)?;
                body(this, item)?;
                let was_last = this.op(Op::Eq, &[position, items.last]);
                this.leave_if(was_last, number)?;
                let next = this.with(Op::Add, position, 1);
                this.ir.assign(counter, next);
                Ok(())
            };
            this.repeat(number, round).map(drop)
        })
    }

    pub(super) fn for_loop(
        &mut self,
        number: usize,
        pattern: &'static Pattern,
        items: &'static Expr,
        body: &'static Expr,
    ) -> Flow {
        let items = self.value(items)?;
        self.for_each(number, items, |this, item| {
            this.bind(pattern, item)?;
            this.round(number, |this| this.value(body))
        })?;
        Ok(Value::UNIT)
    }

    /// A method of `Iterator`. `ty` is the type of a sum or product.
    pub(super) fn iterator_method(
        &mut self,
        name: &str,
        ty: Option<Type>,
        receiver: Value,
        arguments: &[Value],
    ) -> Flow {
        let (inner, argument) = match name {
            "copied" | "cloned" | "into_iter" | "iter" | "iter_mut" => {
                return self.items(receiver).map(Value::Items);
            }
            "sum" | "product" | "fold" | "any" | "all" | "for_each" => {
                return self.consume(name, ty, receiver, arguments);
            }
            _ => (self.items(receiver)?, arguments.first().cloned().unwrap_or(Value::UNIT)),
        };
        let (mut is_empty, mut last) = (inner.is_empty, inner.last);
        let source = match name {
            "rev" => Source::Reversed(inner),
            "enumerate" => Source::Enumerated(inner),
            "map" => Source::Mapped(inner, argument),
            "step_by" => {
                let step = self.scalar(argument)?;
                let is_positive = self.with(Op::Ne, step, 0);
                self.require(is_positive, "assertion failed: step != 0");
                let [wide_last, wide_step] = self.in_wider_type(last, step);
                let steps = self.op(Op::Div, &[wide_last, wide_step]);
                last = self.cast(steps, self.ty(last));
                Source::Stepped(inner, self.cast(step, self.ty(last)))
            }
            _ => {
                let other = self.items(argument)?;
                let lasts = self.in_wider_type(last, other.last);
                (is_empty, last) =
                    (self.op(Op::Or, &[is_empty, other.is_empty]), self.op(Op::Min, &lasts));
                Source::Zipped(inner, other)
            }
        };
        Ok(Value::Items(Rc::new(Items { source, is_empty, last })))
    }

    fn in_wider_type(&mut self, a: ir::Value, b: ir::Value) -> [ir::Value; 2] {
        let ty = self.ty(a).max(self.ty(b));
        [a, b].map(|value| self.cast(value, ty))
    }

    fn consume(&mut self, name: &str, ty: Option<Type>, items: Value, arguments: &[Value]) -> Flow {
        let first = match (name, ty) {
            ("sum", Some(ty)) if ty.is_float() => self.float(ty, -0.0).into(),
            (_, Some(ty)) => self.integer(ty, (name == "product").into()).into(),
            ("fold", _) => arguments[0].clone(),
            ("for_each", _) => Value::UNIT,
            _ => self.constant(name == "all").into(),
        };
        self.accumulate(name, first, items, arguments)
    }

    pub(super) fn accumulate(
        &mut self,
        name: &str,
        first: Value,
        items: Value,
        arguments: &[Value],
    ) -> Flow {
        let (total, number) = (self.allocate(first, name, Declared::Here)?, self.unused_number());
        self.for_each(number, items, |this, item| {
            let so_far = this.read(&total)?;
            let next = match name {
                "sum" => this.builtin_binary(Op::Add, so_far, item)?,
                "product" => this.builtin_binary(Op::Mul, so_far, item)?,
                "fold" => this.apply(&arguments[1], vec![so_far, item])?,
                _ => this.apply(&arguments[0], vec![item])?,
            };
            this.write(&total, next.clone())?;
            if let ("any" | "all", Value::Scalar(holds)) = (name, next) {
                let is_settled = if name == "any" { holds } else { this.op(Op::Not, &[holds]) };
                this.leave_if(is_settled, number)?;
            }
            Ok(())
        })?;
        self.read(&total)
    }
}
