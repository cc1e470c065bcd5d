//! The lengths, angles and products of glam's vectors.

use super::super::{Flow, Lowering};
use crate::{
    ir::{MathFunction, Op, Value},
    syntax::Simd,
};

impl Lowering<'_> {
    /// The components of the result, if `name` is such a function.
    pub(super) fn geometry(
        &mut self,
        name: &'static str,
        simd: Simd,
        [a, b, c]: [&[Value]; 3],
    ) -> Flow<Option<Vec<Value>>> {
        Ok(Some(match name {
            "dot" | "dot_into_vec" => self.dot(simd, a, b).into(),
            "length_squared" => self.dot(simd, a, a).into(),
            "length" => self.norm(simd, a).into(),
            "length_recip" => self.inverse_norm(simd, a).into(),
            "distance" | "distance_squared" => {
                let gap = self.zip(Op::Sub, a, b);
                if name == "distance" { self.norm(simd, &gap) } else { self.dot(simd, &gap, &gap) }
                    .into()
            }
            "normalize" if simd == Simd::Sse2 => {
                let length = self.norm(simd, a);
                self.zip(Op::Div, a, &length)
            }
            "normalize" => {
                let factor = self.inverse_norm(simd, a);
                self.zip(Op::Mul, a, &factor)
            }
            "normalize_or" | "normalize_or_zero" => {
                let ([factor], zero) = (self.inverse_norm(simd, a), self.floats([0.0]));
                // `is_finite() && factor > 0`, since no length is so great that this is subnormal.
                let is_usable = self.componentwise("is_normal", &[vec![factor]])?;
                let unit = self.zip(Op::Mul, a, &[factor]);
                self.blend(&is_usable, &unit, if b.is_empty() { &zero } else { b })
            }
            "is_normalized" => {
                let ([square], [margin]) = (self.dot(simd, a, a), self.floats([2e-4]));
                let excess = self.with(Op::Sub, square, 1);
                let excess = self.op(Op::Abs, &[excess]);
                vec![self.op(Op::Le, &[excess, margin])]
            }
            "project_onto"
            | "reject_from"
            | "project_onto_normalized"
            | "reject_from_normalized" => {
                let mut factor = self.dot(simd, a, b).to_vec();
                if !name.ends_with("normalized") {
                    let square = self.dot(simd, b, b);
                    factor = self.zip(Op::Div, &factor, &square);
                }
                let along = self.zip(Op::Mul, b, &factor);
                if name.starts_with("project") { along } else { self.zip(Op::Sub, a, &along) }
            }
            "clamp_length_min" => self.limit_length(simd, Op::Lt, a, b, a),
            "clamp_length_max" => self.limit_length(simd, Op::Gt, a, b, a),
            "clamp_length" => {
                let shortened = self.limit_length(simd, Op::Gt, a, c, a);
                self.limit_length(simd, Op::Lt, a, b, &shortened)
            }
            "reflect" => {
                let [along] = self.dot(simd, a, b);
                let twice = self.with(Op::Mul, along, 2);
                let change = self.zip(Op::Mul, &[twice], b);
                self.zip(Op::Sub, a, &change)
            }
            "refract" => self.refract(simd, a, b, c[0]),
            "cross" => {
                let turned = |v: &[Value], by: usize| [0, 1, 2].map(|k| v[(k + by) % 3]);
                self.products(
                    Op::Sub,
                    [&turned(a, 1), &turned(b, 2)],
                    [&turned(b, 1), &turned(a, 2)],
                )
            }
            "angle_between" => {
                let [along, first, second] =
                    [(a, b), (a, a), (b, b)].map(|(a, b)| self.dot(simd, a, b));
                let (squares, [low, high]) =
                    (self.zip(Op::Mul, &first, &second), self.floats([-1.0, 1.0]));
                let lengths = self.each(Op::Sqrt, &squares);
                let cosine = self.zip(Op::Div, &along, &lengths);
                let cosine = self.clamp(cosine[0], low, high);
                self.each(Op::Math(MathFunction::Acos), &[cosine])
            }
            "perp" => vec![self.op(Op::Neg, &[a[1]]), a[0]],
            "perp_dot" => self.products(Op::Sub, [&a[..1], &b[1..]], [&a[1..], &b[..1]]),
            "rotate" => {
                let turned = [self.op(Op::Neg, &[a[1]]), a[0]];
                self.products(Op::Add, [a, &b[..1]], [&turned, &b[1..]])
            }
            "from_angle" => {
                [MathFunction::Cos, MathFunction::Sin].map(|f| self.op(Op::Math(f), a)).into()
            }
            "to_angle" => vec![self.op(Op::Math(MathFunction::Atan2), &[a[1], a[0]])],
            _ => return Ok(None),
        }))
    }

    fn dot(&mut self, simd: Simd, a: &[Value], b: &[Value]) -> [Value; 1] {
        let mut products = self.zip(Op::Mul, a, b);
        if simd == Simd::Sse2 {
            products.swap(1, 2);
        }
        [self.reduce(simd, &products, |this, a, b| this.op(Op::Add, &[a, b]))]
    }

    fn norm(&mut self, simd: Simd, a: &[Value]) -> [Value; 1] {
        let square = self.dot(simd, a, a);
        [self.op(Op::Sqrt, &square)]
    }

    fn inverse_norm(&mut self, simd: Simd, a: &[Value]) -> [Value; 1] {
        let ([length], [one]) = (self.norm(simd, a), self.floats([1.0]));
        [self.op(Op::Div, &[one, length])]
    }

    /// `a` at the length `limit` if its own compares so with that, and else `otherwise`.
    fn limit_length(
        &mut self,
        simd: Simd,
        op: Op,
        a: &[Value],
        limit: &[Value],
        otherwise: &[Value],
    ) -> Vec<Value> {
        let (square, bound) = (self.dot(simd, a, a), self.zip(Op::Mul, limit, limit));
        let (is_past, length) = (self.zip(op, &square, &bound), self.each(Op::Sqrt, &square));
        let unit = self.zip(Op::Div, a, &length);
        let scaled = self.zip(Op::Mul, limit, &unit);
        self.blend(&is_past, &scaled, otherwise)
    }

    fn refract(&mut self, simd: Simd, ray: &[Value], normal: &[Value], eta: Value) -> Vec<Value> {
        let ([cosine], [zero, one]) = (self.dot(simd, normal, ray), self.floats([0.0, 1.0]));
        let [cosine_squared, eta_squared] = [cosine, eta].map(|x| self.op(Op::Mul, &[x, x]));
        let sine_squared = self.op(Op::Sub, &[one, cosine_squared]);
        let bent = self.op(Op::Mul, &[eta_squared, sine_squared]);
        let k = self.op(Op::Sub, &[one, bent]);
        let terms = [self.op(Op::Mul, &[eta, cosine]), self.op(Op::Sqrt, &[k])];
        let (factor, passes) = (self.op(Op::Add, &terms), self.op(Op::Ge, &[k, zero]));
        let refracted = self.products(Op::Sub, [&[eta], ray], [&[factor], normal]);
        self.blend(&[passes], &refracted, &[zero])
    }
}
