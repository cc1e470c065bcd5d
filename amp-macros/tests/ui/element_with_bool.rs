use amp::prelude::*;

#[derive(Clone, Copy, Element)]
#[repr(C)]
pub struct Flagged {
    value: u32,
    flag: bool,
}

fn main() {}
