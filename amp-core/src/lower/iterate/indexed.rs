//! Iterators that can give their item at any position, so that a loop over one is a counter.

use std::rc::Rc;

use super::super::{Flow, Lowering, place::Place, value::Value};
use crate::{
    ir::{self, Op, Type},
    syntax::RecordKind,
};

pub(super) const BEFORE_ZIP: &str = "a `map` before a `zip`";

pub(in super::super) struct Indexed {
    source: Source,
    pub(super) is_empty: ir::Value,
    /// The position of the last item, which unlike their count never overflows. It is unsigned.
    pub(super) last: ir::Value,
    /// Whether making an item calls a closure, which Rust does for the items that it skips too.
    pub(super) calls: bool,
    /// Whether such calls are left out at its end, so that it cannot be reversed.
    pub(super) is_cut: bool,
}

enum Source {
    /// With its first item.
    Range(ir::Value),
    Array {
        array: Place,
        lends: bool,
    },
    /// Slices of at most `size` elements, which start `step` apart.
    Parts {
        array: Place,
        size: ir::Value,
        step: ir::Value,
        are_whole: bool,
        lends: bool,
    },
    Reversed(Rc<Indexed>),
    Skipped(Rc<Indexed>, ir::Value),
    Stepped(Rc<Indexed>, ir::Value),
    Taken(Rc<Indexed>),
    /// The same items, whose making must have no effect. With what to call that in an error.
    Effectless(Rc<Indexed>, &'static str),
    Enumerated(Rc<Indexed>),
    Zipped(Rc<Indexed>, Rc<Indexed>),
    Mapped(Rc<Indexed>, Value),
}

impl Indexed {
    fn new(source: Source, is_empty: ir::Value, last: ir::Value) -> Self {
        Self { source, is_empty, last, calls: false, is_cut: false }
    }

    /// For an adapter after which the standard library may make more or fewer items than it gives.
    pub(super) fn effectless(self: Rc<Self>, what: &'static str) -> Rc<Self> {
        if self.calls {
            Rc::new(Self { source: Source::Effectless(self.clone(), what), ..*self })
        } else {
            self
        }
    }
}

impl Lowering<'_> {
    /// Those that `range` has.
    pub(in super::super) fn ends(&mut self, range: &Value) -> Flow<[Option<ir::Value>; 2]> {
        let mut ends = [None; 2];
        if let Value::Record(_, fields) = range {
            for (name, end) in fields {
                ends[usize::from(*name == "end")] = Some(self.scalar(end.clone())?);
            }
        }
        Ok(ends)
    }

    pub(super) fn range_items(&mut self, range: &Value) -> Flow<Indexed> {
        let inclusive = matches!(range, Value::Record(RecordKind::Range { inclusive: true }, _));
        let [start, end] = self.ends(range)?;
        let start = start.expect("only a range with a start is an iterator");
        let (is_empty, last) = match end {
            Some(end) => {
                let is_empty = self.op(if inclusive { Op::Gt } else { Op::Ge }, &[start, end]);
                let distance = self.op(Op::Sub, &[end, start]);
                (is_empty, self.with(Op::Sub, distance, (!inclusive).into()))
            }
            None => (self.constant(false), self.integer(self.ty(start), -1)),
        };
        Ok(Indexed::new(Source::Range(start), is_empty, self.unsigned(last)))
    }

    pub(super) fn array_items(&mut self, array: Place, lends: bool) -> Flow<Indexed> {
        let count = self.count_of(&array)?;
        let (is_empty, last) = (self.with(Op::Eq, count, 0), self.with(Op::Sub, count, 1));
        Ok(Indexed::new(Source::Array { array, lends }, is_empty, last))
    }

    /// `windows`, `chunks` and their kin.
    pub(super) fn part_items(
        &mut self,
        name: &str,
        array: Value,
        size: ir::Value,
    ) -> Flow<Indexed> {
        let (lends, array) = (array.is_reference(), Place::Value(array).referent());
        let is_positive = self.with(Op::Ne, size, 0);
        self.require(is_positive, "the size of a window or chunk must be non-zero");
        let size = self.with(Op::Min, size, u32::MAX.into());
        let (count, size, one) =
            (self.count_of(&array)?, self.cast(size, Type::U32), self.constant(1u32));
        let are_whole = name == "windows" || name.contains("exact");
        let (least, step) =
            (if are_whole { size } else { one }, if name == "windows" { one } else { size });
        let (is_empty, room) =
            (self.op(Op::Lt, &[count, least]), self.op(Op::Sub, &[count, least]));
        let last = self.op(Op::Div, &[room, step]);
        Ok(Indexed::new(Source::Parts { array, size, step, are_whole, lends }, is_empty, last))
    }

