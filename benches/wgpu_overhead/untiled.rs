//! Kernels whose items work alone.

use amp::{Result, fast_math, prelude::*};

use crate::{Bench, Times, Twin, number};

#[kernel]
pub(crate) fn saxpy(bench: &Bench) -> Result<Times> {
    let (n, a) = (1 << 20, 2.5f32);
    let [(y, y_twin), (x, x_twin)] = [bench.data([n], number)?, bench.data([n], number)?];
    let twin = Twin {
        wgsl: include_str!("shaders/saxpy.wgsl"),
        buffers: &[y_twin, x_twin],
        arguments: &[n as u32, a.to_bits()],
        workgroups: [n / 128, 1],
    };
    bench.kernels(&y, twin, || bench.queue.parallel_for_each([n], |i| y[i] = a * x[i] + y[i]))
}

#[restrict]
fn exp(x: f32, fast: bool) -> f32 {
    if fast { fast_math::exp(x) } else { x.exp() }
}

/// The cumulative normal distribution.
#[restrict]
fn cnd(d: f32, fast: bool) -> f32 {
    let k = 1.0 / (1.0 + 0.2316419 * d.abs());
    let inner = 1.7814779 + k * (-1.8212559 + k * 1.3302745);
    let poly = k * (0.31938153 + k * (-0.35656378 + k * inner));
    let tail = 0.3989423 * exp(-0.5 * d * d, fast) * poly;
    if d > 0.0 { 1.0 - tail } else { tail }
}

/// WGSL's `exp` and `log` are as inexact as the `FAST` ones.
#[kernel]
pub(crate) fn black_scholes<const FAST: bool>(bench: &Bench) -> Result<Times> {
    let (n, rate, vol) = (1 << 19, 0.02f32, 0.3f32);
    let (call, call_twin) = bench.data([n], |_| 0.0f32)?;
    let (spot, spot_twin) = bench.data([n], |random| 20.0 * number(random))?;
    let (strike, strike_twin) = bench.data([n], |random| 30.0 * number(random << 8))?;
    let (years, years_twin) = bench.data([n], |random| 8.0 * number(random << 16))?;
    let twin = Twin {
        wgsl: include_str!("shaders/black_scholes.wgsl"),
        buffers: &[call_twin, spot_twin, strike_twin, years_twin],
        arguments: &[n as u32, rate.to_bits(), vol.to_bits()],
        workgroups: [n / 128, 1],
    };
    bench.kernels(&call, twin, || {
        bench.queue.parallel_for_each([n], |i| {
            let (s, k, t) = (spot[i], strike[i], years[i]);
            let spread = vol * t.sqrt();
            let log = if FAST { fast_math::log(s / k) } else { (s / k).ln() };
            let d1 = (log + (rate + 0.5 * vol * vol) * t) / spread;
            call[i] = s * cnd(d1, FAST) - k * exp(-rate * t, FAST) * cnd(d1 - spread, FAST);
        })
    })
}

#[kernel]
pub(crate) fn mandelbrot(bench: &Bench) -> Result<Times> {
    let (height, width, step, limit) = (256, 384, 1.0f32 / 128.0, 256);
    let (counts, counts_twin) = bench.data([height, width], |_| 0)?;
    let twin = Twin {
        wgsl: include_str!("shaders/mandelbrot.wgsl"),
        buffers: &[counts_twin],
        arguments: &[width as u32, height as u32, step.to_bits(), limit as u32],
        workgroups: [width / 16, height / 8],
    };
    bench.kernels(&counts, twin, || {
        bench.queue.parallel_for_each(counts.extent(), |i| {
            let (cx, cy) = (-2.0 + i[1] as f32 * step, -1.0 + i[0] as f32 * step);
            let (mut x, mut y, mut count) = (0.0f32, 0.0f32, 0);
            while count < limit && x * x + y * y <= 4.0 {
                (x, y) = (x * x - y * y + cx, 2.0 * x * y + cy);
                count += 1;
            }
            counts[i] = count;
        })
    })
}

