//! What a kernel hands to its launch.

use std::{any::Any, ptr::NonNull};

use amp_core::front::{Define, Ty};
use smallvec::{SmallVec, smallvec};

use super::site::Site;
use crate::{
    Array, ArrayView, ArrayViewMut, Capturable, Element, Error,
    runtime::launch::Capture,
    types::{
        capture::{Layout, Sink, rebuilt},
        element::element_bytes,
    },
};

/// The captures of a launch. It holds their memory, so it must not outlive the kernel, and no other
/// crate can make one.
pub struct Arguments {
    site: Option<&'static Site>,
    /// The kernel, then the closures that it captures.
    pub(super) closures: SmallVec<[Define; 4]>,
    pub(super) scalars: SmallVec<[u64; 64]>,
    pub(super) views: SmallVec<[Capture; 16]>,
    /// A `usize` or `isize` that does not fit 32 bits.
    pub(super) wide_size: Option<i128>,
    /// Why no device can take the captures.
    pub(super) refusal: Option<Error>,
    /// The slices that need more than their own memory.
    pub(super) converted: Vec<Converted>,
    /// The position of each texture among the views, and whether it is writable.
    #[cfg(feature = "glam")]
    textures: Vec<(usize, bool)>,
}

/// A slice of a type whose [`Layout`] is not simply the host's.
pub(super) struct Converted {
    /// Its position among the views.
    pub(super) view: usize,
    /// The copy that the kernel works on, if it needs one.
    copy: Option<Vec<u64>>,
    elements: NonNull<[()]>,
    /// Makes the elements anew from the memory that the kernel has written.
    restore: unsafe fn(NonNull<[()]>, *const u8),
}

impl Converted {
    /// Gives the slice valid elements, from what a launch wrote. `is_gpu` says where that ran.
    ///
    /// # Safety
    ///
    /// The kernel writes this slice, and its launch has ended.
    pub(super) unsafe fn write_back(&self, is_gpu: bool) {
        let written = self.copy.as_ref().map(|copy| copy.as_ptr().cast());
        if let Some(written) =
            written.or(is_gpu.then_some(self.elements.as_ptr().cast_const().cast()))
        {
            // SAFETY: the slice is writable, and `written` has each of its elements as its type says.
            unsafe { (self.restore)(self.elements, written) }
        }
    }
}

/// # Safety
///
/// `elements` is as a `&mut [T]`, apart from their values. `written` has as many, with all bytes of
/// each initialised and laid out as its type says.
unsafe fn restore<T: Capturable>(elements: NonNull<[()]>, written: *const u8) {
    let (ty, mut flat) = (T::__ty(), Vec::new());
    for position in 0..elements.len() {
        flat.clear();
        // SAFETY: both hold this element. It has no `Drop` that a kernel would have run.
        unsafe {
            ty.decode(
                std::slice::from_raw_parts(written.add(position * ty.size()), ty.size()),
                &mut flat,
            );
            elements.cast::<T>().add(position).write(rebuilt(&flat));
        }
    }
}

