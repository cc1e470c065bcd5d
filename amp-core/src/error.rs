use std::{
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

/// The result of any call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. The message names the cause, and for a fault in a kernel the file, line and
/// work-item.
#[derive(Clone)]
pub struct Error(Arc<Details>);

struct Details {
    kind: ErrorKind,
    message: String,
    is_read: AtomicBool,
    /// Is set if the error is dropped unread.
    is_ignored: Option<Arc<AtomicBool>>,
}

impl Drop for Details {
    fn drop(&mut self) {
        if let Some(is_ignored) = &self.is_ignored {
            is_ignored.store(!*self.is_read.get_mut(), Relaxed);
        }
    }
}

/// The classes of [`Error`] that a program may want to tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An extent, section, length or other argument that the call cannot take.
    InvalidArgument,
    /// A launch's domain is empty, too large, or not divided by its tile.
    InvalidDomain,
    /// No accelerator has the given path.
    UnknownAccelerator,
    /// The device lacks a type or feature, or the call is over one of its limits.
    Unsupported,
    /// The device or the host could not allocate.
    OutOfMemory,
    /// The device was reset or removed, with the data that lived only there.
    DeviceLost,
    /// The call needs storage that a live host guard holds.
    Conflict,
    /// An index was outside its extent.
    OutOfBounds,
    /// An integer division by zero, or one that overflows.
    Arithmetic,
    /// A kernel panicked or failed an assertion.
    Panic,
    /// Only some items of a tile would reach a barrier.
    DivergentBarrier,
    /// `ref` found a race between work-items.
    Race,
    /// `ref` found a read of tile memory or discarded data that nothing has written.
    Uninitialized,
    /// The driver refused a kernel or cut it short.
    Driver,
    /// A fault in amp itself.
    Internal,
}

impl Error {
    /// An error of this class, for code that builds on amp and has checks of its own.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Arc::new(Details { kind, message, is_read: false.into(), is_ignored: None }))
    }

    /// An equal error, which sets `is_ignored` if its last clone is dropped before anything has
    /// asked for its kind or its message.
    #[doc(hidden)]
    pub fn watched(&self, is_ignored: Arc<AtomicBool>) -> Self {
        let (kind, message) = (self.0.kind, self.0.message.clone());
        Self(Arc::new(Details {
            kind,
            message,
            is_read: false.into(),
            is_ignored: Some(is_ignored),
        }))
    }

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.read().0
    }

    fn read(&self) -> (ErrorKind, &str) {
        self.0.is_read.store(true, Relaxed);
        (self.0.kind, &self.0.message)
    }
}

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        self.read() == other.read()
    }
}

impl Eq for Error {}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.read().1)
    }
}

// `main` and `unwrap` print this form, so it reads as a sentence too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (kind, message) = self.read();
        write!(f, "{kind:?}: {message}")
    }
}

impl std::error::Error for Error {}
