use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayView<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        data[i] = 1.0; //~ data => which is read-only
    })
}

fn main() {}
