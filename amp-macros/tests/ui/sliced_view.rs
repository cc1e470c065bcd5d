use amp::prelude::*;

#[restrict]
fn first_two(view: &ArrayView<f32>) -> f32 {
    view[0..2].iter().sum()
}

fn main() {}
