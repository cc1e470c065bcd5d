use amp::prelude::*;

#[derive(Clone, Copy, Element)]
pub struct Loose { //~ Loose => add `#[repr(C)]`
    value: u32,
}

fn main() {}
