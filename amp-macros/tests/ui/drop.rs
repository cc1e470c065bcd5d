use amp::prelude::*;

struct Noisy(f32);

impl Drop for Noisy {
    fn drop(&mut self) {
        println!("dropped");
    }
}

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| data[i] = Noisy(1.0).0) //~ Noisy => since it would not run its `Drop`
}

fn main() {}
