//! Prints and panics.

use std::sync::Arc;

use super::{Evaluator, expression};
use crate::{
    ErrorKind,
    front::{
        Adt, Fact,
        lower::{
            Context, Flow, Stop, inputs,
            place::{self, Place},
            value::{Aggregate, Kind, Value},
        },
        syntax::{Expr, Position},
    },
    ir::{self, Constant, Report, Statement, Stream},
};

pub(super) fn message(
    ev: &mut Evaluator,
    stream: Option<Stream>,
    fact: usize,
    values: &'static [Expr],
    position: Position,
) -> Flow {
    let Fact::Message(types, format) = ev.fact(fact) else {
        unreachable!("a message has a format")
    };
    let (types, format, mut arguments) = (types.clone(), *format, Vec::new());
    for (value, ty) in expression::values(ev, values)?.into_iter().zip(&types) {
        inputs::flatten(&mut ev.cx, &Place::Value(value), ty, &mut arguments)?;
    }
    let types: Vec<_> = arguments.iter().map(|&argument| ev.cx.emit.ty(argument)).collect();
    let describe = move |bits: &[u64]| {
        // The sign is extended, since the host's `isize` may be wider than the device's.
        let extended =
            types.iter().zip(bits).map(|(&ty, &bits)| Constant::new(ty, bits).integer() as u64);
        format(&extended.collect::<Vec<_>>())
    };
    let (location, ir) = (ev.locate(position), &mut ev.cx.emit.ir);
    let site = ir.site(
        location,
        stream.map_or(Report::Fault(ErrorKind::Panic), Report::Print),
        Arc::new(describe),
    );
    if stream.is_none() {
        ir.push(Statement::Fail { site, arguments });
        return Err(Stop::Diverged);
    }
    ir.push(Statement::Print { site, arguments });
    Ok(Value::unit())
}

/// The string that `value` is, or else a stand-in for one that only the running kernel knows.
pub(super) fn text(cx: &mut Context, value: &Value) -> Flow<String> {
    Ok(match place::peeled(cx, value)? {
        Place::Value(Value::Aggregate(Aggregate { kind: Kind::Text(bytes), .. })) => {
            String::from_utf8_lossy(bytes).into()
        }
        _ => "explicit panic".to_owned(),
    })
}

/// Panics with `cause` unless `condition` holds.
pub(super) fn require(cx: &mut Context, condition: ir::Value, cause: &Value) -> Flow<()> {
    let cause = text(cx, cause)?;
    cx.emit.check(condition, ErrorKind::Panic, Vec::new(), move |_| cause.clone());
    if cx.emit.known_bool(condition) == Some(false) { cx.emit.stop() } else { Ok(()) }
}

/// The value of an `Option` or a `Result`. The error of a view's method is reported as it is.
pub(super) fn unwrap(cx: &mut Context, value: &Value, cause: &Value) -> Flow {
    let Some(&Kind::Adt(adt, _)) = value.kind() else { return Err(Stop::Diverged) };
    let (whole, success) =
        (Place::Value(value.clone()), Kind::Adt(adt, usize::from(adt.id == Adt::option().id)));
    let succeeded = place::is_variant(cx, &whole, &success)?;
    let mut errors =
        value.cases().filter(|case| !case.kind.matches(&success)).flat_map(|case| &*case.fields);
    match errors.next() {
        Some(Value::Aggregate(Aggregate { kind: Kind::Fault(describe), fields })) => {
            let (describe, numbers) =
                (describe.clone(), inputs::scalars(cx, &Value::tuple(fields.iter().cloned()))?);
            cx.emit.check(succeeded, ErrorKind::InvalidArgument, numbers, move |numbers| {
                describe(numbers)
            });
            if cx.emit.known_bool(succeeded) == Some(false) {
                return cx.emit.stop();
            }
        }
        _ => require(cx, succeeded, cause)?,
    }
    place::part(cx, &whole, &success, 0).and_then(|own| place::read(cx, &own))
}
