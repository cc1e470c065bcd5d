use amp::prelude::*;

pub fn first(data: &ArrayView<f32>) -> f32 {
    data[0] //~ 0 => only a kernel or a `#[restrict]` function can index
}

fn main() {}
