use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayView<f32>, mut total: f32) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        total += data[i]; //~ total => cannot change the captured `total`
    })
}

fn main() {}
