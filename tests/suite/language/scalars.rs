//! Integers of every width, `char` and bytes.

use std::num::{Saturating, Wrapping};

use amp::prelude::*;

use crate::devices::on_every_device;

as_in_rust! {
    narrow_integers_wrap_and_saturate: |x| -> [i32; 6] {
        let (a, b, c) = ((x * 9) as u8, (x * 7) as i8, (x * 2000) as i16);
        [
            a.wrapping_mul(a).rotate_left(3).into(),
            a.saturating_add(200).leading_zeros() as i32,
            b.saturating_sub(100).into(),
            b.checked_mul(3).map_or(999, i32::from),
            (c >> 3).wrapping_abs().swap_bytes().into(),
            (f32::from(c) / 50.0) as u8 as i32,
        ]
    }

    products_widen_to_128_bits: |x| -> [u32; 3] {
        let wide = u128::from((x as u64) ^ 0x9e37_79b9_7f4a_7c15) * 0xd134_2543_de82_ef95;
        [(wide >> 96) as u32, wide as u32, (wide >> (x & 63)).count_ones()]
    }

    numbers_become_bytes_and_back: |x| -> [u32; 3] {
        let [a, b, c, d] = (x * 1_234_567).to_le_bytes();
        [u32::from_be_bytes([a, b, c, d]), u16::from_le_bytes([d, a]).into(), f32::from_le_bytes((x as f32).to_le_bytes()).to_bits()]
    }

    conversions_may_fail: |x| -> [i32; 2] {
        let narrow: Result<i8, _> = (x * 9).try_into();
        [u8::try_from(x * 11).map_or(-1, i32::from), narrow.unwrap_or(i8::MIN).into()]
    }

    characters_and_byte_strings: |x| -> [u32; 4] {
        let byte = b"Hello, World 42"[x.unsigned_abs() as usize % 15];
        let letter = char::from(byte);
        let class = match letter {
            'a'..='z' => 0,
            'A'..='Z' => 1,
            ' ' | ',' => 2,
            _ => 3,
        };
        [class, letter.to_ascii_uppercase() as u32, letter.to_digit(10).unwrap_or(99), byte.is_ascii_alphabetic().into()]
    }

    a_string_literal_has_bytes: |x| -> [u32; 2] {
        let name = "item";
        [name.len() as u32, name.as_bytes()[x as usize % 4].into()]
    }

    wrappers_choose_the_overflow: |x| -> [u32; 2] {
        let mut hash = Wrapping(x as u32) * Wrapping(0x9e37_79b9);
        hash ^= hash >> 15;
        hash += 7;
        [hash.0, (Saturating(x as u8) * Saturating(9) - Saturating(30)).0.into()]
    }
}

#[test]
#[kernel]
fn elements_have_any_size() {
    on_every_device(|queue| {
        let (mut flags, mut sizes, mut letters) = (vec![false; 37], vec![0; 37], vec![' '; 37]);
        let pixels = Array::<[u8; 3]>::zeros_on(queue, [37])?;
        queue.parallel_for_each(0..37, |k| {
            (flags[k], sizes[k], letters[k]) = (k % 3 == 0, k * k, (b'A' + k as u8) as char);
            pixels[k] = [k as u8, 1, 255];
        })?;
        for (k, pixel) in pixels.to_vec()?.into_iter().enumerate() {
            let expected = (k % 3 == 0, k * k, (b'A' + k as u8) as char, [k as u8, 1, 255]);
            assert_eq!((flags[k], sizes[k], letters[k], pixel), expected);
        }
        Ok(())
    });
}
