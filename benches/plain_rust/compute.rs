//! Kernels that are bound by arithmetic.

use amp::prelude::*;

use crate::{
    common::{hash, unit},
    contest::contest,
};

#[restrict]
fn xorshift_next(state: &mut u32) -> f32 {
    *state ^= *state << 13;
    *state ^= *state >> 17;
    *state ^= *state << 5;
    (*state >> 8) as f32 / 16_777_216.0
}

/// To the nearest of a grid of spheres, or to the floor.
#[restrict]
fn distance(x: f32, y: f32, z: f32) -> f32 {
    let (x, z) = (x - x.floor() - 0.5, z - z.floor() - 0.5);
    ((x * x + y * y + z * z).sqrt() - 0.3).min(y + 0.4)
}

contest! {
    /// Neighbours differ widely in their number of steps.
    fn collatz() -> [u32; 100_003] {
        |i| {
            let (mut n, mut steps) = (i[0] as u32 + 1, 0);
            while n != 1 {
                n = if n & 1 == 0 { n / 2 } else { 3 * n + 1 };
                steps += 1;
            }
            steps
        }
    }

    fn gcd() -> [u32; 500_000] {
        |i| {
            let (mut a, mut b) = (hash(i[0] as u32, 1), hash(i[0] as u32, 2));
            while b != 0 {
                (a, b) = (b, a % b);
            }
            a
        }
    }

    /// Most items leave at once, and a few take hundreds of rounds.
    fn primes() -> [i32; 500_000] {
        |i| {
            let (n, mut divisor) = (i[0] + 2, 2);
            while divisor * divisor <= n && n % divisor != 0 {
                divisor += 1;
            }
            (divisor * divisor > n) as i32
        }
    }

    /// Counts random points in a circle.
    fn xorshift(samples = 500) -> [u32; 65_536] {
        |i| {
            let (mut state, mut hits) = (hash(i[0] as u32, 1) | 1, 0);
            for _ in 0..samples {
                let (x, y) = (xorshift_next(&mut state), xorshift_next(&mut state));
                if x * x + y * y <= 1.0 {
                    hits += 1;
                }
            }
            hits
        }
    }

    fn lehmer(rounds = 200) -> [u32; 65_536] {
        |i| {
            let mut state = i[0] as u64 + 1;
            for _ in 0..rounds {
                state = state * 48_271 % 2_147_483_647;
            }
            state as u32
        }
    }

    fn sin_exp(terms = 32) -> [f32; 200_001] within 1e-4 {
        |i| {
            let (x, mut sum) = (unit(i[0] as u32, 1) * 6.0, 0.0);
            for k in 0..terms {
                sum += (x * k as f32).sin() * (-0.1 * x * k as f32).exp();
            }
            sum
        }
    }

    fn sin_exp_f64(terms = 32) -> [f64; 100_001] within 1e-12 {
        |i| {
            let (x, mut sum) = (unit(i[0] as u32, 1) as f64 * 6.0, 0.0);
            for k in 0..terms {
                sum += (x * k as f64).sin() * (-0.1 * x * k as f64).exp();
            }
            sum
        }
    }

    fn julia_f64(limit = 300) -> [i32; 601, 799] {
        |i| {
            let (mut x, mut y) = (i[1] as f64 / 250.0 - 1.6, i[0] as f64 / 250.0 - 1.2);
            let mut count = 0;
            while count < limit && x * x + y * y < 4.0 {
                (x, y) = (x * x - y * y - 0.8, 2.0 * x * y + 0.156);
                count += 1;
            }
            count
        }
    }

    fn ray_march(limit = 96) -> [f32; 360, 640] {
        |i| {
            let (dx, dy) = (i[1] as f32 / 640.0 - 0.5, 0.1 - i[0] as f32 / 640.0);
            let mut t = 0.0f32;
            for _ in 0..limit {
                let step = distance(dx * t, 1.0 + dy * t, t);
                if step < 1e-3 || t > 30.0 {
                    break;
                }
                t += step * 0.8;
            }
            t
        }
    }

    /// Each item alone takes most of a millisecond.
    fn few_heavy_items(rounds = 200_000) -> [u32; 128] {
        |i| {
            let mut state = i[0] as u32;
            for round in 0..rounds {
                state = hash(state, round);
            }
            state
        }
    }
}
