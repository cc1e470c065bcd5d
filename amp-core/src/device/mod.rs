//! What the runtime asks of a back end.
//!
//! `cpu` and `ref` work on the host's memory and finish a [`Launch`] before they return. A
//! [`Device`] has memory of its own and runs its commands later.

mod launch;
mod program;
mod properties;
mod rows;
mod texture;

use std::{any::Any, sync::Arc, time::Duration};

pub use launch::{Floats, HostMemory, Launch, Printer, ViewArgument};
pub use program::{Program, Target};
pub use properties::Properties;
pub use rows::Rows;
pub use texture::TextureLayout;

use crate::{Error, Result};

/// An open device with its own memory.
///
/// Its commands take effect in the order of the calls, from whatever thread. It may hold them back
/// until [`Device::flush`], or until something waits for a [`Fence`] after them. Offsets and sizes
/// are in bytes, of any alignment, and a transfer leaves the bytes beside its rows alone.
/// No method panics, also when the device is lost.
pub trait Device: Any + Send + Sync {
    /// A buffer of zeros. With `shared`, it lies where the host can read it without a staging
    /// copy, if the device has such memory.
    fn allocate(&self, bytes: usize, shared: bool) -> Result<Arc<dyn Buffer>>;

    /// A texture of zeros. Transfers take whole texels of it, and a copy's other end is a texture
    /// of the same format.
    fn allocate_texture(&self, layout: TextureLayout) -> Result<Arc<dyn Buffer>>;

    /// Writes `data`, which has the bytes of `rows` end to end. It takes a copy before it returns.
    fn upload(&self, buffer: &dyn Buffer, rows: &[Rows], data: &[u8]) -> Result<()>;

    /// Starts to read `rows`.
    fn download(&self, buffer: &dyn Buffer, rows: &[Rows]) -> Result<Box<dyn Download>>;

    /// The same, for a caller that waits for it before any other use of `buffer`. Shared memory
    /// can then be read in place.
    fn download_now(&self, buffer: &dyn Buffer, rows: &[Rows]) -> Result<Box<dyn Download>> {
        self.download(buffer, rows)
    }

    /// Copies the first rows of each pair, in `from`, to the second, in `to`, which may be the same
    /// buffer. The two have the same length and count.
    fn copy(&self, from: &dyn Buffer, to: &dyn Buffer, pairs: &[(Rows, Rows)]) -> Result<()>;

    /// Queues a launch. Views of one storage come with the same buffer.
    fn launch(
        &self,
        program: &Program,
        launch: &Launch<'_, &dyn Buffer>,
        floats: Floats,
    ) -> Result<Launched>;

    /// A fence after all commands so far.
    fn fence(&self) -> Result<Arc<dyn Fence>>;

    /// Submits the commands held back, without waiting for them.
    fn flush(&self) -> Result<()>;

    /// Why the device is lost, if it is. It then stays so, and the runtime opens another.
    fn lost(&self) -> Option<Error>;
}

/// Memory on a [`Device`]. Commands that use it keep it alive until they finish.
pub trait Buffer: Any + Send + Sync {}

/// A point in a device's commands.
pub trait Fence: Send + Sync {
    /// Whether the commands before it have finished, or the device is lost. It submits nothing.
    fn is_reached(&self) -> bool;

    /// Submits the commands before it and blocks until they finish, with their text printed. Only
    /// a failure of the device is an error here, not a fault in a kernel.
    fn wait(&self) -> Result<()>;
}

/// A read of a buffer that has been queued.
pub trait Download: Send + Sync {
    /// Blocks until the data is there, and lends `receive` the rows' bytes, end to end. On an
    /// error it does not call `receive`.
    fn wait(self: Box<Self>, receive: &mut dyn FnMut(&[u8])) -> Result<()>;
}

/// A launch that a [`Device`] has queued.
pub struct Launched {
    /// Whether the device had to compile the kernel for it.
    pub compiled: bool,
    /// How it ends.
    pub outcome: Arc<dyn Outcome>,
}

/// The end of a launch.
pub trait Outcome: Fence {
    /// Waits, and gives the launch's fault, or its time on the device if [`Launch::timed`] asked
    /// for it and the device can tell.
    fn result(&self) -> Result<Option<Duration>>;
}
