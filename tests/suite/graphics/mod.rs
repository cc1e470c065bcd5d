//! Short vectors and textures.

mod vectors;
