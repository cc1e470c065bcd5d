// The benchmark adds the constant `IS_ROW`, the direction of the taps.

struct Arguments { size: u32, tap_count: i32 }

@group(0) @binding(0) var<storage, read_write> dst: array<f32>;
@group(0) @binding(1) var<storage, read> src: array<f32>;
@group(0) @binding(2) var<storage, read> taps: array<f32>;
@group(0) @binding(3) var<uniform> arguments: Arguments;

@compute @workgroup_size(16, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let n = arguments.size;
    let tap_count = arguments.tap_count;
    if id.x < n && id.y < n {
        var sum = 0.0;
        for (var k = 0; k < tap_count; k++) {
            let x = select(id.x, u32(max(i32(id.x) - k, 0)), IS_ROW);
            let y = select(u32(max(i32(id.y) - k, 0)), id.y, IS_ROW);
            sum += taps[k] * src[y * n + x];
        }
        dst[id.y * n + id.x] = sum;
    }
}
