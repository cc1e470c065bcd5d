//! What generated code calls, through `__private`.

mod callee;
mod capture;
pub(crate) mod constant;
pub(crate) mod construction;
pub(crate) mod data;
pub(crate) mod element;
pub(crate) mod enumeration;
pub(crate) mod indexing;
mod lent;
mod message;
pub mod operator;
pub mod shadowing;
mod slot;
pub mod standard;

pub use amp_core::syntax::{Definition, Fact, Shape};
pub use callee::*;
pub use capture::{call_kernel, capture_kernel, capturer, kernel_fact};
pub use constant::{constant, default, note_constant, sizes};
pub use construction::built;
pub use data::{Bits, Data, Primitive};
pub use element::{mode, tile_memory};
pub use enumeration::{capture_enum, marked_enum_shape, variant};
pub use lent::{is_guard, key, only_guard, only_reference};
pub use message::{message, panic, print};
pub use operator::{Operator, Struct, is_right_first, operands, order, struct_shape};
pub use slot::*;

pub use crate::{
    Capturable, Element,
    kernel::{
        capture::{Arguments, record, total},
        closure::{closure, stand_in},
        site::Site,
    },
};

/// The names in a syntax tree.
pub mod tree {
    pub use Option::{None, Some};
    pub use amp_core::{
        ir::{Op, Stream},
        syntax::{Arm, Binary, Expr, Function, Literal, Pattern, Position, Statement},
    };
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
