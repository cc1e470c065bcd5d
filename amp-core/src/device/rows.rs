use std::ops::Range;

/// Bytes of a buffer that lie in evenly spaced runs, as those of a section do. They may have any
/// alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rows {
    /// Where the first run starts.
    pub offset: usize,
    /// The size of a run. It is positive.
    pub length: usize,
    /// How many runs there are. It is positive.
    pub count: usize,
    /// From the start of one run to that of the next. It is at least `length`.
    pub stride: usize,
}

impl Rows {
    /// A single run.
    pub fn run(run: Range<usize>) -> Self {
        Self { offset: run.start, length: run.len(), count: 1, stride: run.len() }
    }

    /// The same number and size of runs, end to end from `offset`.
    pub fn packed_at(self, offset: usize) -> Self {
        Self { offset, stride: self.length, ..self }
    }

    /// The size of all runs.
    pub fn bytes(self) -> usize {
        self.length * self.count
    }

    /// From the first byte to the last, with the gaps.
    pub fn span(self) -> Range<usize> {
        self.offset..self.offset + (self.count - 1) * self.stride + self.length
    }

    /// Each run in turn.
    pub fn runs(self) -> impl Iterator<Item = Range<usize>> + Clone {
        let starts = (0..self.count).map(move |row| self.offset + row * self.stride);
        starts.map(move |start| start..start + self.length)
    }
}
