use std::{fmt, sync::Arc};

use crate::{Error, ErrorKind};

/// A place in the user's source.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    /// As `file!()` gives it.
    pub file: &'static str,
    /// As `line!()` gives it.
    pub line: u32,
    /// As `column!()` gives it.
    pub column: u32,
}

impl Location {
    /// Where the calling function was called.
    #[track_caller]
    pub fn caller() -> Self {
        let caller = std::panic::Location::caller();
        Self { file: caller.file(), line: caller.line(), column: caller.column() }
    }

    /// The error for a fault here, in the work-item with the global index `item`.
    pub fn fault(self, kind: ErrorKind, cause: &str, item: &[i32]) -> Error {
        Error::new(kind, format!("{cause} at {self}, in work-item {item:?}"))
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// Makes a site's text on the host, from the [bits](super::Constant::bits) of its arguments.
pub type Describe = Arc<dyn Fn(&[u64]) -> String + Send + Sync>;

/// Where printed text goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stream {
    /// `print!` and `println!`.
    Stdout,
    /// `eprint!` and `eprintln!`.
    Stderr,
}

/// What becomes of a site's text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Report {
    /// It is the cause in an error of this kind.
    Fault(ErrorKind),
    /// It is printed.
    Print(Stream),
}

/// A statement that can send a message to the host. Devices send only its id and arguments.
#[derive(Clone)]
pub struct Site {
    /// Where the user wrote it.
    pub location: Location,
    /// What becomes of the text.
    pub report: Report,
    /// Makes the text.
    pub describe: Describe,
}

impl Site {
    /// The error for a fault at this site, in the work-item with the global index `item`.
    pub fn fault(&self, arguments: &[u64], item: &[i32]) -> Error {
        let kind = match self.report {
            Report::Fault(kind) => kind,
            Report::Print(_) => ErrorKind::Internal,
        };
        self.location.fault(kind, &(self.describe)(arguments), item)
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} at {}", self.report, self.location)
    }
}

/// The cause in the error for an index outside the extent of the view or array `name`.
pub fn out_of_bounds(name: &str, index: &[i128], extent: &[i128]) -> String {
    format!("index out of bounds: {index:?} is outside the extent {extent:?} of `{name}`")
}

/// The cause in the error for a mip level that a view of `count` levels lacks.
pub fn no_such_level(level: i128, count: i128) -> String {
    format!("mip level out of bounds: {level} is outside the levels 0..{count} of `texture`")
}
