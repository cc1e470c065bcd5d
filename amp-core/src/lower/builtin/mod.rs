//! The functions and methods that kernels have without `#[restrict]`, by name.
//!
//! rustc has checked each call against the lists of names in the `amp` crate.

mod float;
mod geometry;
mod integer;
mod logarithm;
mod overflow;
mod texture;
mod vector;
mod view;

use super::{Flow, Lowering, option::option, place::Place, value::Value};
use crate::{
    ir::{self, Fence, Op, Statement, Type},
    syntax::{RecordKind, Shape},
};

pub(super) use vector::simd_of;

pub(super) fn mutates_receiver(name: &str, receiver: &Place, arguments: usize) -> bool {
    match name {
        "swap" => !receiver.is_view(),
        // Those of iterators and orderings take `self`.
        "take" => arguments == 0,
        "reverse" => !matches!(receiver, Place::Value(Value::Record(..)) | Place::Record(..)),
        "fill" | "copy_from_slice" | "replace" => true,
        "rotate_left" | "rotate_right" => receiver.is_array(),
        _ => name.ends_with("_mut") && name != "view_mut" || name.starts_with("sort"),
    }
}

/// Whether the method takes `self`, and the caller's variable may change while that is still in use.
pub(super) fn copies_receiver(name: &str, receiver: &Place) -> bool {
    matches!(receiver.kind(), Some(RecordKind::Option))
        && !matches!(name, "is_some" | "is_none" | "as_ref")
}

