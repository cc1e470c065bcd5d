use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        let value = Box::new(1.0); //~ 1.0 => a kernel has no heap
        data[i] = *value;
    })
}

fn main() {}
