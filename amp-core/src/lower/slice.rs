//! Parts of arrays, and the methods that arrays have as slices.

use std::rc::Rc;

use super::{Flow, Lowering, place::Place, value::Value};
use crate::{
    ErrorKind,
    ir::{self, Op, Type},
    syntax::{RecordKind, Shape},
};

/// `array[start..][..length]`. The numbers are `u32`s.
pub(super) struct Slice {
    array: Place,
    start: ir::Value,
    pub(super) length: ir::Value,
}

impl Lowering<'_> {
    /// The length of an array or a slice, as a `u32`.
    pub(super) fn count_of(&mut self, array: &Place) -> Flow<ir::Value> {
        match array.clone().referent() {
            Place::Value(Value::Slice(slice)) => Ok(slice.length),
            array => self.length(&array).map(|length| self.constant(length as u32)),
        }
    }

    /// A part that is known to be inside `array`.
    pub(super) fn part_of(&mut self, array: Place, start: ir::Value, length: ir::Value) -> Value {
        Value::Slice(Rc::new(Slice { array, start, length }))
    }

    /// `array[range]`.
    pub(super) fn slice(&mut self, array: Place, range: &Value, name: &str) -> Flow {
        let (count, usize) = (self.count_of(&array)?, self.target.usize());
        let (count, zero) = (self.cast(count, usize), self.integer(usize, 0));
        let [start, last] = self.ends(range)?;
        let (start, last, mut fits) = (start.unwrap_or(zero), last.unwrap_or(count), Vec::new());
        let end = match range {
            Value::Record(RecordKind::Range { inclusive: true }, _) => {
                fits.push(self.op(Op::Lt, &[last, count]));
                self.with(Op::Add, last, 1)
            }
            _ => last,
        };
        fits.extend([self.op(Op::Le, &[start, end]), self.op(Op::Le, &[end, count])]);
        let (fits, name) = (self.all(fits), name.to_owned());
        self.check(fits, ErrorKind::OutOfBounds, vec![start, end, count], move |numbers| {
            let [start, end, count] = [numbers[0], numbers[1], numbers[2]];
            format!("the range {start}..{end} is outside the length {count} of `{name}`")
        });
        let length = self.op(Op::Sub, &[end, start]);
        // After a fault the kernel may go on, and must not loop for long.
        let length = self.op(Op::Min, &[length, count]);
        let [start, length] = [start, length].map(|number| self.cast(number, Type::U32));
        Ok(self.part_of(array, start, length))
    }

    pub(super) fn slice_element(
        &mut self,
        slice: &Slice,
        index: ir::Value,
        name: &str,
    ) -> Flow<Place> {
        self.check_bounds(name, &[index], &[slice.length]);
        let index = self.cast(index, Type::U32);
        let index = self.op(Op::Add, &[slice.start, index]);
        self.index(slice.array.clone(), index.into(), name)
    }

    fn halves(&mut self, array: &Place, middle: Value) -> Flow<[Value; 2]> {
        let (middle, count) = (self.scalar(middle)?, self.count_of(array)?);
        let end = self.cast(count, self.ty(middle));
        let fits = self.op(Op::Le, &[middle, end]);
        self.require(fits, "mid > len");
        let middle = self.op(Op::Min, &[middle, end]);
        let (middle, zero) = (self.cast(middle, Type::U32), self.constant(0u32));
        let rest = self.op(Op::Sub, &[count, middle]);
        Ok([(zero, middle), (middle, rest)]
            .map(|(start, length)| self.part_of(array.clone(), start, length)))
    }

    /// Runs `body` with each `u32` below `count`. A few are constants, which index variables directly.
    fn for_positions(
        &mut self,
        count: ir::Value,
        body: &mut dyn FnMut(&mut Self, ir::Value) -> Flow<()>,
    ) -> Flow<()> {
        match self.known(count).map(|count| count.bits() as u32) {
            Some(count) if count as usize <= Shape::MAX_UNPACKED_SCALARS => (0..count)
                .try_for_each(|k| {
                    let position = self.constant(k);
                    body(self, position)
                }),
            _ => {
                let zero = self.constant(0u32);
                self.count(self.unused_number(), zero, count, body)
            }
        }
    }

    pub(super) fn array_method(&mut self, name: &str, array: Place, arguments: &[Value]) -> Flow {
        let (count, usize) = (self.count_of(&array)?, self.target.usize());
        let at =
            |this: &mut Self, index: ir::Value| this.index(array.clone(), index.into(), "array");
        match name {
            "len" => return Ok(self.cast(count, usize).into()),
            "is_empty" => return Ok(self.with(Op::Eq, count, 0).into()),
            "as_slice" => return self.borrow(&array),
            "first" | "last" | "get" => {
                let index = match arguments {
                    [index] => self.scalar(index.clone())?,
                    _ if name == "first" => self.constant(0u32),
                    _ => self.with(Op::Sub, count, 1),
                };
                let is_inside = self.is_below(index, count);
                return self.then(is_inside, |this| {
                    at(this, index).and_then(|element| this.read(&element))
                });
            }
            "map" => {
                let source = Place::Value(self.read(&array)?);
                return self.generated(self.length(&source)?, |this, index| {
                    let element = this.index(source.clone(), index.into(), "array")?;
                    let element = this.borrow(&element)?;
                    this.apply(&arguments[0], vec![element])
                });
            }
            "split_at" | "split_at_mut" => {
                let halves = self.halves(&array, arguments[0].clone())?.into_iter();
                let lent = halves.map(|half| {
                    if name == "split_at" { Ok(half) } else { self.lend(Place::Value(half)) }
                });
                return lent.collect::<Flow<Vec<_>>>().map(Value::tuple);
            }
            "rotate_left" | "rotate_right" => {
                let [front, back] = self.halves(&array, arguments[0].clone())?.map(Place::Value);
                let parts =
                    if name == "rotate_left" { [front, back, array] } else { [array, front, back] };
                parts
                    .into_iter()
                    .try_for_each(|part| self.array_method("reverse", part, &[]).map(drop))
            }
            "contains" => {
                let no = self.constant(false);
                let found = self.ir.declare(no, None);
                self.for_positions(count, &mut |this, k| {
                    let element = at(this, k).and_then(|element| this.borrow(&element))?;
                    let tests =
                        [this.ir.read(found), this.equal(element, arguments[0].clone(), false)?];
                    let either = this.op(Op::Or, &tests);
                    this.write(&Place::Variable(found), either.into())
                })?;
                return Ok(self.ir.read(found).into());
            }
            "swap" => {
                let (a, b) =
                    (self.scalar(arguments[0].clone())?, self.scalar(arguments[1].clone())?);
                let (a, b) = (at(self, a)?, at(self, b)?);
                self.swap(&a, &b)
            }
            "fill" => self.for_positions(count, &mut |this, k| {
                at(this, k).and_then(|element| this.write(&element, arguments[0].clone()))
            }),
            "copy_from_slice" => {
                let source = Place::Value(arguments[0].clone());
                let counts = [count, self.count_of(&source)?];
                let is_alike = self.op(Op::Eq, &counts);
                self.require(is_alike, "the slices of `copy_from_slice` have different lengths");
                let count = self.op(Op::Min, &counts);
                self.for_positions(count, &mut |this, k| {
                    let value = this
                        .index(source.clone(), k.into(), "array")
                        .and_then(|from| this.borrow(&from))?;
                    at(this, k).and_then(|element| this.write(&element, value))
                })
            }
            "reverse" => {
                let (half, last) = (self.with(Op::Shr, count, 1), self.with(Op::Sub, count, 1));
                self.for_positions(half, &mut |this, k| {
                    let opposite = this.op(Op::Sub, &[last, k]);
                    let (a, b) = (at(this, k)?, at(this, opposite)?);
                    this.swap(&a, &b)
                })
            }
            // A sort. Swapping only neighbours keeps it stable.
            _ => self.for_positions(count, &mut |this, sorted| {
                this.for_positions(sorted, &mut |this, back| {
                    let upper = this.op(Op::Sub, &[sorted, back]);
                    let lower = this.with(Op::Sub, upper, 1);
                    let (lower, upper) = (at(this, lower)?, at(this, upper)?);
                    let pair = [this.borrow(&lower)?, this.borrow(&upper)?];
                    let is_greater = this.without_effects("the closure of a sort", |this| {
                        this.is_greater(name, pair, arguments).map(Value::Scalar)
                    })?;
                    let is_greater = this.scalar(is_greater)?;
                    this.when(is_greater, |this| this.swap(&lower, &upper))
                })
            }),
        }
        .map(|()| Value::UNIT)
    }

    /// Compares as the method `name` does, whose argument is any closure that it needs.
    pub(super) fn is_greater(
        &mut self,
        name: &str,
        [a, b]: [Value; 2],
        arguments: &[Value],
    ) -> Flow<ir::Value> {
        match arguments {
            [] => self.order(Op::Gt, a, b),
            [key, ..] if name.ends_with("key") => {
                let (a, b) = (self.apply(key, vec![a])?, self.apply(key, vec![b])?);
                self.order(Op::Gt, a, b)
            }
            [compare, ..] => {
                let ordering = self.apply(compare, vec![a, b])?;
                self.is_ordered(Op::Gt, &ordering)
            }
        }
    }
}
