use amp::prelude::*;

#[restrict]
pub fn half(x: f32) -> f32 {
    let y: i32 = x / 2.0; //~ x / 2.0 => E0308
    y as f32
}

fn main() {}
