use amp::prelude::*;

#[kernel]
fn launch(sizes: &[usize]) -> amp::Result<()> {
    parallel_for_each(sizes.len(), |_| {}) //~ sizes => `usize` is not a domain
}

fn main() {}
