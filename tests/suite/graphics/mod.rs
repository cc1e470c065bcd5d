//! Short vectors, matrices and textures.

mod formats;
mod sampling;
mod textures;
mod transforms;
mod vectors;
