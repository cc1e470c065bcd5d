use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        let pair = (&mut data[i], 1.0); //~ data => a `&mut` to an element of a view cannot be kept
        *pair.0 = pair.1;
    })
}

fn main() {}
