//! Keeps the user's code that runs inside a launch, such as a `Display` or a `Deref`, from waiting for
//! a lock that the launch holds.

use std::{cell::Cell, thread};

thread_local! {
    static IS_CONFINED: Cell<bool> = const { Cell::new(false) };
}

/// Runs `act`, in which taking a lock panics if `is_confined`.
pub(crate) fn with_confinement<T>(is_confined: bool, act: impl FnOnce() -> T) -> T {
    struct Outer(bool);
    impl Drop for Outer {
        fn drop(&mut self) {
            IS_CONFINED.set(self.0);
        }
    }
    let _outer = Outer(IS_CONFINED.replace(is_confined));
    act()
}

/// Each device turns this panic into the launch's error.
#[inline]
pub(crate) fn refuse_if_confined() {
    assert!(
        !IS_CONFINED.get() || thread::panicking(),
        "code that a kernel runs on the host, such as a `Display` or a `Deref`, cannot use an array, a view or a queue"
    );
}
