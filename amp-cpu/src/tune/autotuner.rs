//! Finds a kernel's fastest strategy by timing them on real work.
//!
//! All strategies give the same results, so no work is wasted. Each is compared with the
//! incumbent, over several samples. A sample is four trials, in the order ABBA so that a trend in
//! their cost cancels. The trials are neighbouring chunks of a long launch, or else whole launches.

use smallvec::SmallVec;

/// The strategies of a plan, by number.
pub(crate) trait Candidates {
    fn count(&self) -> usize;
    /// Whether they differ in one respect. Only such are compared.
    fn are_neighbours(&self, a: usize, b: usize) -> bool;
    /// The fastest as far as is known.
    fn incumbent(&self) -> usize;
    fn set_incumbent(&self, strategy: usize);
    /// Has it compiled if it is not, without waiting for that.
    fn prepare(&self, strategy: usize) -> Readiness;
    /// How much compiling has delayed the launches since the last call.
    fn take_compile_nanos(&self) -> f32;
}

pub(crate) enum Readiness {
    Ready,
    Pending,
    Failed,
}

/// The trials in a sample.
pub(crate) const TRIALS_PER_SAMPLE: usize = 4;

/// A close comparison takes more samples.
const MIN_SAMPLES: usize = 6;
const PATIENT_SAMPLES: usize = 12;
const MAX_SAMPLES: usize = 48;

/// A challenger must take less than this part of the incumbent's time.
const WINNING_RATIO: f32 = 0.98;

/// It must lead by this many times what chance would give.
const CLEAR_LEAD: f32 = 2.0;

/// It is out at once if it takes more than this in its first sample, or in each of its first two.
const HOPELESS_RATIOS: [f32; 2] = [3.0, 1.3];

/// After a delay for compiling, the kernel runs this many times as long before the next comparison.
const PATIENCE: f32 = 2.0;

/// After all have met, the kernel runs for this many times its life so far before they meet again.
const REST: f32 = 4.0;

/// A few times what it takes to compile a strategy.
const MIN_AGE: f32 = 4e6;
const MIN_LAUNCHES: f32 = 16.0;

/// Times are in nanoseconds.
#[derive(Default)]
pub(crate) struct Autotuner {
    /// How long the kernel has run.
    age: f32,
    /// The age at which the next comparison may start.
    next_comparison: f32,
    challenger: usize,
    comparison: Comparison,
}

impl Autotuner {
    /// Whether it will want a sample within so much more work.
    pub(crate) fn is_due_within(&self, nanos: f32) -> bool {
        self.comparison.samples > 0 || self.age + nanos >= self.next_comparison
    }

    /// Whether the kernel has run for so long that a whole launch of `nanos` may be a trial,
    /// however badly that goes.
    pub(crate) fn can_risk(&self, nanos: f32) -> bool {
        self.age >= MIN_AGE.max(nanos * MIN_LAUNCHES)
    }

    /// Takes the time of some work, with its number of items if it was the candidate's trial.
    pub(crate) fn note(&mut self, plan: &impl Candidates, nanos: f32, trial: Option<f32>) {
        self.age += nanos;
        if let Some(items) = trial {
            self.record(plan, nanos / items);
        }
    }

    /// Forgets the trials of an unfinished sample.
    pub(crate) fn start_sample(&mut self) {
        self.comparison.trials.clear();
    }

    /// Whether it wants trials now. If the challenger has no code yet, this asks for that.
    pub(crate) fn is_ready(&mut self, plan: &impl Candidates) -> bool {
        let delay = plan.take_compile_nanos();
        if delay > 0.0 {
            self.next_comparison = self.next_comparison.max(self.age + delay * PATIENCE);
        }
        for _ in 0..plan.count() {
            if !self.is_due_within(0.0) {
                break;
            }
            if plan.are_neighbours(self.challenger, plan.incumbent()) {
                match plan.prepare(self.challenger) {
                    Readiness::Ready => return true,
                    Readiness::Pending => break,
                    Readiness::Failed => {}
                }
            }
            self.call_next(plan);
        }
        false
    }

