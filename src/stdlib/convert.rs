//! `Clone`, `Default` and the conversions. The lowering finds each `impl` by its types.

use amp_macros::library;

library! {
    impl<T: Clone> CloneMethods for T {
        #[evidence(Clone, T, ())]
        fn clone(&self) -> T { intrinsic!(Call(selector::<method::Clone, T, ()>()), self) }
    }

    impl<T: Default> DefaultFunctions for T {
        #[evidence(Default, T, ())]
        fn default() -> T { intrinsic!(Call(selector::<method::Default, T, ()>())) }
    }

    impl<T: From<U>, U> FromFunctions for T {
        #[evidence(From, T, U)]
        fn from(value: U) -> T { intrinsic!(Call(selector::<method::From, T, U>()), value) }
    }

    impl<T: Into<U>, U> IntoMethods for T {
        #[evidence(From, U, T)]
        fn into(self) -> U { intrinsic!(Call(selector::<method::From, U, T>()), self) }
    }

    impl<T: TryFrom<U>, U> TryFromFunctions for T {
        #[evidence(TryFrom, T, U)]
        fn try_from(value: U) -> Result<T, T::Error> { intrinsic!(Call(selector::<method::TryFrom, T, U>()), value) }
    }

    impl<T: TryInto<U>, U> TryIntoMethods for T {
        #[evidence(TryFrom, U, T)]
        fn try_into(self) -> Result<U, T::Error> { intrinsic!(Call(selector::<method::TryFrom, U, T>()), self) }
    }

    impl<T: AsRef<U> + ?Sized, U: ?Sized> AsRefMethods for T {
        fn as_ref(&self) -> &U { intrinsic!(Call(selector::<method::AsRef, T, U>()), self) }
    }

    impl<T: AsMut<U> + ?Sized, U: ?Sized> AsMutMethods for T {
        fn as_mut(&mut self) -> &mut U { intrinsic!(Call(selector::<method::AsMut, T, U>()), self) }
    }
}
