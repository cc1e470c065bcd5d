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
    let item0_ = (((workgroup_.x + first_x) * 256u) + lane.x);
    let t_global_0_ = bitcast<i32>(item0_);
    let t_local_0_ = bitcast<i32>(lane.x);
    let in_bounds = (bitcast<u32>(t_global_0_) < data_extent0_);
    let _e27 = fault;
    if (!(in_bounds) & (_e27 == 0u)) {
        fault = 1u;
    }
    let _e40 = data[(data_offset + bitcast<u32>(t_global_0_))];
    let _e48 = fault;
    if (_e48 == 0u) {
        tile[bitcast<u32>(t_local_0_)] = bitcast<u32>(bitcast<i32>(_e40));
    }
    let _e55 = barriers;
    let _e56 = fault;
    barriers = (_e55 + select(0u, 1u, (_e56 == 0u)));
    storageBarrier();
    workgroupBarrier();
    let _e71 = tile[bitcast<u32>((255i - t_local_0_))];
    let in_bounds_1 = (bitcast<u32>(t_global_0_) < data_extent0_);
    let _e77 = fault;
    if (!(in_bounds_1) & (_e77 == 0u)) {
        fault = 2u;
    }
    let _e85 = fault;
    if (_e85 == 0u) {
        data[(data_offset + bitcast<u32>(t_global_0_))] = bitcast<u32>(bitcast<i32>(_e71));
    }
    let _e91 = fault;
    if (_e91 != 0u) {
        let _e97 = fault;
        let _e98 = barriers;
        let _e107 = ((min(_e98, 65534u) ^ 65535u) << 16u);
        count = 0u;
        loop {
            let _e119 = count;
            let _e143 = atomicMax((&faults[(fault_record + _e119)]), (_e107 | ((select(select(0u, item0_, (_e119 >= 1u)), _e97, (_e119 >= 3u)) >> (((_e119 & 1u) << 4u) & 31u)) & 65535u)));
            if (_e143 >= _e107) {
                break;
            }
            let _e146 = (_e119 + 1u);
            count = _e146;
            if (_e146 >= (opaque_zero + 5u)) {
                break;
            }
        }
    }
}
