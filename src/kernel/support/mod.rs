//! What only generated code uses. It may change in any release.
//!
//! Several modules choose among `impl`s by method lookup. On `(&&x).method()`, that tries the
//! receiver's type, then one `&` more, and then ever fewer.

mod callee;
mod capture;
mod constant;
mod construction;
pub(crate) mod element;
mod enumeration;
mod evidence;
pub(crate) mod impls;
pub(crate) mod indexing;
mod lent;
mod message;
mod operator;
pub mod shadowing;
mod slot;
mod sugar;

pub use Result::{Err, Ok};
pub use amp_core::front::{
    Adt, AdtKind, Define, Definition, Fact, Impl, Impls, Method, Selector, Ty,
};
pub use callee::*;
pub use capture::{call_kernel, capture_kernel, capturer, kernel_fact};
pub use constant::{Field, UsedFields, constant, note_constant, sizes};
pub use construction::enum_type;
pub use element::{mode, tile_memory};
pub use enumeration::GenericEnum;
pub use evidence::{Witnessed, iterated};
pub use impls::{
    Builtin, Entry, Implements, NoInstance, UserType, derived, instance, learn, method, operands,
    record, user_type, value_of,
};
pub use indexing::MarkedIndex;
pub use inventory::submit;
pub use lent::{is_guard, key, only_guard, only_reference};
pub use message::{message, panic, print, printed};
pub use operator::{is_right_first, order};
pub use slot::*;
pub use sugar::{AnyIterator, Receiver, branch, from_residual, items, receiver};

pub use crate::{
    Capturable, Element,
    kernel::{
        closure::{closure, exclusive_closure, stand_in},
        site::Site,
    },
    types::capture::{Bits, Data, Layout, Marked, Primitive, Sink, total},
};

/// The traits that generated code has in scope for its own calls.
pub mod probes {
    pub use super::{
        constant::{
            KnownConstant as _, KnownField as _, MarkedConstant as _, UnmarkedConstant as _,
        },
        construction::{Dropped as _, Literal as _},
        element::{IndexArray as _, IndexTile as _, IndexView as _, IndexViewMut as _},
        enumeration::{Compared as _, EnumCapturer as _, Settled as _},
        evidence::{Evidence as _, LackedImpl as _, OfDefault as _, OfType as _},
        impls::{RecordsCopy as _, RecordsFunction as _, RecordsHost as _, RecordsType as _},
        indexing::{
            Indexing as _, LendHandle as _, LendNumber as _, LendOwn as _, Part as _, PartMut as _,
            ReadArray as _, ReadMarked as _, ReadSlice as _, SliceView as _, WriteArray as _,
            WriteMarked as _, WriteSlice as _, WriteThroughArray as _,
        },
        operator::{ByBound as _, Order as _, WithImpl as _, WithoutImpl as _},
    };
}

/// The names in a syntax tree.
pub mod tree {
    pub use Option::{None, Some};
    pub use amp_core::{
        front::{Variant, syntax::*},
        ir::{Op, Stream},
    };
}

/// The names in the first argument of the library's `intrinsic!`.
pub mod intrinsic {
    pub use amp_core::{
        front::{Intrinsic::*, Method},
        ir::{AtomicOp, Fence, MathFunction, Op, TextureOp, Type},
    };
    pub use typeid::of as id;

    pub use super::impls::{method, selector};
}

/// A name, and the file, line and column where the user wrote it.
pub struct At(pub &'static str, pub &'static str, pub u32, pub u32);

impl At {
    pub(crate) fn name(&self) -> &'static str {
        self.0
    }

    pub(crate) fn location(&self) -> amp_core::ir::Location {
        amp_core::ir::Location { file: self.1, line: self.2, column: self.3 }
    }
}
