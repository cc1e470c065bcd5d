//! Loads, stores and samples of textures.

use std::collections::HashMap;

use amp_core::ir::{
    Encoding, Kernel, MemoryId, Op, Space, Statement, TextureAccess, TextureFormat, TextureOp, Type,
};
use naga::{AddressSpace, Expression, ImageClass, ImageDimension, StorageAccess, TypeInner};

use super::{
    ShaderEmitter,
    function::{KnownAs, NagaNode, ShaderValue, scalar},
};
use crate::shader::{Driver, Resource, TextureBinding, format::storage_format};

/// Those of the largest texture that llvmpipe allows.
const MOST_LEVELS: i32 = 15;

pub(super) struct Textures {
    /// Each with its variable, once that is declared.
    bindings: HashMap<MemoryId, (TextureBinding, Option<NagaNode>)>,
    /// GL allows a texture only one.
    sampler: Option<NagaNode>,
}

impl Textures {
    pub(super) fn new(kernel: &Kernel, driver: Driver) -> Self {
        let mut bindings = HashMap::new();
        kernel.walk(|statement| {
            let Statement::Texture(access) = statement else { return };
            let Space::View { argument, .. } = kernel.memories[access.memory.index()].space else {
                unreachable!("a launch passes each texture")
            };
            let unused = TextureBinding {
                view: argument,
                format: access.format,
                is_volume: access.coordinates.len() == 3,
                is_layered: false,
                is_loaded: false,
                is_stored: false,
                is_filtered: false,
            };
            let (binding, _) = bindings.entry(access.memory).or_insert((unused, None));
            match access.op {
                TextureOp::Load => binding.is_loaded = true,
                TextureOp::Store => binding.is_stored = true,
                TextureOp::Filter => binding.is_filtered = true,
            }
            binding.is_layered = driver.is_gl && binding.is_volume && binding.is_stored;
        });
        Self { bindings, sampler: None }
    }

    pub(super) fn any_is_written(&self) -> bool {
        self.bindings.values().any(|(binding, _)| binding.is_stored)
    }
}

impl ShaderEmitter<'_> {
    pub(super) fn texture_access(&mut self, access: &TextureAccess) {
        let (binding, image) = self.image(access.memory);
        let mut coordinates = self.operands(&access.coordinates);
        let array_index = coordinates.pop_if(|_| binding.is_layered).map(|layer| layer.node);
        let (coordinate, level) = (self.vector(&coordinates), self.value(access.level));
        let texel = match access.op {
            TextureOp::Store => {
                let mut channels = self.operands(&access.channels);
                let TextureFormat { bits, encoding, .. } = access.format;
                if self.driver.is_swiftshader && (bits, encoding) == (16, Encoding::Float) {
                    channels.iter_mut().for_each(|channel| *channel = self.past_half(*channel));
                }
                let value = self.vector(&channels);
                let store = naga::Statement::ImageStore { image, coordinate, array_index, value };
                return self.unless_faulted(|this| this.push(store));
            }
            // It checks the bounds of every lane against the level of the first.
            TextureOp::Load
                if self.driver.is_llvmpipe
                    && self.driver.is_gl
                    && !binding.is_stored
                    && matches!(level.origin, KnownAs::Computed) =>
            {
                self.load_by_cases(image, coordinate, level, access.format.channel_type())
            }
            TextureOp::Load => {
                let level = (!binding.is_stored).then_some(level.node);
                Expression::ImageLoad { image, coordinate, array_index, sample: None, level }
            }
            TextureOp::Filter => Expression::ImageSample {
                image,
                sampler: self.sampler(),
                gather: None,
                coordinate,
                array_index: None,
                offset: None,
                level: naga::SampleLevel::Exact(self.cast(level, Type::F32).node),
                depth_ref: None,
                clamp_to_edge: false,
            },
        };
        let base = self.node(texel);
        self.function.named_expressions.insert(base, "texel".to_owned());
        for (index, &value) in (0..).zip(&access.channels) {
            let ty = access.format.channel_type();
            let channel = self.compute(ty, &[], Expression::AccessIndex { base, index });
            self.define(value, channel);
        }
    }

    /// `value`, with the first power of two that overflows an `f16` in place of infinity.
    fn past_half(&mut self, value: ShaderValue) -> ShaderValue {
        let bits = self.bitcast(value, Type::U32);
        let size = self.apply_with(Op::And, bits, 0x7fff_ffff);
        let is_infinite = self.apply_with(Op::Eq, size, f32::INFINITY.to_bits().into());
        let finite = self.apply_with(Op::And, bits, (-65_536f32).to_bits().into());
        let bits = self.select(is_infinite, finite, bits);
        self.bitcast(bits, Type::F32)
    }

    /// A load for each level, of which the item runs its own.
    fn load_by_cases(
        &mut self,
        image: NagaNode,
        coordinate: NagaNode,
        level: ShaderValue,
        ty: Type,
    ) -> Expression {
        let ty = self.ty(TypeInner::Vector { size: naga::VectorSize::Quad, scalar: scalar(ty) });
        let pointer = self.local_of("loaded", ty);
        for case in 0..MOST_LEVELS {
            let case = self.constant(case);
            let is_own = self.apply(Op::Eq, &[level, case]);
            self.when(is_own, |this| {
                let level = Some(case.node);
                let value = this.node(Expression::ImageLoad {
                    image,
                    coordinate,
                    array_index: None,
                    sample: None,
                    level,
                });
                this.push(naga::Statement::Store { pointer, value });
            });
        }
        Expression::Load { pointer }
    }

    fn vector(&mut self, parts: &[ShaderValue]) -> NagaNode {
        use naga::VectorSize::{Bi, Quad, Tri};
        let size = [Bi, Tri, Quad][parts.len() - 2];
        let ty = self.ty(TypeInner::Vector { size, scalar: scalar(parts[0].ty) });
        self.node(Expression::Compose {
            ty,
            components: parts.iter().map(|part| part.node).collect(),
        })
    }

    fn image(&mut self, memory: MemoryId) -> (TextureBinding, NagaNode) {
        let (binding, node) = self.textures.bindings[&memory];
        let node = node.unwrap_or_else(|| {
            let class = if binding.is_stored {
                let mut access = StorageAccess::STORE;
                access.set(StorageAccess::LOAD, binding.is_loaded);
                ImageClass::Storage { format: storage_format(binding.format), access }
            } else {
                ImageClass::Sampled {
                    kind: scalar(binding.format.channel_type()).kind,
                    multi: false,
                }
            };
            let arrayed = binding.is_layered;
            let dim =
                if binding.is_volume && !arrayed { ImageDimension::D3 } else { ImageDimension::D2 };
            let name = &self.kernel.memories[memory.index()].name;
            self.handle(name, Resource::Texture(binding), TypeInner::Image { dim, arrayed, class })
        });
        self.textures.bindings.insert(memory, (binding, Some(node)));
        (binding, node)
    }

    fn sampler(&mut self) -> NagaNode {
        let ty = TypeInner::Sampler { comparison: false };
        let node =
            self.textures.sampler.unwrap_or_else(|| self.handle("linear", Resource::Sampler, ty));
        *self.textures.sampler.insert(node)
    }

    fn handle(&mut self, name: &str, resource: Resource, ty: TypeInner) -> NagaNode {
        let ty = self.ty(ty);
        let global = self.bind(name, resource, AddressSpace::Handle, ty);
        self.node(Expression::GlobalVariable(global))
    }
}
