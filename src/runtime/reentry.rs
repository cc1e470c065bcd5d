//! Keeps the user's code that runs inside a launch, such as a `Display` or a `Deref`, from waiting for
//! a lock that the launch holds.

use std::{cell::Cell, thread};

use crate::{Error, ErrorKind, Result};

const REFUSAL: &str = "code that a kernel runs on the host, such as a `Display` or a `Deref`, cannot use an array, a view or a queue";

thread_local! {
    /// If the thread is confined, whether it was panicking before that.
    static CONFINEMENT: Cell<Option<bool>> = const { Cell::new(None) };
}

/// Runs `act`, in which taking a lock panics if `is_confined`.
pub(crate) fn with_confinement<T>(is_confined: bool, act: impl FnOnce() -> T) -> T {
    struct OuterConfinement(Option<bool>);
    impl Drop for OuterConfinement {
        fn drop(&mut self) {
            CONFINEMENT.set(self.0);
        }
    }
    let _outer = OuterConfinement(CONFINEMENT.replace(is_confined.then(thread::panicking)));
    act()
}

/// Each device turns this panic into the launch's error. Destructors that an earlier panic of the
/// confined code runs are let through, since a second one would abort. [`check`] keeps those from
/// waiting.
#[inline]
pub(crate) fn refuse_if_confined() {
    assert!(
        CONFINEMENT.get().is_none_or(|was_panicking| thread::panicking() && !was_panicking),
        "{REFUSAL}"
    );
}

/// Goes before anything that may wait for a launch. It fails in a destructor that a panic of
/// confined code runs.
#[inline]
pub(crate) fn check() -> Result<()> {
    if CONFINEMENT.get().is_none() {
        return Ok(());
    }
    refuse_if_confined();
    Err(Error::new(ErrorKind::Conflict, REFUSAL))
}
