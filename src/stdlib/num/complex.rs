//! Complex numbers, with `num_complex`'s order of operations.

use std::{mem::offset_of, ops::Neg};

use amp_core::front::{Adt, AdtKind, Ty, Variant};
use amp_macros::library;
use num_complex::Complex;
use num_traits::{Float, Num};

use crate::{
    __private::{Bits, Data, Entry, Layout, Marked, Sink},
    Capturable, Element,
    stdlib::primitives::{Any, like, select},
};

impl<T> Marked for Complex<T> {
    fn __adt() -> Adt {
        const FIELDS: &[Variant] = &[Variant::of_struct(&["re", "im"])];
        Adt::structural::<Complex<()>>(AdtKind::Struct, FIELDS)
    }
}

// SAFETY: its type and its value have the same two fields.
unsafe impl<T: Capturable> Capturable for Complex<T> {
    const __SCALARS: Option<usize> = <(T, T)>::__SCALARS;
    const __LAYOUT: Layout = T::__LAYOUT;

    fn __ty() -> Ty {
        let offsets = [offset_of!(Self, re), offset_of!(Self, im)];
        Ty::record(Self::__adt(), size_of::<Self>(), offsets.map(|own| (own, T::__ty())).into())
    }

    #[inline]
    fn __collect(value: Option<&Self>, sink: &mut impl Sink) {
        T::__collect(value.map(|own| &own.re), sink);
        T::__collect(value.map(|own| &own.im), sink);
    }

    #[inline]
    fn __rebuild(bits: &mut Bits<'_>) -> Option<Self> {
        Some(Self::new(T::__rebuild(bits)?, T::__rebuild(bits)?))
    }
}

impl<T: Data> Data for Complex<T> {
    type __Owned = Complex<T::__Owned>;
}

// SAFETY: it is `#[repr(C)]`, with two fields of one element type.
unsafe impl<T: Element> Element for Complex<T> {
    const __BYTES: usize = 2 * T::__BYTES;
    const __ANY_BITS_VALID: bool = T::__ANY_BITS_VALID;
}

