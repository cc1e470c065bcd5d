//! Guards for the elements of views and of tile memory, on `ref` and on the host.

use std::{
    cell::OnceCell,
    marker::PhantomData,
    ops::{Deref, DerefMut},
    ptr, thread,
};

use super::{
    At, Slot,
    indexing::{SliceOfElement, check_bounds},
};
use crate::{
    Array, ArrayView, ArrayViewMut, Element, Extent, IntoIndex, TileStatic,
    data::view::Window,
    kernel::reference::{self, Memory, Place, Where},
    types::element::zeroed,
};

/// What the code does with an indexed place.
pub mod mode {
    pub struct Read;
    /// It is the receiver of a method, which may or may not change it.
    pub struct Lend;
    pub struct Overwrite;
    pub struct Update;
    /// `&mut` other than as an argument.
    pub struct Borrow;
}

pub struct ReadOnly;
pub struct Writable;

#[diagnostic::on_unimplemented(
    message = "a kernel cannot write through an `ArrayView`, which is read-only",
    label = "this would write to it",
    note = "make the view with `ArrayViewMut`, or with an array's `view_mut()`"
)]
pub trait OnReadOnlyView {
    type Access;
}

impl OnReadOnlyView for mode::Read {
    type Access = ReadOnly;
}

impl OnReadOnlyView for mode::Lend {
    type Access = ReadOnly;
}

#[diagnostic::on_unimplemented(
    message = "a `&mut` to an element of a view cannot be kept, since views may overlap",
    label = "this would be kept",
    note = "pass it straight to a function, give it a plain `let` of its own, or copy the element, change the copy and assign it back"
)]
pub trait OnWritableView {
    type Access;
    /// Whether the old value is not read.
    const OVERWRITES: bool = false;
}

impl OnWritableView for mode::Read {
    type Access = ReadOnly;
}

impl OnWritableView for mode::Lend {
    type Access = Writable;
}

impl OnWritableView for mode::Update {
    type Access = Writable;
}

impl OnWritableView for mode::Overwrite {
    type Access = Writable;
    const OVERWRITES: bool = true;
}

/// A copy of an element or of a part of one. It is read when first used, and written back when it
/// is dropped if it was borrowed mutably. `'a` is that of the view's data.
pub struct ViewElement<'a, T: Element, Access> {
    place: Place,
    value: OnceCell<T>,
    overwrites: bool,
    is_changed: bool,
    /// A destructor may launch a kernel, whose writes count although the thread is panicking.
    was_panicking: bool,
    marker: PhantomData<(&'a (), Access)>,
}

impl<'a, T: Element, A> ViewElement<'a, T, A> {
    fn new(place: Place, overwrites: bool) -> Self {
        Self {
            place,
            value: OnceCell::new(),
            overwrites,
            is_changed: false,
            was_panicking: thread::panicking(),
            marker: PhantomData,
        }
    }

    fn narrowed<U: Element>(self, bytes: usize) -> ViewElement<'a, U, A> {
        ViewElement::new(
            Place { offset: self.place.offset + bytes, ..self.place.clone() },
            self.overwrites,
        )
    }

    /// The field that `locate` finds in a sample. Items may use different fields without a race.
    fn field<U: Element>(self, locate: impl FnOnce(&mut T) -> *const U) -> ViewElement<'a, U, A> {
        let mut sample = zeroed::<T>();
        let bytes = locate(&mut sample).addr().wrapping_sub(ptr::from_ref(&sample).addr());
        assert!(
            bytes.saturating_add(size_of::<U>()) <= size_of::<T>(),
            "a field is inside its struct"
        );
        self.narrowed(bytes)
    }

    pub fn __slice<R: SliceOfElement, M>(self, range: R, _: &At, _: M, _: Slot<()>) -> &'a T {
        range.never()
    }

    pub fn __slice_mut<R: SliceOfElement, M>(
        self,
        range: R,
        _: &At,
        _: M,
        _: Slot<()>,
    ) -> &'a mut T {
        range.never()
    }

    pub fn __part<U: Element>(self, field: impl FnOnce(&T) -> &U) -> ViewElement<'a, U, A> {
        self.field(|sample| field(sample))
    }

    pub fn __part_mut<U: Element>(
        self,
        field: impl FnOnce(&mut T) -> &mut U,
    ) -> ViewElement<'a, U, A> {
        self.field(|sample| field(sample))
    }
}

impl<'a, T: Element, A, const N: usize> ViewElement<'a, [T; N], A> {
    pub fn __read<M>(
        self,
        index: usize,
        at: &'static At,
        _: M,
        _: Slot<()>,
    ) -> ViewElement<'a, T, A> {
        check_bounds(at, [index as i128], [N as i128]);
        self.narrowed(index * size_of::<T>())
    }

    pub fn __write<M>(
        self,
        index: usize,
        at: &'static At,
        mode: M,
        slot: Slot<()>,
    ) -> ViewElement<'a, T, A> {
        self.__read(index, at, mode, slot)
    }
}

