//! What a shader depends on besides its kernel.

use amp_core::legalize::Exact;
use smallvec::SmallVec;

use super::Checks;

/// How many items a workgroup of an untiled kernel has, as a power of two. Every device allows it.
pub(crate) const GROUP_BITS: u32 = 7;

/// How many iterations llvmpipe gives all the loops of a kernel together.
pub(crate) const LOOP_CAP: u32 = 65_535;

/// The size of the widest vector in memory.
pub(crate) const VECTOR_BYTES: u32 = 16;

/// The greatest power of two that divides `bytes`, up to [`VECTOR_BYTES`].
pub(crate) fn alignment_of(bytes: u32) -> u32 {
    1 << (bytes | VECTOR_BYTES).trailing_zeros()
}

/// What a shader takes for granted about its launches.
#[derive(Clone, Debug, Default)]
pub(crate) struct ShaderVariant {
    /// Empty for an untiled kernel.
    pub(crate) tile: SmallVec<[i32; 3]>,
    pub(crate) views: SmallVec<[ViewBinding; 8]>,
    /// The hoisted checks that hold for every item.
    pub(crate) passed_checks: Checks,
    /// Whether each view starts at a multiple of the [`alignment_of`] its elements' size.
    pub(crate) is_aligned: bool,
    pub(crate) exact: Option<Exact>,
}

/// How a shader reaches a view.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ViewBinding {
    /// The first view that lies in the same array.
    pub(crate) owner: u32,
    /// How many bindings of [`Driver::chunk_bytes`] make up that array, or 1 for one of any size.
    pub(crate) chunks: u16,
    /// Whether it must be bound as writable, because another part of its buffer is.
    pub(crate) is_writable: bool,
}

impl ViewBinding {
    pub(crate) fn whole(owner: usize) -> Self {
        Self { owner: owner as u32, chunks: 1, is_writable: false }
    }
}

impl ShaderVariant {
    /// Whether a shader for it can run a launch of the variant `other`.
    pub(crate) fn serves(&self, other: &Self) -> bool {
        self.passed_checks & !other.passed_checks == 0
            && self.is_aligned <= other.is_aligned
            && self.is_like(other)
    }

    /// Whether it differs from `other` only in what a shader could do without.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.exact == other.exact
            && self.tile.iter().eq(&other.tile)
            && self.views.iter().eq(&other.views)
    }

    /// How many items a workgroup has.
    pub(crate) fn group_size(&self) -> u32 {
        match self.tile.is_empty() {
            true => 1 << GROUP_BITS,
            false => self.tile.iter().product::<i32>() as u32,
        }
    }
}

/// What a shader must allow for in its driver. The default is any that takes WGSL.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Driver {
    /// It runs both sides of every branch, and may take minutes to compile a large local array.
    pub(crate) is_software: bool,
    /// It ends loops silently after [`LOOP_CAP`] iterations. It is also known to heed NaN.
    pub(crate) is_llvmpipe: bool,
    /// It rounds a large `u32` twice on the way to a float, and stores an infinite `f16` as NaN.
    pub(crate) is_swiftshader: bool,
    /// wgpu checks no index there, and can write a volume only as an array of layers.
    pub(crate) is_gl: bool,
    /// Its language can order accesses without waiting for the tile. WGSL and MSL cannot.
    pub(crate) has_fences: bool,
    /// Its language marks the buffers that a barrier orders. In WGSL all are.
    pub(crate) marks_coherent: bool,
    pub(crate) has_i64: bool,
    pub(crate) has_f64: bool,
    /// The greatest power of two that one binding can have.
    pub(crate) chunk_bytes: u64,
}

impl Driver {
    /// The same, without what WGSL cannot say.
    pub(crate) fn for_wgsl(self) -> Self {
        Self { has_fences: false, marks_coherent: false, ..self }
    }
}
