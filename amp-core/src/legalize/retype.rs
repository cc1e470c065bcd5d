//! Rebuilds a kernel with some of its types held in others.
//!
//! This part is the same for every type: variables, parameters, memory, control flow and sites. A
//! [`Representation`] supplies the operations.

use std::{collections::HashMap, sync::Arc};

use smallvec::{SmallVec, smallvec};

use super::{dead_code, emitter::Emitter, expr::Expr};
use crate::{
    analysis::Interval,
    ir::{
        Address, AtomicOp, Body, Constant, Expression, Field, Kernel, Op, ScalarParameter, SiteId,
        Statement, Subscript, TextureAccess, TextureOp, Type, Value, Variable,
    },
};

/// What holds one scalar, the least significant part first.
pub(super) type Parts<T> = SmallVec<[T; 2]>;

/// How a pass holds the types that it removes, and computes with them.
pub(super) trait Representation {
    /// The type of the parts that hold a `ty`, and how many there are.
    fn parts(&self, ty: Type) -> (Type, u32);

    /// `op`, whose last operand has the type `from` in the old kernel, and whose result `to`.
    fn apply<'a>(&self, op: Op, from: Type, to: Type, operands: &[&[Expr<'a>]]) -> Parts<Expr<'a>>;

    /// What the uses of `value`, of the old kernel, get in place of `part`.
    fn defined<'a>(&self, _value: Value, part: Expr<'a>) -> Expr<'a> {
        part
    }

    /// What a `variable` of the old kernel is known to hold.
    fn contents(&self, _variable: Variable) -> Option<Interval> {
        None
    }
}

/// The new kernel numbers its values, variables and parameters afresh. Its launches take the same
/// arguments, and its faults and prints give the same text.
pub(super) fn retype(old: &Kernel, pass: &str, representation: &dyn Representation) -> Kernel {
    let (mut parameters, mut first_parameters) = (Vec::new(), Vec::new());
    for parameter in &old.parameters {
        let (ty, count) = representation.parts(parameter.ty);
        first_parameters.push(parameters.len());
        parameters.extend((0..count).map(|part| ScalarParameter {
            ty,
            shift: parameter.shift + part * ty.bits(),
            ..parameter.clone()
        }));
    }
    let code = Emitter::folding(Kernel {
        name: old.name.clone(),
        parameters,
        memories: old.memories.clone(),
        values: Vec::new(),
        variables: Vec::new(),
        sites: old.sites.clone(),
        body: Body::new(),
        ..*old
    });
    Retyper {
        old,
        representation,
        code: &code,
        first_parameters,
        values: vec![Parts::new(); old.values.len()],
        variables: vec![Parts::new(); old.variables.len()],
        sites: HashMap::new(),
    }
    .statements(&old.body);
    let mut kernel = code.finish();
    dead_code::eliminate(&mut kernel);
    kernel.assert_valid(pass);
    kernel
}

struct Retyper<'a> {
    old: &'a Kernel,
    representation: &'a dyn Representation,
    code: &'a Emitter,
    /// These three are indexed as in the old kernel.
    first_parameters: Vec<usize>,
    values: Vec<Parts<Expr<'a>>>,
    variables: Vec<Parts<Variable>>,
    /// The sites that stand in for an old one with arguments of the given types.
    sites: HashMap<(SiteId, Vec<Type>), SiteId>,
}

impl<'a> Retyper<'a> {
    fn statements(&mut self, body: &[Statement]) {
        body.iter().for_each(|statement| self.statement(statement));
    }

    fn nested(&mut self, body: &[Statement]) -> Body {
        self.code.nested(|| self.statements(body)).0
    }

