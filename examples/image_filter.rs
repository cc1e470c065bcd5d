//! Blurs a PNG or JPEG picture and finds its edges, with textures.
//!
//! `cargo run --release --features image --example image_filter -- PICTURE [RADIUS]`
//!
//! It writes `NAME-blurred.png` and `NAME-edges.png` in the current folder. Without a picture it
//! draws a small one, which suits `ref`.

use std::{env, error::Error, path::Path, process::ExitCode};

use amp::{
    glam::{Vec2, Vec3, Vec4},
    graphics::{AddressMode, Filter, Sampler, Texture, TextureView, format::Rgba32Float},
    prelude::*,
};
use image::{DynamicImage, ImageDecoder, ImageReader, Rgba, Rgba32FImage};

type Picture = Texture<Rgba32Float>;

const NEAREST: Sampler = Sampler::new(Filter::Point, AddressMode::Clamp);
const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);
/// Sobel's weights for the slopes along x and y, row by row.
const SOBEL: [[Vec2; 3]; 3] = [
    [Vec2::new(-1.0, -1.0), Vec2::new(0.0, -2.0), Vec2::new(1.0, -1.0)],
    [Vec2::new(-2.0, 0.0), Vec2::ZERO, Vec2::new(2.0, 0.0)],
    [Vec2::new(-1.0, 1.0), Vec2::new(0.0, 2.0), Vec2::new(1.0, 1.0)],
];

/// The pixel at `i`, or the nearest one if that is outside.
#[restrict]
fn pixel(picture: &TextureView<Rgba32Float>, i: Index<2>) -> Vec4 {
    let size = Vec2::new(picture.extent()[1] as f32, picture.extent()[0] as f32);
    picture.sample(NEAREST, (Vec2::new(i[1] as f32, i[0] as f32) + 0.5) / size)
}

/// Weights a colour by its opacity, so that what is transparent does not bleed.
#[restrict]
fn premultiplied(colour: Vec4) -> Vec4 {
    (colour.truncate() * colour.w).extend(colour.w)
}

#[restrict]
fn straight(colour: Vec4) -> Vec4 {
    (colour.truncate() / colour.w.max(1e-6)).extend(colour.w)
}

fn gaussian(radius: i32) -> Vec<f32> {
    let bell = (-radius..=radius).map(|k| (-4.5 * (k as f32 / radius as f32).powi(2)).exp());
    let total: f32 = bell.clone().sum();
    bell.map(|weight| weight / total).collect()
}

/// One pass along the rows and one along the columns.
#[kernel]
fn blur(picture: &Picture, radius: i32) -> amp::Result<Picture> {
    let (weights, extent) = (gaussian(radius), picture.extent());
    let weights = ArrayView::from_slice(&weights)?;
    let pass = |from: &Picture, step: Index<2>| {
        let (from, result) = (from.view(), Picture::zeros(extent)?);
        let to = result.view_mut();
        parallel_for_each(extent, |i| {
            let mut sum = Vec4::ZERO;
            for k in -radius..=radius {
                sum += weights[k + radius] * premultiplied(pixel(&from, i + step * k));
            }
            to.store(i, straight(sum));
        })?;
        amp::Result::Ok(result)
    };
    pass(&pass(picture, Index::new([0, 1]))?, Index::new([1, 0]))
}

#[kernel]
fn find_edges(picture: &Picture) -> amp::Result<Picture> {
    let (from, result) = (picture.view(), Picture::zeros(picture.extent())?);
    let to = result.view_mut();
    parallel_for_each(from.extent(), |i| {
        let mut slope = Vec2::ZERO;
        for y in 0..3 {
            for x in 0..3 {
                let colour = premultiplied(pixel(&from, i + Index::new([y - 1, x - 1])));
                slope += SOBEL[y as usize][x as usize] * colour.truncate().dot(LUMINANCE);
            }
        }
        to.store(i, Vec3::splat((slope.length() / 2.0).min(1.0)).extend(1.0));
    })?;
    Ok(result)
}

