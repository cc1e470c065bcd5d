use amp::prelude::*;

pub struct Counter(u32);

#[restrict]
impl Counter {
    pub fn add(&mut self, x: f32) {
        self.0 = self.0.max(x); //~ x) => E0308
    }
}

fn main() {}
