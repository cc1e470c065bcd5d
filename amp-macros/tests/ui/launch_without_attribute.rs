use amp::prelude::*;

pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| { //~ |i| => this is not a `#[kernel]` closure
        data[i] = 2.0 * data[i];
    })
}

fn main() {}
