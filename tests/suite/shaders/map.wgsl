struct Launch {
    first_x: u32,
    domain0_: u32,
    gain_bits: u32,
    data_extent0_: u32,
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
    let gain_bits = launch.gain_bits;
    let data_extent0_ = launch.data_extent0_;
    let data_offset = launch.data_offset;
    let fault_record = launch.fault_record;
    let zero = launch.zero;
    let opaque_zero = (zero & workgroup_.x);
    let item0_ = (((workgroup_.x + first_x) << 7u) + lane.x);
    if (item0_ < domain0_) {
        let gain = bitcast<f32>(gain_bits);
        let i_0_ = bitcast<i32>(item0_);
        let in_bounds = (bitcast<u32>(i_0_) < data_extent0_);
        let _e34 = fault;
        if (!(in_bounds) & (_e34 == 0u)) {
            fault = 1u;
        }
        let _e47 = data[(data_offset + bitcast<u32>(i_0_))];
        let x = (bitcast<f32>(_e47) * gain);
        let x_1 = -(x);
        let in_bounds_1 = (bitcast<u32>(i_0_) < data_extent0_);
        let _e58 = fault;
        if (!(in_bounds_1) & (_e58 == 0u)) {
            fault = 2u;
        }
        let _e66 = fault;
        if (_e66 == 0u) {
            data[(data_offset + bitcast<u32>(i_0_))] = bitcast<u32>((1f / (1f + exp(x_1))));
        }
        let _e72 = fault;
        if (_e72 != 0u) {
            let _e78 = fault;
            count = 0u;
            loop {
                let _e97 = count;
                let _e121 = atomicMax((&faults[(fault_record + _e97)]), (4294901760u | ((select(select(0u, item0_, (_e97 >= 1u)), _e78, (_e97 >= 3u)) >> (((_e97 & 1u) << 4u) & 31u)) & 65535u)));
                if (_e121 >= 4294901760u) {
                    break;
                }
                let _e124 = (_e97 + 1u);
                count = _e124;
                if (_e124 >= (opaque_zero + 5u)) {
                    break;
                }
            }
        }
    }
}
