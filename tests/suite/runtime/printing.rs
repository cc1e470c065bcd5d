//! What becomes of the text that kernels print.

use std::sync::{Arc, Mutex};

use amp::{PrintStream, prelude::*};

use crate::{
    child::in_child,
    devices::{on_every_device, queues},
};

/// Gives a function that takes the lines that `queue` has printed so far.
fn listen(queue: &AcceleratorView) -> impl Fn() -> Vec<(PrintStream, String)> + use<> {
    let lines = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&lines);
    queue.set_print_sink(move |stream, line| sink.lock().unwrap().push((stream, line.to_owned())));
    move || std::mem::take(&mut lines.lock().unwrap())
}

#[test]
#[kernel]
fn lines_are_whole_and_in_order_by_the_next_wait() {
    on_every_device(|queue| {
        let (lines, view) = (listen(queue), Array::zeros_on(queue, [40])?.view_mut());
        queue.parallel_for_each(view.extent(), |i| {
            view[i] = i[0];
            print!("item ");
            eprintln!("aside");
            println!("{}", view[i]);
        })?;
        view.to_vec()?;
        let item = |i| {
            [(PrintStream::Stdout, format!("item {i}\n")), (PrintStream::Stderr, "aside\n".into())]
        };
        assert_eq!(lines(), Vec::from_iter((0..40).flat_map(item)));
        Ok(())
    });
}

#[test]
#[kernel]
fn a_last_line_counts_the_messages_over_the_limit() {
    on_every_device(|queue| {
        let lines = listen(queue);
        queue.set_print_limit(3);
        for _ in 0..2 {
            queue.parallel_for_each([100], |_| println!("hello"))?;
            let mut lines = lines();
            let (stream, last) = lines.pop().unwrap();
            assert!(stream == PrintStream::Stderr && last.contains("dropped 97"), "{last}");
            assert_eq!(lines, vec![(PrintStream::Stdout, "hello\n".to_owned()); 3]);
        }
        Ok(())
    });
}

#[test]
#[kernel]
fn a_sink_may_use_the_kernels_own_views() {
    on_every_device(|queue| {
        let (view, seen) = (Array::zeros_on(queue, [1])?.view_mut(), Arc::new(Mutex::new(None)));
        let (shared, sink) = (view.clone(), Arc::clone(&seen));
        queue.set_print_sink(move |_, _| *sink.lock().unwrap() = Some(shared.get(0)));
        queue.parallel_for_each([1], |i| {
            view[i] = 7;
            println!("done");
        })?;
        view.synchronize()?;
        assert_eq!(*seen.lock().unwrap(), Some(Ok(7)));
        // The sink holds a view, which holds the queue.
        queue.set_print_sink(|_, _| ());
        Ok(())
    });
}

#[kernel]
fn greet(queue: &AcceleratorView) -> amp::Result<()> {
    queue.parallel_for_each([1], |_| {
        println!("to stdout");
        eprintln!("to stderr");
    })
}

#[test]
fn without_a_sink_text_goes_to_the_standard_streams() {
    let printed = in_child!(without_a_sink_text_goes_to_the_standard_streams, None, || {
        queues().iter().try_for_each(greet)
    });
    if let Some(printed) = printed {
        assert_eq!(printed.stdout.matches("to stdout\n").count(), queues().len());
        assert_eq!(printed.stderr.matches("to stderr\n").count(), queues().len());
    }
}

static USED_WHILE_UNWINDING: Mutex<Option<Array<u32>>> = Mutex::new(None);

/// Its `Display` panics, and a destructor then uses the array that the launch writes.
#[derive(Clone, Copy, Element)]
#[repr(C)]
struct Clumsy(u32);

impl std::fmt::Display for Clumsy {
    fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        struct Tidy;
        impl Drop for Tidy {
            fn drop(&mut self) {
                let array = USED_WHILE_UNWINDING.lock().unwrap_or_else(|lock| lock.into_inner());
                let array = array.as_ref().unwrap();
                array.view_mut().discard_data();
                assert!(array.to_vec().is_err() && copy(&[1], array).is_err());
                assert!(array.accelerator_view().wait().is_err());
            }
        }
        let _tidy = Tidy;
        panic!("no text")
    }
}

#[test]
#[kernel]
fn a_display_that_panics_cannot_hang_its_launch() {
    on_every_device(|queue| {
        let array = Array::<u32>::zeros_on(queue, [1])?;
        let view = array.view_mut();
        *USED_WHILE_UNWINDING.lock().unwrap_or_else(|lock| lock.into_inner()) = Some(array);
        for panics in [false, true] {
            let launched = queue.parallel_for_each([1], |i| {
                view[i] = 1;
                assert!(!panics, "{}", Clumsy(0));
                println!("{}", Clumsy(0));
            });
            crate::devices::assert_fails(
                launched.and_then(|()| view.to_vec()),
                amp::ErrorKind::Panic,
                &[],
            );
        }
        Ok(())
    });
}
