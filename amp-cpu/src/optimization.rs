//! The optimisations that a test can turn off. None of them changes a result.

#[derive(Clone, Copy, Debug)]
pub(crate) enum Optimization {
    Unrolling,
    Peeling,
    ArrayPromotion,
    CounterRanges,
    IfConversion,
    Narrowing,
    StoreMerging,
    Speculation,
    HoistedChecks,
    LaneBuffers,
    TableLookup,
    Packing,
    Fusion,
    LoadSinking,
}

/// One bit for each [`Optimization`] that is off.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Disabled(pub(crate) u32);

impl Disabled {
    pub(crate) fn allows(self, optimization: Optimization) -> bool {
        self.0 >> optimization as u32 & 1 == 0
    }
}
