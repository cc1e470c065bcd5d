//! Finds a kernel's fastest strategy by timing them on the chunks of long launches.
//!
//! All strategies give the same results, so no work is wasted. Each in turn has a duel with the
//! champion. That is several heats from all over the domain, each of four neighbouring chunks, run
//! in the order ABBA so that a trend in their cost cancels.

use super::plan::Plan;

/// The chunks in a heat.
pub(super) const HEAT: usize = 4;

const HEATS: usize = 8;

/// A challenger must take less than this part of the champion's time, even without its best heat.
const WINNING_RATIO: f32 = 0.97;

/// It is out at once if it takes more than this in its first heat, or in each of its first two.
const HOPELESS_RATIOS: [f32; 2] = [3.0, 1.3];

/// After something is compiled, the kernel runs for this many times as long before the next duel.
const PATIENCE: f32 = 2.0;

/// After all have met, the kernel runs for this many times its life so far before they meet again.
const REST: f32 = 4.0;

/// Times are in nanoseconds.
#[derive(Default)]
pub(super) struct Contest {
    /// How long the kernel has run.
    age: f32,
    /// The age at which the next duel may start.
    next_duel: f32,
    challenger: usize,
    /// The time for an item in each heat of the duel, of the champion and the challenger.
    heats: [[f32; 2]; HEATS],
    finished_heats: usize,
}

impl Contest {
    /// Whether it will want a heat within so much more work.
    pub(super) fn is_due_within(&self, nanos: f32) -> bool {
        self.finished_heats > 0 || self.age + nanos >= self.next_duel
    }

    pub(super) fn note_work(&mut self, nanos: f32) {
        self.age += nanos;
    }

    pub(super) fn note_compilation(&mut self, nanos: f32) {
        self.next_duel = self.next_duel.max(self.age + nanos * PATIENCE);
    }

    /// The strategy for each chunk of the next heat.
    pub(super) fn entrants(&mut self, plan: &Plan) -> [usize; HEAT] {
        let champion = plan.champion();
        while !plan.strategies[self.challenger].is_next_to(&plan.strategies[champion]) {
            self.call_next(plan);
        }
        [champion, self.challenger, self.challenger, champion]
    }

    /// Takes the time for an item in each chunk of a heat.
    pub(super) fn record(&mut self, plan: &Plan, paces: [f32; HEAT]) {
        self.heats[self.finished_heats] = [paces[0] + paces[3], paces[1] + paces[2]];
        self.finished_heats += 1;
        let heats = &self.heats[..self.finished_heats];
        let is_hopeless = HOPELESS_RATIOS.get(heats.len() - 1).is_some_and(|ratio| {
            heats.iter().all(|[champion, challenger]| *challenger > champion * ratio)
        });
        if heats.len() == HEATS {
            let leads =
                self.heats.map(|[champion, challenger]| champion * WINNING_RATIO - challenger);
            if leads.iter().sum::<f32>() > leads.into_iter().fold(0.0, f32::max) {
                plan.set_champion(self.challenger);
            }
        }
        if is_hopeless || heats.len() == HEATS {
            self.call_next(plan);
        }
    }

    fn call_next(&mut self, plan: &Plan) {
        self.finished_heats = 0;
        self.challenger = (self.challenger + 1) % plan.strategies.len();
        if self.challenger == 0 {
            self.next_duel = self.age * (1.0 + REST);
        }
    }
}
