use amp::prelude::*;

#[restrict]
pub trait Shape {
    fn area(&self) -> f32 {
        0.0
    }
}

impl Shape for f32 { //~ impl => impl_needs_restrict
    fn area(&self) -> f32 {
        *self
    }
}

fn main() {}
