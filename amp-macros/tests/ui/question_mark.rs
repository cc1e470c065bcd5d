use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        let part = data.section([0], [1])?; //~ ? => E0277
        data[i] = part[0];
    })
}

fn main() {}
