//! The workloads whose items work alone.

use amp::{Result, fast_math, prelude::*};

use super::{Workload, filled, float, integer, words};
use crate::common::{hash, unit};

#[kernel]
pub(crate) fn saxpy(n: i32) -> Result<Workload> {
    let (extent, a) = ([n], 2.5f32);
    let x = filled(extent, |i| unit(i, 1))?.view();
    let y = filled(extent, |i| unit(i, 2))?.view_mut();
    let arrays = words![y, x];
    let run = Box::new(move || parallel_for_each(extent, |i| y[i] = a.mul_add(x[i], y[i])));
    Ok(Workload { arrays, number: float, scalars: vec![n as u32, a.to_bits()], run })
}

#[restrict]
fn exp<const FAST: bool>(x: f32) -> f32 {
    if FAST { fast_math::exp(x) } else { x.exp() }
}

/// The cumulative normal distribution, by Abramowitz and Stegun 26.2.17.
#[restrict]
#[expect(clippy::excessive_precision, reason = "these are the published coefficients")]
fn cnd<const FAST: bool>(d: f32) -> f32 {
    let k = 1.0 / d.abs().mul_add(0.2316419, 1.0);
    let inner = k.mul_add(k.mul_add(1.330274429, -1.821255978), 1.781477937);
    let poly = k * k.mul_add(k.mul_add(inner, -0.356563782), 0.31938153);
    let tail = 0.39894228 * exp::<FAST>(-0.5 * d * d) * poly;
    if d > 0.0 { 1.0 - tail } else { tail }
}

#[kernel]
pub(crate) fn black_scholes<const FAST: bool>(n: i32) -> Result<Workload> {
    let (extent, rate, vol) = ([n], 0.02f32, 0.3f32);
    let spot = filled(extent, |i| 5.0 + 25.0 * unit(i, 1))?.view();
    let strike = filled(extent, |i| 1.0 + 99.0 * unit(i, 2))?.view();
    let years = filled(extent, |i| 0.25 + 9.75 * unit(i, 3))?.view();
    let call = Array::<f32, 1>::zeros(extent)?.view_mut();
    let arrays = words![call, spot, strike, years];
    let run = Box::new(move || {
        parallel_for_each(extent, |i| {
            let (s, k, t) = (spot[i], strike[i], years[i]);
            let spread = vol * t.sqrt();
            let log = if FAST { fast_math::log(s / k) } else { (s / k).ln() };
            let d1 = (0.5 * vol).mul_add(vol, rate).mul_add(t, log) / spread;
            let d2 = d1 - spread;
            call[i] = s.mul_add(cnd::<FAST>(d1), -(k * exp::<FAST>(-rate * t) * cnd::<FAST>(d2)));
        })
    });
    Ok(Workload {
        arrays,
        number: float,
        scalars: vec![n as u32, rate.to_bits(), vol.to_bits()],
        run,
    })
}

/// `n` is the number of pixels from 0 to 1.
#[kernel]
pub(crate) fn mandelbrot(n: i32) -> Result<Workload> {
    let (height, width, step, limit) = (2 * n, 3 * n, 1.0 / n as f32, 256);
    let counts = Array::<i32, 2>::zeros([height, width])?.view_mut();
    let arrays = words![counts];
    let run = Box::new(move || {
        parallel_for_each(counts.extent(), |i| {
            let (cx, cy) = ((i[1] as f32).mul_add(step, -2.0), (i[0] as f32).mul_add(step, -1.0));
            let (mut x, mut y, mut count) = (0.0f32, 0.0f32, 0);
            while count < limit && x.mul_add(x, y * y) <= 4.0 {
                let next_x = x.mul_add(x, -(y * y)) + cx;
                y = (2.0 * x).mul_add(y, cy);
                x = next_x;
                count += 1;
            }
            counts[i] = count;
        })
    });
    Ok(Workload {
        arrays,
        number: integer,
        scalars: vec![width as u32, height as u32, step.to_bits(), limit as u32],
        run,
    })
}

