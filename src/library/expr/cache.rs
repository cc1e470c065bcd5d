//! The programs of the recipes that have run lately.

use std::{
    collections::HashMap,
    sync::{Arc, LazyLock, Mutex},
};

use amp_core::device::{Program, Target};

use super::recipe::Recipe;
use crate::{Result, runtime::sync::lock};

/// For each target. A program keeps its machine code and its pipelines alive.
const MAX_PROGRAMS: usize = 512;

#[derive(Default)]
struct Cache {
    /// Each with the time of its last use.
    programs: HashMap<Recipe, (Arc<Program>, u64)>,
    clock: u64,
}

pub(super) fn program(recipe: &Recipe, target: Target) -> Result<Arc<Program>> {
    static CACHES: LazyLock<[Mutex<Cache>; 2]> = LazyLock::new(Default::default);
    lock(&CACHES[usize::from(target == Target::Gpu)]).program(recipe)
}

impl Cache {
    fn program(&mut self, recipe: &Recipe) -> Result<Arc<Program>> {
        self.clock += 1;
        if let Some((program, used)) = self.programs.get_mut(recipe) {
            *used = self.clock;
            return Ok(Arc::clone(program));
        }
        if self.programs.len() == MAX_PROGRAMS {
            let oldest = self.programs.values().map(|&(_, used)| used).min();
            self.programs.retain(|_, &mut (_, used)| Some(used) != oldest);
        }
        let program = Arc::new(Program::new(recipe.kernel())?);
        self.programs.insert(recipe.clone(), (Arc::clone(&program), self.clock));
        Ok(program)
    }
}

#[cfg(test)]
mod tests {
    use amp_core::ir::Type;

    use super::{super::recipe::Step, *};

    #[test]
    fn only_the_least_recently_used_program_is_dropped() -> Result<()> {
        let recipe = |steps| Recipe {
            rank: 1,
            sources: Vec::new(),
            steps: vec![Step::Zero(Type::I32); steps],
            results: vec![0],
            fold: None,
        };
        let mut cache = Cache::default();
        let [used, unused] = [cache.program(&recipe(1))?, cache.program(&recipe(2))?];
        for steps in 3..=MAX_PROGRAMS + 1 {
            assert!(Arc::ptr_eq(&used, &cache.program(&recipe(1))?));
            cache.program(&recipe(steps))?;
        }
        assert_eq!((cache.programs.len(), Arc::strong_count(&unused)), (MAX_PROGRAMS, 1));
        Ok(())
    }
}
