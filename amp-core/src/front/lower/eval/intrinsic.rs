//! What each [`Intrinsic`] does.

use super::{
    Evaluator, call, convert, message, method,
    places::{self, Access},
};
use crate::{
    ErrorKind,
    device::Target,
    front::{
        Adt, Intrinsic, Ty,
        lower::{
            Context, Flow, control, inputs,
            place::{self, Place},
            select::select,
            sequence,
            value::{Kind, Value},
            view,
        },
        syntax::BindingMode,
    },
    ir::{self, AtomicOp, Op, Statement, TextureFormat, TextureOp, Type},
};

pub(super) fn apply(ev: &mut Evaluator, intrinsic: Intrinsic, arguments: &[Value]) -> Flow {
    use Intrinsic::*;
    let number = |cx: &mut Context, position: usize| place::scalar(cx, arguments[position].clone());
    let cx = &mut ev.cx;
    Ok(match intrinsic {
        Apply(op) => {
            let operands = (0..arguments.len())
                .map(|position| number(cx, position))
                .collect::<Flow<Vec<_>>>()?;
            cx.emit.op(op, &operands).into()
        }
        Cast(ty) => convert::target(ev, ty).and_then(|ty| convert::cast(ev, &ty, &arguments[0]))?,
        CastLike => {
            let (own, like) = (number(cx, 0)?, number(cx, 1)?);
            cx.emit.cast(own, cx.emit.ty(like)).into()
        }
        Bitcast(ty) => {
            let (mut parts, ty) =
                (inputs::scalars(cx, &arguments[0])?.into_iter(), convert::target(ev, ty)?);
            inputs::compose(&mut ev.cx, &ty, &mut |cx, ty| match parts.next() {
                Some(part) => cx.emit.bitcast(part, ty),
                None => cx.emit.integer(ty, 0),
            })?
        }
        Unsigned | Signed => {
            let own = number(cx, 0)?;
            cx.emit
                .bitcast(own, Type::integer(matches!(intrinsic, Signed), cx.emit.ty(own).bits()))
                .into()
        }
        BitcastLike => {
            let (own, like) = (number(cx, 0)?, number(cx, 1)?);
            cx.emit.bitcast(own, cx.emit.ty(like)).into()
        }
        Bits => number(cx, 0).map(|own| cx.emit.constant(cx.emit.ty(own).bits()))?.into(),
        IsSigned => number(cx, 0).map(|own| cx.emit.constant(cx.emit.ty(own).is_signed()))?.into(),
        IsFloat => {
            let first = inputs::scalars(cx, &arguments[0])?.first().copied();
            cx.emit.constant(first.is_some_and(|own| cx.emit.ty(own).is_float())).into()
        }
        IsScalar => cx.emit.constant(matches!(arguments[0], Value::Scalar(_))).into(),
        IsConstant => {
            number(cx, 0).map(|own| cx.emit.constant(cx.emit.known(own).is_some()))?.into()
        }
        IsGpu => cx.emit.constant(cx.emit.target == Target::Gpu).into(),
        Identity => arguments[0].clone(),
        Select => number(cx, 0)
            .and_then(|holds| select(&mut cx.emit, holds, &arguments[1], &arguments[2]))?,
        Require => number(cx, 0)
            .and_then(|holds| message::require(cx, holds, &arguments[1]))
            .map(|()| Value::unit())?,
        Unwrap => message::unwrap(cx, &arguments[0], &arguments[1])?,
        Call(selector) => method::call(ev, selector, arguments)?,
        IsMarked(selector) => cx.emit.constant(cx.impls.function(selector).is_some()).into(),
        Dispatch(own) => method::dispatch(ev, own, arguments)?,
        Implements(own) => {
            let exists = method::find_by_value(ev, own, &arguments[0])?.is_some();
            ev.cx.emit.constant(exists).into()
        }
        Len => elements(ev, &arguments[0])
            .and_then(|(own, _)| sequence::length(&mut ev.cx, &own))?
            .into(),
        Element => {
            let ((own, mode), cx) = (elements(ev, &arguments[0])?, &mut ev.cx);
            let element =
                number(cx, 1).and_then(|index| sequence::element(cx, &own, index, None))?;
            match mode {
                BindingMode::Mutable => element.mutable(&mut cx.emit),
                _ => place::take(cx, &element, mode)?,
            }
        }
        Subslice => {
            let ((own, mode), cx) = (elements(ev, &arguments[0])?, &mut ev.cx);
            let (start, length) = (number(cx, 1)?, number(cx, 2)?);
            sequence::subslice(cx, &own, start, length)
                .and_then(|part| place::take(cx, &part, mode))?
        }
        Bounds => {
            let bounds =
                number(cx, 1).and_then(|length| sequence::bounds(cx, &arguments[0], length))?;
            Value::tuple(bounds.map(Value::Scalar))
        }
        Generate(length) => {
            let element = Place::Value(arguments[0].clone());
            sequence::generated(ev, length, |ev, index| {
                call::apply(ev, &element, vec![index.into()])
            })?
        }
        Unroll => number(cx, 0)
            .and_then(|count| unroll(ev, count, &Place::Value(arguments[1].clone())))?,
        CheckBounds => {
            let (index, extent) =
                (view::components(cx, &arguments[0])?, view::components(cx, &arguments[1])?);
            let name = message::text(cx, &arguments[2])?;
            cx.emit.check_bounds(&name, &index, &extent);
            Value::unit()
        }
        Components => {
            let parts = view::components(cx, &arguments[0])?.into_iter().map(|mut part| {
                // An index out of bounds stays so.
                if !cx.emit.ty(part).is_signed() {
                    part = cx.emit.with(Op::Min, part, i32::MAX.into());
                }
                cx.emit.cast(part, Type::I32).into()
            });
            let parts: Vec<_> = parts.collect();
            Value::new(Kind::Array(parts.len()), parts)
        }
        CheckLevel => {
            let (level, count) = (number(cx, 0)?, number(cx, 1)?);
            let exists = cx.emit.is_below(level, count);
            cx.emit.check(exists, ErrorKind::OutOfBounds, vec![level, count], |numbers| {
                ir::no_such_level(numbers[0], numbers[1])
            });
            Value::unit()
        }
        Barrier(fence) if cx.emit.ir.kernel().tiled => {
            cx.emit.ir.barrier(fence, cx.emit.location);
            Value::unit()
        }
        Barrier(_) => return cx.emit.unsupported("wait at a barrier unless its domain is tiled"),
        Fence(fence) => {
            cx.emit.ir.push(Statement::Fence(fence));
            Value::unit()
        }
        Extent | Section | Project | Reshape | Atomic(_) | CompareExchange | Texture(..) => {
            let views =
                place::peeled(cx, &arguments[0]).and_then(|own| place::snapshot(cx, &own))?;
            control::each_choice(cx, &Place::Value(views), &mut |cx, own| {
                place::snapshot(cx, own)
                    .and_then(|own| on_view(cx, intrinsic, &own, &arguments[1..]))
            })?
        }
    })
}