#[kernel]
pub(crate) fn convolve(n: i32) -> Result<Workload> {
    let extent = [n, n];
    let image = filled(extent, |i| unit(i, 1))?.view();
    let taps = Array::new([5], &[2.0f32, 5.0, 7.0, 4.0, 3.0])?.view();
    let tap_count = taps.extent()[0];
    let rows = Array::<f32, 2>::zeros(extent)?.view_mut();
    let out = Array::<f32, 2>::zeros(extent)?.view_mut();
    let arrays = words![out, rows, image, taps];
    let run = Box::new(move || {
        parallel_for_each(extent, |i| {
            let mut sum = 0.0;
            for k in 0..tap_count {
                sum = taps[k].mul_add(image[[i[0], (i[1] - k).max(0)]], sum);
            }
            rows[i] = sum;
        })?;
        parallel_for_each(extent, |i| {
            let mut sum = 0.0;
            for k in 0..tap_count {
                sum = taps[k].mul_add(rows[[(i[0] - k).max(0), i[1]]], sum);
            }
            out[i] = sum;
        })
    });
    Ok(Workload { arrays, number: float, scalars: vec![n as u32, tap_count as u32], run })
}

#[kernel]
pub(crate) fn matmul(n: i32) -> Result<Workload> {
    let a = filled([n, n], |i| unit(i, 1))?.view();
    let b = filled([n, n], |i| unit(i, 2))?.view();
    let c = Array::<f32, 2>::zeros([n, n])?.view_mut();
    let arrays = words![c, a, b];
    let run = Box::new(move || {
        parallel_for_each(c.extent(), |i| {
            let mut sum = 0.0;
            for k in 0..n {
                sum = a[[i[0], k]].mul_add(b[[k, i[1]]], sum);
            }
            c[i] = sum;
        })
    });
    Ok(Workload { arrays, number: float, scalars: vec![n as u32], run })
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
pub(crate) fn nbody(n: i32) -> Result<Workload> {
    let softening = 0.01f32;
    let body = |i| Quad { x: unit(i, 1), y: unit(i, 2), z: unit(i, 3), w: unit(i, 4) };
    let bodies = filled([n], body)?.view();
    let acc = Array::<Quad, 1>::zeros([n])?.view_mut();
    let arrays = words![acc, bodies];
    let run = Box::new(move || {
        parallel_for_each([n], |i| {
            let this = bodies[i];
            let (mut ax, mut ay, mut az) = (0.0, 0.0, 0.0);
            for j in 0..n {
                let other = bodies[j];
                let (dx, dy, dz) = (other.x - this.x, other.y - this.y, other.z - this.z);
                let inv = 1.0 / (dz.mul_add(dz, dx.mul_add(dx, dy * dy)) + softening).sqrt();
                let pull = other.w * inv * inv * inv;
                ax = dx.mul_add(pull, ax);
                ay = dy.mul_add(pull, ay);
                az = dz.mul_add(pull, az);
            }
            acc[i] = Quad { x: ax, y: ay, z: az, w: 0.0 };
        })
    });
    Ok(Workload { arrays, number: float, scalars: vec![n as u32, softening.to_bits()], run })
}

#[kernel]
pub(crate) fn spmv(n: i32) -> Result<Workload> {
    let mut offsets = vec![0];
    for row in 0..n as u32 {
        offsets.push(offsets[row as usize] + 1 + (hash(row, 1) % 32) as i32);
    }
    let entries = [offsets[n as usize]];
    let starts = Array::new([n + 1], &offsets)?.view();
    let cols = filled(entries, |i| (hash(i, 2) % n as u32) as i32)?.view();
    let values = filled(entries, |i| unit(i, 3))?.view();
    let x = filled([n], |i| unit(i, 4))?.view();
    let y = Array::<f32, 1>::zeros([n])?.view_mut();
    let arrays = words![y, starts, cols, values, x];
    let run = Box::new(move || {
        parallel_for_each([n], |row| {
            let end = starts[row[0] + 1];
            let mut sum = 0.0;
            for k in starts[row]..end {
                sum = values[k].mul_add(x[cols[k]], sum);
            }
            y[row] = sum;
        })
    });
    Ok(Workload { arrays, number: float, scalars: vec![n as u32], run })
}

#[kernel]
pub(crate) fn launch(n: i32) -> Result<Workload> {
    let x = filled([n], |i| (hash(i, 1) % 256) as f32)?.view_mut();
    let queue = Accelerator::get_default()?.default_view()?;
    let arrays = words![x];
    let run = Box::new(move || {
        for _ in 0..1000 {
            parallel_for_each(x.extent(), |i| x[i] += 1.0)?;
            queue.wait()?;
        }
        Ok(())
    });
    Ok(Workload { arrays, number: float, scalars: vec![], run })
}
