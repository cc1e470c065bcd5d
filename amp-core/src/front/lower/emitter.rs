//! Emits IR statements, and folds those whose operands are constant.

use std::{collections::HashMap, sync::Arc};

use super::{Flow, Stop};
use crate::{
    Error, ErrorKind,
    device::Target,
    front::{Scalar, syntax::Literal},
    ir::{
        self, Builder, Constant, Location, MathFunction, MemoryId, Op, Report, Space, Statement,
        Type,
    },
};

/// The most expressions and IR values that a kernel may have, once its calls are inlined.
pub const MAX_KERNEL_SIZE: usize = 1_000_000;

pub(super) struct Emitter {
    pub(super) ir: Builder,
    pub(super) target: Target,
    /// The latest place passed in the user's source.
    pub(super) location: Location,
    /// Statements that go before all others, so that what they define is in scope everywhere.
    prologue: ir::Body,
    constants: HashMap<Constant, ir::Value>,
    known: HashMap<ir::Value, Constant>,
    tables: HashMap<Arc<[u8]>, MemoryId>,
    expressions: usize,
}

impl Emitter {
    pub(super) fn new(ir: Builder, target: Target) -> Self {
        let (prologue, constants, known, tables) = Default::default();
        let location = ir.kernel().location;
        Self { ir, target, location, prologue, constants, known, tables, expressions: 0 }
    }

    pub(super) fn finish(self) -> ir::Kernel {
        let mut kernel = self.ir.finish();
        kernel.body.splice(..0, self.prologue);
        kernel
    }

    /// Counts `expressions` toward the kernel's size.
    pub(super) fn charge(&mut self, expressions: usize) -> Flow<()> {
        self.expressions = self.expressions.saturating_add(expressions);
        if self.expressions.saturating_add(self.ir.kernel().values.len()) <= MAX_KERNEL_SIZE {
            return Ok(());
        }
        self.unsupported(&format!(
            "have over {MAX_KERNEL_SIZE} operations once its calls are inlined; repeat them with a loop"
        ))
    }

    pub(super) fn unsupported<T>(&self, what: &str) -> Flow<T> {
        let message = format!("a kernel cannot {what}, near {}", self.location);
        Err(Stop::Error(Error::new(ErrorKind::Unsupported, message)))
    }

