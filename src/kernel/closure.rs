//! What `#[kernel]` makes of a closure.

use std::{any::type_name, cell::RefCell, fmt, marker::PhantomData, mem::ManuallyDrop};

use amp_core::front::Definition;

use super::{
    Kernel, Signature,
    arguments::Arguments,
    site::Site,
    support::{Slot, conjure},
};
use crate::types::sealed::Sealed;

/// What a kernel is asked to do.
pub enum Call<'a, S: Signature> {
    /// Hand over its definition and captures.
    Describe(&'a mut Arguments),
    /// Run its body as plain Rust.
    Run(S::Arguments),
    /// The same, while other calls of it wait at a barrier.
    Interleave(S::Arguments, Interleaved),
}

/// Leave to call a closure that has not returned from other calls.
pub struct Interleaved(());

impl Interleaved {
    /// # Safety
    ///
    /// The kernel writes nothing that it captures by `&mut`.
    pub(super) unsafe fn new() -> Self {
        Self(())
    }
}

/// A [`Call`] part of the way through a closure. Each step takes a closure of its own, so that no
/// two borrow the captures at once.
pub enum Answer<'a, S: Signature> {
    /// With the position for the closure's definition.
    Described(&'a mut Arguments, usize),
    Pending(S::Arguments),
    Done(S::Output),
}

impl<'a, S: Signature> Call<'a, S> {
    #[inline]
    pub fn collect(
        self,
        site: &'static Site,
        collect: impl FnOnce(&mut Arguments),
    ) -> Answer<'a, S> {
        match self {
            Self::Run(arguments) | Self::Interleave(arguments, _) => Answer::Pending(arguments),
            Self::Describe(arguments) => {
                let position = arguments.begin_closure(site);
                collect(arguments);
                Answer::Described(arguments, position)
            }
        }
    }
}

fn describe<S: Signature>(kernel: &impl Kernel<S>, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let mut arguments = Arguments::new();
    kernel.answer(Call::Describe(&mut arguments));
    let (function, signature) = (arguments.site().name(), format_args!("{}", type_name::<S>()));
    f.debug_struct("Kernel")
        .field("function", &function)
        .field("signature", &signature)
        .finish_non_exhaustive()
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
        describe(self, f)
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

/// A kernel that may borrow its captures mutably. Only one that is written in its launch is such, so
/// nothing but that launch calls it.
pub struct ExclusiveClosure<S, F>(RefCell<F>, PhantomData<fn() -> S>);

impl<S: Signature, F: FnMut(Call<'_, S>) -> Option<S::Output>> fmt::Debug
    for ExclusiveClosure<S, F>
{
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        describe(self, f)
    }
}

impl<S: Signature, F: FnMut(Call<'_, S>) -> Option<S::Output>> Kernel<S>
    for ExclusiveClosure<S, F>
{
    #[inline]
    fn answer(&self, call: Call<'_, S>) -> Option<S::Output> {
        if matches!(call, Call::Interleave(..)) {
            // SAFETY: the kernel only reads its captures, so each call may have a copy that it never drops.
            return (*ManuallyDrop::new(unsafe { self.0.as_ptr().read() }))(call);
        }
        (*self.0.borrow_mut())(call)
    }
}

/// As [`closure`], for one that is written in its launch.
#[inline]
pub fn exclusive_closure<S: Signature, F: FnMut(Call<'_, S>) -> Option<S::Output>>(
    _: Slot<S>,
    answer: F,
) -> ExclusiveClosure<S, F> {
    ExclusiveClosure(RefCell::new(answer), PhantomData)
}

/// Takes the place of a kernel in a copy of a call that never runs.
pub fn stand_in<S: Signature>(signature: Slot<S>) -> impl Kernel<S> + Copy {
    closure(signature, |_| None)
}

/// Keeps a body's local arrays off the stack of a launch that only asks for its captures.
#[inline(never)]
fn in_own_frame<R>(body: impl FnOnce() -> R) -> R {
    body()
}

macro_rules! signatures {
    ($(($($A:ident $a:ident),*))*) => {$(
        impl<$($A,)* R> Sealed for fn($($A),*) -> R {}

        impl<$($A,)* R> Signature for fn($($A),*) -> R {
            type Arguments = ($($A,)*);
            type Output = R;
        }

        impl<$($A,)* R> Answer<'_, fn($($A),*) -> R> {
            #[inline]
            pub fn run(self, body: impl FnOnce($($A),*) -> R) -> Self {
                match self {
                    Self::Pending(($($a,)*)) => Self::Done(in_own_frame(|| body($($a),*))),
                    other => other,
                }
            }

            #[inline]
            pub fn define<D: Fn() -> Definition + Copy>(self, _copy_for_types: impl FnOnce($($A),*) -> R, _: D) -> Option<R> {
                match self {
                    Self::Described(arguments, position) => arguments.closures[position] = || conjure::<D>()(),
                    Self::Pending(_) => {}
                    Self::Done(output) => return Some(output),
                }
                None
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
