//! Adapters that must see each item in turn. Each wraps the body of the loop that feeds it.

use super::{
    super::{
        Flow, Lowering,
        place::{Declared, Place},
        value::Value,
    },
    Body, Items,
    indexed::Indexed,
};
use crate::ir::{self, Op, Variable};

impl Lowering<'_> {
    pub(super) fn drive(&mut self, items: &Items, body: Body<'_, Self>) -> Flow<()> {
        match items {
            Items::Indexed(items) => self.count_through(self.unused_number(), items, body),
            Items::Optional(option) => {
                let some = |this: &mut Self, item| body(this, item).map(|()| Value::UNIT);
                self.match_option(option, some, |_| Ok(Value::UNIT)).map(drop)
            }
            Items::Chained(both) => both.iter().try_for_each(|items| self.drive(items, body)),
            Items::Adapted(name, inner, arguments) => {
                self.until_done(|this, done| this.drive_adapter(name, inner, arguments, done, body))
            }
            Items::Zipped(stream, indexed, is_first) => {
                self.until_done(|this, done| this.drive_zip(stream, indexed, *is_first, done, body))
            }
        }
    }

    /// A block, whose number `body` gets.
    fn until_done(&mut self, body: impl FnOnce(&mut Self, usize) -> Flow<()>) -> Flow<()> {
        let done = self.unused_number();
        self.labelled(done, |this| body(this, done).map(|()| Value::UNIT)).map(drop)
    }

    /// Adds one to `counter`, and gives what it held.
    pub(super) fn advance(&mut self, counter: Variable) -> ir::Value {
        let position = self.ir.read(counter);
        let next = self.with(Op::Add, position, 1);
        self.ir.assign(counter, next);
        position
    }

    pub(super) fn counter(&mut self, ty: ir::Type) -> Variable {
        let zero = self.integer(ty, 0);
        self.ir.declare(zero, None)
    }

    pub(super) fn holds(&mut self, test: &Value, item: &Value) -> Flow<ir::Value> {
        self.apply(test, vec![item.clone()]).and_then(|holds| self.scalar(holds))
    }

    fn drive_zip(
        &mut self,
        stream: &Items,
        indexed: &Indexed,
        is_first: bool,
        done: usize,
        body: Body<'_, Self>,
    ) -> Flow<()> {
        let (counter, is_over) =
            (self.counter(self.ty(indexed.last)), self.ir.declare(indexed.is_empty, None));
        // The second iterator is asked only while the first has items.
        let stop = |this: &mut Self, is_due: bool| {
            let is_over = this.ir.read(is_over);
            if is_due { this.leave_if(is_over, done) } else { Ok(()) }
        };
        stop(self, is_first)?;
        self.drive(stream, &mut |this, item| {
            stop(this, !is_first)?;
            let position = this.advance(counter);
            let is_last = this.op(Op::Eq, &[position, indexed.last]);
            this.ir.assign(is_over, is_last);
            let other = this.item(indexed, position)?;
            let pair = if is_first { [other, item] } else { [item, other] };
            body(this, Value::tuple(pair))?;
            stop(this, is_first)
        })
    }

    fn drive_adapter(
        &mut self,
        name: &str,
        inner: &Items,
        arguments: &[Value],
        done: usize,
        body: Body<'_, Self>,
    ) -> Flow<()> {
        if let "enumerate" | "skip" | "step_by" | "take" = name {
            return self.drive_counter(name, inner, arguments, done, body);
        }
        let state = match name {
            "scan" => arguments[0].clone(),
            "skip_while" => self.constant(true).into(),
            _ => Value::UNIT,
        };
        let (state, closure) = (
            self.allocate(state, name, Declared::Here)?,
            &arguments.last().cloned().unwrap_or(Value::UNIT),
        );
        self.drive(inner, &mut |this, item| match name {
            "map" => this.apply(closure, vec![item]).and_then(|item| body(this, item)),
            "filter" => this
                .holds(closure, &item)
                .and_then(|stays| this.when(stays, |this| body(this, item))),
            "take_while" => {
                let goes_on = this.holds(closure, &item)?;
                let ends = this.op(Op::Not, &[goes_on]);
                this.leave_if(ends, done).and_then(|()| body(this, item))
            }
            "skip_while" => {
                let is_set = |this: &mut Self| this.read(&state).and_then(|flag| this.scalar(flag));
                let was_skipping = is_set(this)?;
                this.when(was_skipping, |this| {
                    this.holds(closure, &item).and_then(|skips| this.write(&state, skips.into()))
                })?;
                let skips = is_set(this)?;
                let stays = this.op(Op::Not, &[skips]);
                this.when(stays, |this| body(this, item))
            }
            "map_while" | "scan" => {
                let lent = (name == "scan").then(|| Value::reference(state.clone()));
                let next = this.apply(closure, lent.into_iter().chain([item]).collect())?;
                let (goes_on, item) = this.option_parts(Place::Value(next))?;
                let Some(item) = item else { return this.leave(done, Value::UNIT) };
                let ends = this.op(Op::Not, &[goes_on]);
                this.leave_if(ends, done)?;
                this.borrow(&item).and_then(|item| body(this, item))
            }
            _ => {
                let items = if name == "flatten" { item } else { this.apply(closure, vec![item])? };
                this.items(items).and_then(|items| this.drive(&items, body))
            }
        })
    }

    /// The adapters that count their items.
    fn drive_counter(
        &mut self,
        name: &str,
        inner: &Items,
        arguments: &[Value],
        done: usize,
        body: Body<'_, Self>,
    ) -> Flow<()> {
        let counter = self.counter(self.target.usize());
        let [Value::Scalar(count)] = *arguments else {
            return self.drive(inner, &mut |this, item| {
                let position = this.advance(counter);
                body(this, Value::tuple([position.into(), item]))
            });
        };
        let stop_if_taken = |this: &mut Self| {
            let taken = this.ir.read(counter);
            let has_all = this.op(Op::Eq, &[taken, count]);
            this.leave_if(has_all, done)
        };
        if name == "take" {
            stop_if_taken(self)?;
        }
        self.drive(inner, &mut |this, item| {
            let position = this.advance(counter);
            let stays = match name {
                "take" => return body(this, item).and_then(|()| stop_if_taken(this)),
                "skip" => this.op(Op::Ge, &[position, count]),
                _ => {
                    let past = this.op(Op::Rem, &[position, count]);
                    this.with(Op::Eq, past, 0)
                }
            };
            this.when(stays, |this| body(this, item))
        })
    }
}
