//! What a texture and both kinds of view hold: a range of mip levels.

use std::{array, fmt, ops::Range};

use amp_core::{
    device::TextureLayout,
    front::{AdtKind, Ty, Variant},
};
use glam::{BVec3, IVec3};

use super::{
    Format, TextureSection,
    codec::{decode, encode, pack, unpack},
    intrinsics::{Intrinsic, Intrinsics as _, Texels},
};
use crate::{
    __private::{Sink, user_type},
    ArrayViewMut, Capturable, Error, ErrorKind, Extent, IntoIndex, Result,
    data::view::Window,
    kernel::arguments::Arguments,
    restrict,
};

#[derive(Clone)]
pub(super) struct Levels<F: Format, const N: usize> {
    pub(super) texels: Texels<F>,
    /// The extent of the first.
    pub(super) extent: [i32; N],
    /// Its width, height and depth.
    size: IVec3,
    /// Its number in the texture.
    first: i32,
    pub(super) count: i32,

    // A kernel has none of the rest.
    pub(super) top: TextureSection<F, N>,
    pub(super) layout: TextureLayout,
}

/// One of the levels, in a kernel.
#[derive(Clone, Copy)]
pub(super) struct Level {
    /// The width, height and depth.
    pub(super) size: IVec3,
    /// In the texture.
    pub(super) number: i32,
    /// The position of its first texel.
    start: i32,
}

impl<F: Format, const N: usize> Levels<F, N> {
    /// The levels `range` of the texture whose bytes `window` lies in.
    pub(super) fn new(window: &Window<1>, layout: TextureLayout, range: Range<u32>) -> Self {
        let [start, end] = [range.start, range.end].map(|level| layout.texels_before(level));
        let (storage, offset) = (&window.storage, start * size_of::<F::Packed>());
        let size = layout.level_size(range.start).map(|side| side as i32);
        let extent = array::from_fn(|axis| size[N - 1 - axis]);
        let flat = Extent([(end - start) as i32]);
        Self {
            texels: ArrayViewMut::from_window(Window::dense(storage.clone(), offset, flat)),
            extent,
            size: size.into(),
            first: range.start as i32,
            count: range.len() as i32,
            top: TextureSection::new(
                Window::dense(storage.clone(), offset, Extent(extent)),
                range.start,
            ),
            layout,
        }
    }

    /// Some of them, counted from the first.
    pub(super) fn narrowed(&self, range: Range<i32>) -> Result<Self> {
        if range.is_empty() || range.start < 0 || range.end > self.count {
            let count = self.count;
            let message = format!("the mip levels {range:?} are no part of the levels 0..{count}");
            return Err(Error::new(ErrorKind::OutOfBounds, message));
        }
        let [start, end] = [range.start, range.end].map(|level| (self.first + level) as u32);
        Ok(Self::new(self.texels.window(), self.layout, start..end))
    }

    pub(super) fn describe(&self, f: &mut fmt::Formatter<'_>, name: &str) -> fmt::Result {
        f.debug_struct(name)
            .field("format", &format_args!("{}", F::LAYOUT))
            .field("extent", &self.extent)
            .field("levels", &(self.first..self.first + self.count))
            .finish_non_exhaustive()
    }

    /// The type of a `View` whose one field is these.
    pub(super) fn ty<View>() -> Ty {
        const OWN: &[Variant] =
            &[Variant::of_struct(&["texels", "extent", "size", "first", "count"])];
        const VIEW: &[Variant] = &[Variant::of_struct(&["levels"])];
        let fields =
            [Texels::<F>::__ty(), <[i32; N]>::__ty(), IVec3::__ty(), i32::__ty(), i32::__ty()];
        // No memory holds a view, so its fields need no offsets.
        let own = Ty::record(
            user_type::<Self>(AdtKind::Struct, OWN, |_| {}),
            0,
            fields.map(|ty| (0, ty)).into(),
        );
        Ty::record(user_type::<View>(AdtKind::Struct, VIEW, |_| {}), 0, vec![(0, own)])
    }

    pub(super) fn collect(levels: Option<&Self>, sink: &mut impl Sink, is_writable: bool) {
        Texels::<F>::__collect(levels.map(|own| &own.texels), sink);
        let numbers = levels.map(|own| (own.extent, own.size, own.first, own.count));
        Capturable::__collect(numbers.as_ref(), sink);
        match (Arguments::behind(sink), levels) {
            (Some(arguments), Some(_)) => arguments.note_texture(is_writable),
            (Some(arguments), None) => {
                let message = "a kernel cannot capture an enum with a texture in a variant that it is not; \
                               match on it before the launch";
                arguments.refuse(Error::new(ErrorKind::Unsupported, message));
            }
            (None, _) => {}
        }
    }
}

#[restrict]
impl<F: Format, const N: usize> Levels<F, N> {
    /// The axes that it has. Along the others all is constant, and so costs nothing.
    pub(super) const AXES: BVec3 = BVec3::new(true, N > 1, N > 2);

    fn size_of(&self, level: i32) -> IVec3 {
        IVec3::select(Self::AXES, (self.size >> level).max(IVec3::ONE), IVec3::ONE)
    }

    /// `level` must be one of them.
    pub(super) fn level(&self, level: i32) -> Level {
        let start = if Intrinsic::<F>::is_hardware() || level == 0 {
            0
        } else {
            (0..level).map(|larger| self.size_of(larger).element_product()).sum()
        };
        Level { size: self.size_of(level), number: self.first + level, start }
    }

    #[track_caller]
    pub(super) fn extent_of(&self, level: i32) -> [i32; N] {
        Intrinsic::<F>::check_level(level, self.count);
        self.extent.map(|side| (side >> level).max(1))
    }

    fn position(level: Level, at: IVec3) -> i32 {
        level.start + (at.z * level.size.y + at.y) * level.size.x + at.x
    }

    /// The bits of the values of a texel, which must be inside `level`.
    #[track_caller]
    pub(super) fn values(&self, level: Level, at: IVec3) -> [u32; 4] {
        if !Intrinsic::<F>::is_hardware() {
            unpack::<F>(Intrinsic::<F>::read_words(&self.texels, Self::position(level, at)))
        } else if N == 3 {
            Intrinsic::<F>::load(&self.texels, at, level.number)
        } else {
            Intrinsic::<F>::load(&self.texels, at.truncate(), level.number)
        }
    }

    #[track_caller]
    pub(super) fn load(&self, index: impl IntoIndex<N>, level: i32) -> F::Texel {
        let extent = if level == 0 { self.extent } else { self.extent_of(level) };
        let at = Intrinsic::<F>::check_index(index, extent);
        Intrinsic::<F>::transmute(self.values(self.level(level), at))
    }

    #[track_caller]
    pub(super) fn store(&self, index: impl IntoIndex<N>, texel: F::Texel) {
        let at = Intrinsic::<F>::check_index(index, self.extent);
        let values: [u32; 4] = Intrinsic::<F>::transmute(texel);
        if !Intrinsic::<F>::is_hardware() {
            let packed = Intrinsic::<F>::transmute(pack::<F>(values));
            return Intrinsic::<F>::write_words(
                &self.texels,
                Self::position(self.level(0), at),
                packed,
            );
        }
        // GPUs differ in how they round and clamp, so they get values that need neither.
        let values = values.map(|value| decode::<F>(encode::<F>(value)));
        if N == 3 {
            Intrinsic::<F>::store(&self.texels, at, self.first, values);
        } else {
            Intrinsic::<F>::store(&self.texels, at.truncate(), self.first, values);
        }
    }
}