impl Lowering<'_> {
    /// `ty` is the type that a number's function belongs to, or that a sum has.
    pub(super) fn builtin(
        &mut self,
        name: &'static str,
        ty: Option<Shape>,
        arguments: Vec<Value>,
    ) -> Flow {
        if let ("sum" | "product", Some(vector @ Shape::Record(..))) = (name, &ty) {
            let neutral = self.constant(i32::from(name == "product"));
            let first = self.compose(vector, vec![neutral])?;
            return self.accumulate(name, first, arguments[0].clone(), &[]);
        }
        let ty = ty.map(|shape| self.scalar_type(&shape));
        let Some((first, others)) = arguments.split_first() else {
            return self.unsupported(&format!("call `{name}`"));
        };
        let receiver = self.referent(first.clone())?;
        match (name, &receiver) {
            ("mem::swap" | "mem::replace", _) => self.exchange(name, first, &others[0]),
            ("cmp::min" | "cmp::max", Value::Scalar(_)) => {
                self.builtin(&name["cmp::".len()..], None, arguments)
            }
            ("cmp::min" | "cmp::max", _) => {
                let is_greater = self.order(Op::Gt, receiver.clone(), others[0].clone())?;
                let (selector, mut options) =
                    (self.cast(is_greater, Type::U32), vec![receiver, others[0].clone()]);
                options.rotate_left(usize::from(name == "cmp::max"));
                self.select(selector, options)
            }
            (_, Value::Record(RecordKind::Option, _)) if name != "clone" => {
                self.option_method(name, ty, first.clone(), others)
            }
            ("clone" | "unwrap" | "expect", _) => {
                self.read(&Place::Value(first.clone()).referent())
            }
            ("array::from_fn", _) => {
                let length = self.length(&Place::Value(others[0].clone()))?;
                self.generated(length, |this, index| this.apply(&receiver, vec![index.into()]))
            }
            (_, Value::View(_) | Value::Choice(..)) => self.view_method(name, receiver, others),
            ("horner", Value::Scalar(x)) => self.horner(*x, others[0].clone()),
            ("then", Value::Scalar(holds)) => {
                self.then(*holds, |this| this.apply(&others[0], Vec::new()))
            }
            ("then_some", Value::Scalar(holds)) => Ok(option(*holds, others[0].clone())),
            ("cmp" | "partial_cmp" | "total_cmp", Value::Scalar(a)) => {
                self.scalar(others[0].clone()).and_then(|b| self.three_way(name, [*a, b]))
            }
            (_, Value::Record(RecordKind::Enum(..), _)) => {
                self.ordering_method(name, receiver, others)
            }
            (_, Value::Scalar(_)) => {
                let scalars = arguments.iter().map(|argument| self.scalar(argument.clone()));
                let scalars = scalars.collect::<Flow<Vec<_>>>()?;
                self.number_function(name, ty, &scalars)
            }
            ("new" | "from", _) => {
                let components = self.components(receiver)?;
                self.coordinates(components)
            }
            (_, Value::Record(RecordKind::Coordinates, _)) => {
                self.coordinates_method(name, receiver, others)
            }
            (_, Value::Record(RecordKind::Struct(_), fields)) if fields.is_empty() => {
                self.barrier_method(name)
            }
            (_, Value::Record(RecordKind::Struct(_), _)) => self.unsupported(&format!(
                "reach the method `{name}` through your `Deref` or `Iterator`"
            )),
            ("contains", Value::Record(RecordKind::Range { inclusive }, _)) => {
                let ([start, end], number) =
                    (self.ends(&receiver)?, self.scalar(others[0].clone())?);
                let above = start.map(|start| self.op(Op::Le, &[start, number]));
                let below = end
                    .map(|end| self.op(if *inclusive { Op::Le } else { Op::Lt }, &[number, end]));
                Ok(self.all(above.into_iter().chain(below)).into())
            }
            ("len" | "is_empty", Value::Record(RecordKind::Range { .. }, _)) => {
                self.range_size(name, &receiver)
            }
            ("into_iter" | "iter_mut" | "chunks_mut" | "chunks_exact_mut", _) => {
                self.iterator_method(name, ty, first.clone(), others)
            }
            ("iter" | "windows" | "chunks" | "chunks_exact", _) => {
                self.iterator_method(name, ty, receiver, others)
            }
            (_, Value::Array(_) | Value::Stored(_) | Value::Slice(_)) => {
                self.array_method(name, Place::Value(first.clone()).referent(), others)
            }
            _ => self.iterator_method(name, ty, receiver, others),
        }
    }

    fn number_function(
        &mut self,
        name: &'static str,
        ty: Option<Type>,
        arguments: &[ir::Value],
    ) -> Flow {
        let (a, own) = (arguments[0], self.ty(arguments[0]));
        let result = match (name, ty) {
            ("from" | "into" | "from_i32" | "from_f32" | "from_f64", Some(ty)) => self.cast(a, ty),
            ("to_i32" | "to_f32" | "to_f64", Some(ty)) => self.cast(a, ty),
            ("from_bits", Some(ty)) => self.op(Op::Bitcast(ty), &[a]),
            ("min" | "max", _) if own == Type::Bool => {
                self.op(if name == "min" { Op::And } else { Op::Or }, arguments)
            }
            ("min", _) => self.op(Op::Min, arguments),
            ("max", _) => self.op(Op::Max, arguments),
            ("abs" | "wrapping_abs", _) => self.op(Op::Abs, arguments),
            ("clamp", _) => self.clamp(a, arguments[1], arguments[2]),
            _ if own.is_float() => return self.float_method(name, arguments),
            _ => return self.integer_method(name, arguments),
        };
        Ok(result.into())
    }

    /// `cmp`, `partial_cmp` or `total_cmp`.
    fn three_way(&mut self, name: &str, mut pair: [ir::Value; 2]) -> Flow {
        if name == "total_cmp" {
            // Flips the other bits of a negative number, so that all order as integers.
            pair = pair.map(|x| {
                let ty = if self.ty(x).bits() == 64 { Type::I64 } else { Type::I32 };
                let bits = self.op(Op::Bitcast(ty), &[x]);
                let sign = self.with(Op::Shr, bits, (ty.bits() - 1).into());
                let others = self.with(Op::And, sign, (1 << (ty.bits() - 1)) - 1);
                self.op(Op::Xor, &[bits, others])
            });
        }
        let mut holds = |op| self.order(op, pair[0].into(), pair[1].into());
        let (is_less, is_greater, is_at_most) = (holds(Op::Lt)?, holds(Op::Gt)?, holds(Op::Le)?);
        let ordering = self.ordering(is_less, is_greater);
        Ok(match name {
            "partial_cmp" => option(self.op(Op::Or, &[is_at_most, is_greater]), ordering),
            _ => ordering,
        })
    }

    fn clamp(&mut self, x: ir::Value, low: ir::Value, high: ir::Value) -> ir::Value {
        let is_ordered = self.op(Op::Le, &[low, high]);
        self.require(is_ordered, "min > max, or either was NaN, in `clamp`");
        if self.ty(x).is_integer() {
            let raised = self.op(Op::Max, &[x, low]);
            return self.op(Op::Min, &[raised, high]);
        }
        let (is_below, is_above) = (self.op(Op::Lt, &[x, low]), self.op(Op::Gt, &[x, high]));
        let raised = self.op(Op::Select, &[is_below, low, x]);
        self.op(Op::Select, &[is_above, high, raised])
    }

    pub(super) fn exchange(&mut self, name: &str, first: &Value, second: &Value) -> Flow {
        let place = Place::Value(first.clone()).dereferenced();
        if name == "mem::swap" {
            return self
                .swap(&place, &Place::Value(second.clone()).dereferenced())
                .map(|()| Value::UNIT);
        }
        let old = self.read(&place)?;
        self.write(&place, second.clone()).map(|()| old)
    }

    pub(super) fn swap(&mut self, a: &Place, b: &Place) -> Flow<()> {
        let (first, second) = (self.read(a)?, self.read(b)?);
        self.write(a, second)?;
        self.write(b, first)
    }

    fn coordinates_method(&mut self, name: &str, receiver: Value, arguments: &[Value]) -> Flow {
        let components = self.components(receiver.clone())?;
        match name {
            "size" => {
                let ty = self.target.usize();
                let size = components.into_iter().fold(self.integer(ty, 1), |size, component| {
                    let length = self.with(Op::Max, component, 0);
                    let length = self.cast(length, ty);
                    self.op(Op::Mul, &[size, length])
                });
                Ok(size.into())
            }
            "contains" => {
                let index = self.components(arguments[0].clone())?;
                let tests = index.into_iter().zip(components).flat_map(|(index, end)| {
                    [self.with(Op::Ge, index, 0), self.op(Op::Lt, &[index, end])]
                });
                let tests: Vec<_> = tests.collect();
                Ok(self.all(tests).into())
            }
            "rank" => Ok(self.integer(self.target.usize(), components.len() as i128).into()),
            _ => self.field_of(&receiver, "0"),
        }
    }

    fn barrier_method(&mut self, name: &str) -> Flow {
        let fence = match name {
            _ if name.contains("global") => Fence::Views,
            _ if name.contains("tile_static") => Fence::Tile,
            _ => Fence::All,
        };
        match name.starts_with("wait") {
            true => self.ir.barrier(fence, self.location),
            false => self.ir.push(Statement::Fence(fence)),
        }
        Ok(Value::UNIT)
    }
}
