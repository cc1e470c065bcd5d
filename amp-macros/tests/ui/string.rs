use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        let name = "item";
        data[i] = name.len() as f32;
    })
}

fn main() {}
