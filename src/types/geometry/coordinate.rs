//! Lets an array of `usize` stand where one of `i32` does.

/// A part of an extent or an index: an `i32` or a `usize`.
#[diagnostic::on_unimplemented(
    message = "an extent or an index is an array of `i32` or of `usize`, not of `{Self}`",
    note = "cast each part with `as usize`"
)]
pub trait Coordinate: Copy {
    /// Wide enough that one out of bounds stays so.
    fn widen(self) -> i64;
}

impl Coordinate for i32 {
    #[inline]
    fn widen(self) -> i64 {
        self.into()
    }
}

impl Coordinate for usize {
    #[inline]
    fn widen(self) -> i64 {
        self.try_into().unwrap_or(i64::MAX)
    }
}

/// With the bound `OrI32: Infer<C, Done = ()>`, a `C` that nothing has decided is an `i32`, as in
/// `[len.try_into()?]` or `[len as _]`. Two plain `impl`s would leave it ambiguous, but rustc tries a
/// trait object's own bound before any `impl`.
pub(crate) type OrI32 = dyn Infer<i32, Done = ()>;

#[diagnostic::on_unimplemented(
    message = "an extent or an index is an array of `i32` or of `usize`, not of `{C}`",
    note = "cast each part with `as usize`"
)]
pub trait Infer<C> {
    type Done;
}

impl<T: ?Sized> Infer<usize> for T {
    type Done = ();
}
