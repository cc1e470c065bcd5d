use amp::prelude::*;

#[restrict]
pub fn factorial(n: u32) -> u32 {
    if n == 0 { 1 } else { n * factorial(n - 1) } //~ factorial => cannot call itself
}

fn main() {}
