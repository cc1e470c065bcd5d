use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        data[i] = unsafe { std::mem::zeroed() }; //~ unsafe => a kernel cannot use `unsafe`
    })
}

fn main() {}
