//! Patterns: testing them and binding their variables.

use super::{
    Flow, Lowering,
    place::{Declared, Place},
    value::Value,
};
use crate::{
    ir::{self, Op},
    syntax::Pattern,
};

impl Lowering<'_> {
    /// Binds the variables of `pattern`, and gives whether `subject` matches it.
    pub(super) fn test(&mut self, pattern: &'static Pattern, subject: Place) -> Flow<ir::Value> {
        self.test_in_mode(pattern, subject, false)
    }

    /// Binds a parameter or a loop's item. Unlike a part of it, the whole needs no copy.
    pub(super) fn bind(&mut self, pattern: &'static Pattern, value: Value) -> Flow<()> {
        match *pattern {
            Pattern::Binding {
                local,
                name,
                mutable: false,
                by_mut_ref: false,
                inner: Pattern::Wild,
            } => {
                self.frame.locals[local] = Some(Place::Value(self.name(value, name)));
                Ok(())
            }
            _ => self.test(pattern, Place::Value(value)).map(drop),
        }
    }

    /// `is_lent` says that the pattern has looked through a `&mut`, so that it binds references.
    fn test_in_mode(
        &mut self,
        pattern: &'static Pattern,
        subject: Place,
        is_lent: bool,
    ) -> Flow<ir::Value> {
        let parts_are_lent = is_lent || subject.is_reference();
        match *pattern {
            Pattern::Wild => Ok(self.constant(true)),
            Pattern::Binding { local, name, mutable, by_mut_ref, inner } => {
                let matches = self.test_in_mode(inner, subject.clone(), is_lent)?;
                let value = match by_mut_ref || is_lent {
                    true => self.lend(subject)?,
                    false => self.read(&subject)?,
                };
                self.frame.locals[local] = Some(match mutable {
                    true => self.allocate(value, name, Declared::Here)?,
                    false => Place::Value(self.name(value, name)),
                });
                Ok(matches)
            }
            Pattern::Reference(inner) => self.test_in_mode(inner, subject.dereferenced(), false),
            Pattern::Sequence(front, back) => {
                let length = self.length(&subject)?;
                let (has_rest, back) = (back.is_some(), back.unwrap_or_default());
                let named = front.len() + back.len();
                if named > length || (named < length && !has_rest) {
                    return Ok(self.constant(false));
                }
                let parts = front.iter().enumerate().chain((length - back.len()..).zip(back));
                let tests = parts.map(|(position, pattern)| {
                    let part = self.nth(&subject, position)?;
                    self.test_in_mode(pattern, part, parts_are_lent)
                });
                let tests = tests.collect::<Flow<Vec<_>>>()?;
                Ok(self.all(tests))
            }
            Pattern::Struct(fields) => {
                let tests = fields.iter().map(|(name, pattern)| {
                    let field = self.field(subject.clone(), name)?;
                    self.test_in_mode(pattern, field, parts_are_lent)
                });
                let tests = tests.collect::<Flow<Vec<_>>>()?;
                Ok(self.all(tests))
            }
            Pattern::Or(options) => options.iter().try_fold(self.constant(false), |any, option| {
                let matches = self.test_in_mode(option, subject.clone(), is_lent)?;
                Ok(self.op(Op::Or, &[any, matches]))
            }),
            Pattern::Range { start, end, inclusive } => {
                let above = self.compare_with(Op::Ge, &subject, start)?;
                let below =
                    self.compare_with(if inclusive { Op::Le } else { Op::Lt }, &subject, end)?;
                Ok(self.all([above, below]))
            }
            Pattern::Bool(_) | Pattern::Number(_) | Pattern::Constant(_) => {
                self.compare_with(Op::Eq, &subject, pattern)
            }
        }
    }

    fn compare_with(&mut self, op: Op, subject: &Place, pattern: &Pattern) -> Flow<ir::Value> {
        let subject = self.borrow(&subject.clone().referent())?;
        let other = match (pattern, &subject) {
            (Pattern::Bool(value), _) => self.constant(*value).into(),
            (Pattern::Number(literal), Value::Scalar(scalar)) => {
                self.literal(*literal, self.ty(*scalar))?.into()
            }
            (Pattern::Constant(fact), _) => self.named_constant("pattern", *fact)?,
            _ => return Ok(self.constant(true)),
        };
        match op {
            // rustc takes only constants with a derived `PartialEq` as patterns.
            Op::Eq => self.equal(subject, other, true),
            _ => {
                let operands = [self.scalar(subject)?, self.scalar(other)?];
                Ok(self.op(op, &operands))
            }
        }
    }

    /// `&mut place`.
    pub(super) fn lend(&mut self, place: Place) -> Flow {
        Ok(Value::reference(match place {
            Place::Value(temporary) => self.allocate(temporary, "temporary", Declared::Here)?,
            Place::Choice(..) if !place.is_assignable() => {
                let temporary = self.read(&place)?;
                self.allocate(temporary, "temporary", Declared::Here)?
            }
            Place::Memory(stored) => {
                // The index is checked here, even if nothing uses the reference.
                let address = self.address(&stored);
                self.ir.load(&address, &[]);
                Place::Memory(stored)
            }
            other => other,
        }))
    }

    /// Forgets the variables of a `let` without a value, so that their first assignment makes them.
    pub(super) fn declare_later(&mut self, pattern: &Pattern) {
        match pattern {
            Pattern::Binding { local, .. } => self.frame.locals[*local] = None,
            Pattern::Sequence(front, back) => front
                .iter()
                .chain(back.unwrap_or_default())
                .for_each(|part| self.declare_later(part)),
            Pattern::Struct(fields) => fields.iter().for_each(|(_, part)| self.declare_later(part)),
            _ => {}
        }
    }
}
