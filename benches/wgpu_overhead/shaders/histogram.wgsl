@group(0) @binding(0) var<storage, read_write> bins: array<atomic<u32>>;
@group(0) @binding(1) var<storage, read> values: array<u32>;

var<workgroup> group_bins: array<atomic<u32>, 256>;

@compute @workgroup_size(256)
fn main(@builtin(global_invocation_id) id: vec3u, @builtin(local_invocation_id) local: vec3u) {
    atomicStore(&group_bins[local.x], 0);
    workgroupBarrier();
    atomicAdd(&group_bins[values[id.x] % 256], 1);
    workgroupBarrier();
    let count = atomicLoad(&group_bins[local.x]);
    if count != 0 {
        atomicAdd(&bins[local.x], count);
    }
}
