//! Conversions to and from the types of other crates, each behind a cargo feature.

#[cfg(feature = "image")]
pub(crate) mod image;
#[cfg(feature = "ndarray")]
mod ndarray;
#[cfg(feature = "gpu")]
mod wgpu;