    fn statement(&mut self, statement: &Statement) {
        let new = match statement {
            Statement::Let(value, expression) => {
                let parts = self.expression(self.old.type_of(*value), expression);
                return self.define(*value, parts);
            }
            Statement::Declare(variable, value) => {
                let name = self.old.variables[variable.index()].name.as_deref();
                let parts = self.values[value.index()].iter();
                let declared = parts.map(|part| self.code.builder().declare(part.value, name));
                return self.variables[variable.index()] = declared.collect();
            }
            Statement::Assign(variable, value) => {
                let parts =
                    self.variables[variable.index()].iter().zip(&self.values[value.index()]);
                return parts.for_each(|(&to, from)| self.code.builder().assign(to, from.value));
            }
            Statement::Load { address, fields } => return self.load(address, fields),
            Statement::Store { address, fields } => {
                let address = self.address(address);
                let parts = |field: &Field| self.fields(field, &self.values[field.value.index()]);
                Statement::Store { address, fields: fields.iter().flat_map(parts).collect() }
            }
            Statement::Atomic { address, offset, op, operand, old } => {
                let (address, operand) = (self.address(address), self.whole(*operand));
                let op = match *op {
                    AtomicOp::CompareExchange { expected } => {
                        AtomicOp::CompareExchange { expected: self.whole(expected) }
                    }
                    op => op,
                };
                let result = self.code.builder().atomic(&address, *offset, op, operand);
                return self.define_whole(*old, result);
            }
            Statement::Texture(access) => return self.texture(access),
            Statement::If { condition, then, otherwise } => Statement::If {
                condition: self.whole(*condition),
                then: self.nested(then),
                otherwise: self.nested(otherwise),
            },
            Statement::Block(label, body) => Statement::Block(*label, self.nested(body)),
            Statement::Loop(label, body) => Statement::Loop(*label, self.nested(body)),
            Statement::Break(_) | Statement::Barrier(..) | Statement::Fence(_) => statement.clone(),
            Statement::Check { condition, site, arguments } => {
                let (site, arguments) = self.report(*site, arguments);
                Statement::Check { condition: self.whole(*condition), site, arguments }
            }
            Statement::Fail { site, arguments } => {
                let (site, arguments) = self.report(*site, arguments);
                Statement::Fail { site, arguments }
            }
            Statement::Print { site, arguments } => {
                let (site, arguments) = self.report(*site, arguments);
                Statement::Print { site, arguments }
            }
        };
        self.code.builder().push(new);
    }

    fn define(&mut self, value: Value, mut parts: Parts<Expr<'a>>) {
        for part in &mut parts {
            *part = self.representation.defined(value, *part);
            // A constant is shared with other uses, which the name would not suit.
            if let (Some(name), None) = (&self.old.values[value.index()].name, part.known()) {
                self.code.builder().name(part.value, name);
            }
        }
        self.values[value.index()] = parts;
    }

    /// A value that has one part of its own width, in its old type.
    fn whole(&self, value: Value) -> Value {
        self.values[value.index()][0].bitcast(self.old.type_of(value)).value
    }

    /// The converse of [`Self::whole`].
    fn define_whole(&mut self, value: Value, whole: Value) {
        let (part, _) = self.representation.parts(self.old.type_of(value));
        self.define(value, smallvec![self.code.expr(whole).bitcast(part)]);
    }

