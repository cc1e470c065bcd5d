//! The maths library. It is ordinary `#[restrict]` code, on top of the built-in methods.

/// Defines `#[restrict]` functions that are one expression each, after `<generics>` for all.
macro_rules! functions {
    ($generics:tt $($(#[$doc:meta])+ $name:ident $parameters:tt -> $output:ty = $body:expr;)*) => {
        $(functions!(@one $generics $(#[$doc])+ $name $parameters $output { $body });)*
    };
    (@one [$($generics:tt)*] $(#[$doc:meta])+ $name:ident $parameters:tt $output:ty { $body:expr }) => {
        $(#[$doc])+
        #[inline]
        #[amp::restrict]
        pub fn $name<$($generics)*> $parameters -> $output {
            $body
        }
    };
}

mod coefficients;
mod error_function;
mod exponent;
pub mod fast_math;
mod gamma;
mod half_turns;
mod polynomial;
pub mod precise_math;
pub mod shader_math;
