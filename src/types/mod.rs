//! Plain values that every other layer uses: extents, indices and elements.

pub(crate) mod capture;
pub(crate) mod element;
pub(crate) mod geometry;

pub(crate) mod sealed {
    /// A bound that keeps other crates from implementing a trait, so that it can grow.
    pub trait Sealed {}
}
