use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>, values: Vec<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        data[i] = values[0] + values[1];
    })
}

fn main() {}
