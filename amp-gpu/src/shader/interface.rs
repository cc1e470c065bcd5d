//! What passes between the host and a shader.

use amp_core::ir::{Site, TextureFormat};

/// The words before the first record of a print buffer: the number of messages, low word first.
pub(crate) const PRINT_HEADER: u32 = 2;

/// What a launch must give a shader, and how to read what comes back.
///
/// A fault's fields are the item's coordinates, the arguments, and last the message's number counted
/// from 1. Each word of its record has a priority in its high half, so that the most urgent record
/// overwrites all of another. The first word holds nothing else; each later pair holds a field, its
/// high half first. A record without its number means that the driver cut loops short.
///
/// A print record is the message's position, the item's coordinates, and the arguments.
#[derive(Debug, Default)]
pub(crate) struct ShaderInterface {
    /// The words of the uniform block.
    pub(crate) parameters: Vec<Parameter>,
    /// By binding number.
    pub(crate) resources: Vec<Resource>,
    /// The contents of [`Resource::Tables`].
    pub(crate) tables: Vec<u8>,
    pub(crate) messages: Vec<RecordLayout>,
    /// The size of a fault record, or 0 if the shader cannot fault.
    pub(crate) fault_words: u32,
    /// The size of a print record, or 0 if the shader does not print.
    pub(crate) print_words: u32,
    /// How many words of [`Resource::Scratch`] each item of a dispatch takes.
    pub(crate) scratch_words: u64,
    /// The workgroup memory that it takes.
    pub(crate) tile_bytes: u64,
    /// Whether it has a loop that is not known to end.
    pub(crate) may_not_end: bool,
    /// Whether it has an index that is not known to be in bounds.
    pub(crate) may_stray: bool,
    /// How many times as much work it is for the types that it computes in software.
    pub(crate) growth: f64,
}

impl ShaderInterface {
    /// In the order of their bindings.
    pub(crate) fn textures(&self) -> impl Iterator<Item = TextureBinding> {
        self.resources.iter().filter_map(|resource| match resource {
            Resource::Texture(binding) => Some(*binding),
            _ => None,
        })
    }
}

/// A word of the uniform block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parameter {
    /// A zero that the driver's optimiser cannot see.
    Zero,
    /// Where the launch's record starts in [`Resource::Faults`].
    FaultRecord,
    /// How many records [`Resource::Prints`] holds.
    PrintCapacity,
    /// The size of each, which is known only when the whole shader is.
    PrintWords,
    /// The dispatch's first workgroup along x, y or z.
    FirstGroup(usize),
    /// The domain's extent along an axis.
    Domain(usize),
    /// How many workgroups cover an axis.
    Groups(usize),
    /// An untiled workgroup's extent along an axis, as a power of two.
    GroupBits(usize),
    /// A word of one of the launch's scalars, from the bit `shift` on.
    Scalar { argument: usize, shift: u32 },
    /// Where a view starts in its array, in units of so many bytes. It wraps if that is before.
    Offset { view: usize, unit: u32 },
    /// A view's extent along an axis.
    Extent { view: usize, axis: usize },
    /// A view's stride along an axis, in the same units.
    Stride { view: usize, axis: usize, unit: u32 },
}

/// Something that a shader binds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Resource {
    /// The uniform block.
    Parameters,
    /// A chunk of the array that holds the view `owner`, as vectors of `width` words.
    Storage {
        owner: usize,
        chunk: u16,
        is_writable: bool,
        width: u32,
    },
    /// All constant tables. As constants in the shader, they would be copied into each item.
    Tables,
    /// The local arrays that are too large for the driver.
    Scratch,
    /// The fault records of a batch of launches.
    Faults,
    /// One launch's print records.
    Prints,
    Texture(TextureBinding),
    /// The one that filters all textures.
    Sampler,
}

/// The texture of a view, and what the shader does with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TextureBinding {
    pub(crate) view: usize,
    pub(crate) format: TextureFormat,
    pub(crate) is_volume: bool,
    /// Whether an array of layers stands in for the volume.
    pub(crate) is_layered: bool,
    pub(crate) is_loaded: bool,
    /// If so, it is bound as a storage texture of one level, and else with all levels.
    pub(crate) is_stored: bool,
    pub(crate) is_filtered: bool,
}

impl Resource {
    pub(crate) fn is_storage_buffer(self) -> bool {
        !matches!(self, Self::Parameters | Self::Texture(_) | Self::Sampler)
    }

    pub(crate) fn is_writable(self) -> bool {
        matches!(
            self,
            Self::Storage { is_writable: true, .. } | Self::Scratch | Self::Faults | Self::Prints
        )
    }
}

/// A statement that can send a record.
#[derive(Debug)]
pub(crate) struct RecordLayout {
    pub(crate) site: Site,
    pub(crate) arguments: Vec<ArgumentSource>,
}

/// Where the host finds an argument. What it knows already, the shader does not record.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ArgumentSource {
    Constant(u64),
    /// This word of the uniform block.
    Parameter(usize),
    /// The item's coordinate along this axis.
    Item(usize),
    /// This word of the record's arguments, and the next if it is wide.
    Recorded {
        word: usize,
        wide: bool,
    },
}
