use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayView<f32>, mut total: f32) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        total += data[i];
    })
}

fn main() {}
