//! From a kernel to machine code, in each form that launches ask for.

use std::sync::Arc;

use amp_core::{
    Error, ErrorKind, Result,
    ir::{Kernel, Op},
    legalize::{self, math},
};
use smallvec::SmallVec;

use crate::{
    InstructionSet,
    cache::Cache,
    isa::Backend,
    mir::Opcode,
    platform::Executable,
    regalloc::allocate,
    ssa::{self, Function, Specialization},
    tune::{MIN_LANES, local_bytes},
    vectorize::{self, Gang, Hints, Interface, VariantKey},
};

/// The most that a gang's local arrays may take. Offsets in a frame have 31 bits.
const MAX_LOCAL_BYTES: u64 = 1 << 30;

/// How many are kept for each specialisation, besides those that its plans have.
const MAX_VARIANTS: usize = 64;

/// The specialisation key of a kernel: what all the code from one [`Compiler`] takes for granted.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct KernelKey {
    pub(super) set: InstructionSet,
    pub(super) tile: SmallVec<[i32; 3]>,
    /// Above the global index of every lane.
    pub(super) global_bound: i32,
    /// See [`Specialization::short_rows`].
    pub(super) short_rows: SmallVec<[u8; 16]>,
}

impl KernelKey {
    fn specialization<'a>(
        &'a self,
        local_bound: &'a [i32],
        first_expanded: usize,
    ) -> Specialization<'a> {
        Specialization {
            tile: &self.tile,
            local_bound,
            global_bound: self.global_bound,
            short_rows: &self.short_rows,
            small_parameters: 0,
            first_expanded,
        }
    }
}

pub(super) struct Compiler {
    pub(super) key: KernelKey,
    /// With its maths functions expanded. The code points into its tables.
    pub(super) kernel: Kernel,
    /// For gangs that end where the tile does.
    pub(super) function: Function,
    first_expanded: usize,
    variants: Cache<VariantKey, Variant, MAX_VARIANTS>,
}

/// A kernel's code in one form.
pub(super) struct Variant {
    pub(super) form: VariantKey,
    pub(super) interface: Interface,
    /// In a tile, or 1.
    pub(super) gangs: usize,
    pub(super) frame_bytes: usize,
    pub(super) code: Executable,
}

impl Compiler {
    pub(super) fn new(kernel: &Kernel, key: KernelKey) -> Result<Self> {
        let (bytes, name) = (local_bytes(kernel), &kernel.name);
        if bytes > MAX_LOCAL_BYTES {
            let message = format!(
                "`{name}` has {bytes} bytes of local arrays, but `cpu` allows {MAX_LOCAL_BYTES}"
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let isa = key.set.isa(MIN_LANES);
        let kernel = legalize::narrow(kernel);
        let first_expanded = kernel.values.len();
        let kernel = math::expand(&kernel, |op, ty| {
            let op = if op == Op::MulAddLoose { Op::MulAdd } else { op };
            matches!(op, Op::MulAdd | Op::Scale) && isa.supports(Opcode::Lanewise(op, ty))
        });
        let mut function = ssa::build(&kernel, key.specialization(&key.tile, first_expanded));
        ssa::eliminate_dead_code(&mut function);
        Ok(Self { key, kernel, function, first_expanded, variants: Cache::default() })
    }

    /// The processor with its longest vectors.
    pub(super) fn isa(&self) -> Box<dyn Backend> {
        self.key.set.isa(usize::MAX)
    }

    pub(super) fn variant(
        &self,
        gang: Gang,
        private_views: u64,
        hints: Hints,
    ) -> Result<Arc<Variant>> {
        let form = VariantKey { gang, tile: self.key.tile.clone(), private_views, hints };
        self.variants.get(&form, || self.compile(form.clone()))
    }

    fn compile(&self, form: VariantKey) -> Result<Variant> {
        let local_bound: SmallVec<[_; 3]> = (0..form.tile.len())
            .map(|axis| (form.gangs_along(axis) * form.gang.extent(axis)) as i32)
            .collect();
        let overhanging = (local_bound != form.tile).then(|| {
            let mut function = ssa::build(
                &self.kernel,
                self.key.specialization(&local_bound, self.first_expanded),
            );
            ssa::eliminate_dead_code(&mut function);
            function
        });
        let function = overhanging.as_ref().unwrap_or(&self.function);
        let isa = self.key.set.isa(form.gang.lanes.max(MIN_LANES));
        let (code, interface) = vectorize::vectorize(&self.kernel, function, &form, &*isa);
        let allocated = allocate(code, &*isa);
        let assembled = isa.assemble(&allocated);
        log::debug!("compiled `{}` to {} bytes: {form:?}", self.kernel.name, assembled.bytes.len());
        log::trace!("{:02x?}", assembled.bytes);
        let frame_bytes = allocated.frame.bytes() as usize;
        Ok(Variant {
            gangs: form.gangs(),
            form,
            interface,
            frame_bytes,
            code: Executable::new(&assembled.bytes, assembled.start)?,
        })
    }
}
