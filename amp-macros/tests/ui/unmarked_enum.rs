use amp::prelude::*;

enum Shape {
    Circle(f32),
}

#[restrict]
fn unit() -> Shape {
    Shape::Circle(1.0) //~ Shape => a kernel cannot use the variants of `Shape`
}

fn main() {}