#[kernel]
pub(crate) fn convolve(bench: &Bench) -> Result<Times> {
    let (n, tap_count) = (512, 5);
    let [(dst, dst_twin), (src, src_twin)] =
        [bench.data([n, n], number)?, bench.data([n, n], number)?];
    let (taps, taps_twin) = bench.data([tap_count], number)?;
    let twin = Twin {
        wgsl: include_str!("shaders/convolve.wgsl"),
        buffers: &[dst_twin, src_twin, taps_twin],
        arguments: &[n as u32, tap_count as u32],
        workgroups: [n / 16, n / 8],
    };
    bench.kernels(&dst, twin, || {
        bench.queue.parallel_for_each([n, n], |i| {
            let mut sum = 0.0;
            for k in 0..tap_count {
                sum += taps[k] * src[[i[0], (i[1] - k).max(0)]];
            }
            dst[i] = sum;
        })
    })
}

#[kernel]
pub(crate) fn matmul(bench: &Bench) -> Result<Times> {
    let n = 128;
    let matrix = || bench.data([n, n], number);
    let [(c, c_twin), (a, a_twin), (b, b_twin)] = [matrix()?, matrix()?, matrix()?];
    let twin = Twin {
        wgsl: include_str!("shaders/matmul.wgsl"),
        buffers: &[c_twin, a_twin, b_twin],
        arguments: &[n as u32],
        workgroups: [n / 16, n / 8],
    };
    bench.kernels(&c, twin, || {
        bench.queue.parallel_for_each([n, n], |i| {
            let mut sum = 0.0;
            for k in 0..n {
                sum += a[[i[0], k]] * b[[k, i[1]]];
            }
            c[i] = sum;
        })
    })
}

#[derive(Clone, Copy, Element)]
#[repr(C)]
struct Quad {
    x: f32,
    y: f32,
    z: f32,
    w: f32,
}

#[kernel]
pub(crate) fn nbody(bench: &Bench) -> Result<Times> {
    let (n, softening) = (1024, 0.01f32);
    let body = |random: u32| {
        let [x, y, z, w] = [0, 8, 16, 24].map(|bits| number(random.rotate_left(bits)));
        Quad { x, y, z, w }
    };
    let [(pulls, pulls_twin), (bodies, bodies_twin)] =
        [bench.data([n], body)?, bench.data([n], body)?];
    let twin = Twin {
        wgsl: include_str!("shaders/nbody.wgsl"),
        buffers: &[pulls_twin, bodies_twin],
        arguments: &[n as u32, softening.to_bits()],
        workgroups: [n / 128, 1],
    };
    bench.kernels(&pulls.reinterpret_as::<f32>()?, twin, || {
        bench.queue.parallel_for_each([n], |i| {
            let own = bodies[i];
            let (mut x, mut y, mut z) = (0.0, 0.0, 0.0);
            for j in 0..n {
                let other = bodies[j];
                let (dx, dy, dz) = (other.x - own.x, other.y - own.y, other.z - own.z);
                let inv = 1.0 / (dx * dx + dy * dy + dz * dz + softening).sqrt();
                let pull = other.w * inv * inv * inv;
                (x, y, z) = (x + dx * pull, y + dy * pull, z + dz * pull);
            }
            pulls[i] = Quad { x, y, z, w: 0.0 };
        })
    })
}

#[kernel]
pub(crate) fn spmv(bench: &Bench) -> Result<Times> {
    let (n, mut entries) = (1 << 15, 0);
    let (starts, starts_twin) = bench.data([n + 1], |random| {
        let next = entries + 1 + (random % 32) as i32;
        std::mem::replace(&mut entries, next)
    })?;
    let (columns, columns_twin) = bench.data([entries], |random| (random % n as u32) as i32)?;
    let (values, values_twin) = bench.data([entries], number)?;
    let [(y, y_twin), (x, x_twin)] = [bench.data([n], number)?, bench.data([n], number)?];
    let twin = Twin {
        wgsl: include_str!("shaders/spmv.wgsl"),
        buffers: &[y_twin, starts_twin, columns_twin, values_twin, x_twin],
        arguments: &[n as u32],
        workgroups: [n / 128, 1],
    };
    bench.kernels(&y, twin, || {
        bench.queue.parallel_for_each([n], |row| {
            let mut sum = 0.0;
            for k in starts[row]..starts[row[0] + 1] {
                sum += values[k] * x[columns[k]];
            }
            y[row] = sum;
        })
    })
}
