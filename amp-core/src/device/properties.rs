/// What is known of an accelerator before it is opened. `None` means the platform does not tell.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Properties {
    /// Unique, in lower case, and the same in every run.
    pub path: String,
    /// For people to read.
    pub description: String,
    /// `major << 16 | minor`.
    pub version: Option<u32>,
    /// In bytes.
    pub dedicated_memory: Option<u64>,
    /// Whether a display is attached.
    pub has_display: Option<bool>,
    /// Whether software stands in for a GPU.
    pub is_emulated: bool,
    /// Whether it runs with extra checks.
    pub is_debug: bool,
    /// Whether it has `f64` of its own.
    pub supports_f64: bool,
    /// Whether it has `i64` and `u64` of its own.
    pub supports_i64: bool,
    /// Whether the host can reach its memory without a staging copy.
    pub supports_shared_memory: bool,
}
