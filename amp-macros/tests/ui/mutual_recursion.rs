use amp::prelude::*;

#[restrict]
pub fn is_even(n: u32) -> bool { //~ is_even => A_KERNEL_CANNOT_RECURSE
    n == 0 || is_odd(n - 1)
}

#[restrict]
pub fn is_odd(n: u32) -> bool {
    n != 0 && is_even(n - 1)
}

fn main() {}
