use std::sync::Arc;

use crate::ir::Stream;

/// One run of a kernel over a domain. `M` is the memory that the views lie in.
///
/// The runtime has checked that each part of `domain` is positive and divided by `tile`, that a
/// tile has at most 1,024 items, and that each view lies inside its memory.
pub struct Launch<'a, M> {
    /// The extent of the domain, most significant axis first.
    pub domain: &'a [i32],
    /// The extent of a tile, or nothing for an untiled kernel.
    pub tile: &'a [i32],
    /// The [bits](crate::ir::Constant::bits) of each parameter.
    pub scalars: &'a [u64],
    /// The captured views.
    pub views: &'a [ViewArgument<'a, M>],
    /// Takes what the kernel prints.
    pub printer: &'a Arc<dyn Printer>,
    /// Whether the user wants the kernel's time.
    pub timed: bool,
}

/// How a [`Device`](super::Device) computes with floats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Floats {
    /// As its driver does.
    #[default]
    Native,
    /// With the bits of `cpu`.
    Exact {
        /// Whether `cpu` fuses [`Op::MulAddLoose`](crate::ir::Op::MulAddLoose).
        fuses: bool,
    },
}

/// A captured view. Element `i` starts `offset + dot(i, strides) * element_bytes` bytes into
/// `memory`, at a multiple of the element's alignment.
pub struct ViewArgument<'a, M> {
    /// The storage. Views that may overlap have the same.
    pub memory: M,
    /// In bytes.
    pub offset: usize,
    /// Positive along each axis, except that a view of rank 1 may be empty. Its `memory` may then
    /// dangle.
    pub extent: &'a [i32],
    /// In elements. They are positive, and the last is 1.
    pub strides: &'a [i32],
    /// The size of an element.
    pub element_bytes: u32,
}

/// The first byte of a storage on the host.
pub type HostMemory = *mut u8;

/// Takes the text that kernels print.
pub trait Printer: Send + Sync {
    /// The most messages that one launch may print.
    fn limit(&self) -> usize;

    /// Takes one message of one work-item, with any line break that it has.
    fn print(&self, stream: Stream, item: &[i32], text: &str);

    /// Ends a launch that printed or would have, saying how many messages were over the limit.
    fn finish(&self, dropped: u64);
}
