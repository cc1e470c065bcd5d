use super::Type;

/// A pure operation. Unless its entry says otherwise, the operands and the result have one type.
///
/// Integers wrap. Floats round to nearest, and the payload and sign of a NaN are unspecified.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// `-a`.
    Neg,
    /// `!a`, for integers and `bool`.
    Not,
    /// `abs` or `wrapping_abs`.
    Abs,
    /// For floats.
    Sqrt,
    /// For floats.
    Floor,
    /// For floats.
    Ceil,
    /// For floats.
    Trunc,
    /// For floats.
    RoundTiesEven,
    /// For integers.
    CountOnes,
    /// For integers.
    LeadingZeros,
    /// For integers.
    TrailingZeros,
    /// For integers.
    ReverseBits,
    /// `a as T`. From a float to an integer it saturates, and NaN gives 0. Never to `bool`, nor
    /// from `bool` to a float.
    Cast(Type),
    /// A float's cast to an integer that is unspecified for NaN and out of range.
    CastInRange(Type),
    /// The same bits as another type of the same size.
    Bitcast(Type),
    /// `a + b`.
    Add,
    /// `a - b`.
    Sub,
    /// `a * b`.
    Mul,
    /// `a / b`. Where Rust would panic, the result is unspecified.
    Div,
    /// `a % b` for integers. Where Rust would panic, the result is unspecified.
    Rem,
    /// For integers and `bool`.
    And,
    /// For integers and `bool`.
    Or,
    /// For integers and `bool`.
    Xor,
    /// `wrapping_shl`.
    Shl,
    /// `wrapping_shr`.
    Shr,
    /// For floats, a NaN gives the other operand, and two zeros give either.
    Min,
    /// For floats, a NaN gives the other operand, and two zeros give either.
    Max,
    /// `a == b`, a `bool`. Like the other comparisons, it takes any type.
    Eq,
    /// `a != b`.
    Ne,
    /// `a < b`.
    Lt,
    /// `a <= b`.
    Le,
    /// `a > b`.
    Gt,
    /// `a >= b`.
    Ge,
    /// `if a { b } else { c }`.
    Select,
    /// `a.mul_add(b, c)`, for floats.
    MulAdd,
    /// `a * b + c` for floats, fused or not, whichever is quicker.
    MulAddLoose,
    /// `a * 2^b` with one rounding, for floats, where `a` is near one and `b` is whole, with
    /// `2^(b/2)` normal. Only [`expand`](crate::legalize::math::expand) makes it, for a back end that has it.
    Scale,
    /// A function of floats, within its documented error.
    Math(MathFunction),
    /// A function of `f32` for which speed counts more than accuracy and edge cases.
    FastMath(MathFunction),
}

/// The float functions that are no single instruction. Each means Rust's method of that name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "these are Rust's methods")]
pub enum MathFunction {
    Exp,
    Exp2,
    ExpM1,
    Ln,
    Log2,
    Log10,
    Ln1p,
    Powf,
    Cbrt,
    Hypot,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Atan2,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    /// Exact.
    Round,
    /// `a % b`, exact.
    Rem,
}

impl MathFunction {
    /// Every function.
    pub const ALL: [Self; 25] = {
        use MathFunction::*;
        [
            Exp, Exp2, ExpM1, Ln, Log2, Log10, Ln1p, Powf, Cbrt, Hypot, Sin, Cos, Tan, Asin, Acos,
            Atan, Atan2, Sinh, Cosh, Tanh, Asinh, Acosh, Atanh, Round, Rem,
        ]
    };
}

impl Op {
    /// Every operation.
    pub fn all() -> impl Iterator<Item = Self> {
        use Op::*;
        #[rustfmt::skip]
        let plain = [
            Neg, Not, Abs, Sqrt, Floor, Ceil, Trunc, RoundTiesEven, CountOnes, LeadingZeros,
            TrailingZeros, ReverseBits, Add, Sub, Mul, Div, Rem, And, Or, Xor, Shl, Shr, Min, Max,
            Eq, Ne, Lt, Le, Gt, Ge, Select, MulAdd, MulAddLoose, Scale,
        ];
        let casts = Type::ALL.iter().flat_map(|&to| [Cast(to), CastInRange(to), Bitcast(to)]);
        let functions = MathFunction::ALL.into_iter().flat_map(|f| [Math(f), FastMath(f)]);
        plain.into_iter().chain(casts).chain(functions)
    }

    /// How many operands it takes.
    pub fn arity(self) -> usize {
        use {MathFunction as F, Op::*};
        match self {
            Select | MulAdd | MulAddLoose => 3,
            Add | Sub | Mul | Div | Rem | And | Or | Xor | Shl | Shr | Min | Max | Scale => 2,
            Math(function) | FastMath(function) => match function {
                F::Powf | F::Hypot | F::Atan2 | F::Rem => 2,
                _ => 1,
            },
            _ if self.is_comparison() => 2,
            _ => 1,
        }
    }

    /// Whether it is one of `Eq` to `Ge`.
    pub fn is_comparison(self) -> bool {
        use Op::*;
        matches!(self, Eq | Ne | Lt | Le | Gt | Ge)
    }

    /// The type of the result, or `None` if it cannot take these operands.
    pub fn result_type(self, operands: &[Type]) -> Option<Type> {
        use Op::*;
        let (&ty, others) = operands.split_last()?;
        let alike = match (self, others) {
            (Select, &[condition, other]) => condition == Type::Bool && other == ty,
            _ => others.iter().all(|&other| other == ty),
        };
        let allowed = match self {
            Select | Eq | Ne | Lt | Le | Gt | Ge => true,
            Neg | Abs | Add | Sub | Mul | Div | Min | Max => ty != Type::Bool,
            Not | And | Or | Xor => !ty.is_float(),
            CountOnes | LeadingZeros | TrailingZeros | ReverseBits | Rem | Shl | Shr => {
                ty.is_integer()
            }
            Sqrt | Floor | Ceil | Trunc | RoundTiesEven | MulAdd | MulAddLoose | Scale
            | Math(_) => ty.is_float(),
            FastMath(_) => ty == Type::F32,
            Cast(to) => to.is_integer() || (to.is_float() && ty != Type::Bool),
            CastInRange(to) => ty.is_float() && to.is_integer(),
            Bitcast(to) => to.bits() == ty.bits(),
        };
        (alike && allowed && operands.len() == self.arity()).then_some(match self {
            Cast(to) | CastInRange(to) | Bitcast(to) => to,
            _ if self.is_comparison() => Type::Bool,
            _ => ty,
        })
    }
}
