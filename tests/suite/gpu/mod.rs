//! What only a GPU's drivers and limits put at risk. `.ci/drivers` runs these on more of them.

mod compiling;
mod drivers;
mod floats;
#[cfg(target_os = "linux")]
mod process;
mod shaders;