library! {
    fn complex<T>(re: T, im: T) -> Complex<T> { Complex { re, im } }

    impl<T: Copy + Num> ComplexMethods for Complex<T> {
        fn new(re: T, im: T) -> Self { complex(re, im) }
        fn i() -> Self { complex(T::zero(), T::one()) }
        fn norm_sqr(&self) -> T { self.re * self.re + self.im * self.im }
        fn scale(&self, factor: T) -> Self { *self * factor }
        fn unscale(&self, divisor: T) -> Self { *self / divisor }
        fn conj(&self) -> Self where T: Neg<Output = T> { complex(self.re, -self.im) }
        fn inv(&self) -> Self where T: Neg<Output = T> { self.conj() / self.norm_sqr() }
        fn powu(&self, exponent: u32) -> Self {
            let (mut base, mut rest) = (*self, exponent);
            let (mut product, mut is_first) = (complex(T::one(), T::zero()), true);
            while rest != 0 {
                // The first factor is not multiplied by 1, which would make NaN of an infinity.
                if rest & 1 != 0 {
                    (product, is_first) = (select(is_first, base, product * base), false);
                }
                (base, rest) = (base * base, rest >> 1);
            }
            product
        }
        fn powi(&self, exponent: i32) -> Self where T: Neg<Output = T> {
            (if exponent < 0 { self.inv() } else { *self }).powu(exponent.unsigned_abs())
        }
    }

    impl<T: Float> RealComplexMethods for Complex<T> {
        fn cis(phase: T) -> Self { complex(phase.cos(), phase.sin()) }
        fn from_polar(radius: T, phase: T) -> Self { Self::cis(phase) * radius }
        fn to_polar(self) -> (T, T) { (self.norm(), self.arg()) }
        fn norm(self) -> T { self.re.hypot(self.im) }
        fn l1_norm(&self) -> T { self.re.abs() + self.im.abs() }
        fn arg(self) -> T { self.im.atan2(self.re) }
        fn finv(self) -> Self { self.conj() / self.norm() / self.norm() }
        fn fdiv(self, divisor: Self) -> Self { self * divisor.finv() }
        fn is_nan(self) -> bool { self.re.is_nan() | self.im.is_nan() }
        fn is_infinite(self) -> bool { !self.is_nan() & !self.is_finite() }
        fn is_finite(self) -> bool { self.re.is_finite() & self.im.is_finite() }
        fn is_normal(self) -> bool { self.re.is_normal() & self.im.is_normal() }
        fn exp(self) -> Self {
            let (re, im, zero) = (self.re, self.im, T::zero());
            if re.is_infinite() & !im.is_finite() {
                select(re.is_sign_negative(), complex(zero, zero), complex(re, T::nan()))
            } else if (im == zero) & (re.is_nan() | re.is_infinite() & re.is_sign_positive()) {
                self
            } else {
                Self::from_polar(re.exp(), im)
            }
        }
        fn ln(self) -> Self { complex(self.norm().ln(), self.arg()) }
        fn log(self, base: T) -> Self { self.ln() / base.ln() }
        fn sqrt(self) -> Self {
            let (re, im, zero, two) = (self.re, self.im, T::zero(), like(2, self.re));
            if im == zero {
                let root = re.abs().sqrt();
                select(re.is_sign_positive(), complex(root, im), complex(zero, root.copysign(im)))
            } else if re == zero {
                let root = (im.abs() / two).sqrt();
                complex(root, root.copysign(im))
            } else {
                Self::from_polar(self.norm().sqrt(), self.arg() / two)
            }
        }
        fn powf(self, exponent: T) -> Self {
            if exponent == T::zero() { complex(T::one(), T::zero()) } else { Self::from_polar(self.norm().powf(exponent), self.arg() * exponent) }
        }
        fn powc(self, exponent: Self) -> Self {
            if exponent.is_zero() { complex(T::one(), T::zero()) } else { (exponent * self.ln()).exp() }
        }
        fn expf(self, base: T) -> Self { Self::from_polar(base.powf(self.re), self.im * base.ln()) }
        fn sin(self) -> Self { complex(self.re.sin() * self.im.cosh(), self.re.cos() * self.im.sinh()) }
        fn cos(self) -> Self { complex(self.re.cos() * self.im.cosh(), -self.re.sin() * self.im.sinh()) }
        fn tan(self) -> Self {
            let twice = self + self;
            complex(twice.re.sin(), twice.im.sinh()) / (twice.re.cos() + twice.im.cosh())
        }
        fn sinh(self) -> Self { complex(self.re.sinh() * self.im.cos(), self.re.cosh() * self.im.sin()) }
        fn cosh(self) -> Self { complex(self.re.cosh() * self.im.cos(), self.re.sinh() * self.im.sin()) }
        fn tanh(self) -> Self {
            let twice = self + self;
            complex(twice.re.sinh(), twice.im.sin()) / (twice.re.cosh() + twice.im.cos())
        }
    }

    #[dispatch(Complex<()>, Complex<()>)]
    impl Complex<Any> {
        fn add(self, other: Self) -> Self { complex(self.re + other.re, self.im + other.im) }
        fn sub(self, other: Self) -> Self { complex(self.re - other.re, self.im - other.im) }
        fn mul(self, other: Self) -> Self {
            complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)
        }
        fn div(self, other: Self) -> Self {
            let square = other.re * other.re + other.im * other.im;
            complex((self.re * other.re + self.im * other.im) / square, (self.im * other.re - self.re * other.im) / square)
        }
    }

    #[dispatch(Complex<()>, ())]
    impl Complex<Any> {
        fn add(self, real: Any) -> Self { complex(self.re + real, self.im) }
        fn sub(self, real: Any) -> Self { complex(self.re - real, self.im) }
        fn mul(self, real: Any) -> Self { complex(self.re * real, self.im * real) }
        fn div(self, real: Any) -> Self { complex(self.re / real, self.im / real) }
        fn rem(self, real: Any) -> Self { complex(self.re % real, self.im % real) }
        fn neg(self) -> Self { complex(-self.re, -self.im) }
        fn product(self) -> Self { complex(self.re, like(0, self.re)) }
    }

    #[dispatch((), Complex<()>)]
    impl Any {
        fn add(self, other: Complex<Any>) -> Complex<Any> { complex(self + other.re, other.im) }
        fn sub(self, other: Complex<Any>) -> Complex<Any> { complex(self - other.re, like(0, self) - other.im) }
        fn mul(self, other: Complex<Any>) -> Complex<Any> { complex(self * other.re, self * other.im) }
        fn div(self, other: Complex<Any>) -> Complex<Any> {
            let square = other.re * other.re + other.im * other.im;
            complex(self * other.re / square, like(0, self) - self * other.im / square)
        }
    }
}

/// What generic code finds by the type alone.
macro_rules! instances {
    ($($Part:ident)*) => {$(
        inventory::submit!(Entry(|impls| impls.add_type(typeid::of::<Complex<$Part>>(), Complex::<$Part>::__ty)));

        library! {
            #[dispatch(Complex<$Part>, $Part)]
            impl Complex<$Part> {
                fn from(re: $Part) -> Self { complex(re, 0 as $Part) }
            }
        }
    )*};
}

instances!(f32 f64 i16 i32 i64);
