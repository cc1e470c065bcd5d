//! Finds a kernel's fastest strategy by timing them on real work.
//!
//! All strategies give the same results, so no work is wasted. Each in turn has a duel with the
//! champion. That is several heats of four turns, in the order ABBA so that a trend in their cost
//! cancels. The turns are neighbouring chunks of a long launch, or else whole launches.

use smallvec::SmallVec;

use super::plan::Plan;

/// The turns in a heat.
pub(super) const HEAT: usize = 4;

/// A close duel takes more heats.
const MIN_HEATS: usize = 6;
const PATIENT_HEATS: usize = 12;
const MAX_HEATS: usize = 48;

/// A challenger must take less than this part of the champion's time.
const WINNING_RATIO: f32 = 0.98;

/// It must lead by this many times what chance would give.
const CLEAR_LEAD: f32 = 2.0;

/// It is out at once if it takes more than this in its first heat, or in each of its first two.
const HOPELESS_RATIOS: [f32; 2] = [3.0, 1.3];

/// After something is compiled, the kernel runs for this many times as long before the next duel.
const PATIENCE: f32 = 2.0;

/// After all have met, the kernel runs for this many times its life so far before they meet again.
const REST: f32 = 4.0;

/// A few times what it takes to compile a strategy.
const MIN_AGE: f32 = 4e6;
const MIN_LAUNCHES: f32 = 16.0;

/// Times are in nanoseconds.
#[derive(Default)]
pub(super) struct Contest {
    /// How long the kernel has run.
    age: f32,
    /// The age at which the next duel may start.
    next_duel: f32,
    challenger: usize,
    duel: Duel,
}

impl Contest {
    /// Whether it will want a heat within so much more work.
    pub(super) fn is_due_within(&self, nanos: f32) -> bool {
        self.duel.heats > 0 || self.age + nanos >= self.next_duel
    }

    /// Whether the kernel has run for so long that a whole launch of `nanos` may be a turn, however
    /// badly that goes.
    pub(super) fn can_risk(&self, nanos: f32) -> bool {
        self.age >= MIN_AGE.max(nanos * MIN_LAUNCHES)
    }

    /// Takes the time of some work, with its number of items if it was the entrant's turn.
    pub(super) fn note(&mut self, plan: &Plan, nanos: f32, has_compiled: bool, turn: Option<f32>) {
        if has_compiled {
            self.start_heat();
            self.next_duel = self.next_duel.max(self.age + nanos * PATIENCE);
            return;
        }
        self.age += nanos;
        if let Some(items) = turn {
            self.record(plan, nanos / items);
        }
    }

    /// Forgets the turns of an unfinished heat.
    pub(super) fn start_heat(&mut self) {
        self.duel.turns.clear();
    }

    /// The strategy whose turn it is, unless the contest is resting.
    pub(super) fn entrant(&mut self, plan: &Plan) -> Option<usize> {
        let champion = plan.champion();
        while !plan.strategies[self.challenger].is_next_to(&plan.strategies[champion]) {
            self.call_next(plan);
        }
        let [outer, inner] = self.duel.in_order([champion, self.challenger]);
        self.is_due_within(0.0).then(|| [outer, inner, inner, outer][self.duel.turns.len()])
    }

    fn record(&mut self, plan: &Plan, pace: f32) {
        self.duel.turns.push(pace);
        let [a, b, c, d] = self.duel.turns[..] else { return };
        self.start_heat();
        let Some(has_won) = self.duel.record(self.duel.in_order([a + d, b + c])) else { return };
        if has_won {
            plan.set_champion(self.challenger);
        }
        self.call_next(plan);
    }

    fn call_next(&mut self, plan: &Plan) {
        self.duel = Duel::default();
        self.challenger = (self.challenger + 1) % plan.strategies.len();
        if self.challenger == 0 {
            self.next_duel = self.age * (1.0 + REST);
        }
    }
}

#[derive(Default)]
struct Duel {
    /// The paces so far in the heat at hand.
    turns: SmallVec<[f32; HEAT]>,
    heats: usize,
    /// The sums of the challenger's leads, and of their squares.
    lead: f32,
    squares: f32,
    /// Its time over the champion's in its best heat.
    best_ratio: Option<f32>,
}

impl Duel {
    /// Swaps the two in half of the heats, in a pattern that has no period. The same chunks come
    /// again in each launch, and should not always favour one side.
    fn in_order<T>(&self, [a, b]: [T; 2]) -> [T; 2] {
        if self.heats.count_ones().is_multiple_of(2) { [a, b] } else { [b, a] }
    }

    /// Says whether the challenger has won, once that is settled.
    fn record(&mut self, [champion, challenger]: [f32; 2]) -> Option<bool> {
        let (lead, ratio) = (champion * WINNING_RATIO - challenger, challenger / champion);
        self.heats += 1;
        self.lead += lead;
        self.squares += lead * lead;
        let best_ratio = *self.best_ratio.insert(self.best_ratio.map_or(ratio, |r| r.min(ratio)));
        if HOPELESS_RATIOS.get(self.heats - 1).is_some_and(|&hopeless| best_ratio > hopeless) {
            return Some(false);
        }
        // What the lead would be about by chance. One freak heat cannot outweigh it.
        let chance = self.squares.sqrt();
        match self.heats {
            ..MIN_HEATS => None,
            _ if self.lead > chance * CLEAR_LEAD => Some(true),
            MAX_HEATS.. => Some(false),
            MIN_HEATS..PATIENT_HEATS => (self.lead < -chance).then_some(false),
            _ => (self.lead < 0.0).then_some(false),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Duel;

    /// The verdict, and the heats that it took.
    fn duel(paces: impl Fn(usize) -> [f32; 2]) -> (bool, usize) {
        let mut duel = Duel::default();
        (1..).find_map(|heat| Some((duel.record(paces(heat))?, heat))).unwrap()
    }

    #[test]
    fn only_a_steady_lead_wins() {
        assert_eq!(duel(|_| [1.0, 0.9]), (true, 6));
        assert_eq!(duel(|_| [1.0, 4.0]), (false, 1));
        assert!(!duel(|_| [1.0, 0.995]).0);
        assert!(!duel(|heat| [if heat < 3 { 50.0 } else { 1.0 }, 1.0]).0);
        let (has_won, heats) = duel(|heat| [1.0, [0.6, 1.1][heat % 2]]);
        assert!(has_won && heats > 6);
    }
}
