//! The methods of `f32` and `f64`, computed as the standard library does.

use super::super::{Flow, Lowering, value::Value};
use crate::ir::{self, MathFunction, Op, Type};

fn math_function(name: &str) -> Option<MathFunction> {
    use MathFunction::*;
    Some(match name {
        "exp" => Exp,
        "exp2" => Exp2,
        "exp_m1" => ExpM1,
        "ln" => Ln,
        "log2" => Log2,
        "log10" => Log10,
        "ln_1p" => Ln1p,
        "powf" => Powf,
        "cbrt" => Cbrt,
        "hypot" => Hypot,
        "sin" => Sin,
        "cos" => Cos,
        "tan" => Tan,
        "asin" => Asin,
        "acos" => Acos,
        "atan" => Atan,
        "atan2" => Atan2,
        "sinh" => Sinh,
        "cosh" => Cosh,
        "tanh" => Tanh,
        "asinh" => Asinh,
        "acosh" => Acosh,
        "atanh" => Atanh,
        "round" => Round,
        _ => return None,
    })
}

fn operation(name: &str) -> Option<Op> {
    Some(match name {
        "sqrt" => Op::Sqrt,
        "floor" => Op::Floor,
        "ceil" => Op::Ceil,
        "trunc" => Op::Trunc,
        "round_ties_even" => Op::RoundTiesEven,
        "mul_add" => Op::MulAdd,
        "mad" => Op::MulAddLoose,
        _ => match name.strip_prefix("fast_") {
            Some(name) => Op::FastMath(math_function(name)?),
            None => Op::Math(math_function(name)?),
        },
    })
}