/// The sequence that `value` is or leads to, and how it is borrowed.
fn elements(ev: &mut Evaluator, value: &Value) -> Flow<(Place, BindingMode)> {
    let (own, mode) = place::referent(&mut ev.cx, &Place::Value(value.clone()), BindingMode::Move)?;
    let access = if mode == BindingMode::Mutable { Access::Write } else { Access::Read };
    Ok((places::autoderef(ev, &own, access, &|_| false)?, mode))
}

/// Constant positions index variables directly.
fn unroll(ev: &mut Evaluator, count: ir::Value, body: &Place) -> Flow {
    let run = |ev: &mut Evaluator, position: ir::Value| {
        call::apply(ev, body, vec![position.into()]).map(drop)
    };
    let ty = ev.cx.emit.ty(count);
    match ev.cx.emit.known_size(count).filter(|&count| count <= 2 * Ty::MAX_UNPACKED_SCALARS) {
        Some(count) => (0..count as i128).try_for_each(|position| {
            let position = ev.cx.emit.integer(ty, position);
            run(ev, position)
        })?,
        None => {
            let (label, start) = (ev.cx.emit.ir.label(), ev.cx.emit.integer(ty, 0));
            control::counted(ev, label, [start, count], run)?;
        }
    }
    Ok(Value::unit())
}

fn on_view(cx: &mut Context, intrinsic: Intrinsic, own: &Value, arguments: &[Value]) -> Flow {
    let mut components = |position: usize| view::components(cx, &arguments[position]);
    match intrinsic {
        Intrinsic::Section => {
            let (origin, extent) = (components(0)?, components(1)?);
            view::section(&mut cx.emit, own, &origin, &extent)
        }
        Intrinsic::Project => {
            components(0).and_then(|first| view::project(&mut cx.emit, own, first[0]))
        }
        Intrinsic::Reshape => {
            components(0).and_then(|extent| view::reshape(&mut cx.emit, own, &extent))
        }
        Intrinsic::Atomic(op) => atomic(cx, own, &arguments[0], op, &arguments[1]),
        Intrinsic::CompareExchange => {
            let expected = place::scalar(cx, arguments[1].clone())?;
            atomic(cx, own, &arguments[0], AtomicOp::CompareExchange { expected }, &arguments[2])
        }
        Intrinsic::Texture(op, format) => texture(cx, own, op, format, arguments),
        _ => {
            let extent = view::extent(own);
            let parts =
                Value::new(Kind::Array(extent.len()), extent.into_iter().map(Value::Scalar));
            Ok(Value::new(Kind::Adt(Adt::coordinates(), 0), [parts]))
        }
    }
}

fn atomic(cx: &mut Context, own: &Value, index: &Value, op: AtomicOp, operand: &Value) -> Flow {
    let (element, operand) =
        (view::element(cx, own, index, "section")?, place::scalar(cx, operand.clone())?);
    control::each_choice(cx, &element, &mut |cx, element| {
        let Place::Memory(element) = element else { unreachable!("a view is in memory") };
        let address = element.address(&mut cx.emit);
        Ok(cx.emit.ir.atomic(&address, element.offset, op, operand).into())
    })
}

/// The `arguments` are the coordinates, the level, and for a store the bits of the channels. It gives
/// the bits of the channels.
fn texture(
    cx: &mut Context,
    own: &Value,
    op: TextureOp,
    format: TextureFormat,
    arguments: &[Value],
) -> Flow {
    let Some(memory) = view::argument(own) else {
        return cx.emit.unsupported("use this value as a texture");
    };
    let (coordinates, level) =
        (inputs::scalars(cx, &arguments[0])?, place::scalar(cx, arguments[1].clone())?);
    let stored = arguments.get(2).map(|bits| inputs::scalars(cx, bits)).transpose()?;
    let stored =
        stored.map(|bits| [0, 1, 2, 3].map(|k| cx.emit.bitcast(bits[k], format.channel_type())));
    let channels = cx.emit.ir.texture(op, memory, format, coordinates, level, stored);
    Ok(Value::new(
        Kind::Array(4),
        channels.map(|channel| cx.emit.bitcast(channel, Type::U32).into()),
    ))
}
