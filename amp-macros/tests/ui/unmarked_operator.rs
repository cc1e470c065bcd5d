use amp::prelude::*;

#[derive(Clone, Copy, Element)]
#[repr(C)]
pub struct Metres(f32);

impl std::ops::Add for Metres {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

#[kernel]
pub fn run(data: &mut [Metres], step: Metres) -> amp::Result<()> {
    parallel_for_each(0..data.len(), |k| data[k] = data[k] + step) //~ + => a kernel cannot use this `impl` of `Metres`
}

fn main() {}
