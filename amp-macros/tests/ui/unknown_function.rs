use amp::prelude::*;

#[restrict]
pub fn twice(x: f32) -> f32 {
    dobule(x) //~ dobule => `dobule`
}

fn main() {}
