//! Seeded arguments that reach every path.

use std::f64::consts::{FRAC_PI_2, LN_2};

use crate::ir::{Constant, MathFunction, Op, Type};

/// The `f64` that lies nearest to an odd multiple of π/2.
pub(super) const NEAREST_TO_AXIS: f64 = 5.319372648326541e+255;

pub(super) fn float(ty: Type, number: f64) -> Constant {
    Op::Cast(ty).evaluate(&[number.into()])
}

/// The least and greatest exponents of normal floats, and the bits of the fraction.
pub(super) fn layout(ty: Type) -> (i32, i32, i32) {
    match ty {
        Type::F32 => (-126, 127, 23),
        _ => (-1022, 1023, 52),
    }
}

/// Every tuple of `arity` special values.
pub(super) fn special(ty: Type, arity: usize) -> Vec<Vec<Constant>> {
    let (least, greatest, fraction) = layout(ty);
    let below = |number: f64| Constant::new(ty, float(ty, number).bits() - 1).float();
    let mut sizes = vec![
        0.0,
        Constant::new(ty, 1).float(),
        1.0,
        3.0,
        below(f64::INFINITY),
        f64::INFINITY,
        f64::NAN,
    ];
    if arity < 3 {
        let (normal, whole) = (2f64.powi(least), 2f64.powi(fraction));
        sizes.extend([below(normal), normal, 0.5, below(1.0), 2.0, 2.5, whole + 1.0, 1e30]);
    }
    if arity < 2 {
        let edges = [greatest + 1, greatest + 2, fraction - least, fraction - least + 1];
        let edges = edges.map(f64::from).into_iter().flat_map(|edge| [edge, edge * LN_2]);
        sizes.extend(edges.flat_map(|edge| [below(edge), edge]));
        // The last two are the f32 and the f64 that lie nearest to a multiple of π/2.
        sizes.extend([below(0.5), 16_367_173.0 * 2f64.powi(72), NEAREST_TO_AXIS]);
    }
    let values: Vec<_> =
        sizes.iter().flat_map(|&size| [float(ty, size), float(ty, -size)]).collect();
    (0..arity).fold(vec![Vec::new()], |tuples, _| {
        let extend = |tuple: &Vec<_>| -> Vec<_> {
            values.iter().map(|&x| [tuple, &[x][..]].concat()).collect()
        };
        tuples.iter().flat_map(extend).collect()
    })
}

/// A SplitMix64 generator of floats of one type.
pub(super) struct Random {
    ty: Type,
    state: u64,
}

impl Random {
    pub(super) fn new(ty: Type) -> Self {
        Self { ty, state: 1 }
    }

    fn next(&mut self) -> u64 {
        self.state = self.state.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.state ^ (self.state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    pub(super) fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.next() as f64 / u64::MAX as f64)
    }

    /// Of either sign, with a uniform exponent.
    fn spread(&mut self, low: i32, high: i32) -> f64 {
        let size = self.between(low.into(), high.into()).floor().exp2() * self.between(1.0, 2.0);
        if self.next() & 1 == 0 { size } else { -size }
    }

    fn number(&mut self) -> f64 {
        let (least, greatest, fraction) = layout(self.ty);
        match self.next() % 8 {
            0 => Constant::new(self.ty, self.next()).float(),
            1 => self.spread(least - fraction, least + 2),
            2 => self.spread(-30, 30),
            3 => 1.0 + self.spread(-fraction, 0),
            4 => self.between(-1.2, 1.2) * f64::from(greatest),
            5 => self.spread(0, 25).round() * FRAC_PI_2,
            6 => self.between(-8.0, 8.0),
            _ => self.between(-1.5, 1.5),
        }
    }

    /// With few bits set, or few clear, so that sums and products land on ties.
    fn sparse(&mut self, low: i32, high: i32) -> f64 {
        let fraction = layout(self.ty).2;
        let mut bit = || self.spread(-fraction, 0);
        let [first, second] = [bit(), bit()].map(|x| x.abs().log2().floor().exp2().copysign(x));
        let scale = self.spread(low, high);
        (1.0 + first + second) * scale.abs().log2().floor().exp2().copysign(scale)
    }

    pub(super) fn arguments(&mut self, op: Op) -> Vec<Constant> {
        let (least, greatest, fraction) = layout(self.ty);
        let mut x = [self.number(), self.number(), self.number()];
        match (op, self.next() % 4) {
            (Op::Math(MathFunction::Powf), 0) => x[1] = x[1].round(),
            // Results all over the range, where the error of the logarithm counts most.
            (Op::Math(MathFunction::Powf), 1 | 2) => {
                x[0] = x[0].abs();
                x[1] = self.between(-1.2, 1.05) * f64::from(greatest) / x[0].log2();
            }
            (Op::MulAdd, 0) => x[2] = x[0] * x[1] * (self.spread(-fraction - 4, 2) - 1.0),
            (Op::MulAdd, 1) => x = [2, 2, 2 * fraction + 8].map(|reach| self.sparse(-reach, reach)),
            (Op::MulAdd, 2) => {
                let ranges = [(least / 2 - fraction, least / 2 + fraction); 2];
                [x[0], x[1]] = ranges.map(|(low, high)| self.sparse(low, high));
                x[2] = self.sparse(least - fraction - 2, least + 2);
            }
            (_, 0) => x[1] = x[0] * self.spread(-3, 3),
            _ => {}
        }
        x[..op.arity()].iter().map(|&x| float(self.ty, x)).collect()
    }
}