    /// The strategy whose trial it is, once [`Self::is_ready`] has said yes.
    pub(crate) fn candidate(&self, plan: &impl Candidates) -> usize {
        let [outer, inner] = self.comparison.in_order([plan.incumbent(), self.challenger]);
        [outer, inner, inner, outer][self.comparison.trials.len()]
    }

    fn record(&mut self, plan: &impl Candidates, pace: f32) {
        self.comparison.trials.push(pace);
        let [a, b, c, d] = self.comparison.trials[..] else { return };
        self.start_sample();
        let Some(has_won) = self.comparison.record(self.comparison.in_order([a + d, b + c])) else {
            return;
        };
        if has_won {
            plan.set_incumbent(self.challenger);
        }
        self.call_next(plan);
    }

    fn call_next(&mut self, plan: &impl Candidates) {
        self.comparison = Comparison::default();
        self.challenger = (self.challenger + 1) % plan.count();
        if self.challenger == 0 {
            self.next_comparison = self.age * (1.0 + REST);
        }
    }
}

#[derive(Default)]
struct Comparison {
    /// The paces so far in the sample at hand.
    trials: SmallVec<[f32; TRIALS_PER_SAMPLE]>,
    samples: usize,
    /// The sums of the challenger's leads, and of their squares.
    lead: f32,
    squares: f32,
    /// Its time over the incumbent's in its best sample.
    best_ratio: Option<f32>,
}

impl Comparison {
    /// Swaps the two in half of the samples, in a pattern that has no period. The same chunks come
    /// again in each launch, and should not always favour one side.
    fn in_order<T>(&self, [a, b]: [T; 2]) -> [T; 2] {
        if self.samples.count_ones().is_multiple_of(2) { [a, b] } else { [b, a] }
    }

    /// Says whether the challenger has won, once that is settled.
    fn record(&mut self, [incumbent, challenger]: [f32; 2]) -> Option<bool> {
        let (lead, ratio) = (incumbent * WINNING_RATIO - challenger, challenger / incumbent);
        self.samples += 1;
        self.lead += lead;
        self.squares += lead * lead;
        let best_ratio = *self.best_ratio.insert(self.best_ratio.map_or(ratio, |r| r.min(ratio)));
        if HOPELESS_RATIOS.get(self.samples - 1).is_some_and(|&hopeless| best_ratio > hopeless) {
            return Some(false);
        }
        // What the lead would be about by chance. One freak sample cannot outweigh it.
        let chance = self.squares.sqrt();
        match self.samples {
            ..MIN_SAMPLES => None,
            _ if self.lead > chance * CLEAR_LEAD => Some(true),
            MAX_SAMPLES.. => Some(false),
            MIN_SAMPLES..PATIENT_SAMPLES => (self.lead < -chance).then_some(false),
            _ => (self.lead < 0.0).then_some(false),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Comparison;

    /// The verdict, and the samples that it took.
    fn comparison(paces: impl Fn(usize) -> [f32; 2]) -> (bool, usize) {
        let mut comparison = Comparison::default();
        (1..).find_map(|sample| Some((comparison.record(paces(sample))?, sample))).unwrap()
    }

    #[test]
    fn only_a_steady_lead_wins() {
        assert_eq!(comparison(|_| [1.0, 0.9]), (true, 6));
        assert_eq!(comparison(|_| [1.0, 4.0]), (false, 1));
        assert!(!comparison(|_| [1.0, 0.995]).0);
        assert!(!comparison(|sample| [if sample < 3 { 50.0 } else { 1.0 }, 1.0]).0);
        let (has_won, samples) = comparison(|sample| [1.0, [0.6, 1.1][sample % 2]]);
        assert!(has_won && samples > 6);
    }
}
