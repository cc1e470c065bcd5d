//! The programs of the stages that have run lately.

use std::{
    collections::HashMap,
    sync::{Arc, LazyLock, Mutex},
};

use amp_core::device::{Program, Target};

use super::stage_ir::StageIr;
use crate::{Result, runtime::sync::lock};

/// For each target. A program keeps its machine code and its pipelines alive.
const MAX_PROGRAMS: usize = 512;

#[derive(Default)]
struct ProgramCache {
    /// Each with the time of its last use.
    programs: HashMap<StageIr, (Arc<Program>, u64)>,
    clock: u64,
}

pub(super) fn program(stage_ir: &StageIr, target: Target) -> Result<Arc<Program>> {
    static CACHES: LazyLock<[Mutex<ProgramCache>; 2]> = LazyLock::new(Default::default);
    lock(&CACHES[usize::from(target == Target::Gpu)]).program(stage_ir)
}

impl ProgramCache {
    fn program(&mut self, stage_ir: &StageIr) -> Result<Arc<Program>> {
        self.clock += 1;
        if let Some((program, used)) = self.programs.get_mut(stage_ir) {
            *used = self.clock;
            return Ok(Arc::clone(program));
        }
        if self.programs.len() == MAX_PROGRAMS {
            let oldest = self.programs.values().map(|&(_, used)| used).min();
            self.programs.retain(|_, &mut (_, used)| Some(used) != oldest);
        }
        let program = Arc::new(Program::new(stage_ir.kernel())?);
        self.programs.insert(stage_ir.clone(), (Arc::clone(&program), self.clock));
        Ok(program)
    }
}

#[cfg(test)]
mod tests {
    use amp_core::ir::Type;

    use super::{super::stage_ir::StageOp, *};

    #[test]
    fn only_the_least_recently_used_program_is_dropped() -> Result<()> {
        let stage_ir = |steps| StageIr {
            rank: 1,
            sources: Vec::new(),
            steps: vec![StageOp::Zero(Type::I32); steps],
            results: vec![0],
            fold: None,
        };
        let mut cache = ProgramCache::default();
        let [used, unused] = [cache.program(&stage_ir(1))?, cache.program(&stage_ir(2))?];
        for steps in 3..=MAX_PROGRAMS + 1 {
            assert!(Arc::ptr_eq(&used, &cache.program(&stage_ir(1))?));
            cache.program(&stage_ir(steps))?;
        }
        assert_eq!((cache.programs.len(), Arc::strong_count(&unused)), (MAX_PROGRAMS, 1));
        Ok(())
    }
}
