//! Renders the Mandelbrot set with one kernel on each fast accelerator, times it against plain Rust,
//! compares the pictures and writes one as a PNG.
//!
//! `cargo run --release --example mandelbrot [WIDTH] [FILE]`

mod picture;

use std::{
    env,
    error::Error,
    time::{Duration, Instant},
};

use amp::prelude::*;

const MAX_ROUNDS: u32 = 500;

/// How many rounds the point of a pixel takes to escape.
#[restrict]
fn escape_time(pixel: Index<2>, size: Extent<2>) -> u32 {
    let scale = 3.2 / size[1] as f32;
    let re = (pixel[1] - size[1] / 2) as f32 * scale - 0.7;
    let im = (pixel[0] - size[0] / 2) as f32 * scale;
    let (mut x, mut y, mut rounds) = (0.0, 0.0, 0);
    while rounds < MAX_ROUNDS && x * x + y * y <= 4.0 {
        (x, y) = (x * x - y * y + re, 2.0 * x * y + im);
        rounds += 1;
    }
    rounds
}

#[kernel]
fn render(queue: &AcceleratorView, size: Extent<2>, pixels: &mut [u32]) -> amp::Result<()> {
    let picture = ArrayViewMut::new(size, pixels)?;
    picture.discard_data();
    queue.parallel_for_each(size, |pixel| picture[pixel] = escape_time(pixel, size))?;
    picture.synchronize()
}

fn render_plainly(size: Extent<2>, pixels: &mut [u32]) {
    for (pixel, k) in pixels.iter_mut().zip(0..) {
        *pixel = escape_time(Index::new([k / size[1], k % size[1]]), size);
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = env::args().skip(1);
    let width: i32 = match arguments.next() {
        None => 1600,
        Some(text) => (text.parse().ok().filter(|width| (4..=16384).contains(width)))
            .ok_or(format!("the width must be from 4 to 16384, not `{text}`"))?,
    };
    let path = arguments.next().unwrap_or_else(|| "mandelbrot.png".into());
    let size = Extent::new([width * 3 / 4, width]);

    let mut expected = vec![0; size.size()];
    let plain = best_time(|| {
        render_plainly(size, &mut expected);
        Ok(())
    })?;
    println!("{:>9.1} ms         plain Rust, one thread", milliseconds(plain));

    // `ref` is for debugging, so it runs only if it has been made the default.
    let default = Accelerator::get_default()?;
    let is_wanted =
        |accelerator: &Accelerator| accelerator.device_path() != "ref" || *accelerator == default;
    let mut pixels = vec![0; size.size()];
    for accelerator in Accelerator::all().into_iter().filter(is_wanted) {
        let queue = accelerator.default_view()?;
        pixels.fill(0);
        let time = best_time(|| render(&queue, size, &mut pixels))?;
        let differing = pixels.iter().zip(&expected).filter(|(a, b)| a != b).count();
        println!(
            "{:>9.1} ms {:>6.1}x {}: {}, {differing} pixels differ",
            milliseconds(time),
            plain.as_secs_f64() / time.as_secs_f64(),
            accelerator.device_path(),
            accelerator.description(),
        );
        // A GPU may fuse a product with a sum, which moves a few points on the set's edge.
        let allowed =
            if accelerator.device_path().starts_with("wgpu") { pixels.len() / 100 } else { 0 };
        if differing > allowed {
            return Err(format!("{} drew another picture", accelerator.device_path()).into());
        }
    }

    let channels = Vec::from_iter(pixels.into_iter().flat_map(colour));
    picture::save(path.as_ref(), size.into(), png::ColorType::Rgb, &channels)?;
    println!("wrote {path}");
    Ok(())
}

/// The first run also compiles the kernel.
fn best_time(mut run: impl FnMut() -> amp::Result<()>) -> amp::Result<Duration> {
    (0..3).try_fold(Duration::MAX, |best, _| {
        let start = Instant::now();
        run().map(|()| best.min(start.elapsed()))
    })
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

fn colour(rounds: u32) -> [u8; 3] {
    let t = (rounds as f32 / MAX_ROUNDS as f32).sqrt();
    let u = 1.0 - t;
    [9.0 * u * t * t * t, 15.0 * u * u * t * t, 8.5 * u * u * u * t]
        .map(|part| (part * 255.0) as u8)
}
