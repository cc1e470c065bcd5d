//! Device paths. People save them, so they hold nothing that a driver update would change.

use wgpu::AdapterInfo;

/// `wgpu:<backend>:<model>`.
pub(super) fn model_path(info: &AdapterInfo) -> String {
    format!("wgpu:{}:{}", info.backend.to_str(), model(&info.name))
}

/// A different path for each adapter.
pub(super) fn unique_paths(infos: &[AdapterInfo]) -> Vec<String> {
    let models: Vec<_> = infos.iter().map(model_path).collect();
    let path = |own: usize| {
        let twins = || (0..infos.len()).filter(|&other| models[other] == models[own]);
        let address = &infos[own].device_pci_bus_id;
        let at_address = twins().filter(|&twin| infos[twin].device_pci_bus_id == *address);
        if twins().count() == 1 {
            models[own].clone()
        } else if !address.is_empty() && at_address.count() == 1 {
            format!("{}@{}", models[own], address.to_lowercase())
        } else {
            format!("{}@{}", models[own], twins().filter(|&twin| twin <= own).count())
        }
    };
    (0..infos.len()).map(path).collect()
}

/// The words of `name`, without what drivers add in brackets or after a slash: versions, mostly.
fn model(name: &str) -> String {
    let mut depth = 0u32;
    let mut plain = String::new();
    for character in name.chars() {
        match character {
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            '/' if depth == 0 => break,
            _ => {}
        }
        plain.push(if depth == 0 { character.to_ascii_lowercase() } else { ' ' });
    }
    let words = plain.split(|character: char| !character.is_ascii_alphanumeric());
    let words: Vec<_> = words.filter(|word| !word.is_empty()).collect();
    if words.is_empty() { "unnamed".to_owned() } else { words.join("-") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_model_has_no_versions() {
        assert_eq!(model("llvmpipe (LLVM 15.0.6, 256 bits)"), "llvmpipe");
        assert_eq!(model("Intel(R) UHD Graphics 630 (CFL GT2)"), "intel-uhd-graphics-630");
        assert_eq!(model("NVIDIA GeForce RTX 4070/PCIe/SSE2"), "nvidia-geforce-rtx-4070");
    }

    #[test]
    fn twins_differ() {
        let card = |name: &str, address: &str| AdapterInfo {
            name: name.to_owned(),
            device_pci_bus_id: address.to_owned(),
            ..AdapterInfo::new(wgpu::DeviceType::DiscreteGpu, wgpu::Backend::Vulkan)
        };
        let cards = [
            card("A", "0000:0A:00.0"),
            card("A", "0000:0B:00.0"),
            card("B", ""),
            card("B", ""),
            card("C", "0000:0C:00.0"),
        ];
        let ids = ["a@0000:0a:00.0", "a@0000:0b:00.0", "b@1", "b@2", "c"];
        assert_eq!(unique_paths(&cards), ids.map(|id| format!("wgpu:vulkan:{id}")));
    }
}
