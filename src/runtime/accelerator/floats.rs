//! Whether a GPU's floats have the bits of `cpu`.

use std::{
    env,
    sync::{
        LazyLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use amp_core::{Error, ErrorKind, Result, device::Floats};
use amp_cpu::InstructionSet;

use super::{Accelerator, Backend, catalog};

const VARIABLE: &str = "AMP_FLOATS";

/// Whether the environment asks for exact floats.
static BY_DEFAULT: LazyLock<Result<bool>> = LazyLock::new(|| {
    let value = env::var_os(VARIABLE).unwrap_or_default();
    match catalog::normalize(&value.to_string_lossy()).as_str() {
        "" | "native" => Ok(false),
        "exact" => Ok(true),
        other => {
            let message = format!("{VARIABLE} must be `exact` or `native`, not `{other}`");
            Err(Error::new(ErrorKind::InvalidArgument, message))
        }
    }
});

/// What the program has set for one accelerator.
#[derive(Default)]
pub(super) struct FloatChoice {
    is_made: AtomicBool,
    is_exact: AtomicBool,
}

impl Accelerator {
    /// Makes later launches on this GPU give the bits that `cpu` gives, or lets its driver compute
    /// floats in its own way. It overrides the environment variable `AMP_FLOATS=exact`.
    ///
    /// Exact floats take many times as many instructions. Atomic sums and the filtering of 8- and
    /// 16-bit textures stay the device's own. On `cpu` and `ref` this changes nothing.
    pub fn set_exact_floats(&self, is_exact: bool) {
        self.0.floats.is_exact.store(is_exact, Relaxed);
        self.0.floats.is_made.store(true, Relaxed);
    }

    /// Whether its floats are [exact](Self::set_exact_floats), as those of `cpu` and `ref` always are.
    pub fn has_exact_floats(&self) -> bool {
        !matches!(self.backend(), Backend::Device(_))
            || matches!(self.floats(), Ok(Floats::Exact { .. }))
    }

    #[inline]
    pub(crate) fn floats(&self) -> Result<Floats> {
        let FloatChoice { is_made, is_exact } = &self.0.floats;
        let is_exact =
            if is_made.load(Relaxed) { is_exact.load(Relaxed) } else { BY_DEFAULT.clone()? };
        Ok(if is_exact {
            Floats::Exact { fuses: InstructionSet::best().fuses() }
        } else {
            Floats::Native
        })
    }
}
