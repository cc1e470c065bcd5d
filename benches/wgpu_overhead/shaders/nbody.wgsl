struct Arguments { count: u32, softening: f32 }

@group(0) @binding(0) var<storage, read_write> pulls: array<vec4f>;
@group(0) @binding(1) var<storage, read> bodies: array<vec4f>;
@group(0) @binding(2) var<uniform> arguments: Arguments;

@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3u) {
    let count = arguments.count;
    let softening = arguments.softening;
    if id.x < count {
        let own = bodies[id.x].xyz;
        var sum = vec3f();
        for (var j = 0u; j < count; j++) {
            let other = bodies[j];
            let d = other.xyz - own;
            let inv = 1.0 / sqrt(dot(d, d) + softening);
            sum += d * (other.w * inv * inv * inv);
        }
        pulls[id.x] = vec4f(sum, 0.0);
    }
}
