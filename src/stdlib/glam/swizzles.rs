//! Swizzles. There are some 500, so their shims all name these two functions.

use amp_macros::{library, swizzles};

use super::{
    types::Vector,
    vector::{generate, part},
};
use crate::stdlib::primitives::{cast, unroll};

library! {
    /// Each two bits of `AXES` say where a component comes from.
    pub fn pick<V: Vector, W, const AXES: usize>(vector: V) -> W {
        let parts: [V::Scalar; 4] = intrinsic!(Generate(4), |k: usize| part(vector, AXES >> (2 * k) & 3));
        cast(parts)
    }

    /// Each two bits of `AXES` say where a component of `parts` goes.
    pub fn replace<V: Vector, W: Vector<Scalar = V::Scalar>, const AXES: usize>(vector: V, parts: W) -> V {
        generate(|axis: usize| {
            let mut own = part(vector, axis);
            unroll(W::LENGTH, |k: usize| if AXES >> (2 * k) & 3 == axis { own = part(parts, k) });
            own
        })
    }
}

swizzles!();
