//! The operators and functions of glam's vectors and masks, with glam's order of operations.

use super::super::{Flow, Lowering, place::Place, value::Value};
use crate::{
    ir::{self, MathFunction, Op},
    syntax::{RecordKind, Shape, Simd},
};

/// The components of a vector. A single one stands for a vector of copies.
type Parts = Vec<ir::Value>;

/// How glam holds `value` on the host, if it is a vector.
pub(in crate::lower) fn simd_of(value: &Value) -> Option<Simd> {
    match value {
        Value::Record(RecordKind::Vector(simd), _) => Some(*simd),
        _ => None,
    }
}

/// The positions that a swizzle such as `zyx` names.
fn axes(name: &str) -> Option<Vec<usize>> {
    name.chars().map(|letter| "xyzw".find(letter)).collect()
}

fn comparison(name: &str) -> Option<Op> {
    Some(match name.strip_prefix("cmp")? {
        "eq" => Op::Eq,
        "ne" => Op::Ne,
        "lt" => Op::Lt,
        "le" => Op::Le,
        "gt" => Op::Gt,
        _ => Op::Ge,
    })
}

impl Lowering<'_> {
    /// All scalars of `value`, in order.
    pub(super) fn parts(&mut self, value: Value) -> Flow<Parts> {
        let value = self.referent(value)?;
        let Some(shape) = self.shape_of(&value) else {
            return self.unsupported("use this type as a vector");
        };
        let mut parts = Vec::new();
        self.flatten(value, &shape, &mut parts).map(|()| parts)
    }

    /// A value of `shape`, whose scalars are cast from `parts`. Those repeat if they are too few.
    pub(in crate::lower) fn compose(&mut self, shape: &Shape, parts: Parts) -> Flow {
        let mut parts = parts.into_iter().cycle();
        self.assemble(shape, 0, &mut |this, scalar, _| {
            let (ty, part) = (this.scalar_type(scalar), parts.next());
            let part = part.unwrap_or_else(|| this.integer(ty, 0));
            Ok(this.cast(part, ty).into())
        })
    }

    /// An operator of which at least one operand is a vector.
    pub(in crate::lower) fn vector_operator(&mut self, op: Op, operands: &[Value]) -> Flow {
        let vector = operands.iter().find_map(|value| simd_of(value).zip(self.shape_of(value)));
        let (simd, shape) = vector.expect("the caller has checked");
        let a = self.parts(operands[0].clone())?;
        let result = match operands {
            [_, b] => {
                let b = self.parts(b.clone())?;
                if op == Op::Rem && simd != Simd::None {
                    let quotient = self.zip(Op::Div, &a, &b);
                    let whole = self.each(Op::Floor, &quotient);
                    let multiple = self.zip(Op::Mul, &whole, &b);
                    self.zip(Op::Sub, &a, &multiple)
                } else {
                    self.zip(op, &a, &b)
                }
            }
            _ => self.each(op, &a),
        };
        self.compose(&shape, result)
    }

    /// The function `name`, which returns an `output`.
    pub(in crate::lower) fn vector_function(
        &mut self,
        name: &'static str,
        output: &Shape,
        arguments: Vec<Value>,
    ) -> Flow {
        let result = match (name, &arguments[..]) {
            ("map", [vector, f]) => {
                let mapped = self.parts(vector.clone())?.into_iter().map(|part| {
                    self.apply(f, vec![part.into()]).and_then(|result| self.scalar(result))
                });
                mapped.collect::<Flow<_>>()?
            }
            ("test", [mask, index]) => {
                let place = self.index(Place::Value(mask.clone()), index.clone(), "mask")?;
                return self.read(&place);
            }
            _ => {
                let simd = arguments.first().and_then(simd_of).unwrap_or(Simd::None);
                let parts = arguments.into_iter().map(|argument| self.parts(argument));
                let parts = parts.collect::<Flow<Vec<_>>>()?;
                self.on_parts(name, simd, &parts)?
            }
        };
        self.compose(output, result)
    }

    fn on_parts(&mut self, name: &'static str, simd: Simd, arguments: &[Parts]) -> Flow<Parts> {
        let converts = ["new", "splat", "default", "from", "into", "from_array", "to_array"];
        if converts.contains(&name)
            || matches!(name, "extend" | "truncate")
            || name.starts_with("as_")
            || name.contains("vec") && name.ends_with(['2', '3', '4'])
        {
            return Ok(arguments.concat());
        }
        let [a, b, c] = [0, 1, 2].map(|k| arguments.get(k).map_or(&[][..], Vec::as_slice));
        if let Some(axes) = axes(name) {
            return Ok(axes.into_iter().map(|axis| a[axis]).collect());
        }
        if let Some(axes) = name.strip_prefix("with_").and_then(axes) {
            let mut changed = a.to_vec();
            axes.into_iter().zip(b).for_each(|(axis, &part)| changed[axis] = part);
            return Ok(changed);
        }
        if let Some(op) = comparison(name) {
            return Ok(self.zip(op, a, b));
        }
        Ok(match name {
            "select" => self.blend(a, b, c),
            "all" => vec![self.fold(Op::And, a)],
            "any" => vec![self.fold(Op::Or, a)],
            "bitmask" => {
                let bits = (0..).zip(a).map(|(position, &part)| {
                    let bit = self.cast(part, ir::Type::U32);
                    self.with(Op::Shl, bit, position)
                });
                let bits: Parts = bits.collect();
                vec![self.fold(Op::Or, &bits)]
            }
            "is_nan" | "is_finite" => {
                let mask = self.componentwise(name, arguments)?;
                vec![self.fold(if name == "is_nan" { Op::Or } else { Op::And }, &mask)]
            }
            "is_nan_mask" | "is_finite_mask" => {
                self.componentwise(name.trim_end_matches("_mask"), arguments)?
            }
            "min" => self.pick(Op::Lt, a, b),
            "max" => self.pick(Op::Gt, a, b),
            "clamp" => self.confine(a, b, c),
            "saturate" => self.saturate(a),
            "min_element" | "max_element" => {
                let op = if name == "min_element" { Op::Lt } else { Op::Gt };
                vec![self.reduce(simd, a, |this, a, b| this.pick(op, &[a], &[b])[0])]
            }
            "element_sum" | "element_product" => {
                let op = if name == "element_sum" { Op::Add } else { Op::Mul };
                vec![self.reduce(simd, a, |this, a, b| this.op(op, &[a, b]))]
            }
            "fract_gl" => {
                let whole = self.each(Op::Floor, a);
                self.zip(Op::Sub, a, &whole)
            }
            "sin_cos" => [MathFunction::Sin, MathFunction::Cos]
                .map(|function| self.each(Op::Math(function), a))
                .concat(),
            "step" => {
                let (is_below, [zero, one]) = (self.zip(Op::Lt, b, a), self.floats([0.0, 1.0]));
                self.blend(&is_below, &[zero], &[one])
            }
            "smoothstep" => {
                let [rise, run] = [a, c].map(|end| self.zip(Op::Sub, end, b));
                let t = self.zip(Op::Div, &rise, &run);
                let (t, [two, three]) = (self.saturate(&t), self.floats([2.0, 3.0]));
                let (square, twice) = (self.zip(Op::Mul, &t, &t), self.zip(Op::Mul, &[two], &t));
                let rest = self.zip(Op::Sub, &[three], &twice);
                self.zip(Op::Mul, &square, &rest)
            }
            "lerp" => {
                let one = self.floats([1.0]);
                let rest = self.zip(Op::Sub, &one, c);
                self.products(Op::Add, [a, &rest], [b, c])
            }
            "midpoint" => {
                let (sum, half) = (self.zip(Op::Add, a, b), self.floats([0.5]));
                self.zip(Op::Mul, &sum, &half)
            }
            "abs_diff_eq" => {
                let difference = self.zip(Op::Sub, a, b);
                let distance = self.each(Op::Abs, &difference);
                let is_near = self.zip(Op::Le, &distance, c);
                vec![self.fold(Op::And, &is_near)]
            }
            "manhattan_distance" | "chebyshev_distance" => {
                let distances = self.componentwise("abs_diff", arguments)?;
                vec![self.fold(if name.starts_with('m') { Op::Add } else { Op::Max }, &distances)]
            }
            _ => match self.geometry(name, simd, [a, b, c])? {
                Some(result) => result,
                None => self.componentwise(name, arguments)?,
            },
        })
    }

    /// The method `name` of numbers, on each component.
    pub(super) fn componentwise(&mut self, name: &'static str, arguments: &[Parts]) -> Flow<Parts> {
        let component = |k: usize| {
            let scalars: Parts = arguments.iter().map(|parts| parts[k % parts.len()]).collect();
            self.number_function(name, None, &scalars).and_then(|result| self.scalar(result))
        };
        (0..arguments[0].len()).map(component).collect()
    }

    pub(super) fn floats<const N: usize>(&mut self, numbers: [f32; N]) -> [ir::Value; N] {
        numbers.map(|number| self.constant(number))
    }

    pub(super) fn each(&mut self, op: Op, a: &[ir::Value]) -> Parts {
        a.iter().map(|&part| self.op(op, &[part])).collect()
    }

    pub(super) fn zip(&mut self, op: Op, a: &[ir::Value], b: &[ir::Value]) -> Parts {
        (0..a.len().max(b.len()))
            .map(|k| self.arithmetic(op, a[k % a.len()], b[k % b.len()]))
            .collect()
    }

    /// The sum or the difference of two products.
    pub(super) fn products(&mut self, op: Op, a: [&[ir::Value]; 2], b: [&[ir::Value]; 2]) -> Parts {
        let [a, b] = [a, b].map(|[x, y]| self.zip(Op::Mul, x, y));
        self.zip(op, &a, &b)
    }

    pub(super) fn blend(&mut self, mask: &[ir::Value], a: &[ir::Value], b: &[ir::Value]) -> Parts {
        (0..mask.len().max(a.len()))
            .map(|k| self.op(Op::Select, &[mask, a, b].map(|parts| parts[k % parts.len()])))
            .collect()
    }

    /// `a` where it compares so with `b`, and else `b`.
    fn pick(&mut self, op: Op, a: &[ir::Value], b: &[ir::Value]) -> Parts {
        if self.ty(a[0]).is_integer() {
            return self.zip(if op == Op::Lt { Op::Min } else { Op::Max }, a, b);
        }
        let mask = self.zip(op, a, b);
        self.blend(&mask, a, b)
    }

    pub(super) fn confine(
        &mut self,
        a: &[ir::Value],
        low: &[ir::Value],
        high: &[ir::Value],
    ) -> Parts {
        let raised = self.pick(Op::Gt, a, low);
        self.pick(Op::Lt, &raised, high)
    }

    fn saturate(&mut self, a: &[ir::Value]) -> Parts {
        let [zero, one] = self.floats([0.0, 1.0]);
        self.confine(a, &[zero], &[one])
    }

    fn fold(&mut self, op: Op, a: &[ir::Value]) -> ir::Value {
        self.reduce(Simd::None, a, |this, a, b| this.op(op, &[a, b]))
    }

    /// From the left, or in pairs as SIMD does.
    pub(super) fn reduce(
        &mut self,
        simd: Simd,
        a: &[ir::Value],
        combine: impl Fn(&mut Self, ir::Value, ir::Value) -> ir::Value,
    ) -> ir::Value {
        if simd == Simd::None {
            return a[1..].iter().fold(a[0], |all, &part| combine(self, all, part));
        }
        let [first, second] = [0, 2].map(|k| combine(self, a[k], a[k + 1]));
        combine(self, first, second)
    }
}
