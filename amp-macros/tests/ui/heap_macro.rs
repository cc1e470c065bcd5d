use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        let values = vec![1.0, 2.0]; //~ vec => a kernel has no heap
        data[i] = values[0];
    })
}

fn main() {}
