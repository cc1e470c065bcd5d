/// A type that views and arrays can hold.
///
/// # Safety
///
/// Any bit pattern must be a valid value. The type must have no padding, a size that is a non-zero
/// multiple of 4, and an alignment of 4 or 8.
pub unsafe trait Element: Copy + Send + Sync + 'static {}

macro_rules! scalars {
    ($($scalar:ty)*) => {$(
        // SAFETY: these are plain numbers of 4 or 8 bytes.
        unsafe impl Element for $scalar {}
    )*};
}

scalars!(i32 u32 f32 i64 u64 f64);

// SAFETY: an array adds no padding, and views refuse an empty one when they are compiled.
unsafe impl<T: Element, const N: usize> Element for [T; N] {}
