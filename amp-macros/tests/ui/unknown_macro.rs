use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        data[i] = dbg!(data[i]); //~ dbg => a kernel cannot use `dbg!`
    })
}

fn main() {}
