//! One way to run a plan: a gang, with the smaller ones that do what it leaves over.

use std::sync::{Arc, atomic::AtomicBool};

use amp_core::Result;

use super::compiler::{Compiler, Variant};
use crate::{
    cache::Lazy,
    vectorize::{Gang, Hints},
};

/// A piece of a chunk.
#[derive(Clone, Copy)]
pub(super) enum Piece {
    /// What whole gangs cover.
    Bulk,
    /// The columns that are left over beside that.
    Side,
    /// The rows that are left over below both.
    Bottom,
}

/// The sizes that the chunks of a launch have. They decide which pieces need code.
#[derive(Clone, Copy)]
pub(super) struct ChunkSizes {
    /// The usual one and the last.
    pub(super) heights: [usize; 2],
    /// Likewise, without the skew.
    pub(super) widths: [usize; 2],
    pub(super) skew: usize,
    pub(super) is_tiled: bool,
}

pub(super) struct Strategy {
    pub(super) gang: Gang,
    pub(super) hints: Hints,
    private_views: u64,
    /// By [`Piece`].
    variants: [Lazy<Arc<Variant>>; 3],
    /// Whether the last attempt to compile it as a challenger failed.
    pub(super) has_failed: AtomicBool,
}

impl Strategy {
    pub(super) fn new(gang: Gang, hints: Hints, private_views: u64) -> Self {
        Self { gang, hints, private_views, variants: Default::default(), has_failed: false.into() }
    }

    /// Whether the two differ in either their gang or their hints. Scalar code never streams.
    pub(super) fn is_next_to(&self, other: &Self) -> bool {
        (self.gang == other.gang) != (self.hints == other.hints)
            || (self.gang.lanes == 1) != (other.gang.lanes == 1)
                && self.hints.prefetches == other.hints.prefetches
    }

    /// The bulk's height and width are multiples of these, which are powers of two.
    #[inline]
    pub(super) fn granule(&self, is_tiled: bool) -> [usize; 2] {
        match self.gang {
            _ if is_tiled => [1, 1],
            gang => [gang.rows, if gang.ragged { 1 } else { gang.width() }],
        }
    }

    /// The pieces that some chunk has.
    #[inline]
    pub(super) fn pieces(&self, sizes: &ChunkSizes) -> impl DoubleEndedIterator<Item = Piece> {
        let ChunkSizes { heights: [height, last_height], widths: [width, last_width], .. } = *sizes;
        let [high, wide] = self.granule(sizes.is_tiled);
        let has_side = (width | last_width) & (wide - 1) != 0 || (wide > 1 && sizes.skew > 0);
        [
            (height >= high && width >= wide).then_some(Piece::Bulk),
            (height >= high && has_side).then_some(Piece::Side),
            ((height | last_height) & (high - 1) != 0).then_some(Piece::Bottom),
        ]
        .into_iter()
        .flatten()
    }

    /// The scratch memory that a thread needs, if all pieces are compiled.
    #[inline]
    pub(super) fn scratch_bytes(&self, sizes: &ChunkSizes) -> Option<usize> {
        self.pieces(sizes).try_fold(0, |most, piece| {
            let Variant { gangs, frame_bytes, interface, .. } = self.variant(piece)?;
            Some(most.max(gangs * frame_bytes + interface.tile_bytes as usize))
        })
    }

    #[inline]
    pub(super) fn is_ready(&self, sizes: &ChunkSizes) -> bool {
        self.pieces(sizes).all(|piece| self.variant(piece).is_some())
    }

    #[inline]
    pub(super) fn variant(&self, piece: Piece) -> Option<&Variant> {
        self.variants[piece as usize].get().map(|variant| &**variant)
    }

    pub(super) fn compile(&self, compiler: &Compiler, piece: Piece) -> Result<()> {
        let edge = Gang { columns: 1, ragged: true, compacts: false, ..self.gang };
        let (gang, hints) = match piece {
            Piece::Bulk => (self.gang, self.hints),
            Piece::Side => (edge, Hints::default()),
            Piece::Bottom => (Gang { rows: 1, ..edge }, Hints::default()),
        };
        let compile = || compiler.variant(gang, self.private_views, hints);
        self.variants[piece as usize].get_or_make(compile).map(drop)
    }
}
