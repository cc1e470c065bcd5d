//! Takes what kernels print to the user's sink, in whole lines.

use std::{
    cell::Cell,
    collections::{BTreeMap, VecDeque},
    mem,
    sync::{Arc, LazyLock, atomic::Ordering},
};

use amp_core::{device::Printer, ir::Stream};

use crate::runtime::sync::{AtomicUsize, Mutex, lock};

/// Where a kernel has printed a line. See
/// [`AcceleratorView::set_print_sink`](crate::AcceleratorView::set_print_sink).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PrintStream {
    /// `print!` and `println!`.
    Stdout,
    /// `eprint!` and `eprintln!`.
    Stderr,
}

pub(super) type Sink = Arc<dyn Fn(PrintStream, &str) + Send + Sync>;

/// A queue's settings for printing.
#[derive(Clone)]
pub(super) struct Printing {
    pub(super) sink: Sink,
    pub(super) limit: usize,
}

impl Default for Printing {
    fn default() -> Self {
        // Unlike a write to `stdout()`, these macros are captured by the test harness.
        let sink = Arc::new(|stream, text: &str| match stream {
            PrintStream::Stdout => print!("{text}"),
            PrintStream::Stderr => eprint!("{text}"),
        });
        Self { sink, limit: 10_000 }
    }
}

/// What one launch has printed.
pub(crate) struct PrintBuffer {
    printing: Printing,
    text: Mutex<Text>,
}

#[derive(Default)]
struct Text {
    /// By work-item, so that the pieces of a line stay together and all devices agree on the order.
    items: BTreeMap<Vec<i32>, Vec<(PrintStream, String)>>,
    dropped: u64,
}

impl PrintBuffer {
    pub(super) fn new(printing: Printing) -> Arc<Self> {
        Arc::new(Self { printing, text: Mutex::default() })
    }

    /// Lends `run` the printer of a launch, which has a buffer only if its kernel prints.
    #[inline]
    pub(crate) fn lend<T>(this: Option<&Arc<Self>>, run: impl FnOnce(&Arc<dyn Printer>) -> T) -> T {
        static UNUSED: LazyLock<Arc<dyn Printer>> =
            LazyLock::new(|| PrintBuffer::new(Printing { limit: 0, ..Printing::default() }));
        match this {
            Some(print_buffer) => run(&(Arc::clone(print_buffer) as _)),
            None => run(&UNUSED),
        }
    }

    /// Calls the sink with each line.
    pub(crate) fn deliver(&self) {
        let Text { items, dropped } = mem::take(&mut *lock(&self.text));
        let Printing { sink, limit } = &self.printing;
        for (stream, text) in items.into_values().flatten() {
            text.split_inclusive('\n').for_each(|line| sink(stream, line));
        }
        if dropped > 0 {
            let line = format!("amp: dropped {dropped} more messages, over the limit of {limit}\n");
            sink(PrintStream::Stderr, &line);
        }
    }
}

impl Printer for PrintBuffer {
    fn limit(&self) -> usize {
        self.printing.limit
    }

    fn print(&self, stream: Stream, item: &[i32], text: &str) {
        let stream = match stream {
            Stream::Stdout => PrintStream::Stdout,
            Stream::Stderr => PrintStream::Stderr,
        };
        let mut all = lock(&self.text);
        let pieces = all.items.entry(item.to_vec()).or_default();
        match pieces.iter_mut().rfind(|(other, _)| *other == stream) {
            Some((_, line)) if !line.ends_with('\n') => line.push_str(text),
            _ => pieces.push((stream, text.to_owned())),
        }
    }

    fn finish(&self, dropped: u64) {
        lock(&self.text).dropped += dropped;
    }
}

/// The text of a device's finished launches, until a thread that holds no lock takes them.
#[derive(Default)]
pub(super) struct Outbox {
    waiting: Mutex<VecDeque<Arc<PrintBuffer>>>,
    /// Counts those being delivered too, so that no wait returns before its text is out.
    undelivered: AtomicUsize,
    delivering: Mutex<()>,
}

thread_local! {
    /// A sink may itself wait for a launch.
    static IS_IN_SINK: Cell<bool> = const { Cell::new(false) };
}

impl Outbox {
    pub(super) fn is_empty(&self) -> bool {
        self.undelivered.load(Ordering::Acquire) == 0
    }

    pub(super) fn push(&self, print_buffer: Arc<PrintBuffer>) {
        self.undelivered.fetch_add(1, Ordering::Relaxed);
        lock(&self.waiting).push_back(print_buffer);
    }

    pub(super) fn deliver(&self) {
        if self.is_empty() || IS_IN_SINK.get() {
            return;
        }
        let _delivering = lock(&self.delivering);
        let next = || lock(&self.waiting).pop_front();
        while let Some(print_buffer) = next() {
            let _delivery = Delivery::begin(self);
            print_buffer.deliver();
        }
    }
}

/// Ends when it is dropped, even if the sink panics.
struct Delivery<'a>(&'a Outbox);

impl<'a> Delivery<'a> {
    fn begin(outbox: &'a Outbox) -> Self {
        IS_IN_SINK.set(true);
        Self(outbox)
    }
}

impl Drop for Delivery<'_> {
    fn drop(&mut self) {
        IS_IN_SINK.set(false);
        self.0.undelivered.fetch_sub(1, Ordering::Release);
    }
}
