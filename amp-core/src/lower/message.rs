//! Printing and panicking.

use std::sync::Arc;

use super::{Flow, Lowering, Stop, value::Value};
use crate::{
    ErrorKind,
    ir::{Constant, Report, Statement, Stream},
    syntax::{Expr, Fact, Position},
};

impl Lowering<'_> {
    pub(super) fn message(
        &mut self,
        stream: Option<Stream>,
        fact: usize,
        values: &'static [Expr],
        position: Position,
    ) -> Flow {
        let definition = self.frame.definition.clone();
        let Fact::Message(shapes, format) = &definition.facts[fact] else {
            unreachable!("the macro gave a message here")
        };
        let (format, mut arguments) = (*format, Vec::new());
        for (value, shape) in self.values(values)?.into_iter().zip(shapes) {
            self.flatten(value, shape, &mut arguments)?;
        }
        let types: Vec<_> = arguments.iter().map(|&argument| self.ty(argument)).collect();
        let describe = move |bits: &[u64]| {
            // The sign is extended, since the host's `isize` may be wider than the device's.
            let extended =
                types.iter().zip(bits).map(|(&ty, &bits)| Constant::new(ty, bits).integer() as u64);
            format(&extended.collect::<Vec<_>>())
        };
        let report = stream.map_or(Report::Fault(ErrorKind::Panic), Report::Print);
        let site = self.ir.site(self.frame.locate(position), report, Arc::new(describe));
        if stream.is_none() {
            self.ir.push(Statement::Fail { site, arguments });
            return Err(Stop::Diverged);
        }
        self.ir.push(Statement::Print { site, arguments });
        Ok(Value::UNIT)
    }
}
