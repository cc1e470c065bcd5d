//! The methods of views, arrays and tile memory.

use super::super::{Flow, Lowering, value::Value};
use crate::ir::AtomicOp;

impl Lowering<'_> {
    pub(super) fn view_method(
        &mut self,
        name: &'static str,
        receiver: Value,
        arguments: &[Value],
    ) -> Flow {
        let view = match receiver {
            _ if matches!(name, "read_only" | "view" | "view_mut") => return Ok(receiver),
            Value::View(view) => view,
            Value::Choice(selector, options) => {
                return self.switch(selector, &options, &mut |this, view| {
                    this.view_method(name, view.clone(), arguments)
                });
            }
            _ => return self.unsupported(&format!("call `{name}` on this value")),
        };
        let argument = |position: usize| arguments[position].clone();
        let op = match name {
            "extent" => return self.coordinates(view.extent().iter().copied()),
            "section" => return self.section(view, argument(0), argument(1)),
            "project" => return self.project(view, argument(0)),
            "view_as" => return self.reshape(view, argument(0)),
            "fetch_add" | "fetch_inc" => AtomicOp::Add,
            "fetch_sub" | "fetch_dec" => AtomicOp::Sub,
            "fetch_min" => AtomicOp::Min,
            "fetch_max" => AtomicOp::Max,
            "fetch_and" => AtomicOp::And,
            "fetch_or" => AtomicOp::Or,
            "fetch_xor" => AtomicOp::Xor,
            "swap" => AtomicOp::Swap,
            _ => AtomicOp::CompareExchange { expected: self.scalar(argument(1))? },
        };
        let element = self.view_element(&view, argument(0), "section")?;
        let operand = match &arguments[1..] {
            [.., last] => self.scalar(last.clone())?,
            [] => self.integer(self.scalar_type(&element.shape), 1),
        };
        let address = self.address(&element);
        Ok(self.ir.atomic(&address, 4 * element.word, op, operand).into())
    }
}
