//! What the methods of textures are made of. The lowering knows these by name, and the bodies here
//! are for `ref` and the host.

use std::marker::PhantomData;

use amp_core::{
    ir::{Location, no_such_level, out_of_bounds},
    syntax::{Fact, Shape},
};
use amp_macros::builtins;
use glam::IVec3;

use super::Format;
use crate::{
    __private::Family,
    ArrayViewMut, Element, ErrorKind, IntoIndex,
    kernel::reference::{self, Memory, Place, Where},
    types::element::{as_words_mut, zeroed},
};

/// The texels of some levels, end to end.
pub(super) type Texels<F> = ArrayViewMut<'static, <F as Format>::Packed>;

pub(super) struct Intrinsic<F>(PhantomData<F>);

impl<F: Format> Family for Intrinsic<F> {
    fn fact(output: Shape) -> Fact {
        Fact::Texture(F::LAYOUT, output)
    }
}

builtins! {
    #[family(Intrinsic<F>)]
    impl<F: Format> Intrinsics for Intrinsic<F> {
        fn is_hardware() -> bool { false }
        fn transmute<A: Element, B: Element>(value: A) -> B { transmute(value) }
        fn check_index<const N: usize>(index: impl IntoIndex<N>, extent: [i32; N]) -> IVec3 { check_index(index.coordinates(), extent) }
        fn check_level(level: i32, count: i32) { check_level(level, count) }

        // Only where it is not hardware.
        fn read_words(texels: &Texels<F>, position: i32) -> [u32; 4] {
            transmute(place::<F>(texels, position).read::<F::Packed>())
        }
        fn write_words(texels: &Texels<F>, position: i32, texel: F::Packed) {
            place::<F>(texels, position).write(&texel)
        }

        // Only where it is. The coordinates have two or three parts.
        fn load<C: Element>(_texels: &Texels<F>, _at: C, _level: i32) -> [u32; 4] { no_hardware() }
        fn filter<C: Element>(_texels: &Texels<F>, _at: C, _level: i32) -> [u32; 4] { no_hardware() }
        fn store<C: Element>(_texels: &Texels<F>, _at: C, _level: i32, _values: [u32; 4]) { no_hardware::<()>() }
    }
}

/// The first words of `value`, or all of them and then zeros.
#[inline]
fn transmute<A: Element, B: Element>(mut value: A) -> B {
    let (mut result, words) = (zeroed(), A::__WORDS.min(B::__WORDS));
    as_words_mut(&mut result)[..words].copy_from_slice(&as_words_mut(&mut value)[..words]);
    result
}

/// The x, y and z of `index`, if it is inside `extent`.
#[track_caller]
fn check_index<const N: usize>(index: [i64; N], extent: [i32; N]) -> IVec3 {
    if !index.iter().zip(extent).all(|(part, size)| (0..size.into()).contains(part)) {
        let cause = out_of_bounds("texture", &index.map(i128::from), &extent.map(i128::from));
        reference::fault(ErrorKind::OutOfBounds, &cause, Location::caller());
    }
    let mut parts = index.map(|part| part as i32);
    parts.reverse();
    transmute(parts)
}

#[track_caller]
fn check_level(level: i32, count: i32) {
    if !(0..count).contains(&level) {
        let cause = no_such_level(level.into(), count.into());
        reference::fault(ErrorKind::OutOfBounds, &cause, Location::caller());
    }
}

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
