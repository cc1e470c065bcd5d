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
                let (has_rest, (rest, back)) =
                    (back.is_some(), back.unwrap_or((&Pattern::Wild, &[])));
                let named = front.len() + back.len();
                if named > length || (named < length && !has_rest) {
                    return Ok(self.constant(false));
                }
                if !matches!(rest, Pattern::Wild) {
                    let middle = (front.len()..length - back.len())
                        .map(|position| self.nth(&subject, position));
                    let middle = Place::Array(middle.collect::<Flow<_>>()?);
                    self.test_in_mode(rest, middle, parts_are_lent)?;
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
            Pattern::Some(inner) => match self.option_parts(subject)? {
                (is_some, Some(value)) => {
                    let matches = self.test_in_mode(inner, value, parts_are_lent)?;
                    Ok(self.all([is_some, matches]))
                }
                (never, None) => Ok(never),
            },
            Pattern::None => {
                self.option_parts(subject).map(|(is_some, _)| self.op(Op::Not, &[is_some]))
            }
            Pattern::Or(options, locals) => self.alternatives(options, locals, &subject, is_lent),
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

    /// Each of `locals` is bound as in the first of `options` that matches.
    fn alternatives(
        &mut self,
        options: &'static [Pattern],
        locals: &[usize],
        subject: &Place,
        is_lent: bool,
    ) -> Flow<ir::Value> {
        let (mut any, mut bound) = (self.constant(false), Vec::new());
        for option in options {
            let matches = self.test_in_mode(option, subject.clone(), is_lent)?;
            if self.known(matches) == Some(false.into()) {
                continue;
            }
            let places = locals.iter().filter_map(|&local| self.frame.locals[local].take());
            let mut places: Vec<_> = places.collect();
            for (place, earlier) in places.iter_mut().zip(bound) {
                *place = Place::Choice(self.cast(any, ir::Type::U32), vec![place.clone(), earlier]);
            }
            (any, bound) = (self.op(Op::Or, &[any, matches]), places);
        }
        locals.iter().zip(bound).for_each(|(&local, place)| self.frame.locals[local] = Some(place));
        Ok(any)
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
                .chain(back.map_or(&[][..], |(_, back)| back))
                .for_each(|part| self.declare_later(part)),
            Pattern::Struct(fields) => fields.iter().for_each(|(_, part)| self.declare_later(part)),
            _ => {}
        }
    }
}
