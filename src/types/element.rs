//! What views and arrays can hold.

use super::capture::{Data, with_scalars};

/// A type that views and arrays can hold: a number, `bool`, `char`, an array of elements, or a struct
/// with [`#[derive(Element)]`](macro@crate::Element). Every device uses the host's layout.
///
/// # Safety
///
/// Implement it only through the derive, which checks that there is no padding, and that zeros are a
/// valid value.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an element of a view, an array or tile memory",
    note = "elements are numbers, `bool`, `char`, arrays of elements, and `#[repr(C)]` structs with `#[derive(Element)]`; a captured slice can hold more"
)]
pub unsafe trait Element: Data<__Owned = Self> + Copy + Send + Sync + 'static {
    /// Its size.
    #[doc(hidden)]
    const __BYTES: usize = size_of::<Self>();

    /// Whether other data may be reinterpreted as it.
    #[doc(hidden)]
    const __ANY_BITS_VALID: bool = true;
}

macro_rules! scalars {
    ($($ty:ident: $kind:ident $(($own:expr))?),*) => {$(
        // SAFETY: it has no padding, and zeros are valid.
        unsafe impl Element for $ty {
            const __ANY_BITS_VALID: bool = !matches!(stringify!($ty).as_bytes(), b"bool" | b"char");
        }
    )*};
}

with_scalars!(scalars);

// SAFETY: an array adds no padding, and views refuse an empty one when they are compiled.
unsafe impl<T: Element, const N: usize> Element for [T; N] {
    const __BYTES: usize = N * T::__BYTES;
    const __ANY_BITS_VALID: bool = T::__ANY_BITS_VALID;
}

/// The size of a `T`.
pub(crate) const fn element_bytes<T: Element>() -> u32 {
    const {
        // Naming `__BYTES` has the derive check that a generic struct has no padding.
        assert!(T::__BYTES > 0, "an element's size is positive");
        assert!(T::__BYTES <= i32::MAX as usize, "an element has fewer than 2^31 bytes");
        T::__BYTES as u32
    }
}

pub(crate) fn zeroed<T: Element>() -> T {
    // SAFETY: zeros are a valid element.
    unsafe { std::mem::zeroed() }
}
