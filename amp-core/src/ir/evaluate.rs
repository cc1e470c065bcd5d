//! What each operation means, in plain Rust.

use std::cmp::Ordering;

use super::{Constant, MathFunction, Op, ScalarKind, Type};

macro_rules! integer_op {
    ($rust:ty, $op:expr, $operand:expr) => {{
        let (a, b) = ($operand(0) as $rust, $operand(1) as $rust);
        Constant::from(match $op {
            Op::Neg => a.wrapping_neg(),
            Op::Abs => a.abs_diff(0) as $rust,
            Op::CountOnes => a.count_ones() as $rust,
            Op::LeadingZeros => a.leading_zeros() as $rust,
            Op::TrailingZeros => a.trailing_zeros() as $rust,
            Op::ReverseBits => a.reverse_bits(),
            Op::Add => a.wrapping_add(b),
            Op::Sub => a.wrapping_sub(b),
            Op::Mul => a.wrapping_mul(b),
            Op::Div => a.checked_div(b).unwrap_or(a),
            Op::Rem => a.checked_rem(b).unwrap_or(0),
            Op::Shl => a.wrapping_shl(b as u32),
            Op::Shr => a.wrapping_shr(b as u32),
            Op::Min => a.min(b),
            Op::Max => a.max(b),
            op => unreachable!("{op:?} takes no integer"),
        })
    }};
}

macro_rules! float_op {
    ($rust:ty, $op:expr, $operand:expr) => {{
        let [a, b, c] = [0, 1, 2].map(|k| <$rust>::from_bits($operand(k) as _));
        Constant::from(match $op {
            Op::Neg => -a,
            Op::Abs => a.abs(),
            Op::Sqrt => a.sqrt(),
            Op::Floor => a.floor(),
            Op::Ceil => a.ceil(),
            Op::Trunc => a.trunc(),
            Op::RoundTiesEven => a.round_ties_even(),
            Op::Add => a + b,
            Op::Sub => a - b,
            Op::Mul => a * b,
            Op::Div => a / b,
            Op::Min => a.min(b),
            Op::Max => a.max(b),
            Op::MulAdd | Op::MulAddLoose => a.mul_add(b, c),
            Op::Scale => {
                let half = (b * 0.5).floor();
                a * half.exp2() * (b - half).exp2()
            }
            Op::Math(function) | Op::FastMath(function) => match function {
                MathFunction::Exp => a.exp(),
                MathFunction::Exp2 => a.exp2(),
                MathFunction::ExpM1 => a.exp_m1(),
                MathFunction::Ln => a.ln(),
                MathFunction::Log2 => a.log2(),
                MathFunction::Log10 => a.log10(),
                MathFunction::Ln1p => a.ln_1p(),
                MathFunction::Powf => a.powf(b),
                MathFunction::Cbrt => a.cbrt(),
                MathFunction::Hypot => a.hypot(b),
                MathFunction::Sin => a.sin(),
                MathFunction::Cos => a.cos(),
                MathFunction::Tan => a.tan(),
                MathFunction::Asin => a.asin(),
                MathFunction::Acos => a.acos(),
                MathFunction::Atan => a.atan(),
                MathFunction::Atan2 => a.atan2(b),
                MathFunction::Sinh => a.sinh(),
                MathFunction::Cosh => a.cosh(),
                MathFunction::Tanh => a.tanh(),
                MathFunction::Asinh => a.asinh(),
                MathFunction::Acosh => a.acosh(),
                MathFunction::Atanh => a.atanh(),
                MathFunction::Round => a.round(),
                MathFunction::Rem => a % b,
            },
            op => unreachable!("{op:?} takes no float"),
        })
    }};
}

impl Op {
    /// The result for `operands`, which [`Op::result_type`] must accept.
    pub fn evaluate(self, operands: &[Constant]) -> Constant {
        let first = operands[0];
        let ty = first.ty();
        let bits = |k: usize| operands.get(k).map_or(0, |operand| operand.wide_bits());
        match self {
            Op::Select => operands[if bits(0) != 0 { 1 } else { 2 }],
            Op::Not => Constant::wide(ty, !bits(0)),
            Op::And => Constant::wide(ty, bits(0) & bits(1)),
            Op::Or => Constant::wide(ty, bits(0) | bits(1)),
            Op::Xor => Constant::wide(ty, bits(0) ^ bits(1)),
            Op::Bitcast(to) => Constant::wide(to, bits(0)),
            Op::Cast(to) | Op::CastInRange(to) => cast(first, to),
            _ if self.is_comparison() => compare(self, first, operands[1]).into(),
            _ => match ty {
                Type::I8 => integer_op!(i8, self, bits),
                Type::U8 => integer_op!(u8, self, bits),
                Type::I16 => integer_op!(i16, self, bits),
                Type::U16 => integer_op!(u16, self, bits),
                Type::I128 => integer_op!(i128, self, bits),
                Type::U128 => integer_op!(u128, self, bits),
                Type::I32 => integer_op!(i32, self, bits),
                Type::U32 => integer_op!(u32, self, bits),
                Type::I64 => integer_op!(i64, self, bits),
                Type::U64 => integer_op!(u64, self, bits),
                Type::F32 => float_op!(f32, self, bits),
                Type::F64 => float_op!(f64, self, bits),
                Type::Bool => unreachable!("{self:?} takes no bool"),
            },
        }
    }
}

fn compare(op: Op, a: Constant, b: Constant) -> bool {
    let order = match a.ty().kind() {
        ScalarKind::Float => a.float().partial_cmp(&b.float()),
        ScalarKind::Signed => Some(a.integer().cmp(&b.integer())),
        ScalarKind::Unsigned | ScalarKind::Bool => Some(a.wide_bits().cmp(&b.wide_bits())),
    };
    order.map_or(
        op == Op::Ne,
        match op {
            Op::Eq => Ordering::is_eq,
            Op::Ne => Ordering::is_ne,
            Op::Lt => Ordering::is_lt,
            Op::Le => Ordering::is_le,
            Op::Gt => Ordering::is_gt,
            _ => Ordering::is_ge,
        },
    )
}

fn cast(from: Constant, to: Type) -> Constant {
    macro_rules! to_float {
        ($number:expr) => {
            match to {
                Type::F32 => Constant::from($number as f32),
                _ => Constant::from($number as f64),
            }
        };
    }
    match (from.ty().kind(), to.kind()) {
        (ScalarKind::Float, ScalarKind::Float) => to_float!(from.float()),
        (ScalarKind::Signed, ScalarKind::Float) => to_float!(from.integer()),
        (_, ScalarKind::Float) => to_float!(from.wide_bits()),
        (ScalarKind::Float, ScalarKind::Signed) => {
            let [min, max] = [Constant::min(to), Constant::max(to)].map(Constant::integer);
            Constant::from_integer(to, (from.float() as i128).clamp(min, max))
        }
        (ScalarKind::Float, _) => {
            Constant::wide(to, (from.float() as u128).min(Constant::max(to).wide_bits()))
        }
        _ => Constant::from_integer(to, from.integer()),
    }
}
