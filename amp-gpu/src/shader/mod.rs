//! From a kernel to a validated naga module. Nothing here needs a device.
//!
//! # Faults
//!
//! An item cannot return at a fault, because its tile may wait for it at a barrier. So it notes its
//! first fault in variables and goes on without effect: it stores and prints nothing more, loads
//! from a safe address, and leaves its loops. At its end it competes for the launch's fault record.
//!
//! What such an item computes is arbitrary, so it must not decide which barriers the item reaches.
//! Where it could, the tile votes first, and stops as a whole. See [`analysis::Barriers`].

mod analysis;
mod emit;
mod format;
mod interface;

use amp_core::{
    Error, ErrorKind, Result,
    device::Program,
    ir::{Kernel, Space},
    legalize::math::{self, Goal},
};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use smallvec::SmallVec;

pub(crate) use analysis::{Checks, HoistedChecks, vector_width};
pub(crate) use format::texture_format;
pub(crate) use interface::{
    Interface, Message, PRINT_HEADER, Parameter, Resource, Source, TextureBinding,
};

/// How many items a workgroup of an untiled kernel has, as a power of two. Every device allows it.
pub(crate) const GROUP_BITS: u32 = 7;

/// What a shader takes for granted about its launches.
#[derive(Clone, Debug)]
pub(crate) struct Variant {
    /// Empty for an untiled kernel.
    pub(crate) tile: SmallVec<[i32; 3]>,
    /// For each view, the first one that has the same storage.
    pub(crate) storages: SmallVec<[usize; 8]>,
    /// The checks of the kernel's [`HoistedChecks`] that hold for every item.
    pub(crate) passed_checks: Checks,
    /// Whether each view starts at a multiple of its elements' [`vector_width`].
    pub(crate) aligned: bool,
}

impl Variant {
    /// Whether a shader for it can run a launch of the variant `other`.
    pub(crate) fn serves(&self, other: &Self) -> bool {
        self.passed_checks & !other.passed_checks == 0
            && self.aligned <= other.aligned
            && self.tile.iter().eq(&other.tile)
            && self.storages.iter().eq(&other.storages)
    }

    /// How many items a workgroup has.
    pub(crate) fn group_size(&self) -> u32 {
        match self.tile.is_empty() {
            true => 1 << GROUP_BITS,
            false => self.tile.iter().product::<i32>() as u32,
        }
    }
}

/// What a shader must allow for in its driver.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Driver {
    /// It ends loops silently after [`LOOP_CAP`] iterations.
    pub(crate) caps_loops: bool,
    /// Its language can order accesses without waiting for the tile. WGSL and MSL cannot.
    pub(crate) has_fences: bool,
    /// It runs both sides of every branch, and may take minutes to compile a large local array.
    pub(crate) is_software: bool,
    /// It checks the bounds of every lane's texel against the mip level of the first lane.
    pub(crate) needs_uniform_level: bool,
}

/// How many iterations llvmpipe gives all the loops of a kernel together.
pub(crate) const LOOP_CAP: u32 = 65_535;

/// A valid module, and how to launch it.
pub(crate) struct Shader {
    pub(crate) module: naga::Module,
    pub(crate) interface: Interface,
    info: ModuleInfo,
}

impl Shader {
    pub(crate) fn new(kernel: &Kernel, variant: &Variant, driver: Driver) -> Result<Self> {
        let kernel = &*amp_core::legalize::narrow(kernel);
        // llvmpipe runs one vector of items at a time, so it waits for each result.
        let goal = if driver.is_software { Goal::Latency } else { Goal::Throughput };
        let expanded = math::expand_for(goal, kernel, |op, _| emit::is_native(op, driver));
        let (mut module, interface) =
            emit::module(&expanded, &HoistedChecks::new(kernel), variant, driver);
        declare_f64(&mut module);
        let capabilities = Capabilities::default()
            | Capabilities::FLOAT64
            | Capabilities::SHADER_INT64
            | Capabilities::STORAGE_TEXTURE_16BIT_NORM_FORMATS;
        let info = Validator::new(ValidationFlags::all(), capabilities)
            .validate(&module)
            .map_err(|error| internal(kernel, &error))?;
        Ok(Self { module, interface, info })
    }

    pub(crate) fn wgsl(&self, kernel: &Kernel) -> Result<String> {
        let flags = naga::back::wgsl::WriterFlags::empty();
        naga::back::wgsl::write_string(&self.module, &self.info, flags)
            .map_err(|error| internal(kernel, &error))
    }
}

/// naga enables `f64` in WGSL only if the module lists the type, which a cast or a literal does not need.
fn declare_f64(module: &mut naga::Module) {
    use naga::{Expression, Literal, Scalar};
    let is_f64 = |expression: &Expression| {
        matches!(
            expression,
            Expression::Literal(Literal::F64(_)) | Expression::As { target: Scalar::F64, .. }
        )
    };
    let mut expressions =
        module.entry_points.iter().flat_map(|entry| entry.function.expressions.iter());
    if expressions.any(|(_, expression)| is_f64(expression)) {
        let ty = naga::Type { name: None, inner: naga::TypeInner::Scalar(Scalar::F64) };
        module.types.insert(ty, naga::Span::UNDEFINED);
    }
}

fn internal(kernel: &Kernel, error: &dyn std::fmt::Debug) -> Error {
    let Kernel { name, location, .. } = kernel;
    let message =
        format!("amp made an invalid shader of the kernel `{name}` at {location}: {error:?}");
    Error::new(ErrorKind::Internal, message)
}

/// The shader of `program` for a device with every feature, with each view in a storage of its own
/// and every bounds check that some launch could need.
///
/// For a tiled kernel, an empty `tile` stands for one of 256 items.
pub fn wgsl(program: &Program, tile: &[i32]) -> Result<String> {
    let kernel = program.kernel();
    let tile = match (kernel.tiled, tile, kernel.rank) {
        (false, ..) => &[][..],
        (true, [], 1) => &[256],
        (true, [], 2) => &[16, 16],
        (true, [], _) => &[4, 8, 8],
        (true, tile, _) => tile,
    };
    let items = tile.iter().fold(1, |items: i32, &size| items.saturating_mul(size.max(0)));
    if kernel.tiled && (tile.len() != kernel.rank || !(1..=1024).contains(&items)) {
        let rank = kernel.rank;
        let message = format!("{tile:?} is no tile of rank {rank} with 1 to 1024 items");
        return Err(Error::new(ErrorKind::InvalidArgument, message));
    }
    let views = kernel.memories.iter().filter(|memory| matches!(memory.space, Space::View { .. }));
    let variant = Variant {
        tile: tile.into(),
        storages: (0..views.count()).collect(),
        passed_checks: 0,
        aligned: true,
    };
    Shader::new(kernel, &variant, Driver::default())?.wgsl(kernel)
}
