use amp::prelude::*;

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent().tile::<64>(), |t| {
        for k in 0..8 {
            t.barrier.wait(); //~ wait => in a loop that only some items leave
            if k == t.local[0] {
                break;
            }
        }
    })
}

fn main() {}
