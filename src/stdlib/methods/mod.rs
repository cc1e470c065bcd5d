//! The traits that generated code has in scope. Most hold the siblings of functions that the
//! lowering knows by name, so these are the lists of what a kernel can call without `#[restrict]`.

pub(super) mod collection;
mod number;
mod option;
mod view;

pub use self::{collection::traits::*, number::traits::*, option::traits::*, view::traits::*};
#[cfg(feature = "glam")]
pub use super::vector::traits::*;
pub use crate::kernel::support::{
    constant::{DefaultCallee as _, Defaults as _, Known as _, Unmarked as _},
    construction::{Dropped as _, Literal as _, Plain as _},
    data::Data as _,
    element::{IndexArray as _, IndexTile as _, IndexView as _, IndexViewMut as _},
    enumeration::{Compared as _, EnumCapturer as _},
    indexing::{
        Part as _, PartMut as _, ReadArray as _, Slice as _, Unsliced as _, WriteArray as _,
        WriteThroughArray as _,
    },
    operator::{Marked as _, Order as _, Own as _, Unmarked as _},
};
