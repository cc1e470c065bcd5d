//! Turns the code for one work-item into that for a gang of them, which run in lockstep in the
//! lanes of several vectors.
//!
//! A gang has `rows` rows of `columns` vectors, and each of those is a *part*. What is the same
//! along a row stays scalar, an integer that rises evenly along it is known by its first lane alone,
//! and what is the same in all rows is computed once.
//!
//! The analyses are [`divergence`], [`exits`], [`packing`] and [`deferred`]. [`control`] walks the
//! instructions, and calls on emitters that each keep their own state:
//!
//! | Emitter | Keeps |
//! | --- | --- |
//! | [`values`] | The registers of each node, and the [`Interface`] |
//! | [`speculation`] | The integers that probably rise evenly, and the tests for that |
//! | [`masks`] | The active lanes, and the results of those that wait |
//! | [`memory`] | Where each memory lies |
//! | [`trap_writer`] | The room in which faults and printed values reach Rust |
//!
//! [`compaction`] and [`inner_loop`] are other ways to fill the lanes in a loop.

mod compaction;
mod control;
mod counted;
mod deferred;
mod divergence;
mod exits;
mod gang;
mod grid;
mod inner_loop;
mod interface;
mod masks;
mod memory;
mod packed;
mod packing;
mod speculation;
mod trap;
mod trap_writer;
mod values;

use amp_core::ir::Kernel;

pub(crate) use compaction::{BATCH, can_compact};
pub(crate) use divergence::Divergence;
pub(crate) use gang::{Gang, Hints, VariantKey};
pub(crate) use inner_loop::InnerLoops;
pub(crate) use interface::{Argument, DONE, Interface};
pub(crate) use memory::{bufferable_loads, combining_op, identity, max_shuffled_stride};
pub(crate) use packing::{Packing, PackingScope};
pub(crate) use trap::{Purpose, TrapRecord, TrappedItems};

use crate::{
    mir::{MachFunction, TargetIsa},
    ssa::{Function, Specialization},
};
use compaction::Compaction;
use control::Vectorizer;
use values::GangValues;

pub(crate) fn vectorize(
    kernel: &Kernel,
    function: &Function,
    facts: &Specialization,
    key: &VariantKey,
    isa: &dyn TargetIsa,
) -> (MachFunction, Interface) {
    let compaction = key.gang.compacts.then(|| Compaction::new(kernel, function, key.gang));
    let (compaction, usual) = (compaction.flatten(), Divergence::new(kernel, function, key.gang));
    let divergence = compaction.as_ref().map_or(&usual, |compaction| &compaction.divergence);
    let inner_loops = match key.gang.loop_lanes {
        0 => InnerLoops::default(),
        _ => InnerLoops::find(kernel, function, facts.has_disjoint_views),
    };
    let values = GangValues::new(kernel, function, divergence, key, facts.disabled, isa);
    let mut gang = Vectorizer::new(values, &inner_loops);
    grid::run_box(&mut gang, compaction.as_ref());
    (gang.values.code.finish(), gang.values.interface)
}
