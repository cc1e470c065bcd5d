//! Chooses between values without a branch.

use super::{
    Flow,
    emitter::Emitter,
    value::{Aggregate, Kind, Ownership, Value},
};
use crate::ir::{self, Op, Type};

/// `if condition { a } else { b }`.
pub(super) fn select(emit: &mut Emitter, condition: ir::Value, a: &Value, b: &Value) -> Flow {
    if let Some(holds) = emit.known_bool(condition) {
        return Ok(if holds { a } else { b }.clone());
    }
    if let (Value::Scalar(a), Value::Scalar(b)) = (a, b) {
        return Ok(emit.op(Op::Select, &[condition, *a, *b]).into());
    }
    let mut cases: Vec<Aggregate> = a.cases().cloned().collect();
    for other in b.cases() {
        match cases.iter_mut().find(|case| case.kind.matches(&other.kind)) {
            Some(case) => *case = merge(emit, condition, case, other)?,
            None => cases.push(other.clone()),
        }
    }
    if let [only] = &cases[..] {
        return Ok(Value::Aggregate(only.clone()));
    }
    let Some(ty) = cases[0].kind.tag_type() else { return mismatch(emit, &cases[0].kind) };
    let cases: Vec<_> =
        (0..).zip(cases).map(|(k, case)| (case.kind.code().unwrap_or(k), case)).collect();
    let code_of = |kind: &Kind| {
        cases.iter().find(|(_, case)| case.kind.matches(kind)).map_or(0, |case| case.0)
    };
    let [first, second] = [a, b].map(|value| tag(emit, value, ty, code_of));
    Ok(Value::union(emit.op(Op::Select, &[condition, first, second]), cases))
}

fn merge(
    emit: &mut Emitter,
    condition: ir::Value,
    a: &Aggregate,
    b: &Aggregate,
) -> Flow<Aggregate> {
    let kind = match (&a.kind, &b.kind) {
        (Kind::Stored(a), Kind::Stored(b)) => Kind::Stored(Ownership::Frozen.max(*a.max(b))),
        (kind, _) => kind.clone(),
    };
    let fields = a.fields.iter().zip(&*b.fields).map(|(a, b)| select(emit, condition, a, b));
    Ok(Aggregate { kind, fields: fields.collect::<Flow<_>>()? })
}

/// The tag of `value` in a union whose codes `code_of` gives.
pub(super) fn tag(
    emit: &mut Emitter,
    value: &Value,
    ty: Type,
    code_of: impl Fn(&Kind) -> u32,
) -> ir::Value {
    let Value::Union(tag, cases) = value else {
        return emit.integer(ty, value.kind().map_or(0, code_of).into());
    };
    if emit.ty(*tag) == ty && cases.iter().all(|(code, case)| *code == code_of(&case.kind)) {
        return *tag;
    }
    let first = emit.integer(ty, code_of(&cases[0].1.kind).into());
    cases[1..].iter().fold(first, |chosen, (code, case)| {
        let (is_it, new) =
            (emit.is_case(*tag, *code), emit.integer(ty, code_of(&case.kind).into()));
        emit.op(Op::Select, &[is_it, new, chosen])
    })
}

/// The one of `options` whose code `tag` holds.
pub(super) fn choose(emit: &mut Emitter, tag: ir::Value, options: Vec<(u32, Value)>) -> Flow {
    let mut options = options.into_iter();
    let (_, first) = options.next().expect("a choice has options");
    options.try_fold(first, |chosen, (code, option)| {
        let is_it = emit.is_case(tag, code);
        select(emit, is_it, &option, &chosen)
    })
}

/// Two values of one type have different kinds, so they are variants of an enum without a mark.
pub(super) fn mismatch<T>(emit: &Emitter, kind: &Kind) -> Flow<T> {
    let name = kind.adt().map_or("this type", |adt| adt.name);
    emit.unsupported(&format!("tell the variants of `{name}` apart; put `#[restrict]` on it"))
}
