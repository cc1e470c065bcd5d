use amp::prelude::*;

pub fn first(data: &ArrayView<f32>) -> f32 {
    data[0]
}

fn main() {}
