//! How long an item takes, from which a launch knows how many threads to ask for.

use crossbeam_utils::atomic::AtomicCell;

pub(crate) struct Pace {
    nanos_per_item: AtomicCell<f32>,
    /// The items that have run since a coarse clock last ticked.
    untimed_items: AtomicCell<f32>,
}

impl Pace {
    pub(crate) fn new(nanos_per_item: f32) -> Self {
        Self { nanos_per_item: nanos_per_item.into(), untimed_items: 0.0.into() }
    }

    /// How many nanoseconds one thread would take for `items`.
    #[inline]
    pub(crate) fn expect(&self, items: f32) -> f32 {
        self.nanos_per_item.load() * items
    }

    pub(crate) fn set(&self, nanos_per_item: f32) {
        self.nanos_per_item.store(nanos_per_item);
    }

    /// Takes a measurement. A time of 0 only says that the clock has not ticked.
    pub(crate) fn note(&self, nanos: f32, items: f32) {
        let items = items + self.untimed_items.load();
        self.untimed_items.store(if nanos > 0.0 { 0.0 } else { items });
        if nanos > 0.0 {
            self.set(nanos / items);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Pace;

    #[test]
    fn a_coarse_clock_gives_the_mean_and_never_0() {
        let pace = Pace::new(f32::INFINITY);
        for launch in 1..=30 {
            pace.note(if launch % 10 == 0 { 1e7 } else { 0.0 }, 1000.0);
            assert_eq!(pace.expect(1000.0), if launch < 10 { f32::INFINITY } else { 1e6 });
        }
    }
}
