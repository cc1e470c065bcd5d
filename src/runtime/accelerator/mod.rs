//! The devices that run kernels.

mod access_type;
mod catalog;
mod connection;
mod default;
mod floats;

use std::{
    fmt,
    hash::{Hash, Hasher},
    sync::{Arc, OnceLock},
};

use amp_core::device::Properties;
use amp_cpu::InstructionSet;

pub use access_type::AccessType;
pub(crate) use connection::Connection;
pub(crate) use default::default_queue;

use crate::{
    AcceleratorView, QueuingMode, Result,
    runtime::queue::{DeviceContext, Queue},
};

/// A device that runs kernels. It is a cheap handle, equal to others for the same device.
///
/// | Path | What it is |
/// | --- | --- |
/// | `cpu` (or `warp`) | All cores and the widest SIMD, on the host's memory in place |
/// | `ref` | One thread running your own Rust, with every check on |
/// | `wgpu:<backend>:<model>` | A GPU, or software that stands in for one |
///
/// `cpu:avx512`, `cpu:avx2`, `cpu:sse2`, `cpu:neon` and `cpu:portable` are `cpu` held to one
/// instruction set. A property that the platform does not tell is `None`.
///
/// ```
/// use amp::{Accelerator, QueuingMode};
///
/// let cpu = Accelerator::new("cpu")?;
/// let queue = cpu.create_view(QueuingMode::Automatic)?;
/// assert_eq!(queue.accelerator(), cpu);
/// # Ok::<(), amp::Error>(())
/// ```
#[derive(Clone)]
pub struct Accelerator(Arc<AcceleratorState>);

struct AcceleratorState {
    properties: Properties,
    backend: Backend,
    default_queue: Arc<Queue>,
    /// Fixed by the setter, or by the first array that relies on it.
    default_access: OnceLock<AccessType>,
    floats: floats::FloatChoice,
}

pub(crate) enum Backend {
    Cpu(InstructionSet),
    Reference,
    #[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "only wgpu has such devices"))]
    Device(Connection),
}

impl Accelerator {
    pub(crate) fn with_backend(properties: Properties, backend: Backend) -> Self {
        let (default_queue, default_access, floats) = Default::default();
        Self(Arc::new(AcceleratorState {
            properties,
            backend,
            default_queue,
            default_access,
            floats,
        }))
    }

    /// The accelerator with this path, or the best whose path starts so, as with `wgpu:vulkan`.
    ///
    /// Letter case and any spaces or quotes around the path do not matter, and `default` is
    /// [the default](Self::get_default). The error for an unknown path lists the valid ones.
    pub fn new(path: impl AsRef<str>) -> Result<Self> {
        match catalog::normalize(path.as_ref()).as_str() {
            "default" => Self::get_default(),
            path => catalog::find(path),
        }
    }

    /// Each wgpu adapter, the best first, then `cpu` and `ref`.
    pub fn all() -> Vec<Self> {
        catalog::all().cloned().collect()
    }

    /// Its name for [`Accelerator::new`]: unique, and the same in every run.
    pub fn device_path(&self) -> &str {
        &self.0.properties.path
    }

    /// What it is, for people to read.
    pub fn description(&self) -> &str {
        &self.0.properties.description
    }

    /// The version of its driver, or of amp for `cpu` and `ref`, as `major << 16 | minor`.
    pub fn version(&self) -> Option<u32> {
        self.0.properties.version
    }

    /// The memory that it has to itself, in bytes.
    pub fn dedicated_memory(&self) -> Option<u64> {
        self.0.properties.dedicated_memory
    }

    /// Whether a display is attached to it.
    pub fn has_display(&self) -> Option<bool> {
        self.0.properties.has_display
    }

    /// Whether it is software on the CPU, as `cpu` and `ref` are.
    pub fn is_emulated(&self) -> bool {
        self.0.properties.is_emulated
    }

    /// Whether it runs with extra checks.
    pub fn is_debug(&self) -> bool {
        self.0.properties.is_debug
    }

    /// Whether it has `f64` of its own. Where it does not, kernels compute that type in software.
    pub fn supports_double_precision(&self) -> bool {
        self.0.properties.supports_f64
    }

    /// Whether it has `f64` at least without division. Every accelerator that has `f64`
    /// has all of it, so this is [`Accelerator::supports_double_precision`].
    pub fn supports_limited_double_precision(&self) -> bool {
        self.supports_double_precision()
    }

    /// Whether it has `i64` and `u64` of its own. Where it does not, kernels use pairs of 32 bits.
    pub fn supports_64_bit_integers(&self) -> bool {
        self.0.properties.supports_i64
    }

    /// Whether the host can reach its arrays without a copy. See [`AccessType`].
    pub fn supports_cpu_shared_memory(&self) -> bool {
        self.0.properties.supports_shared_memory
    }

    /// The queue that it uses unless told otherwise, which is automatic. This opens the device.
    pub fn default_view(&self) -> Result<AcceleratorView> {
        self.view(Arc::clone(&self.0.default_queue))
    }

    /// A new queue. This opens the device, also if it has been lost.
    pub fn create_view(&self, mode: QueuingMode) -> Result<AcceleratorView> {
        self.view(Queue::new(mode))
    }

    fn view(&self, queue: Arc<Queue>) -> Result<AcceleratorView> {
        if let Backend::Device(connection) = self.backend() {
            connection.open()?;
        }
        Ok(AcceleratorView::new(self.clone(), queue))
    }

    #[inline]
    pub(crate) fn backend(&self) -> &Backend {
        &self.0.backend
    }

    /// Its open device, or `None` if it works in the host's memory.
    pub(crate) fn context(&self) -> Result<Option<Arc<DeviceContext>>> {
        match self.backend() {
            Backend::Device(connection) => connection.context().map(Some),
            _ => Ok(None),
        }
    }
}

impl PartialEq for Accelerator {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Accelerator {}

impl Hash for Accelerator {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.device_path().hash(state);
    }
}

impl fmt::Debug for Accelerator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Accelerator").field(&self.device_path()).finish()
    }
}

/// Prints the device path.
impl fmt::Display for Accelerator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.device_path())
    }
}
