struct Launch {
    first_x: u32,
    data_extent0_: u32,
    data_offset: u32,
    fault_record: u32,
    zero: u32,
}

@group(0) @binding(0)
var<uniform> launch: Launch;
@group(0) @binding(1)
var<storage, read_write> data: array<u32>;
var<workgroup> tile: array<u32, 256>;
@group(0) @binding(2)
var<storage, read_write> faults: array<atomic<u32>>;

@compute @workgroup_size(256, 1, 1)
fn main(@builtin(local_invocation_id) lane: vec3<u32>, @builtin(workgroup_id) workgroup_: vec3<u32>) {
    var fault: u32;
    var barriers: u32;
    var count: u32;

    let first_x = launch.first_x;
    let data_extent0_ = launch.data_extent0_;
    let data_offset = launch.data_offset;
    let fault_record = launch.fault_record;
    let zero = launch.zero;
    let opaque_zero = (zero & workgroup_.x);
    let _e11 = (workgroup_.x + first_x);
    let item0_ = ((_e11 * 256u) + lane.x);
    let t_global_0_ = bitcast<i32>(item0_);
    let t_local_0_ = bitcast<i32>(lane.x);
    let t_tile_0_ = bitcast<i32>(_e11);
    let t_tile_origin_0_ = (t_tile_0_ * 256i);
    let in_bounds = (bitcast<u32>(t_global_0_) < data_extent0_);
    let _e32 = fault;
    if (!(in_bounds) & (_e32 == 0u)) {
        fault = 1u;
    }
    let _e45 = data[(data_offset + bitcast<u32>(t_global_0_))];
    let _e53 = fault;
    if (_e53 == 0u) {
        tile[bitcast<u32>(t_local_0_)] = bitcast<u32>(bitcast<i32>(_e45));
    }
    let _e60 = barriers;
    let _e61 = fault;
    barriers = (_e60 + select(0u, 1u, (_e61 == 0u)));
    storageBarrier();
    workgroupBarrier();
    let _e76 = tile[bitcast<u32>((255i - t_local_0_))];
    let in_bounds_1 = (bitcast<u32>(t_global_0_) < data_extent0_);
    let _e82 = fault;
    if (!(in_bounds_1) & (_e82 == 0u)) {
        fault = 2u;
    }
    let _e90 = fault;
    if (_e90 == 0u) {
        data[(data_offset + bitcast<u32>(t_global_0_))] = bitcast<u32>(bitcast<i32>(_e76));
    }
    let _e96 = fault;
    if (_e96 != 0u) {
        let _e102 = fault;
        let _e103 = barriers;
        let _e112 = ((min(_e103, 65534u) ^ 65535u) << 16u);
        count = 0u;
        loop {
            let _e124 = count;
            let _e148 = atomicMax((&faults[(fault_record + _e124)]), (_e112 | ((select(select(0u, item0_, (_e124 >= 1u)), _e102, (_e124 >= 3u)) >> (((_e124 & 1u) << 4u) & 31u)) & 65535u)));
            if (_e148 >= _e112) {
                break;
            }
            let _e151 = (_e124 + 1u);
            count = _e151;
            if (_e151 >= (opaque_zero + 5u)) {
                break;
            }
        }
    }
}
