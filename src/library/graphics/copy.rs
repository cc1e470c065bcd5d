//! Textures as the ends of a [`copy`](crate::copy).

use std::marker::PhantomData;

use super::{Format, TextureSection, TextureView, TextureViewMut};
use crate::data::copy::ends::sealed::{Destination, End, Fits, Source};

/// The shape of a texture, which fits only that of another of the same format.
pub struct TextureShape<F, const N: usize>(PhantomData<F>);

impl<F, const N: usize> Fits<Self> for TextureShape<F, N> {}

macro_rules! textures {
    ($($View:ident),*; writable: $($Writable:ident),*) => {
        $(impl<F: Format, const N: usize> Source<F::Packed> for $View<F, N> {
            type Shape = TextureShape<F, N>;

            fn end(&self) -> End<'_, F::Packed> {
                End::of_window(self.window())
            }
        })*

        $(impl<F: Format, const N: usize> Destination<F::Packed> for &$Writable<F, N> {
            type Shape = TextureShape<F, N>;

            fn end(&mut self) -> End<'_, F::Packed> {
                Source::end(&**self)
            }
        })*
    };
}

textures!(TextureView, TextureViewMut, TextureSection; writable: TextureViewMut, TextureSection);
