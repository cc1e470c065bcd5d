use amp::prelude::*;

#[restrict]
trait Shape {
    fn area(&self) -> f32;
}

struct Square(f32);

impl Square {
    fn area(&self) -> f32 {
        self.0 * self.0
    }
}

#[restrict]
impl Shape for Square {
    fn area(&self) -> f32 { //~ area => has a method of its own by this name
        0.0
    }
}

fn main() {}
