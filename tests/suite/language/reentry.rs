//! The user's code that runs on the host during a launch can neither hang it nor get past a guard.

use std::{
    cell::Cell,
    fmt,
    ops::Deref,
    panic,
    sync::{Arc, Mutex},
};

use amp::{ErrorKind, prelude::*};

use crate::devices::{assert_fails, on_every_device, queue};

static NAMES: Mutex<Option<Arc<Array<i32>>>> = Mutex::new(None);

#[derive(Clone, Copy, Element)]
#[repr(C)]
struct Key(i32);

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = NAMES.lock().unwrap().clone().unwrap();
        write!(f, "{:?}", names.view().get(self.0))
    }
}

#[test]
#[kernel]
fn a_display_that_uses_a_captured_array_is_an_error() {
    on_every_device(|queue| {
        let names = Arc::new(Array::<i32>::zeros_on(queue, [2])?);
        *NAMES.lock().unwrap() = Some(Arc::clone(&names));
        let view = names.view_mut();
        let printed = queue.parallel_for_each([2], |i| {
            view[i] = 1;
            println!("{}", Key(i[0]));
        });
        assert_fails(printed.and_then(|()| names.to_vec()), ErrorKind::Panic, &[]);
        let failed = queue.parallel_for_each([2], |i| {
            view[i] = 1;
            panic!("{}", Key(i[0]));
        });
        assert_fails(failed.and_then(|()| names.to_vec()), ErrorKind::Panic, &[]);
        names.to_vec().map(drop)
    });
}

#[derive(Clone, Copy, Element)]
#[repr(C)]
struct Wordless(i32);

impl fmt::Display for Wordless {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        panic::panic_any(self.0)
    }
}

#[test]
#[kernel]
fn a_panic_without_text_is_an_error() {
    on_every_device(|queue| {
        let printed = queue.parallel_for_each(Extent::new([4]).tile::<2>(), |t| {
            t.barrier.wait();
            println!("{}", Wordless(t.global[0]));
        });
        assert_fails(printed.and_then(|()| queue.wait()), ErrorKind::Panic, &[]);
        Ok(())
    });
}

#[restrict]
fn add_two(view: &ArrayViewMut<i32>, index: i32) {
    view[index] += 2;
}

#[test]
#[kernel]
fn a_destructor_can_launch_during_a_panic() {
    struct OnDrop<F: FnMut()>(F);
    impl<F: FnMut()> Drop for OnDrop<F> {
        fn drop(&mut self) {
            self.0();
        }
    }
    on_every_device(|queue| {
        let view = Array::new_on(queue, [2], &[5, 6])?.view_mut();
        let mut launched = None;
        let unwound = panic::catch_unwind(panic::AssertUnwindSafe(|| {
            let _last = OnDrop(|| {
                launched = Some(queue.parallel_for_each([2], |i| add_two(&view, i[0])));
                add_two(&view, 0);
            });
            panic::resume_unwind(Box::new(()))
        }));
        assert!(unwound.is_err());
        launched.expect("the destructor ran")?;
        assert_eq!(view.to_vec()?, [9, 8]);
        Ok(())
    });
}

struct Output<'a> {
    view: ArrayViewMut<'a, i32>,
}

/// Gives the first output once, and then asks `later`.
struct Fickle<'a> {
    outputs: [Output<'a>; 2],
    is_used: Cell<bool>,
    later: fn(&Self) -> usize,
}

impl<'a> Deref for Fickle<'a> {
    type Target = Output<'a>;

    fn deref(&self) -> &Output<'a> {
        &self.outputs[if self.is_used.replace(true) { (self.later)(self) } else { 0 }]
    }
}

#[test]
#[kernel]
fn ref_confines_a_deref_to_what_was_captured() -> amp::Result<()> {
    let mut data = [0; 8];
    let whole = ArrayViewMut::from_slice(&mut data)?;
    let run = |later| {
        let outputs = [0, 4].map(|start| Output { view: whole.section([start], [4]).unwrap() });
        let fickle = &Fickle { outputs, is_used: Cell::new(false), later };
        queue("ref").parallel_for_each([4], |i| fickle.view[i] = 7)
    };
    let back = whole.section([4], [4])?;
    let guard = back.read()?;
    assert_fails(run(|_| 1), ErrorKind::Conflict, &["guard"]);
    assert_eq!(*guard, [0; 4]);
    assert_fails(
        run(|own| own.outputs[0].view.get(0).unwrap() as usize),
        ErrorKind::Panic,
        &["`Deref`"],
    );
    Ok(())
}
