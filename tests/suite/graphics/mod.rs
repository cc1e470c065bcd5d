//! Short vectors and textures.

mod formats;
mod sampling;
mod textures;
mod vectors;