/// The largest difference from plain Rust, over a few thousand pixels.
fn check(source: &Rgba32FImage, radius: i32, blurred: &Rgba32FImage, edges: &Rgba32FImage) -> f32 {
    let (width, height, weights) =
        (source.width() as i32, source.height() as i32, gaussian(radius));
    let at = |image: &Rgba32FImage, x: i32, y: i32| {
        premultiplied(image[(x.clamp(0, width - 1) as u32, y.clamp(0, height - 1) as u32)].0.into())
    };
    let difference = |k: i32| {
        let (x, y, taps) = (k % width, k / width, || (-radius..).zip(&weights));
        let row = |y| taps().map(|(dx, weight)| at(source, x + dx, y) * *weight).sum::<Vec4>();
        let colour: Vec4 = taps().map(|(dy, weight)| row(y + dy) * *weight).sum();
        let light = |k: i32| at(source, x + k % 3 - 1, y + k / 3 - 1).truncate().dot(LUMINANCE);
        let slope: Vec2 =
            (0..).zip(SOBEL.as_flattened()).map(|(k, weight)| *weight * light(k)).sum();
        let edge = (slope.length() / 2.0).min(1.0);
        (colour - at(blurred, x, y)).abs().element_sum() + (edge - at(edges, x, y).x).abs()
    };
    let pixels = width * height;
    (0..pixels)
        .step_by(pixels as usize / 4099 + 1)
        .map(difference)
        .max_by(f32::total_cmp)
        .unwrap_or(0.0)
}

fn open(path: &str) -> image::ImageResult<DynamicImage> {
    let mut decoder = ImageReader::open(path)?.with_guessed_format()?.into_decoder()?;
    let orientation = decoder.orientation()?;
    let mut picture = DynamicImage::from_decoder(decoder)?;
    picture.apply_orientation(orientation);
    Ok(picture)
}

/// Coloured rings over a chessboard.
fn drawing() -> DynamicImage {
    let colour = |x: u32, y: u32| match (Vec2::new(x as f32, y as f32)
        .distance(Vec2::new(50.0, 35.0))
        / 9.0) as u32
    {
        ring @ 0..3 => Rgba([1.0 - 0.4 * ring as f32, 0.45 * ring as f32, 0.2, 1.0]),
        _ => Rgba(Vec3::splat(0.3 + 0.6 * ((x / 16 + y / 16) % 2) as f32).extend(1.0).into()),
    };
    DynamicImage::from(Rgba32FImage::from_fn(101, 71, colour)).into_rgb8().into()
}

/// Saves with the depth of the original, and with colour and opacity only as `kind` has them.
fn save(result: Rgba32FImage, kind: image::ColorType, path: &str) -> Result<(), String> {
    let result = DynamicImage::from(result);
    let is_deep = kind.bytes_per_pixel() > kind.channel_count();
    let result: DynamicImage = match (kind.has_color(), kind.has_alpha(), is_deep) {
        (false, false, false) => result.into_luma8().into(),
        (false, false, true) => result.into_luma16().into(),
        (true, false, false) => result.into_rgb8().into(),
        (_, true, false) => result.into_rgba8().into(),
        (.., true) => result.into_rgba16().into(),
    };
    result.save(path).map_err(|error| format!("cannot write {path}: {error}"))?;
    println!("wrote {path}");
    Ok(())
}

fn run() -> Result<(), Box<dyn Error>> {
    let (path, radius) = (env::args().nth(1), env::args().nth(2));
    let radius = radius
        .map_or(Some(6), |text| text.parse().ok().filter(|radius| (1..=200).contains(radius)));
    let radius = radius.ok_or("the radius must be a whole number from 1 to 200")?;
    let original = match &path {
        Some(path) => {
            open(path).map_err(|error| format!("cannot read {path} as a PNG or JPEG: {error}"))?
        }
        None => drawing(),
    };
    let (kind, source) = (original.color(), original.into_rgba32f());
    println!(
        "{} by {} pixels of {kind:?}, on {}",
        source.width(),
        source.height(),
        Accelerator::get_default()?
    );

    let picture = Picture::from_image(&source)?;
    let (blurred, edges) = (blur(&picture, radius)?.to_image()?, find_edges(&picture)?.to_image()?);
    let error = check(&source, radius, &blurred, &edges);
    println!("largest difference from plain Rust: {error:e}");
    assert!(error < 1e-4);

    let name =
        path.as_ref().and_then(|path| Path::new(path).file_stem()?.to_str()).unwrap_or("drawing");
    save(blurred, kind, &format!("{name}-blurred.png"))?;
    Ok(save(edges, image::ColorType::L8, &format!("{name}-edges.png"))?)
}

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
