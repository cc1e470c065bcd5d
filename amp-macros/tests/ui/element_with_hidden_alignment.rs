use amp::prelude::*;

macro_rules! element {
    ($($representation:meta),*) => {
        #[derive(Clone, Copy, Element)]
        #[repr($($representation),*)]
        struct Line([f32; 16]); //~ Line => must have the alignment of its fields
    };
}

element!(C, align(64));

fn main() {}