    pub(super) fn item(&mut self, items: &Indexed, position: ir::Value) -> Flow {
        let position = self.cast(position, self.ty(items.last));
        let moved = |this: &mut Self, op, inner, by| {
            let position = this.op(op, &[by, position]);
            this.item(inner, position)
        };
        match &items.source {
            Source::Range(start) => {
                let offset = self.cast(position, self.ty(*start));
                Ok(self.op(Op::Add, &[*start, offset]).into())
            }
            Source::Array { array, lends } => {
                let element = self.index(array.clone(), position.into(), "array")?;
                if *lends { self.lend(element) } else { self.borrow(&element) }
            }
            Source::Parts { array, size, step, are_whole, lends } => {
                let (start, count) = (self.op(Op::Mul, &[position, *step]), self.count_of(array)?);
                let left = self.op(Op::Sub, &[count, start]);
                let length = if *are_whole { *size } else { self.op(Op::Min, &[*size, left]) };
                let part = self.part_of(array.clone(), start, length);
                if *lends { self.lend(Place::Value(part)) } else { Ok(part) }
            }
            Source::Reversed(inner) => moved(self, Op::Sub, inner, items.last),
            Source::Skipped(inner, count) => moved(self, Op::Add, inner, *count),
            Source::Stepped(inner, step) => moved(self, Op::Mul, inner, *step),
            Source::Taken(inner) => self.item(inner, position),
            Source::Effectless(inner, what) => {
                self.without_effects(what, |this| this.item(inner, position))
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

    /// Whether `first` may make calls for more items than `second` has.
    fn may_outlast(&self, first: &Indexed, second: &Indexed) -> bool {
        let count = |items: &Indexed| match self.known(items.is_empty)?.bits() {
            0 => self.known(items.last).map(|last| last.integer() + 1),
            _ => Some(0),
        };
        first.calls && count(first).zip(count(second)).is_none_or(|(first, second)| first > second)
    }

    pub(super) fn zipped(&mut self, first: Rc<Indexed>, second: Rc<Indexed>) -> Indexed {
        let first =
            if self.may_outlast(&first, &second) { first.effectless(BEFORE_ZIP) } else { first };
        let lasts = self.in_wider_type(first.last, second.last);
        Indexed {
            is_empty: self.op(Op::Or, &[first.is_empty, second.is_empty]),
            last: self.op(Op::Min, &lasts),
            calls: first.calls || second.calls,
            is_cut: first.is_cut
                || second.is_cut
                || self.may_outlast(&first, &second)
                || self.may_outlast(&second, &first),
            source: Source::Zipped(first, second),
        }
    }

    /// The adapter `name` on `inner`, if that can give any item too.
    pub(super) fn adapted(
        &mut self,
        name: &str,
        inner: Rc<Indexed>,
        argument: &Value,
    ) -> Option<Indexed> {
        let Indexed { mut is_empty, mut last, mut calls, mut is_cut, .. } = *inner;
        let source = match (name, argument) {
            ("rev", _) if !is_cut => Source::Reversed(inner),
            ("enumerate", _) => Source::Enumerated(inner),
            ("map", closure) => {
                calls = true;
                Source::Mapped(inner, closure.clone())
            }
            ("take", &Value::Scalar(count)) => {
                let (takes_none, most) =
                    (self.with(Op::Eq, count, 0), self.with(Op::Sub, count, 1));
                let lasts = self.in_wider_type(last, most);
                let least = self.op(Op::Min, &lasts);
                (is_empty, last) =
                    (self.op(Op::Or, &[is_empty, takes_none]), self.cast(least, self.ty(last)));
                is_cut |= calls;
                Source::Taken(inner)
            }
            ("skip", &Value::Scalar(count)) if !calls => {
                let wide = self.in_wider_type(count, last);
                let (skips_all, count) = (self.op(Op::Gt, &wide), self.cast(count, self.ty(last)));
                (is_empty, last) =
                    (self.op(Op::Or, &[is_empty, skips_all]), self.op(Op::Sub, &[last, count]));
                Source::Skipped(inner, count)
            }
            ("step_by", &Value::Scalar(step)) if !calls => {
                let wide = self.in_wider_type(last, step);
                let steps = self.op(Op::Div, &wide);
                last = self.cast(steps, self.ty(last));
                Source::Stepped(inner, self.cast(step, self.ty(last)))
            }
            _ => return None,
        };
        Some(Indexed { source, is_empty, last, calls, is_cut })
    }

    fn in_wider_type(&mut self, a: ir::Value, b: ir::Value) -> [ir::Value; 2] {
        let ty = self.ty(a).max(self.ty(b));
        [a, b].map(|value| self.cast(value, ty))
    }

    /// The loop `number` over `items`.
    pub(super) fn count_through(
        &mut self,
        number: usize,
        items: &Indexed,
        body: super::Body<'_, Self>,
    ) -> Flow<()> {
        let (has_items, zero) =
            (self.op(Op::Not, &[items.is_empty]), self.integer(self.ty(items.last), 0));
        self.when(has_items, |this| {
            let counter = this.ir.declare(zero, None);
            let round = |this: &mut Self| {
                let position = this.ir.read(counter);
                let item = this.item(items, position)?;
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
}
