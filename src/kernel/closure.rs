//! What `#[kernel]` makes of a closure.

use std::{any::type_name, fmt, marker::PhantomData};

use amp_core::syntax::Definition;

use super::{Kernel, Signature, capture::Arguments, site::Site};
use crate::{
    __private::{Slot, conjure},
    types::sealed::Sealed,
};

/// What a kernel is asked to do.
pub enum Call<'a, S: Signature> {
    /// Hand over its definition and captures.
    Describe(&'a mut Arguments),
    /// Run its body as plain Rust.
    Run(S::Arguments),
}

/// A kernel. One closure answers both kinds of [`Call`], so that it alone owns what it moves.
pub struct Closure<S, F>(F, PhantomData<fn() -> S>);

impl<S, F: Copy> Copy for Closure<S, F> {}

impl<S, F: Clone> Clone for Closure<S, F> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<S: Signature, F: Fn(Call<'_, S>) -> Option<S::Output>> fmt::Debug for Closure<S, F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut arguments = Arguments::new();
        self.answer(Call::Describe(&mut arguments));
        let (function, signature) = (arguments.site().name(), format_args!("{}", type_name::<S>()));
        f.debug_struct("Kernel")
            .field("function", &function)
            .field("signature", &signature)
            .finish_non_exhaustive()
    }
}

impl<S: Signature, F: Fn(Call<'_, S>) -> Option<S::Output>> Kernel<S> for Closure<S, F> {
    #[inline]
    fn answer(&self, call: Call<'_, S>) -> Option<S::Output> {
        self.0(call)
    }
}

/// A kernel with the signature in the slot.
#[inline]
pub fn closure<S: Signature, F: Fn(Call<'_, S>) -> Option<S::Output>>(
    _: Slot<S>,
    answer: F,
) -> Closure<S, F> {
    Closure(answer, PhantomData)
}

/// Takes the place of a kernel in a copy of a call that never runs.
pub fn stand_in<S: Signature>(signature: Slot<S>) -> impl Kernel<S> + Copy {
    closure(signature, |_| None)
}

macro_rules! signatures {
    ($(($($A:ident $a:ident),*))*) => {$(
        impl<$($A,)* R> Sealed for fn($($A),*) -> R {}

        impl<$($A,)* R> Signature for fn($($A),*) -> R {
            type Arguments = ($($A,)*);
            type Output = R;
        }

        impl<$($A,)* R> Call<'_, fn($($A),*) -> R> {
            #[inline]
            pub fn answer<D: Fn() -> Definition + Copy>(
                self,
                collect: impl FnOnce(&mut Arguments),
                body: impl Fn($($A),*) -> R,
                _copy_for_types: impl Fn($($A),*) -> R,
                site: &'static Site,
                _: D,
            ) -> Option<R> {
                match self {
                    Self::Run(($($a,)*)) => Some(body($($a),*)),
                    Self::Describe(arguments) => {
                        arguments.begin_closure(site, || conjure::<D>()());
                        collect(arguments);
                        None
                    }
                }
            }
        }
    )*};
}

signatures! {
    ()
    (A a)
    (A a, B b)
    (A a, B b, C c)
    (A a, B b, C c, E e)
    (A a, B b, C c, E e, F f)
    (A a, B b, C c, E e, F f, G g)
}
