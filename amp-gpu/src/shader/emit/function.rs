//! Appends scalar expressions and statements to a naga function.

use amp_core::{
    ir::{Constant, Type},
    stack,
};
use naga::{BinaryOperator, Block, Expression, Handle, Literal, Span, Statement};

use super::{ShaderEmitter, float::Producer};

pub(super) type NagaNode = Handle<Expression>;

pub(super) const SPAN: Span = Span::UNDEFINED;

/// naga's writers recurse into operands that have no name, so longer chains get one.
const MAX_DEPTH: u8 = 12;

/// A scalar in the shader.
#[derive(Clone, Copy)]
pub(super) struct ShaderValue {
    pub(super) node: NagaNode,
    pub(super) ty: Type,
    pub(super) origin: KnownAs,
    pub(super) producer: Producer,
    depth: u8,
}

/// What is known of an operand before the shader runs.
#[derive(Clone, Copy)]
pub(super) enum KnownAs {
    Constant(Constant),
    /// This word of the uniform block.
    Parameter(usize),
    /// The item's coordinate along this axis.
    Item(usize),
    Computed,
}

impl ShaderValue {
    pub(super) fn new(node: NagaNode, ty: Type) -> Self {
        Self { node, ty, origin: KnownAs::Computed, producer: Producer::Opaque, depth: 0 }
    }

    pub(super) fn constant(self) -> Option<Constant> {
        match self.origin {
            KnownAs::Constant(constant) => Some(constant),
            _ => None,
        }
    }

    pub(super) fn from(self, origin: KnownAs) -> Self {
        Self { origin, ..self }
    }

    pub(super) fn produced_by(self, producer: Producer) -> Self {
        Self { producer, ..self }
    }
}

/// A pointer to a scalar.
#[derive(Clone, Copy)]
pub(super) struct ScalarPointer {
    pub(super) pointer: NagaNode,
    pub(super) ty: Type,
}

pub(super) fn scalar(ty: Type) -> naga::Scalar {
    match ty {
        Type::Bool => naga::Scalar::BOOL,
        Type::I32 => naga::Scalar::I32,
        Type::U32 => naga::Scalar::U32,
        Type::F32 => naga::Scalar::F32,
        Type::I64 => naga::Scalar::I64,
        Type::U64 => naga::Scalar::U64,
        Type::F64 => naga::Scalar::F64,
        _ => unreachable!("{ty} has been legalised"),
    }
}

