use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>, f: impl Fn(f32) -> f32) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        data[i] = f(data[i]); //~ f( => this is not a `#[kernel]` closure
    })
}

fn main() {}
