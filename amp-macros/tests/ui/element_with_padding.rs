use amp::prelude::*;

#[derive(Clone, Copy, Element)]
#[repr(C)]
pub struct Padded { //~ Padded => `Padded` has padding
    small: u32,
    large: f64,
}

fn main() {}
