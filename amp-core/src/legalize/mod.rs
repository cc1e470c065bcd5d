//! Passes that rewrite what a back end lacks in terms of what it has.
//!
//! | Pass | Removes | Runs |
//! | --- | --- | --- |
//! | `wide` | 128-bit integers | In [`Program::new`](crate::device::Program::new) |
//! | [`narrow`](narrow()) | 8- and 16-bit integers | First in a back end that lacks them |
//! | [`scalars`] | Those, and the other types that a GPU lacks or computes inexactly | First for a GPU |
//! | [`math`] | Float functions | Last |

mod dead_code;
mod emitter;
mod expr;
pub mod math;
mod narrow;
mod retype;
mod size;
mod soft_float;
#[cfg(test)]
mod tests;
mod wide;

use std::borrow::Cow;

pub use narrow::narrow;
pub use size::MAX_STATEMENTS;
pub(crate) use size::check_size;
pub(crate) use wide::wide;

use crate::{
    Result,
    ir::{Kernel, Op, Type},
};

/// What a device can compute by itself, and what the user wants of its floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Support {
    /// Whether it has `i64` and `u64`.
    pub has_i64: bool,
    /// Whether it has `f64`. That counts only with `has_i64`, since its bits could not be reached.
    pub has_f64: bool,
    /// Set if all floats must have the bits that `cpu` gives.
    pub exact: Option<Exact>,
}

/// How to get the bits of `cpu`. Atomic updates and texture filters stay the device's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Exact {
    /// Whether `cpu` fuses [`Op::MulAddLoose`].
    pub fuses: bool,
    /// Whether the device rounds a lone sum or product of normal floats to nearest. Then software
    /// takes over only for a result that is tiny or not finite. Each such operation stands between
    /// bitcasts, and the back end must not let its driver fuse or regroup across those.
    pub trusts_normal_arithmetic: bool,
}

impl Support {
    /// Every type, with the device's own floats.
    pub const FULL: Self = Self { has_i64: true, has_f64: true, exact: None };

    fn widest_integer(self) -> u32 {
        if self.has_i64 { 64 } else { 32 }
    }

    fn has_float(self, ty: Type) -> bool {
        ty == Type::F32 || (self.has_f64 && self.has_i64)
    }

    /// Whether `ty` is a float that is held as its bits.
    fn emulates(self, ty: Type) -> bool {
        ty.is_float() && (self.exact.is_some() || !self.has_float(ty))
    }

    fn fuses(self) -> bool {
        self.exact.is_some_and(|exact| exact.fuses)
    }

    fn trusts_normal_arithmetic(self, ty: Type) -> bool {
        self.has_float(ty) && self.exact.is_some_and(|exact| exact.trusts_normal_arithmetic)
    }
}

/// `kernel` with only `bool`, the 32-bit types and those of `support`. The maths functions of a
/// float that is computed in software are expanded too.
///
/// Values, variables and parameters are numbered afresh. A launch takes the same arguments, and
/// reports the same text. It is an error if the kernel would pass [`MAX_STATEMENTS`].
pub fn scalars(kernel: &Kernel, support: Support) -> Result<Cow<'_, Kernel>> {
    check_size(kernel, support).map(|()| unchecked_scalars(kernel, support))
}

fn unchecked_scalars(kernel: &Kernel, support: Support) -> Cow<'_, Kernel> {
    let mut kernel = narrow(kernel);
    if kernel.has_type(|ty| support.emulates(ty)) {
        let expanded = math::expand_compactly(&kernel, |op, ty| {
            !support.emulates(ty) || op == Op::MulAdd || (op == Op::MulAddLoose && support.fuses())
        });
        kernel = Cow::Owned(soft_float::soft_float(&expanded, support));
    }
    for bits in [128, 64].into_iter().filter(|&bits| bits > support.widest_integer()) {
        if let Cow::Owned(split) = wide(&kernel, bits) {
            kernel = Cow::Owned(split);
        }
    }
    kernel
}
