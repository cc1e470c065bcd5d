use amp::prelude::*;

#[derive(Clone, Copy, PartialEq, PartialOrd, Element)]
#[repr(C)]
pub struct Metres(f32);

#[kernel]
pub fn run(data: &ArrayViewMut<Metres>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        if data[i] < data[0] {
            data[i].0 = 0.0;
        }
    })
}

fn main() {}
