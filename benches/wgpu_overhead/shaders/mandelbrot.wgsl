struct Arguments { width: u32, height: u32, step: f32, limit: i32 }

@group(0) @binding(0) var<storage, read_write> counts: array<i32>;
@group(0) @binding(1) var<uniform> arguments: Arguments;

@compute @workgroup_size(16, 8)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x < arguments.width && id.y < arguments.height {
        let cx = -2.0 + f32(id.x) * arguments.step;
        let cy = -1.0 + f32(id.y) * arguments.step;
        let limit = arguments.limit;
        var x = 0.0;
        var y = 0.0;
        var count = 0;
        while count < limit && x * x + y * y <= 4.0 {
            let next_x = x * x - y * y + cx;
            y = 2.0 * x * y + cy;
            x = next_x;
            count++;
        }
        counts[id.y * arguments.width + id.x] = count;
    }
}
