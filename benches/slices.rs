//! Kernels on Rust's own slices and on narrow types, each beside the same work in rayon.
//!
//! `cargo rustc --release --bench slices -- -C target-cpu=native` builds rayon's side for this machine.
//! `cargo bench --bench slices -- [--only NAME,...] [--device PATH]` runs it without that.

#[path = "common/mod.rs"]
mod common;

use amp::{Result, prelude::*};
use rayon::prelude::*;

use common::{hash, unit};

const WIDTH: usize = 2048;
const HEIGHT: usize = 1024;

/// Times both sides on copies of `output`, and checks that they agree.
fn compare<T: Clone + PartialEq>(
    name: &str,
    output: Vec<T>,
    mut peer: impl FnMut(&mut [T]) -> Result<()>,
    mut own: impl FnMut(&mut [T]) -> Result<()>,
) -> Result<()> {
    let [mut theirs, mut ours] = [output.clone(), output];
    let times = [common::time(|| peer(&mut theirs))?[0], common::time(|| own(&mut ours))?[0]];
    assert!(theirs == ours, "the results of {name} differ");
    println!("{name:<16}{:>10.3}{:>10.3}{:>8.2}", times[0], times[1], times[0] / times[1]);
    Ok(())
}

fn in_rayon<T: Send>(output: &mut [T], item: impl Fn(usize) -> T + Sync) -> Result<()> {
    output.par_iter_mut().enumerate().for_each(|(k, own)| *own = item(k));
    Ok(())
}

fn bytes(count: usize, stream: u32) -> Vec<u8> {
    (0..count).map(|k| hash(k as u32, stream) as u8).collect()
}

fn floats(count: usize, stream: u32) -> Vec<f32> {
    (0..count).map(|k| unit(k as u32, stream)).collect()
}

/// The middle one of five neighbours, moved away from their blur.
#[restrict]
fn sharpen([a, b, c, d, e]: [u8; 5]) -> u8 {
    let blurred = (a as u16 + 4 * b as u16 + 6 * c as u16 + 4 * d as u16 + e as u16 + 8) >> 4;
    (2 * c as i16 - blurred as i16).clamp(0, 255) as u8
}

#[restrict]
fn saturate(pixel: [u8; 3]) -> [u8; 3] {
    let grey = (77 * pixel[0] as u16 + 150 * pixel[1] as u16 + 29 * pixel[2] as u16) >> 8;
    pixel.map(|own| (own as i16 + ((own as i16 - grey as i16) >> 1)).clamp(0, 255) as u8)
}

/// A tone curve, a blur of five taps, an unsharp mask and more saturation.
#[kernel]
fn rgb8_chain(name: &str) -> Result<()> {
    let count = WIDTH * HEIGHT;
    let (input, curve) =
        (bytes(3 * count + 12, 1), std::array::from_fn::<_, 256, _>(|k| (k * k / 255) as u8));
    let [mut toned, mut toned_too] = [input.clone(), input.clone()];
    let [mut sharp, mut sharp_too] = [vec![0; 3 * count], vec![0; 3 * count]];
    let peer = |output: &mut [[u8; 3]]| {
        const ROW: usize = 3 * WIDTH;
        toned.par_chunks_mut(ROW).zip(input.par_chunks(ROW)).for_each(|(to, from)| {
            to.iter_mut().zip(from).for_each(|(to, &from)| *to = curve[from as usize]);
        });
        sharp.par_chunks_mut(ROW).enumerate().for_each(|(row, to)| {
            for (to, taps) in to.iter_mut().zip(toned[row * ROW..].windows(13)) {
                *to = sharpen([taps[0], taps[3], taps[6], taps[9], taps[12]]);
            }
        });
        output.par_chunks_mut(WIDTH).zip(sharp.par_chunks(ROW)).for_each(|(to, from)| {
            to.iter_mut().zip(from.as_chunks().0).for_each(|(to, &from)| *to = saturate(from));
        });
        Ok(())
    };
    let own = |output: &mut [[u8; 3]]| {
        let (toned, sharp) = (&mut toned_too, &mut sharp_too);
        parallel_for_each(0..input.len(), |k| toned[k] = curve[input[k] as usize])?;
        parallel_for_each(0..sharp.len(), |k| {
            sharp[k] = sharpen([toned[k], toned[k + 3], toned[k + 6], toned[k + 9], toned[k + 12]]);
        })?;
        parallel_for_each(0..count, |k| {
            output[k] = saturate([sharp[3 * k], sharp[3 * k + 1], sharp[3 * k + 2]])
        })
    };
    compare(name, vec![[0; 3]; count], peer, own)
}

