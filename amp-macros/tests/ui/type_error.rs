use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        let x: u32 = data[i]; //~ data => E0308
        data[i] = x as f32;
    })
}

fn main() {}
