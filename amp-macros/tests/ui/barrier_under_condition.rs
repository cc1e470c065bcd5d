use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent().tile::<64>(), |t| {
        let k = t.local[0];
        if k < 32 {
            t.barrier.wait(); //~ wait => under a condition that differs between items
        }
    })
}

fn main() {}
