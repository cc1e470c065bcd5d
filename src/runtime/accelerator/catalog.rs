//! The accelerators of this machine, and their paths. Only a call that needs wgpu starts it.

use std::{cmp::Reverse, sync::LazyLock};

use amp_core::device::Properties;
use amp_cpu::InstructionSet;

use super::{Accelerator, Backend};
use crate::{Error, ErrorKind, Result};

pub(super) static CPU: LazyLock<Accelerator> = LazyLock::new(|| cpu("cpu", InstructionSet::best()));

static PINNED_CPUS: LazyLock<Vec<Accelerator>> = LazyLock::new(|| {
    InstructionSet::available().map(|set| cpu(&format!("cpu:{}", set.name()), set)).collect()
});

static REFERENCE: LazyLock<Accelerator> = LazyLock::new(|| {
    let properties =
        host_properties("ref", "Plain Rust on one thread, with every check".to_owned());
    Accelerator::with_backend(Properties { is_debug: true, ..properties }, Backend::Reference)
});

pub(super) static ADAPTERS: LazyLock<Vec<Accelerator>> = LazyLock::new(adapters);

#[cfg(feature = "gpu")]
fn adapters() -> Vec<Accelerator> {
    let accelerator = |adapter: &'static amp_gpu::Adapter| {
        let connection = super::Connection::new(|| Ok(adapter.open()?));
        Accelerator::with_backend(adapter.properties().clone(), Backend::Device(connection))
    };
    amp_gpu::adapters().iter().map(accelerator).collect()
}

#[cfg(not(feature = "gpu"))]
fn adapters() -> Vec<Accelerator> {
    Vec::new()
}

fn cpu(path: &str, set: InstructionSet) -> Accelerator {
    let description = format!("All CPU cores, with {} code", set.name());
    Accelerator::with_backend(host_properties(path, description), Backend::Cpu(set))
}

fn host_properties(path: &str, description: String) -> Properties {
    let [major, minor] = [env!("CARGO_PKG_VERSION_MAJOR"), env!("CARGO_PKG_VERSION_MINOR")]
        .map(|number| number.parse::<u32>().ok());
    Properties {
        path: path.to_owned(),
        description,
        version: major.zip(minor).map(|(major, minor)| major << 16 | minor),
        dedicated_memory: Some(0),
        has_display: Some(false),
        is_emulated: true,
        is_debug: false,
        supports_f64: true,
        supports_i64: true,
        supports_shared_memory: true,
    }
}

pub(super) fn all() -> impl Iterator<Item = &'static Accelerator> {
    ADAPTERS.iter().chain([&*CPU, &*REFERENCE])
}

/// A path without what people type around it.
pub(super) fn normalize(path: &str) -> String {
    path.trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\'').to_lowercase()
}

/// The accelerator with a normalized `path`, or else the best whose path starts so.
pub(super) fn find(path: &str) -> Result<Accelerator> {
    let path = if path == "warp" { "cpu" } else { path };
    let matches = |other: &&Accelerator| !path.is_empty() && other.device_path().starts_with(path);
    let on_host = [&*CPU, &*REFERENCE].into_iter().chain(&*PINNED_CPUS).find(matches);
    let found = on_host
        .or_else(|| ADAPTERS.iter().find(|adapter| adapter.device_path() == path))
        .or_else(|| best(ADAPTERS.iter().filter(matches)));
    found.cloned().ok_or_else(|| {
        let paths: Vec<_> = all().chain(&*PINNED_CPUS).map(Accelerator::device_path).collect();
        let mut message = format!(
            "no accelerator has the path `{path}`; the valid paths are {}",
            paths.join(", ")
        );
        if !cfg!(feature = "gpu") && path.starts_with("wgpu") {
            message.push_str(" (amp was built without its `gpu` feature)");
        }
        Error::new(ErrorKind::UnknownAccelerator, message)
    })
}

/// Hardware before software, then the most memory, then surely no display, then the first.
///
/// GL never tells of a display, which must not make it better than Vulkan on the same GPU.
pub(super) fn best<'a>(among: impl Iterator<Item = &'a Accelerator>) -> Option<&'a Accelerator> {
    among.min_by_key(|accelerator| {
        let may_have_display = accelerator.has_display() != Some(false);
        (accelerator.is_emulated(), Reverse(accelerator.dedicated_memory()), may_have_display)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_best_has_the_most_memory_and_then_no_display() {
        let adapters = [
            ("software", true, Some(64), Some(false)),
            ("unknown", false, None, None),
            ("small", false, Some(4), Some(false)),
            ("display", false, Some(8), Some(true)),
            ("headless", false, Some(8), Some(false)),
        ];
        let adapters = adapters.map(|(path, is_emulated, dedicated_memory, has_display)| {
            let rest = host_properties(path, String::new());
            let properties = Properties { is_emulated, dedicated_memory, has_display, ..rest };
            Accelerator::with_backend(properties, Backend::Reference)
        });
        for count in 1..=adapters.len() {
            assert_eq!(best(adapters[..count].iter()), Some(&adapters[count - 1]));
        }
        let laptop = [Some(true), None].map(|has_display| {
            let rest = host_properties("integrated", String::new());
            Accelerator::with_backend(Properties { has_display, ..rest }, Backend::Reference)
        });
        assert_eq!(best(laptop.iter()), Some(&laptop[0]));
    }
}
