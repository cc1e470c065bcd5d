//! Every built-in method of the integers.

use amp::prelude::*;

use crate::devices::on_every_device;

/// The numbers beside the powers and roots at which some method changes course.
fn edges(bits: u32) -> impl Iterator<Item = i128> {
    let (top, half) = (1i128 << (bits - 1), 1i128 << (bits / 2));
    let (greatest_power, root) = (10i128.pow((2 * top).ilog10()), top.isqrt());
    let places =
        [0, 3, 10, 32, 64, half, root, root * root, (half - 1).pow(2), greatest_power, top];
    let near = places.into_iter().flat_map(|place| [place - 1, place, place + 1]);
    near.chain([-2, -3, -7, -half, top / 2, top / 3, 0x0123_4567_89ab_cdef])
}

macro_rules! integer {
    ($name:ident: $ty:ident, |$a:ident, $b:ident| { $($own:tt)* }) => {
        agree!($name: $ty in edges($ty::BITS).map(|x| x as $ty).collect(), |$a, $b| within 0 {
            $($own)*
            => $a.min($b);
            => $a.max($b);
            => $a.wrapping_add($b);
            => $a.wrapping_sub($b);
            => $a.wrapping_mul($b);
            => $a.saturating_add($b);
            => $a.saturating_sub($b);
            => $a.saturating_mul($b);
            => $a.abs_diff($b);
            => $a.midpoint($b);
            => $a.overflowing_add($b).0;
            => $a.overflowing_sub($b).0;
            => $a.overflowing_mul($b).0;
            => $a.overflowing_add($b).1;
            => $a.overflowing_sub($b).1;
            => $a.overflowing_mul($b).1;
            => $a.wrapping_neg();
            => $a.count_ones();
            => $a.count_zeros();
            => $a.leading_zeros();
            => $a.leading_ones();
            => $a.trailing_zeros();
            => $a.trailing_ones();
            => $a.reverse_bits();
            => $a.swap_bytes();
            => $a.overflowing_neg().0;
            => $a.overflowing_neg().1;
            => $a.wrapping_shl($b as u32);
            => $a.wrapping_shr($b as u32);
            => $a.unbounded_shl($b as u32);
            => $a.unbounded_shr($b as u32);
            => $a.rotate_left($b as u32);
            => $a.rotate_right($b as u32);
            => $a.wrapping_pow($b as u32);
            => $a.saturating_pow($b as u32);
            => $a.overflowing_pow($b as u32).0;
            => $a.overflowing_pow($b as u32).1;
            => $a as f32;
            => $a.to_f32() * 0.75;
            => $a.to_i32();
            => $ty::from_i32($b as i32);
            [if !$a.overflowing_pow($b as u32).1] => $a.pow($b as u32);
            [if $b <= 64] => $a.clamp($b, 64);
            [if $b != 0] => $a.wrapping_div($b);
            [if $b != 0] => $a.wrapping_rem($b);
            [if $b != 0] => $a.wrapping_div_euclid($b);
            [if $b != 0] => $a.wrapping_rem_euclid($b);
            [if $b != 0] => $a.saturating_div($b);
            [if $b != 0 && ($a != $ty::MIN || $b != !0)] => $a / $b;
            [if $b != 0 && ($a != $ty::MIN || $b != !0)] => $a % $b;
            [if $b != 0 && ($a != $ty::MIN || $b != !0)] => $a.div_euclid($b);
            [if $b != 0 && ($a != $ty::MIN || $b != !0)] => $a.rem_euclid($b);
            [if $a > 0] => $a.ilog2();
            [if $a > 0] => $a.ilog10();
            [if $a > 0 && $b > 1] => $a.ilog($b);
            [if $a.max(0) == $a] => $a.isqrt();
        });
    };
}

macro_rules! integers {
    ($signed_name:ident: $signed:ident, $unsigned_name:ident: $unsigned:ident) => {
        integer!($signed_name: $signed, |a, b| {
            => a.wrapping_abs();
            => a.saturating_abs();
            => a.saturating_neg();
            => a.unsigned_abs();
            => a.signum();
            => a.is_positive();
            => a.is_negative();
            => a.cast_unsigned();
            => a.wrapping_add_unsigned(b.cast_unsigned());
            => a.wrapping_sub_unsigned(b.cast_unsigned());
            => a.saturating_add_unsigned(b.cast_unsigned());
            => a.saturating_sub_unsigned(b.cast_unsigned());
            [if a != $signed::MIN] => a.abs();
        });
        integer!($unsigned_name: $unsigned, |a, b| {
            => a.is_multiple_of(b);
            => a.is_power_of_two();
            => a.cast_signed();
            => a.wrapping_add_signed(b.cast_signed());
            => a.wrapping_sub_signed(b.cast_signed());
            => a.saturating_add_signed(b.cast_signed());
            => a.saturating_sub_signed(b.cast_signed());
            => a.carrying_add(b, a & 2 == 2).0;
            => a.carrying_add(b, a & 2 == 2).1;
            => a.borrowing_sub(b, a & 2 == 2).0;
            => a.borrowing_sub(b, a & 2 == 2).1;
            => a.carrying_mul(b, a ^ 5).0;
            => a.carrying_mul(b, a ^ 5).1;
            [if b != 0] => a.div_ceil(b);
            [if b != 0 && !a.overflowing_add(b).1] => a.next_multiple_of(b);
            [if a <= $unsigned::MAX / 2 + 1] => a.next_power_of_two();
        });
    };
}

integers!(i32_methods: i32, u32_methods: u32);
integers!(i64_methods: i64, u64_methods: u64);

agree!(size_methods: i32 in (-9..40).collect(), |a, b| within 0 {
    => (a as isize).abs_diff(b as isize).isqrt();
    => (a as isize).saturating_sub_unsigned(b.unsigned_abs() as usize).midpoint(3);
    => (a.unsigned_abs() as usize).saturating_add_signed(b as isize).next_power_of_two();
    [if a > 0] => (a as usize).pow(3).ilog10();
});

agree!(wide_bit_counts: u64 in vec![1 << 40, 16], |a, b| within 0 {
    [if a != b] => (a | b).count_ones() => 2;
    [if a != b] => (a | b).leading_zeros() => 23;
    [if a != b] => (a | b).trailing_zeros() => 4;
    => (1u64 << 40 | 16).count_ones() => 2;
    => (1u64 << 40 | 16).leading_zeros() => 23;
    => (1u64 << 40 | 16).trailing_zeros() => 4;
});

#[test]
#[kernel]
fn methods_fault_where_rust_panics() {
    let causes = ["square root", "must be positive", "at least 2", "divide by zero", "min > max"];
    on_every_device(|queue| {
        for (case, cause) in causes.into_iter().enumerate() {
            let data = Array::new_on(queue, [1], &[-1i32])?;
            let launched = queue.parallel_for_each([1], |i| {
                let x = data[i];
                data[i] = match case {
                    0 => x.isqrt(),
                    1 => x.ilog10() as i32,
                    2 => 8i32.ilog(-x) as i32,
                    3 => x.saturating_div(x + 1),
                    _ => x.clamp(0, x),
                };
            });
            let error = launched.and_then(|()| data.to_vec()).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
        Ok(())
    });
}
