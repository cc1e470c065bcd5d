use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        data.fetch_max(i, 1.0); //~ 1.0 => this atomic does not work on `f32`
    })
}

fn main() {}
