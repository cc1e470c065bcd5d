//! `num_complex` and `num_traits` in kernels.

mod complex;
pub(crate) mod traits;

pub(super) mod methods {
    pub use super::{
        complex::{ComplexMethods as _, RealComplexMethods as _},
        traits::{AsPrimitiveMethods as _, FloatFunctions as _, OneMethods as _, ZeroMethods as _},
    };
}
