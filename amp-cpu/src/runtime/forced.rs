//! Lets tests make the choices that sizes and timing would make.

use std::cell::Cell;

/// How the launches of one thread are to run. All choices give the same results.
#[derive(Clone, Copy, Debug)]
pub struct Forced {
    /// The number of the strategy, modulo their count.
    pub strategy: usize,
    /// Whether to treat any launch as large. It then gets code for its short rows, privatised
    /// reductions and strategies with cache hints, and all threads share it in small chunks.
    pub is_large: bool,
    /// Each bit turns one of the compiler's optimisations off. Any bits will do.
    pub disabled: u32,
}

thread_local! {
    static FORCED: Cell<Option<Forced>> = const { Cell::new(None) };
    static STRATEGIES: Cell<usize> = const { Cell::new(0) };
}

impl Forced {
    /// Calls `launch`. It also gives the most strategies that any launch there had to choose from.
    pub fn run<T>(self, launch: impl FnOnce() -> T) -> (T, usize) {
        struct Restore(Option<Forced>);
        impl Drop for Restore {
            fn drop(&mut self) {
                FORCED.set(self.0);
            }
        }
        let _restore = Restore(FORCED.replace(Some(self)));
        STRATEGIES.set(0);
        (launch(), STRATEGIES.get())
    }

    #[inline]
    pub(super) fn current() -> Option<Self> {
        FORCED.get()
    }

    pub(super) fn pick(self, strategies: usize) -> usize {
        STRATEGIES.set(STRATEGIES.get().max(strategies));
        self.strategy % strategies
    }
}
