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

use super::{Flow, Lowering, place::Place, value::Value};
use crate::{
    ir::{self, Fence, Op, Statement, Type},
    syntax::{RecordKind, Shape},
};

pub(super) use vector::simd_of;

pub(super) fn mutates_receiver(name: &str, receiver: &Place) -> bool {
    // A view has `swap` too, but is never assignable.
    matches!(name, "iter_mut" | "fill") || (name == "swap" && receiver.is_assignable())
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
            return match ty {
                Some(ty) => Ok(self.integer(ty, 0).into()),
                None => self.unsupported(&format!("call `{name}`")),
            };
        };
        let receiver = self.referent(first.clone())?;
        match (name, &receiver) {
            ("clone" | "unwrap" | "expect", _) => {
                self.read(&Place::Value(first.clone()).referent())
            }
            ("mem::swap" | "mem::replace", _) => self.exchange(name, first, &others[0]),
            ("array::from_fn", _) => {
                let elements = (0..self.length(&Place::Value(others[0].clone()))?).map(|k| {
                    let position = self.integer(self.target.usize(), k as i128);
                    self.apply(&receiver, vec![position.into()])
                });
                elements.collect::<Flow<_>>().and_then(|elements| self.array(elements))
            }
            (_, Value::View(_) | Value::Choice(..)) => self.view_method(name, receiver, others),
            ("horner", Value::Scalar(x)) => self.horner(*x, others[0].clone()),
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
            (_, Value::Record(RecordKind::Struct, fields)) if fields.is_empty() => {
                self.barrier_method(name)
            }
            (_, Value::Record(RecordKind::Struct, _)) => {
                self.unsupported(&format!("reach the method `{name}` through `Deref`"))
            }
            ("contains", Value::Record(RecordKind::Range { inclusive }, _)) => {
                let ([start, end], number) =
                    (self.ends(&receiver)?, self.scalar(others[0].clone())?);
                let above = self.op(Op::Le, &[start, number]);
                let below = self.op(if *inclusive { Op::Le } else { Op::Lt }, &[number, end]);
                Ok(self.all([above, below]).into())
            }
            (
                "len" | "is_empty" | "contains" | "swap" | "fill" | "map",
                Value::Array(_) | Value::Stored(_),
            ) => self.array_method(name, Place::Value(first.clone()).referent(), others),
            ("iter_mut" | "into_iter", _) => self.iterator_method(name, ty, first.clone(), others),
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

    fn exchange(&mut self, name: &str, first: &Value, second: &Value) -> Flow {
        let place = Place::Value(first.clone()).dereferenced();
        if name == "mem::swap" {
            return self.swap(&place, &Place::Value(second.clone()).dereferenced());
        }
        let old = self.read(&place)?;
        self.write(&place, second.clone()).map(|()| old)
    }

    fn swap(&mut self, a: &Place, b: &Place) -> Flow {
        let (first, second) = (self.read(a)?, self.read(b)?);
        self.write(a, second)?;
        self.write(b, first).map(|()| Value::UNIT)
    }

    fn array_method(&mut self, name: &str, array: Place, arguments: &[Value]) -> Flow {
        let length = self.length(&array)?;
        match name {
            "len" => Ok(self.integer(self.target.usize(), length as i128).into()),
            "is_empty" => Ok(self.constant(length == 0).into()),
            "contains" => {
                let elements = self.borrow(&array).and_then(|array| self.elements(array))?;
                let found =
                    elements.into_iter().try_fold(self.constant(false), |found, element| {
                        let is_it = self.equal(element, arguments[0].clone(), false)?;
                        Ok(self.op(Op::Or, &[found, is_it]))
                    });
                found.map(Value::Scalar)
            }
            "swap" => {
                let a = self.index(array.clone(), arguments[0].clone(), "array")?;
                let b = self.index(array, arguments[1].clone(), "array")?;
                self.swap(&a, &b)
            }
            "fill" => {
                let filled = self.repeated(arguments[0].clone(), length)?;
                self.write(&array, filled).map(|()| Value::UNIT)
            }
            _ => {
                let elements = self.read(&array).and_then(|array| self.elements(array))?;
                let mapped =
                    elements.into_iter().map(|element| self.apply(&arguments[0], vec![element]));
                let mapped = mapped.collect::<Flow<_>>()?;
                self.array(mapped)
            }
        }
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
