//! Operations, and operands near the edges at which they go wrong.

use fastrand::Rng;

use crate::ir::{Constant, Op, Type};

pub(crate) fn integer_types() -> impl Iterator<Item = Type> + Clone {
    Type::ALL.iter().copied().filter(|ty| ty.is_integer())
}

/// Each operation other than a maths function that takes a `ty` last, with its operands' types.
pub(crate) fn operations(ty: Type) -> Vec<(Op, Vec<Type>)> {
    let simple = Op::all().filter(|op| !matches!(op, Op::Math(_) | Op::FastMath(_) | Op::Scale));
    let typed = simple.map(|op| match op {
        Op::Select => (op, vec![Type::Bool, ty, ty]),
        _ => (op, vec![ty; op.arity()]),
    });
    typed.filter(|(op, types)| op.result_type(types).is_some()).collect()
}

fn float(ty: Type, number: f64) -> Constant {
    Op::Cast(ty).evaluate(&[number.into()])
}

pub(crate) fn edge_values(ty: Type) -> Vec<Constant> {
    if ty.is_float() {
        let normal = if ty == Type::F32 { f32::MIN_POSITIVE.into() } else { f64::MIN_POSITIVE };
        let sizes = [0.0, normal, 0.5, 1.0, 2.5, f64::INFINITY].map(|size| float(ty, size).bits());
        let near = sizes.into_iter().flat_map(|bits| [bits.saturating_sub(1), bits, bits + 1]);
        let signed = near.flat_map(|bits| [bits, bits | 1 << (ty.bits() - 1)]);
        return signed.map(|bits| Constant::new(ty, bits)).collect();
    }
    let powers = [0, ty.bits() / 4, ty.bits() / 2, ty.bits() - 1].map(|bit| 1_i128 << bit);
    let near = powers.into_iter().flat_map(|power| [-1, 0, 1].map(|by| power.wrapping_add(by)));
    let signed = near.flat_map(|number| [number, number.wrapping_neg()]);
    let mut values: Vec<_> = signed.map(|number| Constant::from_integer(ty, number)).collect();
    values.sort_by_key(|value| value.wide_bits());
    values.dedup();
    values
}

/// The floats around the ends of each integer type. None if `ty` is no float.
pub(crate) fn float_powers(ty: Type) -> impl Iterator<Item = Constant> {
    let ends = integer_types().filter(move |_| ty.is_float());
    let ends =
        ends.map(move |to| float(ty, 2f64.powi((to.bits() - u32::from(to.is_signed())) as i32)));
    let near = ends.flat_map(|end| [end.bits() - 1, end.bits(), end.bits() + 1]);
    near.flat_map(move |bits| [bits, bits | 1 << (ty.bits() - 1)])
        .map(move |bits| Constant::new(ty, bits))
}

/// Long runs of zeros and of ones are common in it, so that carries, ties and corrections are.
pub(crate) fn random_value(random: &mut Rng, ty: Type) -> Constant {
    let runs = (0..random.u32(1..5)).fold(0, |bits, _| bits ^ u128::MAX << random.u32(..ty.bits()));
    let bits = match random.u32(..4) {
        0 => random.u128(..),
        1 => runs,
        2 => runs ^ random.u128(..) >> random.u32(128 - ty.bits()..128),
        _ => random.u128(..) >> random.u32(128 - ty.bits()..128),
    };
    if !ty.is_float() {
        return Constant::wide(ty, if random.u32(..4) == 0 { !bits } else { bits });
    }
    let fraction = if ty == Type::F32 { 23 } else { 52 };
    let bias = (1_u128 << (ty.bits() - fraction - 2)) - 1;
    let exponent = match random.u32(..8) {
        0 => random.u128(..=2 * bias + 1),
        1 => random.u128(..3),
        2 => [bias / 2, bias + bias / 2, 2 * bias - 1][random.usize(..3)] + random.u128(..3),
        3 => bias + random.u128(..=128),
        4 => bias - 60 + random.u128(..120),
        _ => bias - 2 + random.u128(..5),
    };
    let sign = u128::from(random.bool()) << (ty.bits() - 1);
    Constant::wide(ty, sign | exponent << fraction | bits & ((1 << fraction) - 1))
}
