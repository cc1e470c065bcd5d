use amp::prelude::*;

#[kernel]
fn main() -> amp::Result<()> {
    let numbers = Array::<u32>::zeros([4])?;
    parallel_for_each([4], |i| numbers[i] = numbers.len() as u32)
}
