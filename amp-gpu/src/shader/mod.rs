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
mod bounds;
mod emit;
mod format;
mod interface;
mod limits;
mod variant;

use amp_core::{
    Error, ErrorKind, Result,
    device::Program,
    ir::{Kernel, Space},
    legalize::{
        self, Support,
        math::{self, Goal},
    },
    stack,
};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

pub(crate) use bounds::{Bounds, Checks, Footprint};
pub(crate) use format::texture_format;
pub(crate) use interface::{
    ArgumentSource, PRINT_HEADER, Parameter, RecordLayout, Resource, ShaderInterface,
    TextureBinding,
};
pub(crate) use variant::{
    Driver, GROUP_BITS, LOOP_CAP, ShaderVariant, VECTOR_BYTES, ViewBinding, alignment_of,
};

/// The stack for naga and the driver's compiler. In a debug build, naga takes up to 100 KiB for each
/// level of nesting.
pub(crate) const COMPILER_STACK: usize = 24 << 20;

/// The most storage buffers that a shader of `kernel` binds besides those of its views.
pub(crate) fn own_buffers(kernel: &Kernel, prints: bool, driver: Driver) -> usize {
    let has_tables = kernel.memories.iter().any(|memory| matches!(memory.space, Space::Table(_)));
    let has_scratch = !emit::large_locals(kernel, driver).is_empty();
    1 + usize::from(has_tables) + usize::from(has_scratch) + usize::from(prints)
}

/// A valid module, and how to launch it.
pub(crate) struct Shader {
    pub(crate) module: naga::Module,
    pub(crate) interface: ShaderInterface,
    info: ModuleInfo,
}

impl Shader {
    /// It needs [`COMPILER_STACK`].
    pub(crate) fn new(
        kernel: &Kernel,
        bounds: &Bounds,
        variant: &ShaderVariant,
        driver: Driver,
    ) -> Result<Self> {
        let support =
            Support { has_i64: driver.has_i64, has_f64: driver.has_f64, exact: variant.exact };
        let legal = legalize::scalars(kernel, support)?;
        // llvmpipe runs one vector of items at a time, so it waits for each result.
        let goal = if driver.is_software { Goal::Latency } else { Goal::Throughput };
        let expanded = math::expand_for(goal, &legal, |op, _| emit::is_native(op, driver));
        limits::check_kernel(&expanded)?;
        let (mut module, mut interface) = emit::module(&expanded, bounds, variant, driver);
        limits::check_module(kernel, &module)?;
        interface.growth = (legal.values.len() as f64 / kernel.values.len().max(1) as f64).max(1.0);
        declare_f64(&mut module);
        let capabilities = Capabilities::default()
            | Capabilities::FLOAT64
            | Capabilities::SHADER_INT64
            | Capabilities::MEMORY_DECORATION_COHERENT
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
    let views = (0..views.count()).map(ViewBinding::whole).collect();
    let variant =
        ShaderVariant { tile: tile.into(), views, is_aligned: true, ..ShaderVariant::default() };
    stack::reserve(COMPILER_STACK, || {
        Shader::new(
            kernel,
            &Bounds::new(kernel),
            &variant,
            Driver { has_i64: true, has_f64: true, ..Driver::default() },
        )?
        .wgsl(kernel)
    })
}
