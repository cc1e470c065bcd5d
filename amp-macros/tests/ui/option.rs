use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        if let Some(x) = Some(data[i]) {
            data[i] = x;
        }
    })
}

fn main() {}