impl ShaderEmitter<'_> {
    pub(super) fn ty(&mut self, inner: naga::TypeInner) -> Handle<naga::Type> {
        self.module.types.insert(naga::Type { name: None, inner }, SPAN)
    }

    pub(super) fn scalar_type(&mut self, ty: Type) -> Handle<naga::Type> {
        self.ty(naga::TypeInner::Scalar(scalar(ty)))
    }

    pub(super) fn push(&mut self, statement: Statement) {
        self.block.push(statement, SPAN);
    }

    /// Evaluates `expression` here.
    pub(super) fn node(&mut self, expression: Expression) -> NagaNode {
        let is_result = matches!(
            expression,
            Expression::AtomicResult { .. } | Expression::WorkGroupUniformLoadResult { .. }
        );
        let emitted = !expression.needs_pre_emit() && !is_result;
        let node = self.function.expressions.append(expression, SPAN);
        if emitted {
            self.push(Statement::Emit(naga::Range::new_from_bounds(node, node)));
        }
        node
    }

    /// Evaluates `expression`, which has `operands` and gives a `ty`.
    pub(super) fn compute(
        &mut self,
        ty: Type,
        operands: &[ShaderValue],
        expression: Expression,
    ) -> ShaderValue {
        let mut result = ShaderValue::new(self.node(expression), ty);
        result.depth = 1 + operands.iter().map(|operand| operand.depth).max().unwrap_or(0);
        if result.depth > MAX_DEPTH {
            result = self.named(result, "part");
        }
        result
    }

    /// Binds `operand` to `name`, unless it has a name or is a literal.
    pub(super) fn named(&mut self, operand: ShaderValue, name: &str) -> ShaderValue {
        if !self.function.expressions[operand.node].needs_pre_emit() {
            self.function.named_expressions.entry(operand.node).or_insert_with(|| name.to_owned());
        }
        ShaderValue { depth: 0, ..operand }
    }

    pub(super) fn constant(&mut self, constant: impl Into<Constant>) -> ShaderValue {
        let constant = constant.into();
        let (ty, bits) = (constant.ty(), constant.bits());
        let literal = match ty {
            Type::F32 | Type::F64 if bits != 0 && !has_literal(constant) => {
                return self.hidden_constant(constant).from(KnownAs::Constant(constant));
            }
            Type::Bool => Literal::Bool(bits != 0),
            Type::I32 => Literal::I32(bits as i32),
            Type::U32 => Literal::U32(bits as u32),
            Type::F32 => Literal::F32(f32::from_bits(bits as u32)),
            Type::I64 => Literal::I64(bits as i64),
            Type::U64 => Literal::U64(bits),
            Type::F64 => Literal::F64(f64::from_bits(bits)),
            ty => unreachable!("{ty} has been legalised"),
        };
        ShaderValue::new(self.node(Expression::Literal(literal)), ty)
            .from(KnownAs::Constant(constant))
    }

    /// The constant of type `ty` with the low bits of `bits`.
    pub(super) fn bits(&mut self, ty: Type, bits: u64) -> ShaderValue {
        self.constant(Constant::new(ty, bits))
    }

    /// The native operator, which gives a `ty`.
    pub(super) fn binary(
        &mut self,
        op: BinaryOperator,
        ty: Type,
        a: ShaderValue,
        b: ShaderValue,
    ) -> ShaderValue {
        let (left, right) = (a.node, b.node);
        self.compute(ty, &[a, b], Expression::Binary { op, left, right })
    }

    pub(super) fn unary(&mut self, op: naga::UnaryOperator, a: ShaderValue) -> ShaderValue {
        self.compute(a.ty, &[a], Expression::Unary { op, expr: a.node })
    }

    /// The built-in function, which gives the type of its operands.
    pub(super) fn builtin(
        &mut self,
        fun: naga::MathFunction,
        operands: &[ShaderValue],
    ) -> ShaderValue {
        let [arg1, arg2] = [1, 2].map(|k| operands.get(k).map(|operand| operand.node));
        let call = Expression::Math { fun, arg: operands[0].node, arg1, arg2, arg3: None };
        self.compute(operands[0].ty, operands, call)
    }

    /// A variable that starts as zero.
    pub(super) fn local(&mut self, name: &str, ty: Type) -> ScalarPointer {
        let handle = self.scalar_type(ty);
        ScalarPointer { pointer: self.local_of(name, handle), ty }
    }

    pub(super) fn local_of(&mut self, name: &str, ty: Handle<naga::Type>) -> NagaNode {
        let variable = naga::LocalVariable { name: Some(name.to_owned()), ty, init: None };
        let variable = self.function.local_variables.append(variable, SPAN);
        self.node(Expression::LocalVariable(variable))
    }

    pub(super) fn read(&mut self, place: ScalarPointer) -> ShaderValue {
        self.compute(place.ty, &[], Expression::Load { pointer: place.pointer })
    }

    pub(super) fn write(&mut self, place: ScalarPointer, value: ShaderValue) {
        self.push(Statement::Store { pointer: place.pointer, value: value.node });
    }

    pub(super) fn set(&mut self, place: ScalarPointer, constant: impl Into<Constant>) {
        let value = self.constant(constant);
        self.write(place, value);
    }

    /// The statements that `emit` makes, apart from the current block.
    pub(super) fn nested<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> (Block, T) {
        let outer = std::mem::take(&mut self.block);
        self.nesting += 1;
        let result = stack::ensure(|| emit(self));
        self.nesting -= 1;
        (std::mem::replace(&mut self.block, outer), result)
    }

    /// Runs what `emit` makes if `condition` holds.
    pub(super) fn when<T>(
        &mut self,
        condition: ShaderValue,
        emit: impl FnOnce(&mut Self) -> T,
    ) -> T {
        if condition.constant() == Some(true.into()) {
            return emit(self);
        }
        let (accept, result) = self.nested(emit);
        self.push(Statement::If { condition: condition.node, accept, reject: Block::new() });
        result
    }

    pub(super) fn break_if(&mut self, condition: ShaderValue) {
        self.when(condition, |this| this.push(Statement::Break));
    }

    /// Repeats what `emit` makes until it breaks.
    pub(super) fn repeat<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let (body, result) = self.nested(emit);
        self.push(Statement::Loop { body, continuing: Block::new(), break_if: None });
        result
    }

    /// Evaluates what `emit` makes at the start of the shader, in scope for all of it.
    pub(super) fn at_start<T>(&mut self, emit: impl FnOnce(&mut Self) -> T) -> T {
        let (mut block, result) = self.nested(emit);
        self.function.body.append(&mut block);
        result
    }
}

/// Other floats have none, or one that a shader compiler may change. The greatest is printed rounded
/// up, which Tint refuses.
fn has_literal(constant: Constant) -> bool {
    let size = constant.float().abs();
    match constant.ty() {
        Type::F32 => (f32::MIN_POSITIVE..f32::MAX).contains(&(size as f32)),
        _ => size.is_normal(),
    }
}
