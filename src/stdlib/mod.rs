//! What a kernel can call: the functions of `core` and other libraries, the number traits and the
//! maths library.
//!
//! The host and `ref` call the real functions. Each `library!` block says, in Rust, what one does on
//! the other devices; `amp-macros/src/stdlib` describes the syntax. The few true primitives are in
//! [`primitives`].

// Only generated code names what a block declares, and those bodies are never run.
#![allow(missing_docs, non_camel_case_types, clippy::wrong_self_convention, reason = "see above")]

mod array;
mod cmp;
mod convert;
pub mod functions;
mod geometry;
#[cfg(feature = "glam")]
pub(crate) mod glam;
mod iter;
pub(crate) mod math;
#[cfg(feature = "num")]
pub(crate) mod num;
pub(crate) mod number;
mod option;
pub(crate) mod primitives;
mod result;
mod slice;
mod sort;
mod split;
mod view;

/// The traits that generated code has in scope: the lists of what a kernel can call.
pub mod methods {
    #[cfg(feature = "glam")]
    pub use super::glam::methods::*;
    #[cfg(feature = "num")]
    pub use super::num::methods::*;
    pub use super::{
        array::{
            ArrayMethods as _, BoxFunctions as _, StrMethods as _, StringFunctions as _,
            VecMethods as _,
        },
        cmp::{
            OrdMethods as _, OrderingMethods as _, PartialEqMethods as _, PartialOrdMethods as _,
        },
        convert::{
            AsMutMethods as _, AsRefMethods as _, CloneMethods as _, DefaultFunctions as _,
            FromFunctions as _, IntoMethods as _, TryFromFunctions as _, TryIntoMethods as _,
        },
        geometry::{ExtentMethods as _, IndexMethods as _},
        iter::methods::*,
        number::methods::*,
        option::{
            BoolMethods as _, OptionMethods as _, OptionOfOption as _, OptionOfPair as _,
            OptionOfReference as _, OptionOfResult as _,
        },
        result::ResultMethods as _,
        slice::SliceMethods as _,
        sort::SortMethods as _,
        split::{SplitMethods as _, TrimMethods as _},
        view::methods::*,
    };
    pub use crate::kernel::support::probes::*;
}

/// The traits that hold the shims of the standard ones of these names.
pub mod traits {
    pub use super::{
        cmp::{OrdMethods as Ord, PartialOrdMethods as PartialOrd},
        convert::{
            AsMutMethods as AsMut, AsRefMethods as AsRef, CloneMethods as Clone,
            DefaultFunctions as Default, FromFunctions as From, IntoMethods as Into,
            TryFromFunctions as TryFrom, TryIntoMethods as TryInto,
        },
        iter::{IntoIteratorMethods as IntoIterator, IteratorMethods as Iterator},
    };
}
