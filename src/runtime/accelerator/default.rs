//! The accelerator for launches and arrays that name no queue.

use std::{env, sync::OnceLock};

use super::{Accelerator, catalog};
use crate::{AcceleratorView, Error, Result, invalid};

const VARIABLE: &str = "AMP_DEFAULT_ACCELERATOR";

/// The default's default queue, once it has been set or used.
static FIXED: OnceLock<AcceleratorView> = OnceLock::new();

impl Accelerator {
    /// The accelerator for launches and arrays that name no queue. It is the first of:
    ///
    /// 1. the one given to [`Accelerator::set_default`];
    /// 2. the one that the environment variable `AMP_DEFAULT_ACCELERATOR` names, if it is not empty;
    /// 3. the hardware adapter with the most memory, on a tie one without a display;
    /// 4. `cpu`.
    ///
    /// Asking does not count as using it.
    pub fn get_default() -> Result<Self> {
        if let Some(queue) = FIXED.get() {
            return Ok(queue.accelerator());
        }
        let value = env::var_os(VARIABLE).unwrap_or_default();
        match catalog::normalize(&value.to_string_lossy()).as_str() {
            "" | "default" => {
                let hardware = catalog::ADAPTERS.iter().filter(|adapter| !adapter.is_emulated());
                Ok(catalog::best(hardware).unwrap_or(&catalog::CPU).clone())
            }
            path => catalog::find(path)
                .map_err(|error| Error::new(error.kind(), format!("{VARIABLE}: {error}"))),
        }
    }

    /// Makes the accelerator with this [path](Accelerator::new) the default for the whole process.
    ///
    /// It works once, and only before a launch or an array has used the default.
    pub fn set_default(path: impl AsRef<str>) -> Result<()> {
        let queue = Self::new(path)?.default_view()?;
        let mut is_first = false;
        let fixed = FIXED.get_or_init(|| {
            is_first = true;
            announce(queue)
        });
        if is_first {
            return Ok(());
        }
        let message = format!("the default accelerator, {}, is already set or used", fixed.path());
        Err(invalid(message))
    }

    /// A queue that stands for none in a launch or an evaluation, which then runs where its arrays live.
    ///
    /// Anywhere else it is the default accelerator's default queue, so this uses the default.
    pub fn get_auto_selection_view() -> Result<AcceleratorView> {
        Ok(default_queue()?.clone().into_auto_selection())
    }
}

/// Uses the default, which can then no longer be set.
#[inline]
pub(crate) fn default_queue() -> Result<&'static AcceleratorView> {
    FIXED.get().map_or_else(fix, Ok)
}

#[cold]
fn fix() -> Result<&'static AcceleratorView> {
    let queue = Accelerator::get_default()?.default_view()?;
    Ok(FIXED.get_or_init(|| announce(queue)))
}

fn announce(queue: AcceleratorView) -> AcceleratorView {
    log::info!("the default accelerator is {}: {}", queue.path(), queue.owner().description());
    queue
}
