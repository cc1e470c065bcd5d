use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        data[[i[0], 0]] = 1.0; //~ [i[0], 0] => is not an index of rank 1
    })
}

fn main() {}
