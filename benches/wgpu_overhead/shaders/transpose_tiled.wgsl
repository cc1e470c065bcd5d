struct Arguments { size: u32 }

@group(0) @binding(0) var<storage, read_write> dst: array<f32>;
@group(0) @binding(1) var<storage, read> src: array<f32>;
@group(0) @binding(2) var<uniform> arguments: Arguments;

var<workgroup> tile: array<array<f32, 16>, 16>;

@compute @workgroup_size(16, 16)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_id) local: vec3u) {
    let n = arguments.size;
    let origin = 16 * group.xy;
    tile[local.y][local.x] = src[(origin.y + local.y) * n + origin.x + local.x];
    workgroupBarrier();
    dst[(origin.x + local.y) * n + origin.y + local.x] = tile[local.x][local.y];
}
