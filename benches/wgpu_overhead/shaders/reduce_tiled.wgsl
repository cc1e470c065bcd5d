@group(0) @binding(0) var<storage, read_write> partials: array<i32>;
@group(0) @binding(1) var<storage, read> values: array<i32>;

var<workgroup> sums: array<i32, 256>;

@compute @workgroup_size(256)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_id) local: vec3u) {
    sums[local.x] = values[256 * group.x + local.x];
    workgroupBarrier();
    for (var stride = 128u; stride > 0; stride /= 2) {
        if local.x < stride {
            sums[local.x] += sums[local.x + stride];
        }
        workgroupBarrier();
    }
    if local.x == 0 {
        partials[group.x] = sums[0];
    }
}
