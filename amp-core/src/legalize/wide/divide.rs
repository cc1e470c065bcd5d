//! Long division, with the division of halves to estimate each digit (Knuth's algorithm D).

use super::halves::Halves;
use crate::{ir::Op, legalize::expr::Expr};

/// `Op::Div` or `Op::Rem`.
pub(super) fn divide<'a>(op: Op, a: Halves<'a>, b: Halves<'a>, is_signed: bool) -> Halves<'a> {
    let (dividend, divisor) = (a.magnitude(is_signed), b.magnitude(is_signed));
    let short = Halves::from_low(a.low.apply(op, &[dividend.low, divisor.low]));
    let is_long = (dividend.high | divisor.high).gt(0);
    let [low, high] = is_long.patch([short.low, short.high], || {
        let quotient = quotient(dividend, divisor);
        let result = if op == Op::Div { quotient } else { dividend.minus(quotient.times(divisor)) };
        [result.low, result.high]
    });
    let result = Halves { low, high };
    match op {
        _ if !is_signed => result,
        Op::Div => result.negated_if(a.is_negative() ^ b.is_negative()),
        _ => result.negated_if(a.is_negative()),
    }
}

fn quotient<'a>(dividend: Halves<'a>, divisor: Halves<'a>) -> Halves<'a> {
    let last_bit = divisor.low.width() - 1;
    let is_short = divisor.high.eq(0);
    // A divisor of one half takes two steps, of which this is the first.
    let high = dividend.high / divisor.low;
    let rest = Halves { low: dividend.low, high: dividend.high - high * divisor.low };
    // A longer one is cut to its leading bits, and the dividend is halved so that the result fits.
    let shift = divisor.high.leading_zeros() & last_bit;
    let halved = dividend.shifted_right(shift.literal(1), false);
    let leading = is_short.select(divisor.low, divisor.funnel_left(shift));
    let low = narrowing_quotient(Halves::select(is_short, rest, halved), leading);
    // Scaled back, that is right or one too large. So one less is right or one too small.
    let estimate = (low >> (shift ^ last_bit)).max(1) - 1;
    let left_over = dividend.minus(Halves::from_low(estimate).times(divisor));
    let corrected = estimate + (!left_over.is_less(divisor, false)).cast(low.ty());
    Halves::select(is_short, Halves { low, high }, Halves::from_low(corrected))
}

/// For a `divisor` above the high half of `dividend`, so that the result has one half.
fn narrowing_quotient<'a>(dividend: Halves<'a>, divisor: Expr<'a>) -> Expr<'a> {
    let digit_bits = divisor.width() / 2;
    let low_digit = |x: Expr<'a>| x & ((1 << digit_bits) - 1);
    let shift = divisor.leading_zeros() & (divisor.width() - 1);
    let (divisor, high, low) =
        (divisor << shift, dividend.funnel_left(shift), dividend.low << shift);
    let (leading, trailing) = (divisor >> digit_bits, low_digit(divisor));
    let digit = |rest: Expr<'a>, next: Expr<'a>| {
        // The estimate is at most two too large.
        let estimate = rest / leading;
        let (needed, left) =
            (estimate * trailing, (rest - estimate * leading) << digit_bits | next);
        let excess = (needed - left).gt(divisor).select(2, estimate.literal(1));
        needed.gt(left).select(estimate - excess, estimate)
    };
    let first = digit(high, low >> digit_bits);
    let rest = (high << digit_bits | low >> digit_bits) - first * divisor;
    first << digit_bits | digit(rest, low_digit(low))
}
