//! The kernels that `benches/peers/README.md` defines, at any size, on the default accelerator.
//!
//! Each follows its twin in `benches/peers/kernels.cl` step for step, with `mul_add` where OpenCL
//! contracts.

pub(crate) mod tiled;
pub(crate) mod untiled;

use amp::{Result, prelude::*};

/// Kernels with their data.
pub(crate) struct Workload {
    /// The words of each array, the output first.
    pub(crate) arrays: Vec<ArrayView<'static, u32>>,
    /// The number that a word of the output stands for.
    pub(crate) number: fn(u32) -> f64,
    /// The words of the sizes and other scalars that a hand-written shader would be given.
    pub(crate) scalars: Vec<u32>,
    /// Launches the kernels.
    pub(crate) run: Box<dyn Fn() -> Result<()>>,
}

impl Workload {
    pub(crate) fn output(&self) -> Result<impl Iterator<Item = f64>> {
        Ok(self.arrays[0].to_vec()?.into_iter().map(self.number))
    }
}

fn float(word: u32) -> f64 {
    f32::from_bits(word).into()
}

fn integer(word: u32) -> f64 {
    word.cast_signed().into()
}

/// The words of each of some views.
macro_rules! words {
    ($($view:ident),+) => {
        vec![$($view.reinterpret_as::<u32>()?.read_only()),+]
    };
}
use words;

/// An array with `element(i)` at each position `i`.
pub(crate) fn filled<T: Element, const N: usize>(
    extent: [i32; N],
    element: impl Fn(u32) -> T,
) -> Result<Array<T, N>> {
    let data: Vec<_> = (0..Extent::new(extent).size() as u32).map(element).collect();
    Array::new(extent, &data)
}
