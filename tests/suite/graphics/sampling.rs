//! Samples agree with their definition, computed here in `f64` one texel at a time.

use amp::{
    ErrorKind,
    glam::{Vec2, Vec3, Vec4},
    graphics::{AddressMode, Coordinates, Filter, FloatFormat, Sampler, Texture, format::*},
    prelude::*,
};

use crate::devices::on_every_device;

const BORDER: Vec4 = Vec4::new(0.3, 0.9, 0.1, 0.6);
const MODES: [AddressMode; 4] =
    [AddressMode::Clamp, AddressMode::Wrap, AddressMode::Mirror, AddressMode::Border];

/// A number in `0..1` that looks random.
fn noise(k: usize) -> f32 {
    let mixed = (k as u32 ^ 0x9e37).wrapping_mul(0x85eb_ca6b);
    ((mixed ^ mixed >> 13).wrapping_mul(0xc2b2_ae35) >> 8) as f32 / (1 << 24) as f32
}

/// The sides of a level, x first, and its texels.
struct Level(Vec<i32>, Vec<Vec4>);

impl Level {
    fn texel(&self, mode: AddressMode, at: &[i32]) -> Vec4 {
        let mut position = 0;
        for (&at, &side) in at.iter().zip(&self.0).rev() {
            position = position * side
                + match mode {
                    AddressMode::Wrap => at.rem_euclid(side),
                    AddressMode::Mirror => {
                        at.rem_euclid(2 * side).min((-1 - at).rem_euclid(2 * side))
                    }
                    AddressMode::Border if !(0..side).contains(&at) => return BORDER,
                    _ => at.clamp(0, side - 1),
                };
        }
        self.1[position as usize]
    }

    fn sample(&self, sampler: Sampler, point: Vec3) -> Vec4 {
        let rank = self.0.len();
        let at =
            Vec::from_iter((0..rank).map(|axis| f64::from(point[axis]) * f64::from(self.0[axis])));
        if sampler.filter() == Filter::Point {
            return self.texel(
                sampler.address_mode(),
                &Vec::from_iter(at.iter().map(|x| x.floor() as i32)),
            );
        }
        let corner = |corner: i32| {
            let texel = Vec::from_iter(
                (0..rank).map(|axis| (at[axis] - 0.5).floor() as i32 + (corner >> axis & 1)),
            );
            let weight: f64 = (0..rank)
                .map(|axis| 1.0 - (at[axis] - 0.5 - f64::from(texel[axis])).abs())
                .product();
            self.texel(sampler.address_mode(), &texel) * weight as f32
        };
        (0..1 << rank).map(corner).sum()
    }
}

/// Makes a channel of a number in `0..1`, and gives the value of one.
type Codec<C> = (fn(f32) -> C, fn(C) -> f32);

/// Samples a texture of noise with all its levels, in every way. `margin` is for a GPU.
#[kernel]
fn agrees<F: FloatFormat<Texel = Vec4>, C: Coordinates<N>, const N: usize>(
    extent: [i32; N],
    (channel, value): Codec<F::Channel>,
    coordinates: fn(Vec3) -> C,
    margin: f32,
) {
    let random = |k: usize| Vec4::from([0, 1, 2, 3].map(|part| noise(4 * k + part)));
    let points = Vec::from_iter((0..67).map(|k| random(k) * 4.0 - Vec4::new(1.5, 1.5, 1.5, 0.5)));
    let inputs = Vec::from_iter(points.iter().map(|point| coordinates(point.truncate())));
    on_every_device(|queue| {
        let is_gpu = queue.accelerator().device_path().starts_with("wgpu");
        let texture = match Texture::<F, N>::with_all_mip_levels_on(queue, extent) {
            Err(error) if is_gpu && F::BITS == 16 && error.kind() == ErrorKind::Unsupported => {
                return Ok(());
            }
            texture => texture?,
        };
        let mut levels = Vec::new();
        for number in 0..texture.mip_levels() {
            let level = texture.level_mut(number)?;
            let data =
                (0..4 * level.extent().size()).map(|k| channel(noise(k + 999 * number as usize)));
            level.copy_from_slice(&Vec::from_iter(data))?;
            let values = Vec::from_iter(level.to_vec()?.into_iter().map(value));
            let sides = (0..N).rev().map(|axis| level.extent()[axis]);
            levels.push(Level(sides.collect(), values.chunks(4).map(Vec4::from_slice).collect()));
        }
        let (view, output) = (texture.view(), Array::zeros_on(queue, [points.len() as i32])?);
        let (input, lods) = (ArrayView::from_slice(&inputs)?, ArrayView::from_slice(&points)?);
        let mut worst = 0f32;
        for (filter, mode) in
            MODES.into_iter().flat_map(|mode| [(Filter::Point, mode), (Filter::Linear, mode)])
        {
            let sampler = Sampler::new(filter, mode);
            let sampler =
                if mode == AddressMode::Border { sampler.with_border(BORDER) } else { sampler };
            queue.parallel_for_each(output.extent(), |i| {
                output[i] = view.sample_level(sampler, input[i], lods[i].w)
            })?;
            for (found, point) in output.to_vec()?.into_iter().zip(&points) {
                let lod = point.w.clamp(0.0, levels.len() as f32 - 1.0);
                let at = |level: f32| levels[level as usize].sample(sampler, point.truncate());
                let (expected, margin) = match filter {
                    Filter::Point => (at(lod.round()), 1.2e-7),
                    _ => (
                        at(lod.floor()).lerp(at(lod.ceil()), lod.fract()),
                        if is_gpu { margin } else { 1e-5 },
                    ),
                };
                assert!(
                    found.abs_diff_eq(expected, margin),
                    "{sampler:?} at {point}: {found} is not {expected}"
                );
                worst = worst.max((found - expected).abs().max_element());
            }
        }
        eprintln!("{view:?} on {}: off by at most {worst:e}", queue.accelerator());
        Ok(())
    });
}

