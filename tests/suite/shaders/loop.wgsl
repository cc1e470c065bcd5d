struct Launch {
    first_x: u32,
    domain0_: u32,
    longest_extent0_: u32,
    longest_offset: u32,
    fault_record: u32,
    zero: u32,
}

@group(0) @binding(0)
var<uniform> launch: Launch;
@group(0) @binding(1)
var<storage, read_write> longest: array<atomic<u32>>;
@group(0) @binding(2)
var<storage, read_write> faults: array<atomic<u32>>;

@compute @workgroup_size(128, 1, 1)
fn main(@builtin(local_invocation_id) lane: vec3<u32>, @builtin(workgroup_id) workgroup_: vec3<u32>) {
    var number: u32;
    var steps: u32;
    var result: u32;
    var fault: u32;
    var old: u32;
    var count: u32;

    let first_x = launch.first_x;
    let domain0_ = launch.domain0_;
    let longest_extent0_ = launch.longest_extent0_;
    let longest_offset = launch.longest_offset;
    let fault_record = launch.fault_record;
    let zero = launch.zero;
    let opaque_zero = (zero & workgroup_.x);
    let item0_ = (((workgroup_.x + first_x) << 7u) + lane.x);
    if (item0_ < domain0_) {
        let i_0_ = bitcast<i32>(item0_);
        number = bitcast<u32>(i_0_);
        steps = 0u;
        loop {
            let _e32 = number;
            if !((_e32 > 1u)) {
                break;
            }
            let self_ = number;
            let b = (self_ % 2u);
            result = 0u;
            if (b == 0u) {
                let _e39 = number;
                result = (_e39 / 2u);
            } else {
                let _e41 = number;
                result = ((3u * _e41) + 1u);
            }
            let _e44 = result;
            number = _e44;
            let _e45 = steps;
            steps = (_e45 + 1u);
            let _e48 = fault;
            if (_e48 != 0u) {
                break;
            }
        }
        let value = steps;
        let in_bounds = (0u < longest_extent0_);
        let _e58 = fault;
        if (!(in_bounds) & (_e58 == 0u)) {
            fault = 1u;
        }
        old = 0u;
        let _e71 = fault;
        if (_e71 == 0u) {
            let _e76 = atomicMax((&longest[longest_offset]), value);
            old = _e76;
        }
        let _e78 = fault;
        if (_e78 != 0u) {
            let _e84 = fault;
            count = 0u;
            loop {
                let _e103 = count;
                let _e127 = atomicMax((&faults[(fault_record + _e103)]), (4294901760u | ((select(select(0u, item0_, (_e103 >= 1u)), _e84, (_e103 >= 3u)) >> (((_e103 & 1u) << 4u) & 31u)) & 65535u)));
                if (_e127 >= 4294901760u) {
                    break;
                }
                let _e130 = (_e103 + 1u);
                count = _e130;
                if (_e130 >= (opaque_zero + 5u)) {
                    break;
                }
            }
        }
    }
}