impl Arguments {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            site: None,
            closures: SmallVec::new(),
            scalars: SmallVec::new(),
            views: SmallVec::new(),
            wide_size: None,
            refusal: None,
            converted: Vec::new(),
            #[cfg(feature = "glam")]
            textures: Vec::new(),
        }
    }

    /// Those that `sink` is, unless it takes a constant.
    #[inline]
    pub(crate) fn behind(sink: &mut impl Sink) -> Option<&mut Self> {
        (sink as &mut dyn Any).downcast_mut()
    }

    /// Starts the captures of a closure, and gives the position for its definition.
    #[inline]
    pub(super) fn begin_closure(&mut self, site: &'static Site) -> usize {
        self.site.get_or_insert(site);
        self.closures.push(|| unreachable!("a closure defines itself after its captures"));
        self.closures.len() - 1
    }

    #[inline]
    pub(super) fn site(&self) -> &'static Site {
        self.site.expect("a kernel has described itself")
    }

    /// Notes that the last view is a texture's. A GPU cannot reach what it writes in another way.
    #[cfg(feature = "glam")]
    pub(crate) fn note_texture(&mut self, is_writable: bool) {
        let position = self.views.len() - 1;
        let conflicts = |&(other, is_other_writable): &(usize, bool)| {
            let (a, b) = (&self.views[position], &self.views[other]);
            (is_writable || is_other_writable) && a.overlaps(b)
        };
        if self.textures.iter().any(conflicts) {
            let message = format!(
                "`{}` captures a writable view of a texture and another view of the same mip level: \
                 write to another level or texture, or `load` through the writable view",
                self.site.map_or("a kernel", Site::name),
            );
            self.refusal = Some(Error::new(crate::ErrorKind::InvalidArgument, message));
        }
        self.textures.push((position, is_writable));
    }

    pub(crate) fn refuse(&mut self, why: Error) {
        self.refusal = Some(why);
    }

    /// # Safety
    ///
    /// As for [`Capture::slice`], for as long as these last.
    #[inline]
    unsafe fn push_slice(
        &mut self,
        first: *mut u8,
        length: usize,
        element_bytes: usize,
        is_writable: bool,
    ) {
        let bytes = u32::try_from(element_bytes).ok().filter(|&bytes| bytes > 0);
        // SAFETY: the caller has promised it.
        match bytes.map(|bytes| unsafe { Capture::slice(first, length, bytes, is_writable) }) {
            Some(Ok(slice)) => self.views.push(slice),
            Some(Err(error)) => self.refuse(error),
            None => self.refuse(crate::invalid(format!(
                "a kernel cannot capture a slice whose elements have {element_bytes} bytes"
            ))),
        }
    }

    /// A copy of `elements`, laid out as their type says.
    #[cold]
    fn encoded<T: Capturable>(&mut self, elements: &[T]) -> Vec<u64> {
        let (ty, mut flat) = (T::__ty(), Vec::new());
        let mut copy = Vec::new();
        let words = (elements.len() * ty.size()).div_ceil(8);
        if copy.try_reserve_exact(words).is_err() {
            let message = format!(
                "there is no memory for a copy of a captured slice of {} enums",
                elements.len()
            );
            self.refuse(Error::new(crate::ErrorKind::OutOfMemory, message));
            return copy;
        }
        copy.resize(words, 0);
        for (element, bytes) in elements
            .iter()
            .zip(bytemuck::cast_slice_mut::<u64, u8>(&mut copy).chunks_mut(ty.size()))
        {
            flat.clear();
            T::__collect(Some(element), &mut flat);
            ty.encode(&mut flat.iter().copied(), bytes);
        }
        copy
    }
}

impl Sink for Arguments {
    const IS_FLAT: bool = false;

    #[inline]
    fn scalar(&mut self, bits: u64) {
        self.scalars.push(bits);
    }

    fn wide_size(&mut self, size: i128) {
        self.wide_size = Some(size);
    }

    #[inline]
    unsafe fn slice<T: Capturable>(&mut self, elements: NonNull<[T]>, is_writable: bool) {
        let (mut first, mut size, length) =
            (elements.as_ptr().cast(), size_of::<T>(), elements.len());
        if T::__LAYOUT != Layout::Host {
            // SAFETY: it is as a reference.
            let mut copy =
                (T::__LAYOUT == Layout::Own).then(|| self.encoded(unsafe { elements.as_ref() }));
            if let Some(copy) = &mut copy {
                (first, size) = (copy.as_mut_ptr().cast(), T::__ty().size());
            }
            let elements = NonNull::slice_from_raw_parts(elements.cast(), length);
            self.converted.push(Converted {
                view: self.views.len(),
                copy,
                elements,
                restore: restore::<T>,
            });
        }
        // SAFETY: it is the caller's slice, or a copy that these own. Without that, nothing is launched.
        unsafe { self.push_slice(first, length, size, is_writable) }
    }
}

macro_rules! views {
    ($($view:ty: $is_array:literal),*) => {$(
        // SAFETY: it is one view of this element and rank.
        unsafe impl<T: Element, const N: usize> Capturable for $view {
            const __SCALARS: Option<usize> = None;

            fn __ty() -> Ty {
                Ty::View(T::__ty().into(), N)
            }

            #[inline]
            fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
                if let Some(arguments) = Arguments::behind(sink) {
                    arguments.views.push(value.map_or_else(no_view::<T, N>, |own| own.window().capture::<T>($is_array)));
                }
            }
        }
    )*};
}

views!(ArrayView<'_, T, N>: false, ArrayViewMut<'_, T, N>: false, Array<T, N>: true);

/// Stands in for the view of a variant that an enum is not.
fn no_view<T: Element, const N: usize>() -> Capture {
    // SAFETY: it has no elements.
    let empty = unsafe {
        Capture::slice(NonNull::<T>::dangling().as_ptr().cast(), 0, element_bytes::<T>(), true)
    };
    Capture { extent: smallvec![0; N], strides: smallvec![1; N], ..empty.expect("it is short") }
}
