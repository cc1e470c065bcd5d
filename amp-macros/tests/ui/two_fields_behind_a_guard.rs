use std::sync::MutexGuard;

use amp::prelude::*;

pub struct Buffers {
    a: Vec<u32>,
    b: Vec<u32>,
}

// The second `deref_mut` could free the first vector.
#[kernel]
pub fn run(mut own: MutexGuard<'_, Buffers>) -> amp::Result<()> {
    parallel_for_each(0..1, |k| (own.a[k], own.b[k]) = (1, 2)) //~ own => E0499
}

fn main() {}
