//! How values lie in memory.
//!
//! A type has the host's layout wherever that is known, so that `cpu` can work in place. An enum
//! with data has none that Rust promises, so it and what holds it are laid out here, as C would.

use std::sync::Arc;

use super::{Adt, AdtKind, AdtTy, FieldTy, Ty};
use crate::ir::{Constant, Type};

impl Ty {
    /// A struct or tuple of `size` bytes, with the host's offset of each field.
    pub fn record(adt: Adt, size: usize, fields: Vec<(usize, Ty)>) -> Self {
        if !fields.iter().all(|(_, ty)| ty.has_host_layout()) {
            return Self::laid_out(adt, None, vec![fields.into_iter().map(|(_, ty)| ty).collect()]);
        }
        let fields = fields.into_iter().map(|(offset, ty)| FieldTy { offset, ty }).collect();
        Self::Adt(Arc::new(AdtTy { adt, variants: vec![fields], size, tag: None }))
    }

    /// An enum with data, with the fields of each variant.
    pub fn enumeration(adt: Adt, variants: Vec<Vec<Ty>>) -> Self {
        Self::laid_out(adt, Some(Type::U32), variants)
    }

    /// A fieldless enum of `size` bytes.
    pub fn fieldless(adt: Adt, size: usize) -> Self {
        let is_signed = adt.variants.iter().any(|variant| variant.discriminant < 0);
        let tag = Type::integer(is_signed, 8 * size.clamp(1, 8) as u32);
        Self::Adt(Arc::new(AdtTy { adt, variants: Vec::new(), size, tag: Some(tag) }))
    }

    fn laid_out(adt: Adt, tag: Option<Type>, variants: Vec<Vec<Ty>>) -> Self {
        let alignment = variants.iter().flatten().map(Self::alignment).fold(4, usize::max);
        let start = tag.map_or(0, |tag| tag.bytes() as usize);
        let mut size = start;
        let variants = variants.into_iter().map(|fields| {
            let mut end = start;
            let fields = fields.into_iter().map(|ty| {
                let offset = end.next_multiple_of(ty.alignment());
                end = offset + ty.size();
                FieldTy { offset, ty }
            });
            let fields = fields.collect();
            size = size.max(end);
            fields
        });
        let variants = variants.collect();
        Self::Adt(Arc::new(AdtTy { adt, variants, size: size.next_multiple_of(alignment), tag }))
    }

    fn has_host_layout(&self) -> bool {
        match self {
            Self::Scalar(_) => true,
            Self::Array(element, _) => element.has_host_layout(),
            Self::Adt(ty) => {
                ty.adt.kind != AdtKind::Enum
                    && ty.variants.iter().flatten().all(|field| field.ty.has_host_layout())
            }
            Self::Reference(_) | Self::Slice(..) | Self::View(..) | Self::Kernel => false,
        }
    }

    fn alignment(&self) -> usize {
        match self {
            Self::Array(element, _) => element.alignment(),
            Self::Adt(ty) => {
                let fields = ty.variants.iter().flatten().map(|field| field.ty.alignment());
                fields.chain(ty.tag.map(|tag| tag.bytes() as usize)).max().unwrap_or(1)
            }
            _ => self.size().clamp(1, 8),
        }
    }

    /// The bytes of a value in memory.
    pub fn size(&self) -> usize {
        match self {
            Self::Scalar(scalar) => scalar.host().bytes() as usize,
            Self::Array(element, length) => element.size().saturating_mul(*length),
            Self::Adt(ty) => ty.size,
            Self::Reference(_) | Self::Slice(..) | Self::View(..) | Self::Kernel => 0,
        }
    }

    /// Writes the value whose flat form comes next in `flat` to the start of `bytes`.
    pub fn encode(&self, flat: &mut impl Iterator<Item = u64>, bytes: &mut [u8]) {
        let mut put = |bytes: &mut [u8]| {
            let bits = flat.next().unwrap_or(0);
            bytes.copy_from_slice(&bits.to_le_bytes()[..bytes.len()]);
            bits
        };
        match self {
            Self::Scalar(_) => bytes[..self.size()].chunks_mut(8).for_each(|part| _ = put(part)),
            Self::Array(element, length) => {
                let size = element.size();
                (0..*length).for_each(|k| element.encode(flat, &mut bytes[k * size..]));
            }
            Self::Adt(ty) => {
                let active = ty.tag.map_or(0, |_| put(&mut bytes[..ty.tag_size()]));
                for (position, fields) in (0..).zip(&ty.variants) {
                    for FieldTy { offset, ty } in fields {
                        match position == active {
                            true => ty.encode(flat, &mut bytes[*offset..]),
                            false => flat.take(ty.scalars().unwrap_or(0)).for_each(drop),
                        }
                    }
                }
            }
            Self::Reference(_) | Self::Slice(..) | Self::View(..) | Self::Kernel => {}
        }
    }

    /// Adds the flat form of the value at the start of `bytes` to `flat`.
    pub fn decode(&self, bytes: &[u8], flat: &mut Vec<u64>) {
        let get = |part: &[u8]| part.iter().rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
        match self {
            Self::Scalar(_) => flat.extend(bytes[..self.size()].chunks(8).map(get)),
            Self::Array(element, length) => {
                let size = element.size();
                (0..*length).for_each(|k| element.decode(&bytes[k * size..], flat));
            }
            Self::Adt(ty) => {
                let tag = ty.tag.map(|tag| Constant::new(tag, get(&bytes[..ty.tag_size()])));
                flat.extend(tag.map(|tag| tag.integer() as u64));
                for FieldTy { offset, ty } in ty.variants.iter().flatten() {
                    ty.decode(&bytes[*offset..], flat);
                }
            }
            Self::Reference(_) | Self::Slice(..) | Self::View(..) | Self::Kernel => {}
        }
    }
}

impl AdtTy {
    /// An enum of one variant takes no memory.
    pub(crate) fn tag_size(&self) -> usize {
        self.tag.map_or(0, |tag| self.size.min(tag.bytes() as usize))
    }
}
