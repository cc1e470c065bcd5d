struct Arguments { count: u32, rate: f32, vol: f32 }

@group(0) @binding(0) var<storage, read_write> call: array<f32>;
@group(0) @binding(1) var<storage, read> spot: array<f32>;
@group(0) @binding(2) var<storage, read> strike: array<f32>;
@group(0) @binding(3) var<storage, read> years: array<f32>;
@group(0) @binding(4) var<uniform> arguments: Arguments;

fn cnd(d: f32) -> f32 {
    let k = 1.0 / (1.0 + 0.2316419 * abs(d));
    let poly = k * (0.31938153 + k * (-0.35656378 + k * (1.7814779
        + k * (-1.8212559 + k * 1.3302745))));
    let tail = 0.3989423 * exp(-0.5 * d * d) * poly;
    return select(tail, 1.0 - tail, d > 0.0);
}

@compute @workgroup_size(128)
fn main(@builtin(global_invocation_id) id: vec3u) {
    if id.x < arguments.count {
        let s = spot[id.x];
        let k = strike[id.x];
        let t = years[id.x];
        let rate = arguments.rate;
        let vol = arguments.vol;
        let spread = vol * sqrt(t);
        let d1 = (log(s / k) + (rate + 0.5 * vol * vol) * t) / spread;
        call[id.x] = s * cnd(d1) - k * exp(-rate * t) * cnd(d1 - spread);
    }
}
