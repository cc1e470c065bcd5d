//! Fieldless enums without a mark.
//!
//! They are compared by their discriminants, which is right only if their `impl`s do the same. Their
//! variants cannot be listed, so each `impl` is tried on those that the kernel names.

use std::{any::TypeId, collections::BTreeMap, rc::Rc};

use crate::{
    front::{
        Adt, CustomComparisons, UnitVariant,
        lower::{Flow, emitter::Emitter},
    },
    ir::Location,
};

#[derive(Default)]
pub(super) struct Enums(BTreeMap<(&'static str, TypeId), Uses>);

#[derive(Default)]
struct Uses {
    custom: CustomComparisons,
    variants: BTreeMap<i64, Rc<dyn UnitVariant>>,
    equated: Option<Location>,
    ordered: Option<Location>,
}

impl Enums {
    fn uses(&mut self, adt: &Adt) -> &mut Uses {
        self.0.entry((adt.name, adt.id)).or_default()
    }

    /// Notes a value from the host, which may be a variant that the kernel does not name.
    pub(super) fn note_capture(&mut self, adt: &Adt) {
        self.uses(adt).custom = CustomComparisons { equality: true, order: true };
    }

    pub(super) fn note_variant(
        &mut self,
        adt: &Adt,
        discriminant: i64,
        variant: &Rc<dyn UnitVariant>,
    ) {
        let uses = self.uses(adt);
        if uses.variants.insert(discriminant, variant.clone()).is_none() {
            for other in uses.variants.values() {
                uses.custom |= variant.compare(&**other);
                uses.custom |= other.compare(&**variant);
            }
        }
    }

    pub(super) fn note_comparison(&mut self, adt: &Adt, is_order: bool, at: Location) {
        let uses = self.uses(adt);
        if is_order { &mut uses.ordered } else { &mut uses.equated }.get_or_insert(at);
    }

    /// Fails if the kernel has made a comparison that may not be that of the discriminants.
    pub(super) fn check(&self, emit: &mut Emitter) -> Flow<()> {
        let doubted = self.0.iter().find_map(|((name, _), uses)| {
            let equated = uses.equated.filter(|_| uses.custom.equality).map(|at| ("PartialEq", at));
            let ordered = uses.ordered.filter(|_| uses.custom.order).map(|at| ("PartialOrd", at));
            Some((name, equated.or(ordered)?))
        });
        let Some((name, (trait_name, location))) = doubted else { return Ok(()) };
        emit.location = location;
        emit.unsupported(&format!(
            "tell that the `{trait_name}` of `{name}` is the derived one; if it is, put `#[restrict]` on the \
             enum, and if not, put it on the `impl`"
        ))
    }
}
