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
    let unseen = (zero & workgroup_.x);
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
    let _e47 = data[select(data_offset, (data_offset + bitcast<u32>(t_global_0_)), in_bounds)];
    let _e53 = fault;
    if (_e53 == 0u) {
        tile[bitcast<u32>(t_local_0_)] = bitcast<u32>(bitcast<i32>(_e47));
    }
    let _e62 = barriers;
    let _e63 = fault;
    barriers = (_e62 + select(0u, 1u, (_e63 == 0u)));
    storageBarrier();
    workgroupBarrier();
    let _e78 = tile[bitcast<u32>((255i - t_local_0_))];
    let in_bounds_1 = (bitcast<u32>(t_global_0_) < data_extent0_);
    let _e84 = fault;
    if (!(in_bounds_1) & (_e84 == 0u)) {
        fault = 2u;
    }
    let _e93 = fault;
    if (_e93 == 0u) {
        data[select(data_offset, (data_offset + bitcast<u32>(t_global_0_)), in_bounds_1)] = bitcast<u32>(bitcast<i32>(_e78));
    }
    let _e100 = fault;
    if (_e100 != 0u) {
        let _e106 = fault;
        let _e107 = barriers;
        let _e116 = ((min(_e107, 65534u) ^ 65535u) << 16u);
        count = 0u;
        loop {
            let _e128 = count;
            let _e153 = atomicMax((&faults[(fault_record + _e128)]), (_e116 | ((select(select(0u, item0_, (_e128 >= 1u)), _e106, (_e128 >= 3u)) >> (((_e128 & 1u) << 4u) & 31u)) & 65535u)));
            if (_e153 >= _e116) {
                break;
            }
            let _e156 = (_e128 + 1u);
            count = _e156;
            if (_e156 >= (unseen + 5u)) {
                break;
            }
        }
    }
}
