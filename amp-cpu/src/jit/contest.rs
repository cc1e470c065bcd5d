//! Finds a kernel's fastest strategy by timing them on the chunks of long launches.
//!
//! All strategies give the same results, so no work is wasted. Each in turn meets the champion in
//! heats of four neighbouring chunks, run in the order ABBA so that a trend in their cost cancels.

use super::plan::Plan;

const HEATS: usize = 8;

/// The heats at either extreme that are ignored, as a thread may have been interrupted in them.
const OUTLIERS: usize = 2;

/// A challenger must take less than this part of the champion's time.
const WINNING_RATIO: f32 = 0.97;

/// It is out at once if it takes more than this in its first heat, or in each of its first two.
const HOPELESS_RATIOS: [f32; 2] = [3.0, 1.3];

/// Before each challenger is compiled, the kernel runs for this many times what the last one took.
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
    /// The chunks that the duel has had.
    turns: usize,
    /// The time for an item in each heat, of the champion and the challenger.
    heats: [[f32; 2]; HEATS],
}

impl Contest {
    fn is_challengers_turn(&self) -> bool {
        matches!(self.turns % 4, 1 | 2)
    }

    /// The strategy for the next chunk.
    pub(super) fn entrant(&mut self, plan: &Plan) -> usize {
        let champion = &plan.strategies[plan.champion()];
        while !plan.strategies[self.challenger].is_next_to(champion) {
            self.call_next(plan);
        }
        if self.is_challengers_turn() { self.challenger } else { plan.champion() }
    }

    /// Notes a chunk that had to be compiled for, and so says nothing of speed.
    pub(super) fn record_compilation(&mut self, nanos: f32) {
        self.next_duel = self.next_duel.max(self.age + nanos * PATIENCE);
    }

    /// Notes how the last entrant did.
    pub(super) fn record(&mut self, plan: &Plan, nanos: f32, items: f32) {
        self.age += nanos;
        if self.turns == 0 && self.age < self.next_duel {
            return;
        }
        self.heats[self.turns / 4][usize::from(self.is_challengers_turn())] += nanos / items;
        self.turns += 1;
        let ratio = |[champion, challenger]: [f32; 2]| challenger / champion;
        let is_hopeless = |(heats, limit): (usize, f32)| {
            self.turns == heats * 4 && self.heats[..heats].iter().all(|&heat| ratio(heat) > limit)
        };
        if (1..).zip(HOPELESS_RATIOS).any(is_hopeless) {
            self.call_next(plan);
        } else if self.turns == HEATS * 4 {
            self.heats.sort_unstable_by(|&a, &b| ratio(a).total_cmp(&ratio(b)));
            let usual = &self.heats[OUTLIERS..HEATS - OUTLIERS];
            if ratio([0, 1].map(|side| usual.iter().map(|heat| heat[side]).sum())) < WINNING_RATIO {
                plan.set_champion(self.challenger);
            }
            self.call_next(plan);
        }
    }

    fn call_next(&mut self, plan: &Plan) {
        (self.turns, self.heats) = Default::default();
        self.challenger = (self.challenger + 1) % plan.strategies.len();
        if self.challenger == 0 {
            self.next_duel = self.age * (1.0 + REST);
        }
    }
}
