//! What views and arrays can hold.

use crate::__private::Data;

/// A type that views and arrays can hold: `i32`, `u32`, `f32`, `i64`, `u64`, `f64`, an array of
/// elements, or a struct with [`#[derive(Element)]`](macro@crate::Element). Every device uses the
/// host's layout.
///
/// # Safety
///
/// Implement it only through the derive, which checks that any bit pattern is a valid value, that
/// there is no padding, and that the alignment is 4, 8 or 16.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an element of a view, an array or tile memory",
    note = "elements are `i32`, `u32`, `f32`, their 64-bit forms, arrays of elements, and `#[repr(C)]` structs with `#[derive(Element)]`"
)]
pub unsafe trait Element: Data + Copy + Send + Sync + 'static {
    /// Its size.
    #[doc(hidden)]
    const __WORDS: usize;

    /// Whether any bits are a valid value. Zeros always are.
    #[doc(hidden)]
    const __ANY_BITS_VALID: bool = true;
}

macro_rules! scalars {
    ($($scalar:ty)*) => {$(
        // SAFETY: these are plain numbers of 4 or 8 bytes.
        unsafe impl Element for $scalar {
            const __WORDS: usize = size_of::<Self>() / 4;
        }
    )*};
}

scalars!(i32 u32 f32 i64 u64 f64);

// SAFETY: an array adds no padding, and views refuse an empty one when they are compiled.
unsafe impl<T: Element, const N: usize> Element for [T; N] {
    const __WORDS: usize = N * T::__WORDS;
    const __ANY_BITS_VALID: bool = T::__ANY_BITS_VALID;
}

/// The size of a `T`.
pub(crate) const fn element_bytes<T: Element>() -> u32 {
    const {
        // Naming `__WORDS` has the derive check that a generic struct has no padding.
        _ = T::__WORDS;
        assert!(size_of::<T>() > 0, "an element's size is positive");
        assert!(size_of::<T>() <= i32::MAX as usize, "an element has fewer than 2^31 bytes");
        size_of::<T>() as u32
    }
}

pub(crate) fn zeroed<T: Element>() -> T {
    // SAFETY: any bits are a valid element.
    unsafe { std::mem::zeroed() }
}

#[cfg(feature = "glam")]
pub(crate) fn as_words_mut<T: Element>(element: &mut T) -> &mut [u32] {
    // SAFETY: an element is aligned whole words with no padding, and any bits are valid for it.
    unsafe { std::slice::from_raw_parts_mut(std::ptr::from_mut(element).cast(), T::__WORDS) }
}
