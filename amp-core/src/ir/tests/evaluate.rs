//! The oracle of the other tests, against Rust itself.

use crate::{
    ir::{Constant, Op},
    testing::{edge_values, float_powers},
};

macro_rules! assert_casts {
    ($($ty:ty),*) => {
        assert_casts!(@each [$($ty),*] $($ty),*)
    };
    (@each $all:tt $($from:ty),*) => {
        $(assert_casts!(@from $from $all);)*
    };
    (@from $from:ty [$($to:ty),*]) => {
        let ty = Constant::from(<$from>::default()).ty();
        for x in edge_values(ty).into_iter().chain(float_powers(ty)) {
            let bytes = x.wide_bits().to_le_bytes();
            let number = <$from>::from_le_bytes(*bytes.first_chunk().unwrap());
            assert_eq!(Constant::from(number), x);
            for expected in [$(Constant::from(number as $to)),*] {
                let found = Op::Cast(expected.ty()).evaluate(&[x]);
                let are_nan = expected.ty().is_float() && found.float().is_nan() && expected.float().is_nan();
                assert!(found == expected || are_nan, "{x:?} gives {found:?}, not {expected:?}");
            }
        }
    };
}

#[test]
fn every_cast_is_that_of_rust() {
    assert_casts!(i8, u8, i16, u16, i32, u32, i64, u64, i128, u128, f32, f64);
}

#[test]
fn the_widest_integers_compare_by_their_own_sign() {
    assert_eq!(Op::Lt.evaluate(&[1_u128.into(), u128::MAX.into()]), true.into());
    assert_eq!(Op::Lt.evaluate(&[1_i128.into(), (-1_i128).into()]), false.into());
}
