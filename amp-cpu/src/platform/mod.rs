//! All that differs between operating systems, and between processors outside the compiler.

mod clock;
mod executable;

pub(crate) use clock::Stopwatch;
pub(crate) use executable::{Executable, native};
