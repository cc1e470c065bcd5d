struct Arguments { rows: u32 }

@group(0) @binding(0) var<storage, read_write> y: array<f32>;
@group(0) @binding(1) var<storage, read> starts: array<i32>;
@group(0) @binding(2) var<storage, read> columns: array<i32>;
@group(0) @binding(3) var<storage, read> values: array<f32>;
@group(0) @binding(4) var<storage, read> x: array<f32>;
@group(0) @binding(5) var<uniform> arguments: Arguments;

@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x < arguments.rows {
        let end = starts[id.x + 1];
        var sum = 0.0;
        for (var k = starts[id.x]; k < end; k++) {
            sum += values[k] * x[columns[k]];
        }
        y[id.x] = sum;
    }
}
