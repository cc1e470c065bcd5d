//! The parallel algorithms, against plain Rust.

mod elements;
mod folds;
mod segments;
mod selections;
mod sorts;

use fastrand::Rng;

/// Around a run, a chunk and a block, and several levels of them.
const LENGTHS: [usize; 9] = [1, 2, 16, 17, 65, 1023, 1024, 2500, 9001];

fn random<T>(length: usize, mut draw: impl FnMut(&mut Rng) -> T) -> Vec<T> {
    let mut random = Rng::with_seed(length as u64);
    (0..length).map(|_| draw(&mut random)).collect()
}
