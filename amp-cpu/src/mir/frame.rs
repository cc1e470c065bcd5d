//! The memory that belongs to one gang: its arguments, local arrays and spilled registers. It is
//! on the heap, so no kernel can overflow a stack.

pub(crate) const MAX_VECTOR_BYTES: u32 = 64;

/// The 64-bit slots that every frame starts with.
#[derive(Clone, Copy)]
pub(crate) enum Header {
    /// Where the gang goes on when its turn comes.
    Resume,
    /// The frame of the next gang of the tile.
    NextFrame,
    /// Set by the gang that stops with a record.
    Stopped,
    /// The function that a `Call` calls, with the frame and its number.
    Callback,
    /// For that function.
    Context,
}

impl Header {
    pub(crate) const fn offset(self) -> u32 {
        self as u32 * 8
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Frame {
    bytes: u32,
}

impl Default for Frame {
    fn default() -> Self {
        Self { bytes: Header::Context.offset() + 8 }
    }
}

impl Frame {
    /// The offset of `bytes` more, aligned for the largest vector that fits in them.
    pub(crate) fn reserve(&mut self, bytes: u32) -> u32 {
        let alignment = bytes.next_power_of_two().clamp(8, MAX_VECTOR_BYTES);
        let offset = self.bytes.next_multiple_of(alignment);
        self.bytes = offset + bytes;
        offset
    }

    /// What has been reserved so far.
    pub(crate) fn used_bytes(self) -> u32 {
        self.bytes
    }

    pub(crate) fn bytes(self) -> u32 {
        self.bytes.next_multiple_of(MAX_VECTOR_BYTES)
    }
}