impl Lowering<'_> {
    pub(super) fn float_method(&mut self, name: &str, arguments: &[ir::Value]) -> Flow {
        if let Some(op) = operation(name) {
            return Ok(self.op(op, arguments).into());
        }
        let (a, b, ty) = (arguments[0], arguments[arguments.len() - 1], self.ty(arguments[0]));
        let math = |this: &mut Self, function, x| this.op(Op::Math(function), &[x]);
        let result = match name {
            "sin_cos" => {
                return Ok(Value::tuple(
                    [MathFunction::Sin, MathFunction::Cos].map(|f| math(self, f, a).into()),
                ));
            }
            "to_bits" => self.unsigned(a),
            "recip" => self.reciprocal(a),
            "powi" => self.float_power(a, b)?,
            "next_up" | "next_down" => self.neighbour(name == "next_up", a),
            "midpoint" => self.float_midpoint(a, b),
            "copysign" => self.copysign(a, b),
            "fract" => {
                let whole = self.op(Op::Trunc, &[a]);
                self.op(Op::Sub, &[a, whole])
            }
            "signum" => {
                let (one, is_nan) = (self.float(ty, 1.0), self.classify("is_nan", a));
                let signed = self.copysign(one, a);
                self.op(Op::Select, &[is_nan, a, signed])
            }
            "log" => {
                let logarithms = [a, b].map(|x| math(self, MathFunction::Ln, x));
                self.op(Op::Div, &logarithms)
            }
            "to_degrees" | "to_radians" => {
                let factor = match (name, ty) {
                    ("to_degrees", Type::F32) => self.constant(1f32.to_degrees()),
                    ("to_degrees", _) => self.constant(1f64.to_degrees()),
                    (_, Type::F32) => self.constant(1f32.to_radians()),
                    _ => self.constant(1f64.to_radians()),
                };
                self.op(Op::Mul, &[a, factor])
            }
            "rem_euclid" | "div_euclid" => self.float_euclid(name == "rem_euclid", a, b),
            _ => self.classify(name, a),
        };
        Ok(result.into())
    }

    /// The polynomial in `x` whose constant term is the last of `coefficients`.
    pub(super) fn horner(&mut self, x: ir::Value, coefficients: Value) -> Flow {
        let mut sum = None;
        for coefficient in self.elements(coefficients)? {
            let coefficient = self.scalar(coefficient)?;
            let term = self.cast(coefficient, self.ty(x));
            sum = Some(sum.map_or(term, |sum| self.op(Op::MulAddLoose, &[sum, x, term])));
        }
        Ok(sum.unwrap_or_else(|| self.float(self.ty(x), 0.0)).into())
    }

    fn neighbour(&mut self, is_above: bool, x: ir::Value) -> ir::Value {
        let (ty, bits) = (self.ty(x), self.unsigned(x));
        let flip = i128::from(!is_above) << (ty.bits() - 1);
        // The float below is the negation of the one above the negation.
        let start = self.with(Op::Xor, bits, flip);
        let is_negative = self.with(Op::Gt, start, 1 << (ty.bits() - 1));
        let magnitude = self.with(Op::And, start, (1 << (ty.bits() - 1)) - 1);
        let (inward, outward) = (self.with(Op::Sub, start, 1), self.with(Op::Add, magnitude, 1));
        let infinity = self.float(ty, f64::INFINITY);
        let infinity = self.unsigned(infinity);
        let outward = self.op(Op::Min, &[outward, infinity]);
        let above = self.op(Op::Select, &[is_negative, inward, outward]);
        let (next, is_nan) = (self.with(Op::Xor, above, flip), self.classify("is_nan", x));
        let next = self.op(Op::Select, &[is_nan, bits, next]);
        self.op(Op::Bitcast(ty), &[next])
    }

    /// It halves first only where the sum overflows, since halving rounds the least floats.
    fn float_midpoint(&mut self, a: ir::Value, b: ir::Value) -> ir::Value {
        let (half, sum) = (self.float(self.ty(a), 0.5), self.op(Op::Add, &[a, b]));
        let [half_a, half_b, half_sum] = [a, b, sum].map(|x| self.op(Op::Mul, &[x, half]));
        // Through its bits, or a driver would take out the common factor.
        let bits = self.unsigned(half_a);
        let half_a = self.op(Op::Bitcast(self.ty(a)), &[bits]);
        let (halves, fits) = (self.op(Op::Add, &[half_a, half_b]), self.classify("is_finite", sum));
        self.op(Op::Select, &[fits, half_sum, halves])
    }

    fn reciprocal(&mut self, x: ir::Value) -> ir::Value {
        let one = self.float(self.ty(x), 1.0);
        self.op(Op::Div, &[one, x])
    }

    fn copysign(&mut self, magnitude: ir::Value, sign: ir::Value) -> ir::Value {
        let (ty, [magnitude, sign]) = (self.ty(sign), [magnitude, sign].map(|x| self.unsigned(x)));
        let sign_bit = 1 << (ty.bits() - 1);
        let parts =
            [self.with(Op::And, magnitude, sign_bit - 1), self.with(Op::And, sign, sign_bit)];
        let bits = self.op(Op::Or, &parts);
        self.op(Op::Bitcast(ty), &[bits])
    }

    /// It tests bits, since drivers take it that no float is NaN or infinite.
    fn classify(&mut self, name: &str, x: ir::Value) -> ir::Value {
        let (infinity, least_normal): (i128, i128) = match self.ty(x) {
            Type::F32 => (f32::INFINITY.to_bits().into(), f32::MIN_POSITIVE.to_bits().into()),
            _ => (f64::INFINITY.to_bits().into(), f64::MIN_POSITIVE.to_bits().into()),
        };
        let (sign_bit, bits) = (1 << (self.ty(x).bits() - 1), self.unsigned(x));
        let magnitude = self.with(Op::And, bits, sign_bit - 1);
        let (subject, least, end) = match name {
            "is_sign_negative" => return self.with(Op::Ge, bits, sign_bit),
            "is_nan" => return self.with(Op::Gt, magnitude, infinity),
            "is_infinite" => return self.with(Op::Eq, magnitude, infinity),
            "is_sign_positive" => (bits, 0, sign_bit),
            "is_finite" => (magnitude, 0, infinity),
            "is_normal" => (magnitude, least_normal, infinity),
            _ => (magnitude, 1, least_normal),
        };
        let above_least = self.with(Op::Sub, subject, least);
        self.with(Op::Lt, above_least, end - least)
    }

    fn float_euclid(&mut self, wants_remainder: bool, a: ir::Value, b: ir::Value) -> ir::Value {
        let remainder = self.arithmetic(Op::Rem, a, b);
        let is_negative = self.with(Op::Lt, remainder, 0);
        let (usual, step) = if wants_remainder {
            (remainder, self.op(Op::Abs, &[b]))
        } else {
            let (quotient, is_positive) = (self.op(Op::Div, &[a, b]), self.with(Op::Gt, b, 0));
            let [down, up] = [-1.0, 1.0].map(|step| self.float(self.ty(a), step));
            (self.op(Op::Trunc, &[quotient]), self.op(Op::Select, &[is_positive, down, up]))
        };
        let stepped = self.op(Op::Add, &[usual, step]);
        self.op(Op::Select, &[is_negative, stepped, usual])
    }

    fn float_power(&mut self, base: ir::Value, exponent: ir::Value) -> Flow<ir::Value> {
        let magnitude = self.magnitude(exponent);
        let (power, is_negative) = (self.power(base, magnitude)?, self.with(Op::Lt, exponent, 0));
        let result = self.branch(
            is_negative,
            |this| Ok(this.reciprocal(power).into()),
            |_| Ok(power.into()),
        )?;
        self.scalar(result)
    }

    /// By repeated squaring, for a `u32` exponent.
    pub(super) fn power(&mut self, mut base: ir::Value, exponent: ir::Value) -> Flow<ir::Value> {
        let one = self.integer(self.ty(base), 1);
        if let Some(exponent) = self.known(exponent) {
            let mut product = None;
            for bit in 0..u64::BITS - exponent.bits().leading_zeros() {
                if bit > 0 {
                    base = self.op(Op::Mul, &[base, base]);
                }
                if exponent.bits() >> bit & 1 != 0 {
                    product =
                        Some(product.map_or(base, |product| self.op(Op::Mul, &[product, base])));
                }
            }
            return Ok(product.unwrap_or(one));
        }
        let (state, number) =
            ([one, base, exponent].map(|first| self.ir.declare(first, None)), self.unused_number());
        self.repeat(number, |this| {
            let [product, base, bits] = state.map(|variable| this.ir.read(variable));
            let is_done = this.with(Op::Eq, bits, 0);
            this.leave_if(is_done, number)?;
            let (low_bit, multiplied) =
                (this.with(Op::And, bits, 1), this.op(Op::Mul, &[product, base]));
            let is_odd = this.with(Op::Ne, low_bit, 0);
            let next = [
                this.op(Op::Select, &[is_odd, multiplied, product]),
                this.op(Op::Mul, &[base, base]),
                this.with(Op::Shr, bits, 1),
            ];
            state.into_iter().zip(next).for_each(|(variable, next)| this.ir.assign(variable, next));
            Ok(())
        })?;
        Ok(self.ir.read(state[0]))
    }
}
