//! Enums are compared by their discriminants, which is right only if their `impl`s do the same.
//!
//! Nothing tells a derived `impl` from one by hand, so each is tried on the values that can occur.

use std::{collections::BTreeMap, rc::Rc};

use super::{Flow, Lowering, value::Value};
use crate::{
    ir::{self, Location, Op, Type},
    syntax::{Doubts, RecordKind, Variant},
};

#[derive(Default)]
pub(super) struct Enums(BTreeMap<&'static str, Uses>);

#[derive(Default)]
struct Uses {
    doubts: Doubts,
    variants: BTreeMap<u64, Rc<dyn Variant>>,
    equated: Option<Location>,
    ordered: Option<Location>,
}

impl Enums {
    fn uses(&mut self, kind: RecordKind) -> Option<&mut Uses> {
        let RecordKind::Enum(name, doubts) = kind else { return None };
        let uses = self.0.entry(name).or_default();
        uses.doubts = uses.doubts | doubts;
        Some(uses)
    }

    /// Notes a value that comes from the host.
    pub(super) fn note(&mut self, kind: RecordKind) {
        self.uses(kind);
    }

    pub(super) fn note_variant(&mut self, kind: RecordKind, bits: u64, variant: &Rc<dyn Variant>) {
        let Some(uses) = self.uses(kind) else { return };
        uses.variants.insert(bits, variant.clone());
        for other in uses.variants.values() {
            uses.doubts = uses.doubts | variant.doubts(&**other) | other.doubts(&**variant);
        }
    }

    pub(super) fn note_comparison(&mut self, kind: RecordKind, is_order: bool, at: Location) {
        if let Some(uses) = self.uses(kind) {
            if is_order { &mut uses.ordered } else { &mut uses.equated }.get_or_insert(at);
        }
    }
}

impl Lowering<'_> {
    pub(super) fn check_enums(&mut self) -> Flow<()> {
        let doubted = self.enums.0.iter().find_map(|(&name, uses)| {
            let equated = uses.equated.filter(|_| uses.doubts.equality).map(|at| ("PartialEq", at));
            let ordered = uses.ordered.filter(|_| uses.doubts.order).map(|at| ("PartialOrd", at));
            Some((name, equated.or(ordered)?))
        });
        let Some((name, (trait_name, location))) = doubted else { return Ok(()) };
        self.location = location;
        self.unsupported(&format!(
            "tell that the `{trait_name}` of `{name}` is the derived one; if it is, put `#[restrict]` on the \
             enum, and if not, put it on the `impl` and compare the enums outside any tuple or generic"
        ))
    }

    /// A `std::cmp::Ordering`.
    pub(super) fn ordering(&mut self, is_less: ir::Value, is_greater: ir::Value) -> Value {
        let signs = [is_greater, is_less].map(|holds| self.cast(holds, Type::I32));
        let kind = RecordKind::Enum(std::any::type_name::<std::cmp::Ordering>(), Doubts::default());
        Value::Record(kind, vec![("discriminant", self.op(Op::Sub, &signs).into())])
    }

    /// Whether `ordering` is one for which the comparison `op` holds.
    pub(super) fn is_ordered(&mut self, op: Op, ordering: &Value) -> Flow<ir::Value> {
        let sign = self.field_of(ordering, "discriminant")?;
        self.scalar(sign).map(|sign| self.with(op, sign, 0))
    }

    pub(super) fn ordering_method(
        &mut self,
        name: &str,
        ordering: Value,
        arguments: &[Value],
    ) -> Flow {
        let op = match name {
            "reverse" => {
                let (less, greater) =
                    (self.is_ordered(Op::Gt, &ordering)?, self.is_ordered(Op::Lt, &ordering)?);
                return Ok(self.ordering(less, greater));
            }
            "then" => {
                let is_equal = self.is_ordered(Op::Eq, &ordering)?;
                return self.branch(is_equal, |_| Ok(arguments[0].clone()), |_| Ok(ordering));
            }
            "is_eq" => Op::Eq,
            "is_ne" => Op::Ne,
            "is_lt" => Op::Lt,
            "is_le" => Op::Le,
            "is_gt" => Op::Gt,
            _ => Op::Ge,
        };
        self.is_ordered(op, &ordering).map(Value::Scalar)
    }
}
