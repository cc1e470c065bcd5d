//! The wgpu back end of amp.