    /// Puts what `build` makes in the prologue.
    pub(super) fn hoisted<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.ir.open();
        let result = build(self);
        let body = self.ir.close(outer);
        self.prologue.extend(body);
        result
    }

    pub(super) fn push_all(&mut self, body: ir::Body) {
        body.into_iter().for_each(|statement| self.ir.push(statement));
    }

    pub(super) fn ty(&self, value: ir::Value) -> Type {
        self.ir.type_of(value)
    }

    /// What `scalar` is on this device.
    pub(super) fn scalar_type(&self, scalar: Scalar) -> Type {
        match scalar {
            Scalar::Size(is_signed) => Type::integer(is_signed, self.target.usize().bits()),
            other => other.host(),
        }
    }

    pub(super) fn constant(&mut self, constant: impl Into<Constant>) -> ir::Value {
        let constant = constant.into();
        if let Some(&value) = self.constants.get(&constant) {
            return value;
        }
        let value = self.hoisted(|emit| emit.ir.constant(constant));
        self.constants.insert(constant, value);
        self.known.insert(value, constant);
        value
    }

    pub(super) fn known(&self, value: ir::Value) -> Option<Constant> {
        self.known.get(&value).copied()
    }

    pub(super) fn known_bool(&self, value: ir::Value) -> Option<bool> {
        self.known(value).map(|holds| holds.bits() != 0)
    }

    pub(super) fn known_size(&self, value: ir::Value) -> Option<usize> {
        usize::try_from(self.known(value)?.integer()).ok()
    }

    /// `number as ty`.
    pub(super) fn integer(&mut self, ty: Type, number: i128) -> ir::Value {
        match ty.is_float() {
            true => self.constant(Op::Cast(ty).evaluate(&[(number as f64).into()])),
            false => self.constant(Constant::wide(ty, number as u128)),
        }
    }

    pub(super) fn usize(&mut self, number: usize) -> ir::Value {
        self.integer(self.target.usize(), number as i128)
    }

    /// A literal of type `ty`, or of the type that Rust falls back to if it cannot have that.
    pub(super) fn literal(&mut self, literal: Literal, ty: Type) -> Flow<ir::Value> {
        let Literal { digits, is_float } = literal;
        let value = match (is_float, ty) {
            (true, Type::F32) => digits.parse::<f32>().ok().map(|number| self.constant(number)),
            (true, _) => digits.parse::<f64>().ok().map(|number| self.constant(number)),
            (false, _) => {
                let ty = if ty.is_integer() { ty } else { Type::I32 };
                let magnitude = digits.trim_start_matches('-').parse::<u128>().ok();
                let fitting = magnitude.filter(|bits| bits.unbounded_shr(ty.bits()) == 0);
                let sign = if digits.starts_with('-') { -1 } else { 1 };
                fitting.map(|bits| self.integer(ty, (bits as i128).wrapping_mul(sign)))
            }
        };
        let refusal = || format!("hold {digits} in {} bits on this device", ty.bits());
        value.map_or_else(|| self.unsupported(&refusal()), Ok)
    }

    /// Constant memory that holds `bytes`.
    pub(super) fn table(&mut self, name: &str, bytes: &[u8]) -> MemoryId {
        *self.tables.entry(bytes.into()).or_insert_with_key(|bytes| {
            self.ir.memory(name, Space::Table(bytes.clone()), bytes.len() as u32)
        })
    }

    pub(super) fn op(&mut self, op: Op, operands: &[ir::Value]) -> ir::Value {
        match ir::fold(op, operands, self.ty(operands[0]), |value| self.known(value)) {
            Some(ir::Folded::Constant(constant)) => self.constant(constant),
            Some(ir::Folded::Operand(value)) => value,
            None => self.ir.apply(op, operands),
        }
    }

    /// An operation whose second operand is `number`, in the type of the first.
    pub(super) fn with(&mut self, op: Op, a: ir::Value, number: i128) -> ir::Value {
        let b = self.integer(self.ty(a), number);
        self.op(op, &[a, b])
    }

    pub(super) fn cast(&mut self, value: ir::Value, to: Type) -> ir::Value {
        match (self.ty(value), to) {
            (Type::Bool, Type::Bool) => value,
            (_, Type::Bool) => self.with(Op::Ne, value, 0),
            (Type::Bool, _) if to.is_float() => {
                let number = self.op(Op::Cast(Type::U32), &[value]);
                self.op(Op::Cast(to), &[number])
            }
            _ => self.op(Op::Cast(to), &[value]),
        }
    }

    /// The bits of `value` as a `to`. An integer may change its width.
    pub(super) fn bitcast(&mut self, value: ir::Value, to: Type) -> ir::Value {
        match self.ty(value) {
            from if from != to && (from.is_float() || to.is_float()) => {
                self.op(Op::Bitcast(to), &[value])
            }
            _ => self.cast(value, to),
        }
    }

    /// The low and the high half of an integer of 64 or 128 bits.
    pub(super) fn halves(&mut self, value: ir::Value) -> [ir::Value; 2] {
        let bits = self.ty(value).bits() / 2;
        let high = self.with(Op::Shr, value, bits.into());
        [value, high].map(|half| self.cast(half, Type::integer(false, bits)))
    }

    /// The integer of type `ty` that has these unsigned halves.
    pub(super) fn concatenate(&mut self, halves: [ir::Value; 2], ty: Type) -> ir::Value {
        let [low, high] = halves.map(|half| self.cast(half, ty));
        let high = self.with(Op::Shl, high, (ty.bits() / 2).into());
        self.op(Op::Or, &[high, low])
    }

    /// Whether `0 <= index < bound`, for a bound that is not negative.
    pub(super) fn is_below(&mut self, index: ir::Value, bound: ir::Value) -> ir::Value {
        let ty = Type::integer(false, self.ty(index).bits().max(self.ty(bound).bits()));
        let operands = [index, bound].map(|operand| self.cast(operand, ty));
        self.op(Op::Lt, &operands)
    }

    /// Whether the `u32` `code` is that of a `char`.
    pub(super) fn is_char(&mut self, code: ir::Value) -> ir::Value {
        // This moves the surrogates to 0..0x800, and from there past all other codes.
        let moved = self.with(Op::Xor, code, 0xd800);
        let moved = self.with(Op::Sub, moved, 0x800);
        self.with(Op::Lt, moved, 0x11_0000 - 0x800)
    }

    /// Whether `tag` says that a union holds its case `code`.
    pub(super) fn is_case(&mut self, tag: ir::Value, code: u32) -> ir::Value {
        match (self.ty(tag), code) {
            (Type::Bool, 0) => self.op(Op::Not, &[tag]),
            (Type::Bool, _) => tag,
            _ => self.with(Op::Eq, tag, code.into()),
        }
    }

    pub(super) fn all(&mut self, conditions: impl IntoIterator<Item = ir::Value>) -> ir::Value {
        let always = self.constant(true);
        conditions.into_iter().fold(always, |all, condition| self.op(Op::And, &[all, condition]))
    }

    /// What Rust's operator does, with the checks that it has in a release build.
    pub(super) fn arithmetic(&mut self, op: Op, a: ir::Value, b: ir::Value) -> ir::Value {
        let ty = self.ty(a);
        let never_faults = self.known(b).is_some_and(|divisor| divisor.integer() > 0);
        match op {
            Op::Rem if ty.is_float() => self.op(Op::Math(MathFunction::Rem), &[a, b]),
            Op::Div | Op::Rem if ty.is_integer() && !never_faults => {
                self.ir.divide(op, a, b, self.location)
            }
            Op::Shl | Op::Shr => {
                let count = self.cast(b, ty);
                self.op(op, &[a, count])
            }
            Op::Lt | Op::Le | Op::Gt | Op::Ge if ty == Type::Bool => {
                let operands = [a, b].map(|operand| self.cast(operand, Type::U32));
                self.op(op, &operands)
            }
            _ => self.op(op, &[a, b]),
        }
    }

    /// Faults unless `condition` holds. `describe` gets the numbers in `arguments`.
    pub(super) fn check(
        &mut self,
        condition: ir::Value,
        kind: ErrorKind,
        arguments: Vec<ir::Value>,
        describe: impl Fn(&[i128]) -> String + Send + Sync + 'static,
    ) {
        if self.known_bool(condition) == Some(true) {
            return;
        }
        let types: Vec<_> = arguments.iter().map(|&argument| self.ty(argument)).collect();
        let describe = move |bits: &[u64]| {
            let numbers =
                types.iter().zip(bits).map(|(&ty, &bits)| Constant::new(ty, bits).integer());
            describe(&numbers.collect::<Vec<_>>())
        };
        let site = self.ir.site(self.location, Report::Fault(kind), Arc::new(describe));
        self.ir.push(Statement::Check { condition, site, arguments });
    }

    /// Faults unless `index` is inside `extent`.
    pub(super) fn check_bounds(&mut self, name: &str, index: &[ir::Value], extent: &[ir::Value]) {
        let inside: Vec<_> =
            index.iter().zip(extent).map(|(&index, &bound)| self.is_below(index, bound)).collect();
        let (inside, name, rank) = (self.all(inside), name.to_owned(), index.len());
        self.check(inside, ErrorKind::OutOfBounds, [index, extent].concat(), move |numbers| {
            ir::out_of_bounds(&name, &numbers[..rank], &numbers[rank..])
        });
    }

    /// Ends a path on which a check has failed for certain, in case the device goes on.
    pub(super) fn stop<T>(&mut self) -> Flow<T> {
        if let Some(Statement::Check { site, arguments, .. }) = self.ir.kernel().body.last() {
            self.ir.push(Statement::Fail { site: *site, arguments: arguments.clone() });
        }
        Err(Stop::Diverged)
    }
}
