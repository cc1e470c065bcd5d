use amp::prelude::*;

fn min(a: i32, b: i32) -> i32 {
    a + b
}

#[restrict]
fn least(a: i32) -> i32 {
    min(a, 1) //~ min => E0308
}

fn main() {}
