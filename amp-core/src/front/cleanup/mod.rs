//! Removes what inlining leaves behind, so that a loop over an iterator is the loop that one would
//! write by hand. The back ends recognise loops by their shape, and people read the shaders.

mod dead_code;
mod declarations;
mod labels;
mod propagate;

use std::collections::HashMap;

use crate::ir::{Kernel, Variable};

/// `anchors` gives, for each variable without a declaration, the one whose declaration shows where
/// its own belongs.
pub(super) fn run(kernel: &mut Kernel, anchors: &HashMap<Variable, Variable>) {
    propagate::run(kernel);
    dead_code::run(kernel, anchors);
    labels::run(kernel);
    declarations::run(kernel, anchors);
}
