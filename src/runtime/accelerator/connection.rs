use std::{
    panic::RefUnwindSafe,
    sync::{Arc, Mutex},
};

use amp_core::device::Device;

use crate::{
    Result, lock,
    runtime::queue::{Link, Ticket},
};

type Open = Box<dyn Fn() -> Result<Arc<dyn Device>> + Send + Sync>;

/// Opens an accelerator's device when it is first needed, and again after it is lost.
pub(crate) struct Connection {
    open: Open,
    link: Mutex<Option<Arc<Link>>>,
}

// Opening a device runs none of the user's code, so no panic of theirs can leave it half done.
impl RefUnwindSafe for Connection {}

impl Connection {
    #[cfg(feature = "gpu")]
    pub(crate) fn new(open: impl Fn() -> Result<Arc<dyn Device>> + Send + Sync + 'static) -> Self {
        Self { open: Box::new(open), link: Mutex::default() }
    }

    /// A working device, unless the last one was lost and no call has said so yet.
    pub(super) fn link(&self) -> Result<Arc<Link>> {
        let current = lock(&self.link).clone();
        match current {
            Some(link) if !link.loss_is_seen() => {
                link.call(|device| device.lost().map_or(Ok(()), Err)).map(|()| link)
            }
            _ => self.open(),
        }
    }

    /// A working device.
    pub(super) fn open(&self) -> Result<Arc<Link>> {
        let mut current = lock(&self.link);
        if let Some(link) = current.as_ref().filter(|link| !link.is_lost()) {
            return Ok(Arc::clone(link));
        }
        let link = Link::new((self.open)()?);
        let lost = current.replace(Arc::clone(&link));
        drop(current);
        if let Some(lost) = lost {
            // Its queues now wait for the new device, but must still learn what became of their work.
            lost.settle(Ticket::now());
            lost.deliver();
        }
        Ok(link)
    }
}
