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
            sum += taps[k] * src[id.y * n + u32(max(i32(id.x) - k, 0))];
        }
        dst[id.y * n + id.x] = sum;
    }
}
