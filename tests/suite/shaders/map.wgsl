struct Launch {
    first_x: u32,
    domain0_: u32,
    data_extent0_: u32,
    gain_bits: u32,
    data_offset: u32,
    fault_record: u32,
    zero: u32,
}

@group(0) @binding(0)
var<uniform> launch: Launch;
@group(0) @binding(1)
var<storage, read_write> data: array<u32>;
@group(0) @binding(2)
var<storage, read_write> faults: array<atomic<u32>>;

@compute @workgroup_size(128, 1, 1)
fn main(@builtin(local_invocation_id) lane: vec3<u32>, @builtin(workgroup_id) workgroup_: vec3<u32>) {
    var fault: u32;
    var count: u32;

    let first_x = launch.first_x;
    let domain0_ = launch.domain0_;
    let data_extent0_ = launch.data_extent0_;
    let gain_bits = launch.gain_bits;
    let data_offset = launch.data_offset;
    let fault_record = launch.fault_record;
    let zero = launch.zero;
    let opaque_zero = (zero & workgroup_.x);
    let item0_ = (((workgroup_.x + first_x) << 7u) + lane.x);
    if (item0_ < domain0_) {
        let gain = bitcast<f32>(gain_bits);
        let i_0_ = bitcast<i32>(item0_);
        let in_bounds = (bitcast<u32>(i_0_) < data_extent0_);
        let _e36 = fault;
        if (!(in_bounds) & (_e36 == 0u)) {
            fault = 1u;
        }
        let _e49 = data[(data_offset + bitcast<u32>(i_0_))];
        let x = (bitcast<f32>(_e49) * gain);
        let x_1 = -(x);
        let in_bounds_1 = (bitcast<u32>(i_0_) < data_extent0_);
        let _e60 = fault;
        if (!(in_bounds_1) & (_e60 == 0u)) {
            fault = 2u;
        }
        let _e68 = fault;
        if (_e68 == 0u) {
            data[(data_offset + bitcast<u32>(i_0_))] = bitcast<u32>((1f / (1f + exp(x_1))));
        }
        let _e74 = fault;
        if (_e74 != 0u) {
            let _e80 = fault;
            count = 0u;
            loop {
                let _e99 = count;
                let _e123 = atomicMax((&faults[(fault_record + _e99)]), (4294901760u | ((select(select(0u, item0_, (_e99 >= 1u)), _e80, (_e99 >= 3u)) >> (((_e99 & 1u) << 4u) & 31u)) & 65535u)));
                if (_e123 >= 4294901760u) {
                    break;
                }
                let _e126 = (_e99 + 1u);
                count = _e126;
                if (_e126 >= (opaque_zero + 5u)) {
                    break;
                }
            }
        }
    }
}
