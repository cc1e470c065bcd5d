struct Arguments { size: u32 }

@group(0) @binding(0) var<storage, read_write> c: array<f32>;
@group(0) @binding(1) var<storage, read> a: array<f32>;
@group(0) @binding(2) var<storage, read> b: array<f32>;
@group(0) @binding(3) var<uniform> arguments: Arguments;

var<workgroup> a_tile: array<array<f32, 16>, 16>;
var<workgroup> b_tile: array<array<f32, 16>, 16>;

@compute @workgroup_size(16, 16)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_id) local: vec3u) {
    let n = arguments.size;
    var sum = 0.0;
    for (var base = 0u; base < n; base += 16) {
        a_tile[local.y][local.x] = a[id.y * n + base + local.x];
        b_tile[local.y][local.x] = b[(base + local.y) * n + id.x];
        workgroupBarrier();
        for (var k = 0; k < 16; k++) {
            sum += a_tile[local.y][k] * b_tile[k][local.x];
        }
        workgroupBarrier();
    }
    c[id.y * n + id.x] = sum;
}
