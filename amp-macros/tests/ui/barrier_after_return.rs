use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent().tile::<64>(), |t| {
        if t.global[0] >= 100 {
            return;
        }
        t.barrier.wait(); //~ wait => this barrier comes after a `return`
    })
}

fn main() {}
