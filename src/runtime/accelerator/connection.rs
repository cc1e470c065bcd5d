use std::{
    panic::RefUnwindSafe,
    sync::{Arc, Mutex},
};

use amp_core::device::Device;

use crate::{
    Result,
    runtime::{
        queue::{DeviceContext, Ticket},
        sync::lock,
    },
};

type Open = Box<dyn Fn() -> Result<Arc<dyn Device>> + Send + Sync>;

/// Opens an accelerator's device when it is first needed, and again after it is lost.
pub(crate) struct Connection {
    open: Open,
    context: Mutex<Option<Arc<DeviceContext>>>,
}

// Opening a device runs none of the user's code, so no panic of theirs can leave it half done.
impl RefUnwindSafe for Connection {}

impl Connection {
    #[cfg(feature = "gpu")]
    pub(crate) fn new(open: impl Fn() -> Result<Arc<dyn Device>> + Send + Sync + 'static) -> Self {
        Self { open: Box::new(open), context: Mutex::default() }
    }

    /// A working device, unless the last one was lost and no call has said so yet.
    pub(super) fn context(&self) -> Result<Arc<DeviceContext>> {
        let current = lock(&self.context).clone();
        match current {
            Some(context) if !context.loss_is_seen() => {
                context.call(|device| device.lost().map_or(Ok(()), Err)).map(|()| context)
            }
            _ => self.open(),
        }
    }

    /// A working device.
    pub(super) fn open(&self) -> Result<Arc<DeviceContext>> {
        let mut current = lock(&self.context);
        if let Some(context) = current.as_ref().filter(|context| !context.is_lost()) {
            return Ok(Arc::clone(context));
        }
        let context = DeviceContext::new((self.open)()?);
        let lost = current.replace(Arc::clone(&context));
        drop(current);
        if let Some(lost) = lost {
            // Its queues now wait for the new device, but must still learn what became of their work.
            lost.settle(Ticket::now());
            lost.deliver();
        }
        Ok(context)
    }
}
