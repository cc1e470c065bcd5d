//! The methods that use up an iterator.

use super::super::{
    Flow, Lowering, Stop,
    option::option,
    place::{Declared, Place},
    value::Value,
};
use crate::ir::{self, Op, Type};

/// The `Option` that a search gives.
struct Found {
    is_some: ir::Variable,
    /// Made when the first item shows its shape.
    value: Option<Place>,
    /// What makes it, which goes before the loop.
    declarations: ir::Body,
}

impl Lowering<'_> {
    pub(super) fn consume(
        &mut self,
        name: &str,
        ty: Option<Type>,
        items: Value,
        arguments: &[Value],
    ) -> Flow {
        let first = match (name, ty) {
            ("sum", Some(ty)) if ty.is_float() => self.float(ty, -0.0).into(),
            (_, Some(ty)) => self.integer(ty, (name == "product").into()).into(),
            ("count", _) => self.integer(self.target.usize(), 0).into(),
            ("fold", _) => arguments[0].clone(),
            ("for_each", _) => Value::UNIT,
            ("any" | "all", _) => self.constant(name == "all").into(),
            _ => return self.search(name, items, arguments),
        };
        self.accumulate(name, first, items, arguments)
    }

    pub(in super::super) fn accumulate(
        &mut self,
        name: &str,
        first: Value,
        items: Value,
        arguments: &[Value],
    ) -> Flow {
        let (total, number) = (self.allocate(first, name, Declared::Here)?, self.unused_number());
        self.for_each(number, items, &mut |this, item| {
            let so_far = this.read(&total)?;
            let next = match name {
                "sum" => this.builtin_binary(Op::Add, so_far, item)?,
                "product" => this.builtin_binary(Op::Mul, so_far, item)?,
                "count" => this.scalar(so_far).map(|count| this.with(Op::Add, count, 1))?.into(),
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

    /// The methods that give an `Option`.
    fn search(&mut self, name: &str, items: Value, arguments: &[Value]) -> Flow {
        let (number, counter) = (self.unused_number(), self.counter(self.target.usize()));
        let mut found = Found {
            is_some: self.counter(Type::Bool),
            value: None,
            declarations: Default::default(),
        };
        let (body, end) = self.nested(|this| {
            this.for_each(number, items, &mut |this, item| {
                let (is_it, item) = match name {
                    "next" => (this.constant(true), item),
                    "nth" => {
                        let positions = [this.advance(counter), this.scalar(arguments[0].clone())?];
                        (this.op(Op::Eq, &positions), item)
                    }
                    "find" => (this.holds(&arguments[0], &item)?, item),
                    "position" => (this.holds(&arguments[0], &item)?, this.advance(counter).into()),
                    "find_map" => {
                        let mapped = this.apply(&arguments[0], vec![item])?;
                        let (is_it, Some(item)) = this.option_parts(Place::Value(mapped))? else {
                            return Ok(());
                        };
                        (is_it, this.borrow(&item)?)
                    }
                    _ => return this.combine_with(name, &mut found, item, arguments),
                };
                this.when(is_it, |this| {
                    this.keep(&mut found, item).and_then(|()| this.leave(number, Value::UNIT))
                })
            })
        })?;
        self.push_all(found.declarations);
        self.push_all(body);
        end.ok_or(Stop::Diverged)?;
        let Some(value) = found.value else { return self.none(self.call) };
        let value = self.read(&value)?;
        let value = if name.ends_with("key") { self.field_of(&value, "1")? } else { value };
        Ok(option(self.ir.read(found.is_some), value))
    }

    fn place_for(&mut self, found: &mut Found, item: &Value) -> Flow<Place> {
        if found.value.is_none() {
            let shape = self.payload_shape(item)?;
            (found.declarations, found.value) = self.nested(|this| {
                let blank = this.blank(&shape, this.call.with("found"))?;
                this.allocate(blank, "found", Declared::Here)
            })?;
        }
        found.value.clone().ok_or(Stop::Diverged)
    }

    fn keep(&mut self, found: &mut Found, item: Value) -> Flow<()> {
        let (place, yes) = (self.place_for(found, &item)?, self.constant(true));
        self.ir.assign(found.is_some, yes);
        self.write(&place, item)
    }

    /// A step of `last`, `reduce`, `min`, `max` or their kin.
    fn combine_with(
        &mut self,
        name: &str,
        found: &mut Found,
        mut item: Value,
        arguments: &[Value],
    ) -> Flow<()> {
        if name.ends_with("key") {
            item = Value::tuple([self.apply(&arguments[0], vec![item.clone()])?, item]);
        }
        let (place, has_one) = (self.place_for(found, &item)?, self.ir.read(found.is_some));
        let combine = |this: &mut Self| {
            let so_far = this.read(&place)?;
            let is_greater = match name {
                "last" => return Ok(item.clone()),
                "reduce" => return this.apply(&arguments[0], vec![so_far, item.clone()]),
                _ if name.ends_with("key") => {
                    let (old, new) = (this.field_of(&so_far, "0")?, this.field_of(&item, "0")?);
                    this.order(Op::Gt, old, new)?
                }
                _ => this.is_greater(name, [so_far.clone(), item.clone()], arguments)?,
            };
            // Of equal items, the first is the least and the last the greatest.
            let options = if name.starts_with("min") {
                [so_far, item.clone()]
            } else {
                [item.clone(), so_far]
            };
            let selector = this.cast(is_greater, Type::U32);
            this.select(selector, options.into())
        };
        let next = self.branch(has_one, combine, |_| Ok(item.clone()))?;
        self.keep(found, next)
    }
}