#[restrict]
fn dot_i8(a: &[i8], b: &[i8]) -> i32 {
    a.iter().zip(b).map(|(&a, &b)| a as i32 * b as i32).sum()
}

#[kernel]
fn i8_dot(name: &str) -> Result<()> {
    let [rows, vector] = [WIDTH * HEIGHT, WIDTH]
        .map(|count| Vec::from_iter(bytes(count, 2).into_iter().map(|byte| byte as i8)));
    let width = vector.len();
    compare(
        name,
        vec![0; HEIGHT],
        |output| in_rayon(output, |row| dot_i8(&rows[row * width..][..width], &vector)),
        |output| {
            parallel_for_each(0..output.len(), |row| {
                output[row] = dot_i8(&rows[row * width..][..width], &vector)
            })
        },
    )
}

#[restrict]
fn dot_f32(a: &[f32], b: &[f32]) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

#[kernel]
fn matrix_vector(name: &str) -> Result<()> {
    let (rows, vector) = (floats(WIDTH * HEIGHT, 3), floats(WIDTH, 4));
    let width = vector.len();
    compare(
        name,
        vec![0.0; HEIGHT],
        |output| in_rayon(output, |row| dot_f32(&rows[row * width..][..width], &vector)),
        |output| {
            parallel_for_each(0..output.len(), |row| {
                output[row] = dot_f32(&rows[row * width..][..width], &vector)
            })
        },
    )
}

#[kernel]
fn fir(name: &str) -> Result<()> {
    let (samples, taps) = (floats(WIDTH * HEIGHT + 31, 5), floats(32, 6));
    compare(
        name,
        vec![0.0; WIDTH * HEIGHT],
        |output| in_rayon(output, |k| dot_f32(&samples[k..k + taps.len()], &taps)),
        |output| {
            parallel_for_each(0..output.len(), |k| {
                output[k] = dot_f32(&samples[k..k + taps.len()], &taps)
            })
        },
    )
}

#[restrict]
fn heat(cells: &[f32], width: usize, k: usize) -> f32 {
    let (y, x) = (k / width, k % width);
    if y == 0 || x == 0 || x + 1 == width || k + width >= cells.len() {
        return cells[k];
    }
    0.25 * (cells[k - 1] + cells[k + 1] + cells[k - width] + cells[k + width])
}

#[kernel]
fn flat_stencil(name: &str) -> Result<()> {
    let (cells, width) = (floats(WIDTH * HEIGHT, 7), std::hint::black_box(WIDTH));
    compare(
        name,
        vec![0.0; cells.len()],
        |output| in_rayon(output, |k| heat(&cells, width, k)),
        |output| parallel_for_each(0..output.len(), |k| output[k] = heat(&cells, width, k)),
    )
}

/// The peer of this one is the same kernel on views.
#[kernel]
fn beside_views(name: &str) -> Result<()> {
    let [x, y] = [8, 9].map(|stream| floats(1 << 17, stream));
    let (x_view, y_view) = (ArrayView::from_slice(&x)?, ArrayView::from_slice(&y)?);
    let on_views = |output: &mut [f32]| {
        let output = ArrayViewMut::from_slice(output)?;
        parallel_for_each(output.extent(), |i| output[i] = 2.0 * x_view[i] + y_view[i])?;
        output.synchronize()
    };
    compare(name, vec![0.0; x.len()], on_views, |output| {
        parallel_for_each(0..output.len(), |k| output[k] = 2.0 * x[k] + y[k])
    })
}

type Row = fn(&str) -> Result<()>;

const ROWS: [(&str, Row); 6] = [
    ("rgb8_chain", rgb8_chain),
    ("i8_dot", i8_dot),
    ("matrix_vector", matrix_vector),
    ("fir", fir),
    ("flat_stencil", flat_stencil),
    ("beside_views", beside_views),
];

fn main() -> Result<()> {
    common::choose_device("cpu")?;
    println!("{:<16}{:>10}{:>10}{:>8}", "kernel", "peer, ms", "amp, ms", "ratio");
    common::chosen(&ROWS).into_iter().try_for_each(|(name, row)| row(name))
}
