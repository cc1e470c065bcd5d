//! Threads that launch on one device, and wait for each other's commands.

#[path = "../../../src/runtime/queue/context.rs"]
mod context;
#[path = "../../../src/runtime/queue/fault.rs"]
mod fault;
#[path = "../../../src/runtime/queue/print.rs"]
mod print;

use std::{sync::Arc, time::Duration};

use amp_core::{
    device::{
        Buffer, Device, Download, Fence, Floats, Launch, Launched, Outcome, Printer, Program, Rows,
        TextureLayout,
    },
    ir::Stream,
};
pub(crate) use context::DeviceContext;
use context::TrackedCommand;
use fault::{Awaited, Caller, Faults, Ticket};
use loom::{sync::atomic::Ordering::Relaxed, thread};
use print::{PrintBuffer, Printing};
use smallvec::smallvec;

use super::sync::AtomicUsize;
use crate::{Error, ErrorKind, Result, check};

/// The checks hand finished commands to the context themselves.
struct NoDevice;

macro_rules! refusals {
    ($($name:ident($($parameter:ty),*) -> $output:ty;)*) => {$(
        fn $name(&self, $(_: $parameter),*) -> Result<$output> {
            Err(Error::new(ErrorKind::Unsupported, "there is no device"))
        }
    )*};
}

impl Device for NoDevice {
    refusals! {
        allocate(usize, bool) -> Arc<dyn Buffer>;
        allocate_texture(TextureLayout) -> Arc<dyn Buffer>;
        upload(&dyn Buffer, &[Rows], &[u8]) -> ();
        download(&dyn Buffer, &[Rows]) -> Box<dyn Download>;
        copy(&dyn Buffer, &dyn Buffer, &[(Rows, Rows)]) -> ();
        launch(&Program, &Launch<'_, &dyn Buffer>, Floats) -> Launched;
        fence() -> Arc<dyn Fence>;
        flush() -> ();
    }

    fn lost(&self) -> Option<Error> {
        None
    }
}

struct Failed;

impl Fence for Failed {
    fn is_reached(&self) -> bool {
        true
    }

    fn wait(&self) -> Result<()> {
        Ok(())
    }
}

impl Outcome for Failed {
    fn result(&self) -> Result<Option<Duration>> {
        Err(Error::new(ErrorKind::OutOfBounds, "a fault"))
    }
}

/// A queue, and one array on it.
#[derive(Clone)]
struct World {
    context: Arc<DeviceContext>,
    queue: Arc<Faults>,
    array: Arc<Faults>,
}

impl World {
    fn new() -> Self {
        let (queue, array) = Default::default();
        Self { context: DeviceContext::new(Arc::new(NoDevice)), queue, array }
    }

    fn launch(&self, print_buffer: Option<Arc<PrintBuffer>>) {
        self.context.track(TrackedCommand {
            outcome: Some(Arc::new(Failed)),
            launcher: Caller::current(),
            queue: self.queue.clone(),
            inputs: smallvec![self.array.clone()],
            outputs: smallvec![self.array.clone()],
            print_buffer,
        });
    }

    fn wait(&self, awaited: Awaited) -> Result<()> {
        let ticket = Ticket::now();
        self.context.settle(ticket);
        self.context.deliver();
        let faults = if awaited == Awaited::Queue { &self.queue } else { &self.array };
        faults.report(ticket, &Caller::current(), awaited)
    }
}

/// The launcher's first wait fails and its second does not, whatever another thread's does.
fn tell_launcher(own: Awaited, others: Awaited) {
    let world = World::new();
    let shared = world.clone();
    let other = thread::spawn(move || drop(shared.wait(others)));
    world.launch(None);
    assert!(world.wait(own).is_err());
    other.join().unwrap();
    assert_eq!((world.wait(Awaited::Queue), world.wait(Awaited::Data)), (Ok(()), Ok(())));
}

#[test]
fn a_launcher_learns_of_its_fault_once() {
    check(|| tell_launcher(Awaited::Data, Awaited::Queue));
    check(|| tell_launcher(Awaited::Queue, Awaited::Queue));
    check(|| tell_launcher(Awaited::Queue, Awaited::Data));
    check(|| tell_launcher(Awaited::Data, Awaited::Data));
}

#[test]
fn two_launchers_each_learn_of_a_fault() {
    check(|| {
        let world = World::new();
        let fails = |world: World| {
            world.launch(None);
            assert!(world.wait(Awaited::Data).is_err());
        };
        let shared = world.clone();
        let other = thread::spawn(move || fails(shared));
        fails(world);
        other.join().unwrap();
    });
}

#[test]
fn no_wait_returns_before_the_text_is_out() {
    check(|| {
        let (world, lines) = (World::new(), Arc::new(AtomicUsize::new(0)));
        let counted = lines.clone();
        let sink = Arc::new(move |_, _: &str| _ = counted.fetch_add(1, Relaxed));
        let print_buffer = PrintBuffer::new(Printing { sink, limit: 1 });
        print_buffer.print(Stream::Stdout, &[0], "a line\n");
        world.launch(Some(print_buffer));
        let wait = move || {
            _ = world.wait(Awaited::Queue);
            assert_eq!(lines.load(Relaxed), 1);
        };
        let other = thread::spawn(wait.clone());
        wait();
        other.join().unwrap();
    });
}
