//! The cube root and the hypotenuse.

use super::{
    coefficients::CBRT,
    decompose::Parts,
    expr::{Expr, two_to},
};

const CBRT_2: f64 = 1.259_921_049_894_873_2;

pub(super) fn cbrt(x: Expr) -> Expr {
    let Parts { m, e } = Parts::of(x.abs());
    let third = (e * (1.0 / 3.0)).round_ties_even();
    let left = third.mad(-3.0, e);
    let cube = m.add_to_exponent(left);
    let factor = left.lt(0.0).select(1.0 / CBRT_2, left.gt(0.0).select(CBRT_2, x.literal(1.0)));
    let mut root = m.polynomial(CBRT) * factor;
    // Each of Newton's steps doubles the 16 good bits.
    for _ in 0..x.pick(1, 2) {
        root = (cube / (root * root) - root).pinned().mad(1.0 / 3.0, root);
    }
    e.is_finite().select(root.add_to_exponent(third).times_sign(x), x)
}

pub(super) fn hypot<'a>(x: Expr<'a>, y: Expr<'a>) -> Expr<'a> {
    let (a, b) = (x.abs(), y.abs());
    let larger = a.max(b);
    let (limit, shift) = x.pick((50, 88), (409, 716));
    let (huge, tiny) = (larger.gt(two_to(limit)), larger.lt(two_to(-limit)));
    let [result] = (huge | tiny).patch([x.mad(x, y * y).sqrt()], || {
        let factor = |shift: i64| huge.select(two_to(-shift), x.literal(two_to(shift)));
        let inward = factor(shift);
        let (a, b) = ((a * inward).pinned(), (b * inward).pinned());
        let length = a.mad(a, b * b).sqrt().pinned() * factor(-shift);
        // An infinity wins even over NaN.
        [larger.eq(f64::INFINITY).select(larger, length)]
    });
    result
}
