use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        data[i] = data[i] * i[0]; //~ * => E0277
    })
}

fn main() {}
