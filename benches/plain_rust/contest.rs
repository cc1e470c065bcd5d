//! Runs one expression for each element of an output: in a loop, in rayon and as a kernel.

use std::{
    fmt::Debug,
    hint::black_box,
    ops,
    time::{Duration, Instant},
};

use amp::{Result, prelude::*};
use rayon::prelude::*;

use crate::common::time;

const CHUNKS_PER_THREAD: usize = 32;

/// An input, which plain Rust indexes as a kernel does a view.
pub(crate) struct Table<T, const N: usize> {
    pub(crate) extent: [i32; N],
    pub(crate) data: Vec<T>,
}

impl<T, const N: usize> Table<T, N> {
    pub(crate) fn new(extent: [i32; N], element: impl Fn(u32) -> T) -> Self {
        Self { extent, data: (0..Extent::new(extent).size() as u32).map(element).collect() }
    }
}

impl<T, const N: usize> ops::Index<[i32; N]> for Table<T, N> {
    type Output = T;

    #[inline]
    fn index(&self, index: [i32; N]) -> &T {
        &self.data[(0..N).fold(0, |flat, k| flat * self.extent[k] as usize + index[k] as usize)]
    }
}

/// Defines a row. Each item of the extent gives its element the value of the closure, which can
/// use the inputs, and the parameters that the compiler is not told of.
macro_rules! contest {
    ($(
        $(#[$doc:meta])*
        fn $row:ident($($parameter:ident = $value:expr),*) -> [$ty:ty; $($length:expr),+] $(within $tolerance:literal)? {
            $(let $input:ident = $table:expr;)*
            |$i:ident| $element:expr
        }
    )*) => {$(
        $(#[$doc])*
        #[kernel]
        pub(crate) fn $row(name: &str) -> amp::Result<()> {
            let extent = [$($length),+];
            $(let $parameter = std::hint::black_box($value);)*
            $(let $input = $table;)*
            let host = $crate::contest::Host::<$ty>::run(extent, |$i| $element)?;
            $(let $input = Array::new($input.extent, &$input.data)?.view();)*
            let output = Array::<$ty, _>::zeros(extent)?.view_mut();
            let launch = || parallel_for_each(extent, |$i| output[$i] = $element);
            host.compare(name, &output, 0.0 $(+ $tolerance)?, launch)
        }
    )*};
}
pub(crate) use contest;

pub(crate) fn print_heading() {
    let line = ["plain_ms", "rayon_ms", "amp_ms", "vs plain", "vs rayon"];
    println!("{:<16}{}", "kernel", line.map(|title| format!("{title:>11}")).concat());
}

/// What plain Rust has computed, and in how many milliseconds.
pub(crate) struct Host<T> {
    output: Vec<T>,
    plain: f64,
    rayon: f64,
}

impl<T: Element + Default + Debug + Into<f64>> Host<T> {
    pub(crate) fn run<const N: usize>(
        extent: [i32; N],
        element: impl Fn(Index<N>) -> T + Sync,
    ) -> Result<Self> {
        let items = Extent::new(extent).size();
        let mut output = vec![T::default(); items];
        let plain = fastest(|| {
            fill(extent, 0, black_box(&mut output), &element);
            Ok(())
        })?;
        let chunk = items.div_ceil(rayon::current_num_threads() * CHUNKS_PER_THREAD);
        let rayon = fastest(|| {
            let chunks = black_box(&mut output).par_chunks_mut(chunk).enumerate();
            chunks.for_each(|(k, output)| fill(extent, k * chunk, output, &element));
            Ok(())
        })?;
        Ok(Self { output, plain, rayon })
    }

    /// Times `launch`, checks what it leaves in `output`, and prints the row.
    pub(crate) fn compare<const N: usize>(
        self,
        name: &str,
        output: &ArrayViewMut<'_, T, N>,
        tolerance: f64,
        launch: impl Fn() -> Result<()>,
    ) -> Result<()> {
        let queue = Accelerator::get_default()?.default_view()?;
        let amp = fastest(|| launch().and_then(|()| queue.wait()))?;
        for (position, (found, expected)) in
            output.to_vec()?.into_iter().zip(self.output).enumerate()
        {
            let error = (found.into() - expected.into()).abs();
            assert!(
                error <= tolerance,
                "{name}: element {position} is {found:?}, not {expected:?}"
            );
        }
        let Self { plain, rayon, .. } = self;
        let times =
            [plain, rayon, amp].map(|ms| format!("{ms:>11.*}", if ms < 0.1 { 5 } else { 2 }));
        println!("{name:<16}{}{:>10.1}x{:>10.1}x", times.concat(), plain / amp, rayon / amp);
        Ok(())
    }
}

/// The least time of `run`. One that is too short for the clock is repeated.
pub(crate) fn fastest(mut run: impl FnMut() -> Result<()>) -> Result<f64> {
    run()?;
    let start = Instant::now();
    run()?;
    let repeats = if start.elapsed() < Duration::from_micros(100) { 200 } else { 1 };
    Ok(time(|| (0..repeats).try_for_each(|_| run()))?[0] / f64::from(repeats))
}

/// Computes the elements from the position `start` on, row by row.
fn fill<T, const N: usize>(
    extent: [i32; N],
    mut start: usize,
    mut output: &mut [T],
    element: impl Fn(Index<N>) -> T,
) {
    let mut index = [0; N];
    for axis in (0..N).rev() {
        index[axis] = (start % extent[axis] as usize) as i32;
        start /= extent[axis] as usize;
    }
    while !output.is_empty() {
        let first = index[N - 1];
        let row;
        (row, output) = output.split_at_mut(output.len().min((extent[N - 1] - first) as usize));
        for (column, slot) in (first..).zip(row) {
            index[N - 1] = column;
            *slot = element(Index::new(index));
        }
        for axis in (0..N).rev() {
            index[axis] = if index[axis] + 1 < extent[axis] { index[axis] + 1 } else { 0 };
            if index[axis] != 0 {
                break;
            }
        }
    }
}