impl<T: Element, A> Deref for ViewElement<'_, T, A> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.get_or_init(|| if self.overwrites { zeroed() } else { self.place.read() })
    }
}

impl<T: Element> DerefMut for ViewElement<'_, T, Writable> {
    fn deref_mut(&mut self) -> &mut T {
        let _load: &T = self;
        self.is_changed = true;
        self.value.get_mut().expect("it was just loaded")
    }
}

impl<T: Element, A> Drop for ViewElement<'_, T, A> {
    fn drop(&mut self) {
        let is_interrupted = thread::panicking() && !self.was_panicking;
        if let Some(value) = self.value.get_mut().filter(|_| self.is_changed && !is_interrupted) {
            self.place.write(value);
        }
    }
}

/// What a kernel can write to.
pub trait Shared<const N: usize> {
    type Element: Element;

    fn __place(&self, index: [i64; N], at: Where) -> Place;
}

fn checked<const N: usize>(index: [i64; N], extent: Extent<N>, at: Where) -> [i32; N] {
    check_bounds(at, index.map(i128::from), extent.0.map(i128::from));
    index.map(|part| part as i32)
}

fn place_in<T: Element, const N: usize>(window: &Window<N>, index: [i64; N], at: Where) -> Place {
    let offset = window.start_of::<T>(&checked(index, window.extent, at));
    Place { memory: Memory::Storage(window.storage.clone()), offset, at }
}

impl<T: Element, const N: usize> Shared<N> for ArrayViewMut<'_, T, N> {
    type Element = T;

    fn __place(&self, index: [i64; N], at: Where) -> Place {
        place_in::<T, N>(self.window(), index, at)
    }
}

impl<T: Element, const N: usize> Shared<N> for Array<T, N> {
    type Element = T;

    fn __place(&self, index: [i64; N], at: Where) -> Place {
        self.as_view().__place(index, at)
    }
}

impl<T: Element, const N: usize> Shared<N> for TileStatic<T, N> {
    type Element = T;

    fn __place(&self, index: [i64; N], at: Where) -> Place {
        let parts = checked(index, self.extent, at).into_iter().zip(self.extent.0);
        let element = parts.fold(0, |outer, (part, size)| outer * size as usize + part as usize);
        Place { memory: Memory::Tile(self.memory), offset: element * size_of::<T>(), at }
    }
}

pub fn tile_memory<T: Element, const N: usize>(
    _: Slot<T>,
    extent: [usize; N],
    at: &'static At,
) -> TileStatic<T, N> {
    let memory = reference::tile_memory::<T>(at, &extent);
    TileStatic { memory, extent: Extent(extent.map(|size| size as i32)), element: PhantomData }
}

/// `__read` and `__write` for one kind of view. The mode alone decides what the guard allows.
macro_rules! indexing {
    ($($name:ident<$($own:lifetime)?> for $view:ty, $data:lifetime, $Mode:ident, $overwrites:expr, $place:expr;)*) => {$(
        pub trait $name<$($own,)? T: Element, const N: usize> {
            fn __read<M: $Mode>(&self, index: impl IntoIndex<N>, at: &'static At, _: M, _: Slot<()>) -> ViewElement<$data, T, M::Access>;

            fn __write<M: $Mode>(&self, index: impl IntoIndex<N>, at: &'static At, mode: M, slot: Slot<()>) -> ViewElement<$data, T, M::Access> {
                self.__read(index, at, mode, slot)
            }
        }

        impl<$($own,)? T: Element, const N: usize> $name<$($own,)? T, N> for $view {
            fn __read<M: $Mode>(&self, index: impl IntoIndex<N>, at: &'static At, _: M, _: Slot<()>) -> ViewElement<$data, T, M::Access> {
                ViewElement::new($place(self, index.coordinates(), at.into()), $overwrites)
            }
        }
    )*};
}

indexing! {
    IndexView<'a> for ArrayView<'a, T, N>, 'a, OnReadOnlyView, false, |view: &Self, index, at| place_in::<T, N>(view.window(), index, at);
    IndexViewMut<'a> for ArrayViewMut<'a, T, N>, 'a, OnWritableView, M::OVERWRITES, Shared::__place;
    IndexArray<> for Array<T, N>, 'static, OnWritableView, M::OVERWRITES, Shared::__place;
    IndexTile<> for TileStatic<T, N>, 'static, OnWritableView, M::OVERWRITES, Shared::__place;
}
