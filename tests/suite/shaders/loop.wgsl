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
            let _e39 = number;
            if (_e39 > 1u) {
                let _e41 = number;
                result = 0u;
                if ((_e41 % 2u) == 0u) {
                    let _e45 = number;
                    result = (_e45 / 2u);
                } else {
                    let _e47 = number;
                    result = ((3u * _e47) + 1u);
                }
                let _e50 = result;
                number = _e50;
                let _e51 = steps;
                steps = (_e51 + 1u);
            } else {
                break;
            }
            let _e54 = fault;
            if (_e54 != 0u) {
                break;
            }
        }
        let _e57 = steps;
        let in_bounds = (0u < longest_extent0_);
        let _e62 = fault;
        if (!(in_bounds) & (_e62 == 0u)) {
            fault = 1u;
        }
        old = 0u;
        let _e75 = fault;
        if (_e75 == 0u) {
            let _e80 = atomicMax((&longest[longest_offset]), _e57);
            old = _e80;
        }
        let _e82 = fault;
        if (_e82 != 0u) {
            let _e88 = fault;
            count = 0u;
            loop {
                let _e107 = count;
                let _e131 = atomicMax((&faults[(fault_record + _e107)]), (4294901760u | ((select(select(0u, item0_, (_e107 >= 1u)), _e88, (_e107 >= 3u)) >> (((_e107 & 1u) << 4u) & 31u)) & 65535u)));
                if (_e131 >= 4294901760u) {
                    break;
                }
                let _e134 = (_e107 + 1u);
                count = _e134;
                if (_e134 >= (opaque_zero + 5u)) {
                    break;
                }
            }
        }
    }
}
