//! What the methods of textures are made of: on `ref` and the host, and then on the other devices.

use std::{marker::PhantomData, ptr};

use amp_core::ir::{Location, no_such_level, out_of_bounds};
use amp_macros::library;
use glam::IVec3;

use super::{Format, codec::Packed};
use crate::{
    __private::Entry,
    ArrayViewMut, Capturable, Element, ErrorKind, IntoIndex,
    kernel::reference::{self, Memory, Place, Where},
    types::element::zeroed,
};

/// The texels of some levels, end to end.
pub(super) type Texels<F> = ArrayViewMut<'static, <F as Format>::Packed>;

pub(super) struct Intrinsic<F>(PhantomData<F>);

impl<F: Format> Intrinsic<F> {
    pub(super) fn is_hardware() -> bool {
        false
    }

    /// The first words of `value`, or all of them and then zeros.
    #[inline]
    pub(super) fn transmute<A: Element, B: Element>(value: A) -> B {
        const { assert!(B::__ANY_BITS_VALID) };
        let (mut result, bytes) = (zeroed::<B>(), size_of::<A>().min(size_of::<B>()));
        // SAFETY: both have these bytes, an element has no padding, and any bits are a valid `B`.
        unsafe {
            ptr::copy_nonoverlapping(
                (&raw const value).cast::<u8>(),
                (&raw mut result).cast(),
                bytes,
            )
        };
        result
    }

    /// The x, y and z of `index`, if it is inside `extent`.
    #[track_caller]
    pub(super) fn check_index<const N: usize>(index: impl IntoIndex<N>, extent: [i32; N]) -> IVec3 {
        let index = index.coordinates();
        if !index.iter().zip(extent).all(|(part, size)| (0..size.into()).contains(part)) {
            let cause = out_of_bounds("texture", &index.map(i128::from), &extent.map(i128::from));
            reference::fault(ErrorKind::OutOfBounds, &cause, Location::caller());
        }
        let mut parts = index.map(|part| part as i32);
        parts.reverse();
        Self::transmute(parts)
    }

    #[track_caller]
    pub(super) fn check_level(level: i32, count: i32) {
        if !(0..count).contains(&level) {
            let cause = no_such_level(level.into(), count.into());
            reference::fault(ErrorKind::OutOfBounds, &cause, Location::caller());
        }
    }

    // Only where it is not hardware.

    #[track_caller]
    pub(super) fn read_words(texels: &Texels<F>, position: i32) -> [u32; 4] {
        Self::transmute(place::<F>(texels, position).read::<F::Packed>())
    }

    #[track_caller]
    pub(super) fn write_words(texels: &Texels<F>, position: i32, texel: F::Packed) {
        place::<F>(texels, position).write(&texel);
    }

    // Only where it is. The coordinates have two or three parts.

    pub(super) fn load<C>(_: &Texels<F>, _at: C, _level: i32) -> [u32; 4] {
        no_hardware()
    }

    pub(super) fn filter<C>(_: &Texels<F>, _at: C, _level: i32) -> [u32; 4] {
        no_hardware()
    }

    pub(super) fn store<C>(_: &Texels<F>, _at: C, _level: i32, _values: [u32; 4]) {
        no_hardware()
    }
}

library! {
    impl<F: Format> Intrinsics for Intrinsic<F> {
        fn is_hardware() -> bool { intrinsic!(IsGpu) }
        fn transmute<A: Element, B: Element>(value: A) -> B { intrinsic!(Bitcast(id::<B>()), value) }
        fn check_index<const N: usize>(index: impl IntoIndex<N>, extent: [i32; N]) -> IVec3 {
            let () = intrinsic!(CheckBounds, index, extent, "texture");
            let parts: [i32; N] = intrinsic!(Components, index);
            let reversed: [i32; N] = intrinsic!(Generate(N), |axis: usize| parts[N - 1 - axis]);
            Self::transmute(reversed)
        }
        fn check_level(level: i32, count: i32) { intrinsic!(CheckLevel, level, count) }
        fn read_words(texels: &Texels<F>, position: i32) -> [u32; 4] {
            let texture = texels;
            Self::transmute(texture[position])
        }
        fn write_words(texels: &Texels<F>, position: i32, texel: F::Packed) {
            let texture = texels;
            texture[position] = texel;
        }
        fn load<C>(texels: &Texels<F>, at: C, level: i32) -> [u32; 4] {
            intrinsic!(Texture(TextureOp::Load, F::LAYOUT), texels, at, level)
        }
        fn filter<C>(texels: &Texels<F>, at: C, level: i32) -> [u32; 4] {
            intrinsic!(Texture(TextureOp::Filter, F::LAYOUT), texels, at, level)
        }
        fn store<C>(texels: &Texels<F>, at: C, level: i32, values: [u32; 4]) {
            let _: [u32; 4] = intrinsic!(Texture(TextureOp::Store, F::LAYOUT), texels, at, level, values);
        }
    }
}

// What `transmute` gives, besides numbers and vectors.
inventory::submit!(Entry(|impls| {
    impls.add_type(typeid::of::<[u32; 4]>(), <[u32; 4]>::__ty);
    impls.add_type(typeid::of::<Packed<1>>(), Packed::<1>::__ty);
    impls.add_type(typeid::of::<Packed<2>>(), Packed::<2>::__ty);
    impls.add_type(typeid::of::<Packed<4>>(), Packed::<4>::__ty);
}));

#[track_caller]
fn place<F: Format>(texels: &Texels<F>, position: i32) -> Place {
    let window = texels.window();
    assert!(window.extent.contains([position]), "a texel lies inside its levels");
    Place {
        memory: Memory::Storage(window.storage.clone()),
        offset: window.start_of::<F::Packed>(&[position]),
        at: Where { name: "texture", location: Location::caller() },
    }
}

fn no_hardware<T>() -> T {
    unreachable!("the host has no texture hardware")
}
