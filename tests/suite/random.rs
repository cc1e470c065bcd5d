//! Random numbers.

use amp::{ErrorKind, prelude::*, random::Philox};

use crate::devices::{assert_fails, on_every_device};

#[test]
fn philox_gives_the_known_answers_of_random123() {
    let block = |mut random: Philox| [(); 4].map(|()| random.next_u32());
    assert_eq!(block(Philox::new(0, 0)), [0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8]);
    let ones = Philox::at(u64::MAX, u64::MAX, u64::MAX);
    assert_eq!(block(ones), [0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd]);
    let pi = Philox::at(0x299f31d0_a4093822, 0x03707344_13198a2e, 0x85a308d3_243f6a88);
    assert_eq!(block(pi), [0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1]);

    let mut random = Philox::at(1, 2, u32::MAX.into());
    _ = [(); 4].map(|()| random.next_u32());
    assert_eq!(block(random), block(Philox::at(1, 2, 1 << 32)));
}

#[restrict]
fn draw(stream: i32) -> [u32; 6] {
    let mut random = Philox::new(0x1234_5678_9abc, stream as u64);
    [
        random.next_u32(),
        // A quarter of the draws are rejected.
        random.below(3 << 30),
        random.next_f32().to_bits(),
        random.normal().to_bits(),
        random.range(-5..stream) as u32,
        (random.next_u64() >> 20) as u32,
    ]
}

#[test]
#[kernel]
fn every_device_draws_the_hosts_numbers() {
    on_every_device(|queue| {
        let drawn = Array::zeros_on(queue, [300])?;
        queue.parallel_for_each(drawn.extent(), |i| drawn[i] = draw(i[0]))?;
        assert_eq!(drawn.to_vec()?, Vec::from_iter((0..300).map(draw)));
        let empty =
            queue.parallel_for_each([1], |i| drawn[i][0] = Philox::new(0, 0).range(i[0]..0) as u32);
        assert_fails(empty.and_then(|()| drawn.to_vec()), ErrorKind::Panic, &["empty range"]);
        Ok(())
    });
}

#[test]
fn a_normal_number_is_that_of_box_and_muller() {
    let (mut random, mut bits) = (Philox::new(7, 0), Philox::new(7, 0));
    for _ in 0..20_000 {
        let radius = (-2.0 * (f64::from(bits.next_u32() | 1) / 2_f64.powi(32)).ln()).sqrt();
        let turn = bits.next_u32();
        let angle = f64::from(turn << 1) / 2_f64.powi(32) * std::f64::consts::FRAC_PI_2;
        let expected = radius * angle.cos() * if turn >> 31 == 0 { 1.0 } else { -1.0 };
        let found = f64::from(random.normal());
        assert!((found - expected).abs() < 2e-6, "{found} is not {expected}");
    }
}

#[test]
fn a_range_has_no_bias() {
    // Without rejection, multiples of 3 would come up in half of the draws.
    let mut random = Philox::new(1, 1);
    let multiples = (0..30_000).filter(|_| random.below(3 << 30).is_multiple_of(3)).count();
    assert!((9700..10_300).contains(&multiples), "{multiples}");
    let mean = (0..10_000).map(|_| random.next_f64()).sum::<f64>() / 10_000.0;
    assert!((mean - 0.5).abs() < 0.01, "{mean}");
    assert!((0..100).any(|_| random.range(i32::MIN..i32::MAX) > 0));
}
