//! A kernel means what Rust means.

/// A test that each body gives in a kernel, on every device, what it gives as plain Rust, for each
/// `x` in [`INPUTS`].
macro_rules! as_in_rust {
    ($($name:ident: |$x:ident| -> $output:ty { $($body:tt)* })*) => {$(
        #[test]
        #[amp::kernel]
        fn $name() {
            let expected = $crate::language::INPUTS.map(|$x: i32| -> $output { $($body)* });
            $crate::devices::on_every_device(|queue| {
                let input = amp::ArrayView::from_slice(&$crate::language::INPUTS)?;
                let output = amp::Array::<$output>::zeros_on(queue, input.extent())?;
                queue.parallel_for_each(input.extent(), |i| {
                    let compute = |$x: i32| -> $output { $($body)* };
                    output[i] = compute(input[i]);
                })?;
                assert_eq!(output.to_vec()?, expected);
                Ok(())
            });
        }
    )*};
}

mod abstractions;
mod captures;
mod control;
mod copies;
mod data;
mod enums;
mod helpers;
mod iterators;
mod operators;
mod options;
mod programs;
mod reentry;
mod scalars;
mod slices;

/// Small numbers of both signs. No count of lanes divides theirs.
const INPUTS: [i32; 37] = {
    let (mut inputs, mut k) = ([0; 37], 0);
    while k < inputs.len() {
        inputs[k] = (k as i32 * 29) % 53 - 20;
        k += 1;
    }
    inputs
};
