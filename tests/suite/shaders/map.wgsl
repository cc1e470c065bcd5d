struct Launch {
    first_x: u32,
    domain0_: u32,
    data_extent0_: u32,
    gain_bits: u32,
    data_offset: u32,
    zero: u32,
    fault_record: u32,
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
    let zero = launch.zero;
    let unseen = (zero & workgroup_.y);
    let fault_record = launch.fault_record;
    let unseen_1 = (zero & workgroup_.x);
    let item0_ = (((workgroup_.x + first_x) << 7u) + lane.x);
    if (item0_ < domain0_) {
        let gain = bitcast<f32>(gain_bits);
        let i_0_ = bitcast<i32>(item0_);
        let in_bounds = (bitcast<u32>(i_0_) < data_extent0_);
        let _e36 = fault;
        if (!(in_bounds) & (_e36 == 0u)) {
            fault = 1u;
        }
        let _e51 = data[select(data_offset, (data_offset + bitcast<u32>(i_0_)), in_bounds)];
        let x = (bitcast<f32>(_e51) * gain);
        let x_1 = -(x);
        let in_bounds_1 = (bitcast<u32>(i_0_) < data_extent0_);
        let _e72 = fault;
        if (!(in_bounds_1) & (_e72 == 0u)) {
            fault = 2u;
        }
        let _e81 = fault;
        if (_e81 == 0u) {
            data[select(data_offset, (data_offset + bitcast<u32>(i_0_)), in_bounds_1)] = bitcast<u32>((1f / bitcast<f32>((bitcast<u32>((1f + exp(x_1))) + unseen))));
        }
        let _e88 = fault;
        if (_e88 != 0u) {
            let _e94 = fault;
            count = 0u;
            loop {
                let _e111 = count;
                let _e136 = atomicMax((&faults[(fault_record + _e111)]), (4294901760u | ((select(select(0u, item0_, (_e111 >= 1u)), _e94, (_e111 >= 3u)) >> (((_e111 & 1u) << 4u) & 31u)) & 65535u)));
                if (_e136 >= 4294901760u) {
                    break;
                }
                let _e139 = (_e111 + 1u);
                count = _e139;
                if (_e139 >= (unseen_1 + 5u)) {
                    break;
                }
            }
        }
    }
}
