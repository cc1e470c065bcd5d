use amp::prelude::*;

#[derive(Clone, Copy, Element)]
pub struct Loose {
    value: u32,
}

fn main() {}
