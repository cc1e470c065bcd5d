//! The typed form of a kernel, where the front end and the back ends meet.
//!
//! A [`Kernel`] says what one work-item does. It has no calls and no compound values: the front
//! end inlines helpers and takes structs, tuples and indices apart into scalars.
//!
//! # Values and variables
//!
//! A [`Value`] is defined once, by a statement. A [`Variable`] is declared with a first value and
//! may be assigned again. Both are in scope from their statement to the end of its body, nested
//! bodies included. So a result leaves an `if` or a loop through a variable.
//!
//! An [`Expression`] has no effect and cannot fail. Each [`Op`] means what [`Op::evaluate`] computes.
//!
//! Only values and variables may have 128 bits. A parameter, an index, a [`Field`] and an argument
//! of a [`Site`] have at most 64.
//!
//! # Control flow
//!
//! Control flow is structured. [`Statement::Break`] leaves the enclosing [`Statement::Block`] or
//! [`Statement::Loop`] with its label, and ends its body. Rust's `continue` leaves a block around
//! the loop's body, and `return` leaves one around the function's.
//!
//! # Memory
//!
//! Memory is addressed in bytes. A scalar is little-endian and has its [`Type::alignment`]. No
//! memory holds a `bool`. Every access checks every index of its [`Address`] against that index's
//! own bound, so a kernel that [`Builder`] made cannot reach outside its memories.
//!
//! Views may overlap. An item sees its own accesses in order. A race gives unspecified values, and
//! accesses to neighbouring bytes are no race.
//!
//! # Faults
//!
//! A failed bounds check or [`Statement::Check`] makes the launch an error, and a device may then
//! skip any other item. [`Statement::Fail`] makes it an error too, but stops only its own item, or
//! its tile if the kernel has barriers. No fault hangs a tile. Of several faults, any one is
//! reported, through its [`Site`].
//!
//! # Text
//!
//! A kernel prints as text, one statement to a line, and `str::parse` reads that back. Any word may
//! serve as a name. An address has a view's coordinates, then any subscripts with their length and
//! stride, then its site.
//!
//! ```
//! let kernel: amp_core::ir::Kernel = r#"
//!     kernel "brighten" rank 1
//!     parameter p0: u8 "step"
//!     view pixels "pixels" bytes 3 rank 1
//!     table curve "curve" bytes 4 [0, 90, 180, 255]
//!     site bounds out_of_bounds line 7
//!
//!     k: i32 = id global 0
//!     red: u8, green: u8 = load pixels[k] bounds (u8 at 0, u8 at 1)
//!     step: u8 = parameter p0
//!     is_dark: bool = lt red, step
//!     if is_dark {
//!         new: u8 = load curve[][green of 4 by 1] bounds (u8 at 0)
//!         store pixels[k] bounds (u8 at 0 = new)
//!     }
//! "#
//! .parse()?;
//! assert!(kernel.to_string().contains("v4: bool = lt v1, v3"));
//! # Ok::<(), amp_core::Error>(())
//! ```

mod body;
mod builder;
mod constant;
mod evaluate;
mod fold;
mod memory;
mod op;
mod parse;
mod print;
mod site;
mod statement;
#[cfg(test)]
mod tests;
mod texture;
mod tokens;
mod types;
mod verify;

pub use body::Body;
pub use builder::Builder;
pub use constant::Constant;
pub(crate) use fold::{Folded, fold};
pub use memory::{Address, AtomicOp, Field, Memory, Space, Subscript};
pub use op::{MathFunction, Op};
pub use site::{Describe, Location, Report, Site, Stream, no_such_level, out_of_bounds};
pub use statement::{Expression, Fence, Id, Operands, Statement};
pub use texture::{Encoding, TextureAccess, TextureFormat, TextureOp};
pub use types::{ScalarKind, Type};
pub use verify::VERIFIES;

macro_rules! handles {
    ($($(#[$doc:meta])* $name:ident $prefix:literal,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            /// The position in the kernel's table of these.
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, "{}{}", $prefix, self.0)
            }
        }
    )*};
}

handles! {
    /// A scalar that is defined once.
    Value "v",
    /// A scalar that can be assigned.
    Variable "x",
    /// Names a block or a loop.
    Label "l",
    /// Names a [`Memory`].
    MemoryId "m",
    /// Names a [`Site`].
    SiteId "s",
}

/// The type of a value or variable, and the user's name for it.
#[derive(Clone, Debug)]
pub struct Scalar {
    /// Its type.
    pub ty: Type,
    /// Only for people to read; not unique.
    pub name: Option<String>,
}

/// A scalar that a launch passes, or a part of one.
#[derive(Clone, Debug)]
pub struct ScalarParameter {
    /// Its type.
    pub ty: Type,
    /// The user's name for it.
    pub name: String,
    /// Which of the launch's scalars holds it. That is its own position, unless a pass has split a
    /// parameter.
    pub argument: usize,
    /// The bit of that scalar at which it starts.
    pub shift: u32,
}

impl ScalarParameter {
    /// What it is in a launch that passes `scalars`.
    pub fn value(&self, scalars: &[u64]) -> Constant {
        Constant::new(self.ty, scalars[self.argument] >> self.shift)
    }
}

/// What one work-item does.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Kernel {
    /// The name of the function that holds the closure.
    pub name: String,
    /// Where the closure starts.
    pub location: Location,
    /// The rank of the domain.
    pub rank: usize,
    /// Whether the domain is tiled. The tile's size comes with each launch.
    pub tiled: bool,
    /// The captured scalars.
    pub parameters: Vec<ScalarParameter>,
    /// By [`MemoryId`]. The views among them are in the order in which a launch passes them.
    pub memories: Vec<Memory>,
    /// By [`Value`].
    pub values: Vec<Scalar>,
    /// By [`Variable`].
    pub variables: Vec<Scalar>,
    /// By [`SiteId`].
    pub sites: Vec<Site>,
    /// How many [`Label`]s there are.
    pub labels: usize,
    /// The statements.
    pub body: Body,
}

impl Kernel {
    /// The type of `value`.
    pub fn type_of(&self, value: Value) -> Type {
        self.values[value.index()].ty
    }

    /// Whether `test` holds for the type of some value, variable or parameter.
    pub fn has_type(&self, test: impl Fn(Type) -> bool) -> bool {
        self.values.iter().chain(&self.variables).any(|scalar| test(scalar.ty))
            || self.parameters.iter().any(|parameter| test(parameter.ty))
    }

    /// Calls `visit` on every statement, each before those nested in it.
    pub fn walk<'a>(&'a self, mut visit: impl FnMut(&'a Statement)) {
        Statement::walk(&self.body, &mut visit);
    }

    /// For each memory, whether a statement may write to it.
    pub fn written_memories(&self) -> Vec<bool> {
        let mut written = vec![false; self.memories.len()];
        self.walk(|statement| {
            if let Statement::Store { address, .. } | Statement::Atomic { address, .. } = statement
            {
                written[address.memory.index()] = true;
            } else if let Statement::Texture(access) = statement {
                written[access.memory.index()] |= access.op == TextureOp::Store;
            }
        });
        written
    }
}
