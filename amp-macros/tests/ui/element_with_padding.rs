use amp::prelude::*;

#[derive(Clone, Copy, Element)]
#[repr(C)]
pub struct Padded {
    small: u32,
    large: f64,
}

fn main() {}
