//! Each kind of format stores what it should, on every device that has it.

use amp::{
    ErrorKind,
    glam::{IVec2, IVec4, UVec4, Vec2, Vec4},
    graphics::{Format, Texture, format::*},
    prelude::*,
};

use crate::devices::on_every_device;

/// Runs `test`, unless a GPU says that it lacks something of the format `F`.
fn where_supported<F: Format>(test: impl Fn(&AcceleratorView) -> amp::Result<()>) {
    let format = std::any::type_name::<F>().rsplit("::").next().unwrap();
    on_every_device(|queue| match test(queue) {
        Err(error) if error.kind() == ErrorKind::Unsupported && format != "Rgba8Unorm" => {
            let message = error.to_string();
            assert!(message.starts_with("wgpu:") && message.contains(format), "{message}");
            eprintln!("skipped: {message}");
            Ok(())
        }
        result => result,
    });
}

/// Checks that storing `texels` gives `channels`, and gives each device's loads of those to `check`.
#[kernel]
fn stores<F: Format>(texels: &[F::Texel], channels: &[F::Channel], check: impl Fn(Vec<F::Texel>)) {
    let extent = [1, texels.len() as i32];
    where_supported::<F>(|queue| {
        let (input, texture) =
            (ArrayView::new(extent, texels)?, Texture::<F>::zeros_on(queue, extent)?);
        let target = texture.view_mut();
        queue.parallel_for_each(extent, |i| target.store(i, input[i]))?;
        assert_eq!(texture.to_vec()?, channels);
        Ok(())
    });
    where_supported::<F>(|queue| {
        let source = Texture::<F>::new_on(queue, extent, channels)?.view();
        assert_eq!(source.to_vec()?, channels);
        let output = Array::zeros_on(queue, extent)?;
        queue.parallel_for_each(extent, |i| output[i] = source.load(i))?;
        check(output.to_vec()?);
        Ok(())
    });
}

fn near<T: Copy + std::fmt::Debug>(expected: &[T], parts: fn(T) -> Vec4) -> impl Fn(Vec<T>) {
    move |found| {
        let is_near = |(&a, &b): (&T, &T)| parts(a).abs_diff_eq(parts(b), 1.2e-7);
        assert!(found.iter().zip(expected).all(is_near), "{found:?} is not {expected:?}");
    }
}

#[test]
fn normalised_channels_round_and_clamp() {
    let odd = [Vec4::new(0.2, 0.5, f32::NAN, 9.0), Vec4::new(-0.5, -7.0, 0.001, 0.999)];
    let loaded = [Vec4::new(51.0, 128.0, 0.0, 255.0) / 255.0, Vec4::W];
    stores::<Rgba8Unorm>(&odd, &[51, 128, 0, 255, 0, 0, 0, 255], near(&loaded, |v| v));
    let loaded = [Vec4::new(25.0, 64.0, 0.0, 127.0), Vec4::new(-64.0, -127.0, 0.0, 127.0)]
        .map(|v| v / 127.0);
    stores::<Rgba8Snorm>(&odd, &[25, 64, 0, 127, -64, -127, 0, 127], near(&loaded, |v| v));
    stores::<R8Unorm>(&[0.4, 2.0, -1.0], &[102, 255, 0], near(&[0.4, 1.0, 0.0], Vec4::splat));
    stores::<R16Unorm>(&[0.4, 2.0, -1.0], &[26214, 65535, 0], near(&[0.4, 1.0, 0.0], Vec4::splat));
    let loaded = [Vec2::new(-1.0, 8192.0 / 32767.0)];
    stores::<Rg16Snorm>(
        &[Vec2::new(-3.0, 0.25)],
        &[-32767, 8192],
        near(&loaded, |v| v.extend(0.0).extend(0.0)),
    );
}

#[test]
fn integer_channels_saturate() {
    stores::<R16Uint>(&[7, 70_000, 65_535], &[7, 65_535, 65_535], |found| {
        assert_eq!(found, [7, 65_535, 65_535])
    });
    stores::<Rgba8Sint>(&[IVec4::new(-5, 200, -200, 127)], &[-5, 127, -128, 127], |found| {
        assert_eq!(found, [IVec4::new(-5, 127, -128, 127)]);
    });
    let wide = UVec4::new(0, 1, u32::MAX, 1 << 31);
    stores::<Rgba32Uint>(&[wide], &wide.to_array(), |found| assert_eq!(found, [wide]));
    let pair = IVec2::new(i32::MIN, -1);
    stores::<Rg32Sint>(&[pair], &pair.to_array(), |found| assert_eq!(found, [pair]));
}

#[test]
fn float_channels_round_to_even() {
    let (step, least) = (2f32.powi(-10), 2f32.powi(-24));
    let given = [
        [1.0 + step / 2.0, 1.0 + step * 1.5, -1.0 - step * 0.51, 0.0],
        [65519.0, 65520.0, f32::NEG_INFINITY, 1e30],
        [least * 0.5, least * 1.5, -least * 1023.7, least * 1025.0],
    ];
    let rounded = [
        [1.0, 1.0 + 2.0 * step, -1.0 - step, 0.0],
        [65504.0, f32::INFINITY, f32::NEG_INFINITY, f32::INFINITY],
        [0.0, least * 2.0, -least * 1024.0, least * 1025.0],
    ];
    let given = given.map(Vec4::from);
    stores::<Rgba16Float>(&given, rounded.as_flattened(), |found| {
        assert_eq!(found, rounded.map(Vec4::from))
    });
    stores::<R32Float>(&[0.1, -1e30], &[0.1, -1e30], |found| assert_eq!(found, [0.1, -1e30]));
}

#[test]
fn every_16_bit_float_survives_the_host() {
    let value = |bits: i32| match (bits >> 10, (bits & 1023) as f32) {
        (0, fraction) => fraction * 2f32.powi(-24),
        (exponent, fraction) => (1024.0 + fraction) * 2f32.powi(exponent - 25),
    };
    let values = Vec::from_iter((0..0x7c00).flat_map(|bits| [value(bits), -value(bits)]));
    let texture =
        Texture::<Rg16Float>::new_on(&crate::devices::queue("cpu"), [31, 1024], &values).unwrap();
    assert_eq!(texture.to_vec().unwrap(), values);
}
