//! Chooses how a kernel is vectorised.
//!
//! The [`CostModel`] counts what the kernel does, [`choose`] lists the gangs that may suit it, the
//! likeliest first, and the [`Autotuner`] finds the fastest by timing them on real work.

mod autotuner;
mod cost_model;
mod gangs;
mod pace;

pub(crate) use autotuner::{Autotuner, Candidates, Readiness, TRIALS_PER_SAMPLE};
pub(crate) use cost_model::CostModel;
pub(crate) use gangs::{Choice, choose, local_bytes};
pub(crate) use pace::Pace;
