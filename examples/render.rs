//! Feeds a wgpu render pass from kernels, off screen and with no trip through the host.
//!
//! `cargo run --release --example render -- [SIDE] [PICTURE]`
//!
//! One kernel computes the triangles of a flag and another paints its cloth. wgpu draws them into
//! a third texture, which is saved as `flag.png`. It needs a wgpu accelerator, and takes the
//! default if that is one.

mod picture;

use std::{env, error::Error};

use amp::{
    glam::{Vec2, Vec3, Vec4},
    graphics::{Texture, format::Rgba8Unorm},
    prelude::*,
    wgpu,
};

type Picture = Texture<Rgba8Unorm>;

/// How many squares the flag has along each side, each of two triangles.
const SQUARES: i32 = 64;
const CORNERS: [Vec2; 6] = [Vec2::ZERO, Vec2::X, Vec2::Y, Vec2::Y, Vec2::X, Vec2::ONE];

const SHADER: &str = "
    @group(0) @binding(0) var cloth: texture_2d<f32>;
    @group(0) @binding(1) var linear: sampler;

    struct Point { @builtin(position) position: vec4f, @location(0) uv: vec2f, @location(1) light: f32 }

    @vertex fn vertex(@location(0) position: vec2f, @location(1) uv: vec2f, @location(2) light: f32) -> Point {
        return Point(vec4f(position, 0, 1), uv, light);
    }

    @fragment fn fragment(point: Point) -> @location(0) vec4f {
        return vec4f(textureSample(cloth, linear, point.uv).rgb * point.light, 1);
    }
";

#[derive(Clone, Copy, Element)]
#[repr(C)]
struct Vertex {
    position: Vec2,
    uv: Vec2,
    light: f32,
}

/// Where the wind takes the point `uv` of the flag.
#[restrict]
fn vertex(uv: Vec2) -> Vertex {
    let (sin, cos) = (11.0 * uv.x + 2.5 * uv.y).sin_cos();
    let position = (uv - 0.5) * Vec2::new(1.7, -1.1) + uv.x * sin * Vec2::new(0.02, 0.12);
    Vertex { position, uv, light: 0.78 + 0.22 * cos * uv.x }
}

/// A sun over the sea.
#[restrict]
fn colour(uv: Vec2) -> Vec3 {
    let sky = Vec3::new(0.9, 0.25, 0.3).lerp(Vec3::new(1.0, 0.7, 0.4), uv.y);
    let sun = (1.0 - 60.0 * (((uv - 0.5) * Vec2::new(1.5, 1.0)).length() - 0.25)).clamp(0.0, 1.0);
    let sea = (60.0 * (uv.y - 0.65)).clamp(0.0, 1.0);
    sky.lerp(Vec3::new(1.0, 0.95, 0.6), sun).lerp(Vec3::new(0.1, 0.3, 0.7), sea)
}

#[kernel]
fn compute(queue: &AcceleratorView) -> amp::Result<(Array<Vertex, 3>, Picture)> {
    let vertices = Array::zeros_on(queue, [SQUARES, SQUARES, 6])?;
    queue.parallel_for_each(vertices.extent(), |i| {
        let corner = Vec2::new(i[1] as f32, i[0] as f32) + CORNERS[i[2] as usize];
        vertices[i] = vertex(corner / SQUARES as f32);
    })?;
    let cloth = Picture::zeros_on(queue, [512, 512])?;
    let texels = cloth.view_mut();
    queue.parallel_for_each(cloth.extent(), |i| {
        texels.store(i, colour((Vec2::new(i[1] as f32, i[0] as f32) + 0.5) / 512.0).extend(1.0));
    })?;
    Ok((vertices, cloth))
}

fn pipeline(device: &wgpu::Device) -> wgpu::RenderPipeline {
    let source = wgpu::ShaderSource::Wgsl(SHADER.into());
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source });
    let vertices = wgpu::VertexBufferLayout {
        array_stride: size_of::<Vertex>() as u64,
        step_mode: wgpu::VertexStepMode::Vertex,
        attributes: &wgpu::vertex_attr_array![0 => Float32x2, 1 => Float32x2, 2 => Float32],
    };
    device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            buffers: &[Some(vertices)],
        },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets: &[Some(wgpu::TextureFormat::Rgba8Unorm.into())],
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    })
}

fn draw(vertices: &Array<Vertex, 3>, cloth: &Picture, target: &Picture) -> amp::Result<()> {
    let queue = target.accelerator_view();
    let device = queue.wgpu_device()?;
    let pipeline = pipeline(&device);
    let cloth = cloth.wgpu_texture()?.create_view(&Default::default());
    let (mag_filter, min_filter) = (wgpu::FilterMode::Linear, wgpu::FilterMode::Linear);
    let sampler = device.create_sampler(&wgpu::SamplerDescriptor {
        mag_filter,
        min_filter,
        ..Default::default()
    });
    let bindings = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries: &[
            wgpu::BindGroupEntry {
                binding: 0,
                resource: wgpu::BindingResource::TextureView(&cloth),
            },
            wgpu::BindGroupEntry { binding: 1, resource: wgpu::BindingResource::Sampler(&sampler) },
        ],
    });
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &target.wgpu_texture()?.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations {
                load: wgpu::LoadOp::Clear(wgpu::Color::BLACK),
                store: wgpu::StoreOp::Store,
            },
        })],
        ..Default::default()
    });
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &bindings, &[]);
    pass.set_vertex_buffer(0, vertices.wgpu_buffer()?.slice(..));
    pass.draw(0..vertices.extent().size() as u32, 0..1);
    drop(pass);
    queue.wgpu_queue()?.submit([encoder.finish()]);
    Ok(())
}

/// The mean difference from plain Rust, over a grid of points on the flag.
fn check(pixels: &[[u8; 4]], side: i32) -> f32 {
    let difference = |k: i32| {
        let Vertex { position, uv, light } =
            vertex((Vec2::new((k % 20) as f32, (k / 20) as f32) + 1.0) / 21.0);
        let pixel = ((position * Vec2::new(0.5, -0.5) + 0.5) * side as f32).as_ivec2();
        let found = Vec4::from(pixels[(pixel.y * side + pixel.x) as usize].map(f32::from)) / 255.0;
        (found.truncate() - colour(uv) * light).abs().max_element()
    };
    (0..400).map(difference).sum::<f32>() / 400.0
}

fn main() -> Result<(), Box<dyn Error>> {
    let side =
        env::args().nth(1).map_or(Some(768), |text| text.parse().ok().filter(|&side| side >= 128));
    let side = side.ok_or("SIDE must be a whole number of at least 128")?;
    let path = env::args().nth(2).unwrap_or("flag.png".to_owned());
    let default = Accelerator::get_default()?;
    let accelerator = if default.device_path().starts_with("wgpu:") {
        default
    } else {
        Accelerator::new("wgpu")?
    };
    let queue = accelerator.create_view(QueuingMode::Automatic)?;

    let ((vertices, cloth), target) = (compute(&queue)?, Picture::zeros_on(&queue, [side, side])?);
    draw(&vertices, &cloth, &target)?;
    let stats = queue.stats();
    let moved = stats.bytes_uploaded + stats.bytes_downloaded;
    println!("drew on {accelerator}, with {moved} bytes through the host");
    assert_eq!(moved, 0);

    let channels = target.to_vec()?;
    picture::save(path.as_ref(), [side; 2], png::ColorType::Rgba, &channels)?;
    let error = check(channels.as_chunks().0, side);
    println!("wrote {path}; mean difference from plain Rust: {error:.4}");
    assert!(error < 0.02);
    Ok(())
}
