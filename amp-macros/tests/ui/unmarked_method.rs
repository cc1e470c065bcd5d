use amp::prelude::*;

struct Circle(f32);

impl Circle {
    fn area(&self) -> f32 {
        3.0 * self.0 * self.0
    }
}

#[kernel]
pub fn run(data: &ArrayViewMut<f32>) -> amp::Result<()> {
    parallel_for_each(data.extent(), |i| {
        data[i] = Circle(data[i]).area(); //~ area => area__needs_restrict
    })
}

fn main() {}