const BYTES: Codec<u8> = (|x| (x * 256.0) as u8, |byte| f32::from(byte) / 255.0);
const FLOATS: Codec<f32> = (|x| x, |x| x);

#[test]
fn in_each_rank() {
    agrees::<Rgba8Unorm, _, 1>([13], BYTES, |point| point.x, 0.01);
    agrees::<Rgba8Unorm, _, 2>([5, 12], BYTES, Vec3::truncate, 0.01);
    agrees::<Rgba8Unorm, _, 3>([3, 9, 4], BYTES, |point| point, 0.01);
}

#[test]
fn in_wider_formats() {
    agrees::<Rgba16Float, _, 2>([9, 1], FLOATS, Vec3::truncate, 0.01);
    agrees::<Rgba32Float, _, 2>([8, 7], FLOATS, Vec3::truncate, 1e-5);
}

#[test]
#[kernel]
fn a_gather_gives_the_four_texels_and_no_point_faults() {
    const WRAP: Sampler = Sampler::new(Filter::Linear, AddressMode::Wrap);
    on_every_device(|queue| {
        let view =
            Texture::<R32Float>::new_on(queue, [2, 3], &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0])?.view();
        let (output, wild) = (Array::zeros_on(queue, [1])?, Vec2::new(f32::NAN, f32::INFINITY));
        queue.parallel_for_each([1], |i| {
            let (edge, point) =
                (Vec2::new(0.1, 0.5), Sampler::new(Filter::Point, AddressMode::Mirror));
            let anywhere =
                [view.sample(WRAP, wild), view.sample_level(point, wild, wild.x), 0.0, 0.0];
            output[i] = [
                view.gather(Sampler::default(), Vec2::new(0.6, 0.5)),
                view.gather(WRAP, edge),
                anywhere,
            ];
        })?;
        assert_eq!(output.to_vec()?[0][..2], [[5.0, 6.0, 3.0, 2.0], [6.0, 4.0, 1.0, 3.0]]);
        Ok(())
    });
}

#[kernel]
fn ignores_what_has_no_weight<F: FloatFormat<Texel = f32, Channel = f32>>(greatest: f32) {
    const INFINITY: f32 = f32::INFINITY;
    let texels = [1.0, 2.0, INFINITY, INFINITY, 3.0, f32::NAN, -greatest, greatest];
    // Each in texels from the left edge.
    let cases = [
        (0.5, 1.0),
        (1.0, 1.5),
        (1.5, 2.0),
        (2.0, INFINITY),
        (3.0, INFINITY),
        (4.5, 3.0),
        (5.0, f32::NAN),
        (6.5, -greatest),
        (7.0, 0.0),
        (-1.0, -INFINITY),
        (0.25, -INFINITY),
    ];
    let sampler = Sampler::default().with_border(Vec4::splat(-INFINITY));
    on_every_device(|queue| {
        let view = Texture::<F, 1>::new_on(queue, [8], &texels)?.view();
        let points = Array::new_on(queue, [11], &cases.map(|(at, _)| at / 8.0))?;
        queue.parallel_for_each([11], |i| points[i] = view.sample(sampler, points[i]))?;
        assert_eq!(format!("{:?}", points.to_vec()?), format!("{:?}", cases.map(|case| case.1)));
        Ok(())
    });
}

#[test]
fn an_infinite_texel_or_border_counts_only_where_it_has_weight() {
    ignores_what_has_no_weight::<R32Float>(f32::MAX);
    ignores_what_has_no_weight::<R16Float>(65_504.0);
}
