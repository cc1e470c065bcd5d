//! Lets two galaxies pass through each other, and writes pictures of them.
//!
//! `cargo run --release --example nbody -- [STARS] [STEPS] [FOLDER]`
//!
//! The defaults are 8192 stars, 800 steps and `nbody`. On `ref`, try 64 stars and 16 steps.

mod picture;

use std::{env, error::Error, f32::consts::TAU, fs, path::Path};

use amp::{
    glam::{Vec2, Vec3},
    prelude::*,
};
use indicatif::{ProgressBar, ProgressStyle};

const TIME_STEP: f32 = 0.01;
/// The square of the distance within which gravity fades.
const SOFTENING: f32 = 0.01;
const PICTURES: u32 = 8;
const SIDE: i32 = 512;

#[derive(Clone, Copy, Element)]
#[repr(C)]
struct Star {
    position: Vec3,
    mass: f32,
}

#[restrict]
fn pull(on: Vec3, by: Star) -> Vec3 {
    let gap = by.position - on;
    let square = gap.length_squared() + SOFTENING;
    gap * (by.mass / (square * square.sqrt()))
}

/// A leapfrog step, which keeps the energy nearly constant.
#[kernel]
fn step(stars: &Array<Star>, velocities: &Array<Vec3>) -> amp::Result<()> {
    let drift = #[kernel]
    |i: Index<1>| stars[i].position += velocities[i] * (TIME_STEP / 2.0);
    parallel_for_each(stars.extent(), &drift)?;
    parallel_for_each(stars.extent(), |i| {
        let (position, mut acceleration) = (stars[i].position, Vec3::ZERO);
        for other in 0..stars.extent()[0] {
            acceleration += pull(position, stars[other]);
        }
        velocities[i] += acceleration * TIME_STEP;
    })?;
    parallel_for_each(stars.extent(), &drift)
}

/// Counts the stars of each galaxy in each pixel.
#[kernel]
fn photograph(stars: &Array<Star>) -> amp::Result<Vec<u8>> {
    let counts = Array::<u32, 3>::zeros([SIDE, SIDE, 2])?;
    parallel_for_each(stars.extent(), |i| {
        let pixel = ((stars[i].position.truncate() / 7.0 + 0.5) * SIDE as f32).floor().as_ivec2();
        let place = [pixel.y, pixel.x, i[0] % 2];
        if counts.extent().contains(place) {
            counts.fetch_add(place, 1);
        }
    })?;
    let colour = |counts: &[u32]| {
        let (warm, cold) = (Vec3::new(1.0, 0.55, 0.25), Vec3::new(0.3, 0.6, 1.0));
        let light = counts[0] as f32 * warm + counts[1] as f32 * cold;
        (255.0 * (1.0 - (-light).exp())).to_array().map(|part| part as u8)
    };
    Ok(counts.to_vec()?.chunks(2).flat_map(colour).collect())
}

/// Two discs that each circle a heavy centre. Even numbers are in one, and odd ones in the other.
fn galaxies(count: i32) -> (Vec<Star>, Vec<Vec3>) {
    const CENTRE: f32 = 0.9;
    let star = |number: i32| {
        let (side, rank) = (if number % 2 == 0 { 1.0 } else { -1.0 }, number / 2);
        let (centre, drift) = (side * Vec3::new(1.7, 0.0, 0.0), side * Vec3::new(-0.33, 0.3, 0.0));
        if rank == 0 {
            return (Star { position: centre, mass: CENTRE }, drift);
        }
        let share = rank as f32 / (count / 2) as f32;
        let (radius, outwards) = (
            0.15 + 0.85 * share,
            Vec2::from_angle((f64::from(rank) * 0.618_034).fract() as f32 * TAU),
        );
        let inner = Star { position: Vec3::X * radius, mass: CENTRE + (1.0 - CENTRE) * share };
        let speed = (pull(Vec3::ZERO, inner).x * radius).sqrt();
        let tilted = |flat: Vec2| flat.extend(0.0).rotate_x(0.4 - 0.4 * side);
        let mass = (1.0 - CENTRE) / (count / 2) as f32;
        (
            Star { position: centre + tilted(outwards * radius), mass },
            drift + tilted(outwards.perp() * speed),
        )
    };
    (0..count).map(star).unzip()
}

/// The total energy, in plain Rust.
fn energy(stars: &[Star], velocities: &[Vec3]) -> f64 {
    let of_star = |(k, star): (usize, &Star)| {
        let depth = |other: &Star| {
            other.mass / (star.position.distance_squared(other.position) + SOFTENING).sqrt()
        };
        let depth: f64 = stars[..k].iter().map(|other| f64::from(depth(other))).sum();
        f64::from(star.mass) * (f64::from(velocities[k].length_squared()) / 2.0 - depth)
    };
    stars.iter().enumerate().map(of_star).sum()
}

fn argument(position: usize, name: &str, default: u32, least: u32) -> Result<u32, String> {
    let Some(text) = env::args().nth(position) else { return Ok(default) };
    let number = text.parse().ok().filter(|number| (least..=1 << 24).contains(number));
    number.ok_or(format!("{name} must be a whole number from {least} to {}, not {text}", 1 << 24))
}

fn main() -> Result<(), Box<dyn Error>> {
    let (count, steps) = (argument(1, "STARS", 8192, 2)? as i32, argument(2, "STEPS", 800, 1)?);
    let folder = env::args().nth(3).unwrap_or("nbody".to_owned());
    fs::create_dir_all(&folder).map_err(|error| format!("cannot make {folder}: {error}"))?;
    println!("{count} stars on {}", Accelerator::get_default()?);

    let (stars, velocities) = galaxies(count);
    let first_energy = energy(&stars, &velocities);
    let (stars, velocities) = (Array::new([count], &stars)?, Array::new([count], &velocities)?);
    let style = ProgressStyle::with_template("{bar:40} step {pos} of {len}, {eta} left")?;
    let progress = ProgressBar::new(steps.into()).with_style(style);
    for number in 1..=steps {
        step(&stars, &velocities)?;
        if number.is_multiple_of(steps.div_ceil(PICTURES)) || number == steps {
            let path = Path::new(&folder).join(format!("step-{number:05}.png"));
            picture::save(&path, [SIDE; 2], png::ColorType::Rgb, &photograph(&stars)?)?;
        }
        stars.accelerator_view().wait()?;
        progress.inc(1);
    }
    progress.finish();

    let change = (energy(&stars.to_vec()?, &velocities.to_vec()?) / first_energy - 1.0).abs();
    println!("wrote pictures to {folder}; the energy changed by {:.4}%", 100.0 * change);
    assert!(change < 0.01);
    Ok(())
}
