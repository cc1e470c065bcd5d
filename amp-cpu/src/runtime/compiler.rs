//! From a kernel to machine code, in each form that launches ask for.

use std::sync::Arc;

use amp_core::{Error, ErrorKind, Result, ir::Kernel};

use crate::{
    cache::Cache,
    isa::Backend,
    pipeline::{self, KernelKey, MachineCode, Optimized},
    platform::Executable,
    stages::Stages,
    tune::local_bytes,
    vectorize::{Gang, Hints, Interface, VariantKey},
};

/// The most that a gang's local arrays may take. Offsets in a frame have 31 bits.
const MAX_LOCAL_BYTES: u64 = 1 << 30;

/// How many are kept for each specialisation, besides those that its plans have.
const MAX_VARIANTS: usize = 64;

pub(super) struct Compiler {
    pub(super) key: KernelKey,
    pub(super) optimized: Optimized,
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
        let optimized =
            Stages::run(kernel, &[&key], |stages| pipeline::optimize(kernel, &key, stages));
        Ok(Self { key, optimized, variants: Cache::default() })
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
        let form = VariantKey { gang, tile: self.key.facts.tile.clone(), private_views, hints };
        self.variants.get(&form, || self.compile(form.clone()))
    }

    fn compile(&self, form: VariantKey) -> Result<Variant> {
        let Self { key, optimized, .. } = self;
        let generate = |stages: &mut _| pipeline::generate(optimized, key, &form, stages);
        let MachineCode { assembled, interface, frame_bytes } =
            Stages::run(&optimized.kernel, &[key, &form], generate);
        log::debug!(
            "compiled `{}` to {} bytes: {form:?}",
            optimized.kernel.name,
            assembled.bytes.len()
        );
        let code = Executable::new(&assembled.bytes, assembled.start)?;
        Ok(Variant { gangs: form.gangs(), form, interface, frame_bytes, code })
    }
}
