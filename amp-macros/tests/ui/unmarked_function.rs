use amp::prelude::*;

fn double(x: f32) -> f32 {
    2.0 * x
}

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        data[i] = double(data[i]); //~ double => only functions that have `#[restrict]`
    })
}

fn main() {}
