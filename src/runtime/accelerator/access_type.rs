use super::Accelerator;
use crate::{Error, ErrorKind, Result, invalid};

/// What the host may do to an [`Array`](crate::Array) directly. Through a view it may always do
/// anything, at the price of a copy.
///
/// All but `None` and `Auto` need [shared memory](Accelerator::supports_cpu_shared_memory).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum AccessType {
    /// Nothing.
    None,
    /// Read it.
    Read,
    /// Write it.
    Write,
    /// Read and write it.
    ReadWrite,
    /// The accelerator's [default](Accelerator::default_cpu_access_type).
    #[default]
    Auto,
}

impl Accelerator {
    /// What [`AccessType::Auto`] means here. Unless it is set, that is `ReadWrite` with shared
    /// memory and `None` without.
    pub fn default_cpu_access_type(&self) -> AccessType {
        self.0.default_access.get().copied().unwrap_or_else(|| self.widest_access())
    }

    /// Sets what [`AccessType::Auto`] means here. It works once, before an array has relied on it.
    pub fn set_default_cpu_access_type(&self, access: AccessType) -> Result<()> {
        let access = if access == AccessType::Auto { self.widest_access() } else { access };
        self.0.default_access.set(self.resolve_access(access)?).map_err(|_| {
            let message = format!("the default access type of {self} has already been set or used");
            invalid(message)
        })
    }

    /// The access type of a new array that asks for `access`.
    pub(crate) fn resolve_access(&self, access: AccessType) -> Result<AccessType> {
        match access {
            AccessType::Auto => Ok(*self.0.default_access.get_or_init(|| self.widest_access())),
            _ if access == AccessType::None || self.supports_cpu_shared_memory() => Ok(access),
            _ => Err(Error::new(
                ErrorKind::Unsupported,
                format!("{self} shares no memory with the host, so it has no {access:?} access"),
            )),
        }
    }

    fn widest_access(&self) -> AccessType {
        if self.supports_cpu_shared_memory() { AccessType::ReadWrite } else { AccessType::None }
    }
}
