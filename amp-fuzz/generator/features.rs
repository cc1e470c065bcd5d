//! Parts of the language that only some programs use, so that a fault in one hides no other.

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Feature {
    /// 8- and 16-bit integers, and `char`.
    Narrow,
    /// 128-bit integers.
    Int128,
    /// Enums with data, `Option`, `Result` and `?`.
    Enums,
    /// Slices with run-time lengths.
    Slices,
    /// Captured slices, and ranges as domains.
    Captures,
    /// The user's own iterators and implementations of traits.
    Traits,
}

/// Each with its name in `AMP_WITHOUT`, and the items that it adds to all programs.
const ALL: [(Feature, &str, &str); 6] = [
    (Feature::Narrow, "narrow", ""),
    (Feature::Int128, "int128", ""),
    (Feature::Enums, "enums", include_str!("shared/enums.rs")),
    (Feature::Slices, "slices", include_str!("shared/slices.rs")),
    (Feature::Captures, "captures", ""),
    (Feature::Traits, "traits", include_str!("shared/traits.rs")),
];

/// All but those in a list like `enums,slices`, and the items that they need.
pub(crate) fn without(names: &str) -> (Vec<Feature>, String) {
    let names = Vec::from_iter(names.split_terminator(','));
    for name in &names {
        assert!(ALL.iter().any(|(_, known, _)| known == name), "there is no feature `{name}`");
    }
    let kept = ALL.into_iter().filter(|(_, name, _)| !names.contains(name));
    kept.map(|(feature, _, items)| (feature, items)).unzip()
}
