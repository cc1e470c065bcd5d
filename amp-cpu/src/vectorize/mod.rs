//! Turns the code for one work-item into that for a gang of them, which run in lockstep in the
//! lanes of several vectors.
//!
//! A gang has `rows` rows of `columns` vectors, and each of those is a *part*. What is the same
//! along a row stays scalar, an integer that rises evenly along it is known by its first lane alone,
//! and what is the same in all rows is computed once.
//!
//! The analyses are [`divergence`] and [`exits`]. [`control`] walks the instructions, and calls on
//! emitters that each keep their own state:
//!
//! | Emitter | Keeps |
//! | --- | --- |
//! | [`values`] | The registers of each node, and the [`Interface`] |
//! | [`speculation`] | The integers that probably rise evenly, and the tests for that |
//! | [`masks`] | The active lanes, and the results of those that wait |
//! | [`memory`] | Where each memory lies |
//! | [`trap_writer`] | The room in which faults and printed values reach Rust |

mod compaction;
mod control;
mod counted;
mod divergence;
mod exits;
mod gang;
mod grid;
mod interface;
mod masks;
mod memory;
mod speculation;
mod trap;
mod trap_writer;
mod values;

use amp_core::ir::Kernel;

pub(crate) use compaction::{BATCH, can_compact};
pub(crate) use divergence::Divergence;
pub(crate) use gang::{Gang, Hints, VariantKey};
pub(crate) use interface::{Argument, DONE, Interface};
pub(crate) use memory::{bufferable_loads, combining_op, identity, max_shuffled_stride};
pub(crate) use trap::{Items, Purpose, TrapRecord};

use crate::{
    mir::{MachFunction, TargetIsa},
    ssa::Function,
};
use compaction::Compaction;
use control::Vectorizer;
use values::Values;

pub(crate) fn vectorize(
    kernel: &Kernel,
    function: &Function,
    key: &VariantKey,
    isa: &dyn TargetIsa,
) -> (MachFunction, Interface) {
    let compaction = key.gang.compacts.then(|| Compaction::new(kernel, function, key.gang));
    let (compaction, usual) = (compaction.flatten(), Divergence::new(kernel, function, key.gang));
    let divergence = compaction.as_ref().map_or(&usual, |compaction| &compaction.divergence);
    let mut gang = Vectorizer::new(Values::new(kernel, function, divergence, key, isa));
    grid::run_box(&mut gang, compaction.as_ref());
    (gang.values.code.finish(), gang.values.interface)
}
