//! Seeded numbers, and those at the edges of each type.

use amp_core::ir::{Constant, Op, Type};

/// A SplitMix64 generator.
pub(crate) struct Random(pub(crate) u64);

impl Random {
    pub(crate) fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    pub(crate) fn below(&mut self, end: usize) -> usize {
        (self.next() % end as u64) as usize
    }

    pub(crate) fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())]
    }

    pub(crate) fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * (self.next() as f64 / u64::MAX as f64)
    }

    /// Of any size and sign.
    pub(crate) fn number(&mut self, ty: Type) -> Constant {
        if !ty.is_float() {
            return Constant::new(ty, (self.next() as i64 >> self.below(64)) as u64);
        }
        let sign = self.pick(&[-1.0, 1.0]);
        match self.below(6) {
            0 => Constant::new(ty, self.next()),
            1 => float(ty, sign * self.between(-30.0, 66.0).exp2()),
            2 => float(ty, 1.0 + sign * self.between(-24.0, 0.0).exp2()),
            3 => float(ty, self.between(-110.0, 110.0)),
            4 => float(ty, self.between(-8.0, 8.0)),
            _ => float(ty, self.between(-1.5, 1.5)),
        }
    }

    /// All pairs of edges, then `count` random rows, each of three operands.
    pub(crate) fn rows(&mut self, ty: Type, count: usize) -> Vec<Vec<Constant>> {
        let edges = edges(ty);
        let pairs = edges.iter().flat_map(|&a| edges.iter().map(move |&b| (a, b)));
        let mut rows: Vec<_> = pairs.map(|(a, b)| vec![a, b, self.pick(&edges)]).collect();
        rows.extend((0..count).map(|_| (0..3).map(|_| self.number(ty)).collect()));
        rows
    }
}

pub(crate) fn float(ty: Type, number: f64) -> Constant {
    Op::Cast(ty).evaluate(&[number.into()])
}

pub(crate) fn edges(ty: Type) -> Vec<Constant> {
    if !ty.is_float() {
        let sign = 1 << (ty.bits() - 1);
        let sizes: [u64; 11] = [0, 1, 2, 3, 7, 31, 32, 65, 0x0100_0001, sign - 1, sign];
        let both = |size: u64| [size, size.wrapping_neg()].map(|bits| Constant::new(ty, bits));
        return sizes.into_iter().flat_map(both).collect();
    }
    let greatest = Constant::new(ty, float(ty, f64::INFINITY).bits() - 1).float();
    let mut sizes = vec![0.0, 1e-8, 0.1, 0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 89.0, 1e10, 1e20];
    sizes.extend([31, 32, 63, 64].map(|power| 2f64.powi(power)));
    sizes.extend([Constant::new(ty, 77).float(), greatest, f64::INFINITY, f64::NAN]);
    sizes.into_iter().flat_map(|size| [float(ty, size), float(ty, -size)]).collect()
}
