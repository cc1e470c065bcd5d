//! Kernels that are bound by their accesses to memory.

use amp::prelude::*;

use crate::{
    common::{hash, unit},
    contest::{Table, contest},
};

#[derive(Clone, Copy, Debug, Default, Element)]
#[repr(C)]
struct Particle {
    position: [f32; 3],
    velocity: [f32; 3],
}

/// For comparing results.
impl From<Particle> for f64 {
    fn from(particle: Particle) -> Self {
        particle.position.into_iter().chain(particle.velocity).map(Self::from).sum()
    }
}

fn particle(i: u32) -> Particle {
    Particle {
        position: [1, 2, 3].map(|k| unit(i, k)),
        velocity: [4, 5, 6].map(|k| unit(i, k) - 0.5),
    }
}

contest! {
    fn heat_2d(height = 1999, width = 2003) -> [f32; 1999, 2003] {
        let t = Table::new([height, width], |i| unit(i, 1));
        |i| {
            let (r, c) = (i[0], i[1]);
            if r == 0 || c == 0 || r == height - 1 || c == width - 1 {
                t[[r, c]]
            } else {
                let around = t[[r - 1, c]] + t[[r + 1, c]] + t[[r, c - 1]] + t[[r, c + 1]];
                t[[r, c]] + 0.2 * (around - 4.0 * t[[r, c]])
            }
        }
    }

    /// Its edges are clamped.
    fn heat_3d(last = 149) -> [f32; 150, 150, 150] {
        let t = Table::new([last + 1; 3], |i| unit(i, 1));
        |i| {
            let (z, y, x) = (i[0], i[1], i[2]);
            let along_z = t[[(z - 1).max(0), y, x]] + t[[(z + 1).min(last), y, x]];
            let along_y = t[[z, (y - 1).max(0), x]] + t[[z, (y + 1).min(last), x]];
            let along_x = t[[z, y, (x - 1).max(0)]] + t[[z, y, (x + 1).min(last)]];
            0.4 * t[[z, y, x]] + 0.1 * (along_z + along_y + along_x)
        }
    }

    /// Its edges wrap around.
    fn life(n = 1001) -> [u32; 1001, 1001] {
        let cells = Table::new([n, n], |i| hash(i, 1) & 1);
        |i| {
            let mut alive = 0;
            for dr in -1..=1 {
                for dc in -1..=1 {
                    alive += cells[[(i[0] + dr + n) % n, (i[1] + dc + n) % n]];
                }
            }
            (alive == 3 || (alive == 4 && cells[[i[0], i[1]]] == 1)) as u32
        }
    }

    /// It sorts a local array.
    fn median(last = 767) -> [f32; 768, 768] {
        let image = Table::new([last + 1; 2], |i| unit(i, 1));
        |i| {
            let mut window = [0.0f32; 9];
            for k in 0..9 {
                let (r, c) = (i[0] + k / 3 - 1, i[1] + k % 3 - 1);
                window[k as usize] = image[[r.clamp(0, last), c.clamp(0, last)]];
            }
            for end in 1..9 {
                let mut k = end;
                while k > 0 && window[k - 1] > window[k] {
                    (window[k - 1], window[k]) = (window[k], window[k - 1]);
                    k -= 1;
                }
            }
            window[4]
        }
    }

    /// Rows are shorter than any vector.
    fn three_columns() -> [f32; 500_000, 3] {
        let pixels = Table::new([500_000, 3], |i| unit(i, 1));
        let gains = Table::new([3], |i| unit(i, 2));
        |i| (pixels[[i[0], i[1]]] * gains[[i[1]]]).sqrt()
    }

    fn particles(dt = 0.01f32) -> [Particle; 500_000] {
        let before = Table::new([500_000], particle);
        |i| {
            let mut p = before[[i[0]]];
            p.velocity[1] -= 9.8 * dt;
            for k in 0..3 {
                p.position[k] += p.velocity[k] * dt;
                if p.position[k] < 0.0 {
                    p.velocity[k] = -p.velocity[k];
                }
            }
            p
        }
    }

    /// Each item goes along a row, so neighbours are far apart in memory.
    fn matrix_vector(n = 2000) -> [f32; 2000] {
        let a = Table::new([n, n], |i| unit(i, 1));
        let x = Table::new([n], |i| unit(i, 2));
        |i| {
            let mut sum = 0.0;
            for k in 0..n {
                sum += a[[i[0], k]] * x[[k]];
            }
            sum
        }
    }

    fn transpose() -> [f32; 2001, 3000] {
        let a = Table::new([3000, 2001], |i| unit(i, 1));
        |i| a[[i[1], i[0]]]
    }

    fn binary_search(n = 100_000) -> [i32; 500_000] {
        let sorted = Table::new([n], |i| i * 40_000);
        |i| {
            let (wanted, mut low, mut high) = (hash(i[0] as u32, 1), 0, n);
            while low < high {
                let middle = (low + high) / 2;
                if sorted[[middle]] < wanted { low = middle + 1 } else { high = middle }
            }
            low
        }
    }

    /// This is mostly the cost of a launch.
    fn small() -> [f32; 1024] {
        let x = Table::new([1024], |i| unit(i, 1));
        |i| x[[i[0]]] + 1.0
    }
}
