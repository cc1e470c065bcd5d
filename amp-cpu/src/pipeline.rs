//! The compiler's passes, in order. `docs/cpu-compiler.md` follows a kernel through them.
//!
//! After each pass the code is a *stage*, whose name is the extension of its file in `AMP_DUMP`.

#[cfg(test)]
mod tests;

use amp_core::{
    ir::{Kernel, Op},
    legalize::{self, math},
};
use smallvec::SmallVec;

use crate::{
    isa::{Assembled, InstructionSet, Listing, MIN_LANES},
    mir::{self, Opcode},
    optimization::Optimization,
    regalloc,
    ssa::{self, Function, Specialization},
    stages::Stages,
    vectorize::{self, Interface, VariantKey},
};

/// The specialisation key of a kernel: what all its variants take for granted.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct KernelKey {
    pub(crate) set: InstructionSet,
    pub(crate) facts: Specialization,
}

/// A kernel after the passes that do not depend on the gang.
pub(crate) struct Optimized {
    /// Legal for the instruction set. The code points into its tables.
    pub(crate) kernel: Kernel,
    /// For gangs that end where the tile does.
    pub(crate) function: Function,
    /// The values from this one on come from expanded maths functions.
    first_expanded: usize,
}

pub(crate) struct MachineCode {
    pub(crate) assembled: Assembled,
    pub(crate) interface: Interface,
    pub(crate) frame_bytes: usize,
}

/// From the shared IR to optimised SSA, for one work-item.
pub(crate) fn optimize(kernel: &Kernel, key: &KernelKey, stages: &mut Stages) -> Optimized {
    stages.after("ir", kernel, || Ok(()));

    let kernel = legalize::narrow(kernel);
    let (isa, first_expanded) = (key.set.isa(MIN_LANES), kernel.values.len());
    let kernel = math::expand(&kernel, |op, ty| {
        let op = if op == Op::MulAddLoose { Op::MulAdd } else { op };
        matches!(op, Op::MulAdd | Op::Scale) && isa.supports(Opcode::Lanewise(op, ty))
    });
    stages.after("legal", &kernel, || kernel.verify().map_err(|error| error.to_string()));

    let function = to_ssa(&kernel, &key.facts, &key.facts.tile, first_expanded, stages);
    Optimized { kernel, function, first_expanded }
}

fn to_ssa(
    kernel: &Kernel,
    facts: &Specialization,
    local_bound: &[i32],
    first_expanded: usize,
    stages: &mut Stages,
) -> Function {
    let mut function = ssa::build(kernel, facts, local_bound, first_expanded);
    stages.after("ssa", &function, || function.verify());

    if facts.disabled.allows(Optimization::StoreMerging) {
        ssa::merge_stores(&mut function, kernel, facts.has_disjoint_views);
    }
    stages.after("merged", &function, || function.verify());

    ssa::eliminate_dead_code(&mut function);
    stages.after("opt", &function, || function.verify());
    function
}

/// From that to the machine code of one variant.
pub(crate) fn generate(
    optimized: &Optimized,
    key: &KernelKey,
    variant: &VariantKey,
    stages: &mut Stages,
) -> MachineCode {
    let (Optimized { kernel, first_expanded, .. }, facts) = (optimized, &key.facts);
    let isa = key.set.isa(variant.gang.vector_lanes().max(MIN_LANES));
    // Lanes past the edge of a tile have local indices beyond the ranges that were assumed.
    let local_bound: SmallVec<[_; 3]> = variant.local_bounds().collect();
    let overhanging = (local_bound != facts.tile)
        .then(|| to_ssa(kernel, facts, &local_bound, *first_expanded, stages));
    let function = overhanging.as_ref().unwrap_or(&optimized.function);

    let (mut code, interface) = vectorize::vectorize(kernel, function, facts, variant, &*isa);
    mir::eliminate_dead_code(&mut code);
    stages.after("mir", &code, || code.verify());

    if facts.disabled.allows(Optimization::Fusion) && isa.supports(Opcode::Logic(0)) {
        mir::fuse_logic(&mut code);
        mir::eliminate_dead_code(&mut code);
    }
    stages.after("fused", &code, || code.verify());

    if facts.disabled.allows(Optimization::LoadSinking) {
        mir::sink_loads(&mut code);
    }
    stages.after("sunk", &code, || code.verify());

    let mut allocated = regalloc::allocate(&code, &*isa);
    stages.after("regs", &allocated, || regalloc::check(&code, &allocated, &*isa));

    regalloc::lay_out(&mut allocated, code.blocks.len());
    stages.after("layout", &allocated, || Ok(()));

    let assembled = isa.assemble(&allocated);
    stages.after("s", &Listing(&assembled), || Ok(()));
    MachineCode { assembled, interface, frame_bytes: allocated.frame.bytes() as usize }
}
