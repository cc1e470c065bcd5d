//! Tests of the passes alone. Nothing runs, so they cover all instruction sets on any machine.

mod filetests;
mod growth;
mod verifiers;

use amp_core::ir::Kernel;

use super::{KernelKey, generate, optimize};
use crate::{
    InstructionSet,
    optimization::Disabled,
    ssa::Specialization,
    stages::Stages,
    vectorize::{Gang, Hints, VariantKey},
};

/// The keys that words such as `set=avx2 columns=4 disjoint` describe.
fn keys(kernel: &Kernel, options: &str) -> (KernelKey, VariantKey) {
    use InstructionSet::*;
    let facts = Specialization {
        tile: Default::default(),
        global_bound: 1 << 27,
        short_rows: Default::default(),
        small_parameters: 0,
        has_disjoint_views: false,
        disabled: Disabled::default(),
    };
    let mut key = KernelKey { set: Avx2, facts };
    let (lane_axis, row_axis) = (kernel.rank - 1, kernel.rank.checked_sub(2));
    let mut gang = Gang { lanes: 8, lane_axis, row_axis, ..Gang::SCALAR };
    for option in options.split_whitespace() {
        let (name, value) = option.split_once('=').unwrap_or((option, ""));
        match name {
            "set" => {
                key.set =
                    [Avx512, Avx2, Sse2, Neon].into_iter().find(|set| set.name() == value).unwrap();
                gang.lanes = key.set.isa(usize::MAX).lanes();
            }
            "columns" => gang.columns = value.parse().unwrap(),
            "rows" => gang.rows = value.parse().unwrap(),
            "tile" => key.facts.tile.push(value.parse().unwrap()),
            "small" => key.facts.small_parameters = value.parse().unwrap(),
            "disjoint" => key.facts.has_disjoint_views = true,
            "ragged" => gang.ragged = true,
            "compacts" => gang.compacts = true,
            "scalar" => gang.lanes = 1,
            "along_loops" => (gang.loop_lanes, gang.lanes) = (gang.lanes, 1),
            _ => panic!("there is no option `{name}`"),
        }
    }
    let tile = key.facts.tile.clone();
    (key, VariantKey { gang, tile, private_views: 0, hints: Hints::default() })
}

/// The text of one stage.
fn stage(source: &str, options: &str, name: &str) -> String {
    let kernel: Kernel = source.parse().unwrap();
    let (key, variant) = keys(&kernel, options);
    let mut stages = Stages { verifies: true, wanted: Some(name.to_owned()), texts: Vec::new() };
    generate(&optimize(&kernel, &key, &mut stages), &key, &variant, &mut stages);
    stages.texts.pop().unwrap_or_else(|| panic!("there is no stage `{name}`")).1
}
