//! glam's vectors and masks in kernels. The lowering computes them as records of scalars.

pub mod constructors;
mod methods;

use std::sync::Arc;

use amp_core::syntax::{Fact, RecordKind, Shape, Simd};
use glam::{
    BVec2, BVec3, BVec4, BVec4A, IVec2, IVec3, IVec4, UVec2, UVec3, UVec4, Vec2, Vec3, Vec4,
};

use super::methods::collection::Total;
use crate::kernel::support::{
    Arguments, At, Bits, Data, Slot,
    construction::Literal,
    element::ViewElement,
    indexing::{ReadArray, WriteArray},
    shadowing::Foreign,
};
use crate::{Capturable, Element};

pub(super) mod traits {
    pub use super::{IndexVector as _, methods::traits::*};
}

/// A vector or a mask.
pub trait Vector: Data + Copy {}

const VEC4: Simd = match (Vec4::USES_SCALAR_MATH, Vec4::USES_SSE2) {
    (true, _) => Simd::None,
    (_, true) => Simd::Sse2,
    _ => Simd::Other,
};

macro_rules! vectors {
    ($($Vector:ident: [$Scalar:ident; $size:literal], $simd:expr;)*) => {$(
        impl Vector for $Vector {}
        impl Foreign for $Vector {}

        // SAFETY: it is so many scalars.
        unsafe impl Capturable for $Vector {
            const __SCALARS: Option<usize> = Some($size);

            fn __shape() -> Shape {
                let fields = ["x", "y", "z", "w"][..$size].iter().map(|&name| (name, $Scalar::__shape()));
                Shape::Record(RecordKind::Vector($simd), Arc::from_iter(fields))
            }

            #[inline]
            fn __collect(&self, arguments: &mut Arguments) {
                <[$Scalar; $size]>::from(*self).__collect(arguments);
            }
        }

        impl Data for $Vector {
            fn __rebuild(bits: &mut Bits<'_>) -> Self {
                Self::from_array(Data::__rebuild(bits))
            }
        }
    )*};
}

vectors! {
    BVec2: [bool; 2], Simd::None;
    BVec3: [bool; 3], Simd::None;
    BVec4: [bool; 4], Simd::None;
    BVec4A: [bool; 4], Simd::None;
}

/// `view[i][k]`, on `ref` and on the host.
pub trait IndexVector<'a, T: Element, A>: Sized {
    fn __read<M>(self, index: usize, at: &'static At, mode: M) -> ViewElement<'a, T, A>;

    fn __write<M>(self, index: usize, at: &'static At, mode: M) -> ViewElement<'a, T, A> {
        self.__read(index, at, mode)
    }
}

macro_rules! elements {
    ($($Vector:ident: [$Scalar:ident; $size:literal], $simd:expr;)*) => {$(
        vectors!($Vector: [$Scalar; $size], $simd;);

        const _: () = assert!(size_of::<$Vector>() == 4 * $size);

        // SAFETY: it has the size of its components, so it has no padding and any bits are valid.
        unsafe impl Element for $Vector {
            const __WORDS: usize = $size;
        }

        impl Total for $Vector {}

        impl ReadArray<$Scalar> for $Vector {
            #[inline]
            fn __read<M>(&self, index: usize, at: &'static At, mode: M) -> &$Scalar {
                self.as_ref().__read(index, at, mode)
            }
        }

        impl WriteArray<$Scalar> for $Vector {
            #[inline]
            fn __write<M>(&mut self, index: usize, at: &'static At, mode: M) -> &mut $Scalar {
                self.as_mut().__write(index, at, mode)
            }
        }

        impl<'a, A> IndexVector<'a, $Scalar, A> for ViewElement<'a, $Vector, A> {
            fn __read<M>(self, index: usize, at: &'static At, mode: M) -> ViewElement<'a, $Scalar, A> {
                self.__part(AsRef::<[$Scalar; $size]>::as_ref).__read(index, at, mode)
            }
        }
    )*};
}

elements! {
    Vec2: [f32; 2], Simd::None;
    Vec3: [f32; 3], Simd::None;
    Vec4: [f32; 4], VEC4;
    IVec2: [i32; 2], Simd::None;
    IVec3: [i32; 3], Simd::None;
    IVec4: [i32; 4], Simd::None;
    UVec2: [u32; 2], Simd::None;
    UVec3: [u32; 3], Simd::None;
    UVec4: [u32; 4], Simd::None;
}

impl<V: Vector> Literal for &&Slot<V> {
    fn __literal(self) -> Fact {
        Fact::Type(V::__shape())
    }
}