    fn expression(&self, ty: Type, expression: &Expression) -> Parts<Expr<'a>> {
        let (code, (part, count)) = (self.code, self.representation.parts(ty));
        let define = |expression, known: Option<Interval>| {
            let value = code.builder().define(part, expression);
            code.assume(value, known.unwrap_or(Interval::any(part)));
            code.expr(value)
        };
        match *expression {
            Expression::Constant(constant) => {
                let bits =
                    |k| Constant::from_integer(part, constant.integer() >> (k * part.bits()));
                (0..count).map(|k| code.constant(bits(k))).collect()
            }
            Expression::Parameter(index) => {
                let indices = (self.first_parameters[index]..).take(count as usize);
                indices.map(|index| define(Expression::Parameter(index), None)).collect()
            }
            Expression::Id(..) | Expression::Extent(..) => {
                smallvec![define(expression.clone(), Some(Interval::new(0, i32::MAX)))]
            }
            Expression::Read(variable) => {
                let known = self.representation.contents(variable);
                let parts = self.variables[variable.index()].iter();
                parts.map(|&part| define(Expression::Read(part), known)).collect()
            }
            Expression::Apply(op, ref operands) => {
                let from = self.old.type_of(operands[operands.len() - 1]);
                let parts = operands.iter().map(|operand| &self.values[operand.index()][..]);
                let parts: SmallVec<[_; 3]> = parts.collect();
                if self.is_kept(from) && self.is_kept(ty) {
                    let operands: SmallVec<[_; 3]> = parts.iter().map(|x| x[0].value).collect();
                    return smallvec![code.apply(op, &operands)];
                }
                self.representation.apply(op, from, ty, &parts)
            }
        }
    }

    fn is_kept(&self, ty: Type) -> bool {
        self.representation.parts(ty) == (ty, 1)
    }

    /// The fields that take the place of `field`.
    fn fields(&self, field: &Field, parts: &[Expr]) -> Parts<Field> {
        let one = |(k, part): (u32, &Expr)| Field {
            offset: field.offset + k * part.ty().bytes(),
            ty: if field.ty.bits() < part.ty().bits() { field.ty } else { part.ty() },
            value: part.value,
        };
        (0..).zip(parts).map(one).collect()
    }

    fn load(&mut self, address: &Address, old_fields: &[Field]) {
        let address = self.address(address);
        let (mut fields, mut loaded) = (Vec::new(), Vec::new());
        for field in old_fields {
            let (ty, count) = self.representation.parts(self.old.type_of(field.value));
            let new = |_| self.code.expr(self.code.builder().new_value(ty));
            let parts: Parts<_> = (0..count).map(new).collect();
            // A negative number that is extended to an unsigned type is no longer itself.
            if field.ty.bits() < ty.bits() && Interval::any(field.ty).fits(ty) {
                self.code.assume(parts[0].value, Interval::any(field.ty));
            }
            fields.extend(self.fields(field, &parts));
            loaded.push((field.value, parts));
        }
        self.code.builder().push(Statement::Load { address, fields });
        loaded.into_iter().for_each(|(value, parts)| self.define(value, parts));
    }

    /// Each index becomes its low part, after a check that the others are zero.
    fn address(&mut self, address: &Address) -> Address {
        let indices: Vec<_> = address.indices().collect();
        let high_parts = indices.iter().flat_map(|index| &self.values[index.index()][1..]);
        let condition = high_parts.copied().reduce(|a, b| a | b).map(|high| high.eq(0));
        if let Some(condition) = condition.filter(|holds| holds.known() != Some(1)) {
            let (site, mut arguments) = self.report(address.site, &indices);
            let mut builder = self.code.builder();
            let axes = 0..address.coordinates.len();
            arguments.extend(axes.map(|axis| builder.extent(address.memory, axis)));
            builder.push(Statement::Check { condition: condition.value, site, arguments });
        }
        let low = |index: Value| self.values[index.index()][0].value;
        let subscript = |old: &Subscript| Subscript { index: low(old.index), ..*old };
        let coordinates = address.coordinates.iter().copied().map(low).collect();
        let subscripts = address.subscripts.iter().map(subscript).collect();
        let types = indices.iter().map(|&index| match self.values[index.index()][..] {
            [low, _] => low.ty(),
            _ => self.old.type_of(index),
        });
        let site = self.site(address.site, types.collect());
        Address { memory: address.memory, coordinates, subscripts, site }
    }

    fn texture(&mut self, access: &TextureAccess) {
        let TextureAccess { op, memory, format, level, channels, .. } = *access;
        let coordinates = access.coordinates.iter().map(|&value| self.whole(value)).collect();
        let stored = (op == TextureOp::Store).then(|| channels.map(|value| self.whole(value)));
        let level = self.whole(level);
        let results = self.code.builder().texture(op, memory, format, coordinates, level, stored);
        access.results().iter().zip(results).for_each(|(&old, new)| self.define_whole(old, new));
    }

    fn report(&mut self, site: SiteId, arguments: &[Value]) -> (SiteId, Vec<Value>) {
        let site = self.site(site, arguments.iter().map(|&x| self.old.type_of(x)).collect());
        let parts = arguments.iter().flat_map(|argument| &self.values[argument.index()]);
        (site, parts.map(|part| part.value).collect())
    }

    /// A site that puts arguments of `types` together again on the host, and hands them to `site`.
    /// It passes on any further ones as they are.
    fn site(&mut self, site: SiteId, types: Vec<Type>) -> SiteId {
        let layout: Vec<_> = types.iter().map(|&ty| (ty, self.representation.parts(ty))).collect();
        if layout.iter().all(|(ty, (part, _))| ty.bits() == part.bits()) {
            return site;
        }
        *self.sites.entry((site, types)).or_insert_with(|| {
            let old = self.old.sites[site.index()].clone();
            let describe = move |parts: &[u64]| {
                let mut parts = parts.iter().copied();
                let join = |&(ty, (part, count)): &(Type, (Type, u32))| {
                    let placed = (0..count).zip(&mut parts).map(|(k, x)| x << (k * part.bits()));
                    Constant::new(ty, placed.fold(0, |all, one| all | one)).bits()
                };
                let mut arguments: Vec<_> = layout.iter().map(join).collect();
                arguments.extend(parts);
                (old.describe)(&arguments)
            };
            self.code.builder().site(old.location, old.report, Arc::new(describe))
        })
    }
}
