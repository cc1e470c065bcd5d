//! Variables that hold a view or tile memory, such as two buffers that swap their roles.

use std::{collections::BTreeSet, rc::Rc};

use super::{
    Flow, Lowering,
    lessons::Key,
    place::{Declared, Place},
    value::Value,
};
use crate::ir::{Type, Variable};

#[derive(Clone)]
pub(super) struct Handle {
    key: Key,
    /// What it may hold, by position among the kernel's views.
    options: Vec<usize>,
    /// The position in `options` of what it holds.
    pub(super) selector: Variable,
}

impl Lowering<'_> {
    /// The positions of the views that `value` may be, unless it is something else or a section.
    fn view_positions(&self, value: &Value) -> Option<Vec<usize>> {
        match value {
            Value::View(view) => {
                self.views.iter().position(|other| Rc::ptr_eq(other, view)).map(|at| vec![at])
            }
            Value::Choice(_, options) => {
                let positions = options.iter().map(|option| self.view_positions(option));
                positions.collect::<Option<Vec<_>>>().map(|positions| positions.concat())
            }
            _ => None,
        }
    }

    /// A new place for `value`, which can be assigned only if that is a whole view.
    pub(super) fn handle(&mut self, value: Value, name: &str, declared: Declared) -> Flow<Place> {
        let Some(positions) = self.view_positions(&value) else { return Ok(Place::Value(value)) };
        let key = self.frame.key.with((name, self.location, positions[0]));
        let options: BTreeSet<_> = self.lessons.views(key).chain(positions).collect();
        if options.last().is_some_and(|&last| last >= self.views.len()) {
            return self
                .unsupported(&format!("assign to `{name}` tile memory that is declared after it"));
        }
        let first = self.integer(Type::U32, 0);
        let selector = self.variable(first, name, declared);
        let handle = Handle { key, options: options.into_iter().collect(), selector };
        self.write_handle(&handle, value).map(|()| Place::Handle(handle))
    }

    pub(super) fn read_handle(&mut self, handle: &Handle) -> Value {
        let mut options: Vec<_> = handle
            .options
            .iter()
            .map(|&position| Value::View(self.views[position].clone()))
            .collect();
        match options.len() {
            1 => options.remove(0),
            _ => Value::Choice(self.ir.read(handle.selector), options),
        }
    }

    pub(super) fn write_handle(&mut self, handle: &Handle, value: Value) -> Flow<()> {
        let selector = self.selector_for(handle, &value)?;
        let selector = self.scalar(selector)?;
        self.ir.assign(handle.selector, selector);
        Ok(())
    }

    fn selector_for(&mut self, handle: &Handle, value: &Value) -> Flow {
        if let Value::Choice(selector, options) = value {
            let selectors = options.iter().map(|option| self.selector_for(handle, option));
            let selectors = selectors.collect::<Flow<_>>()?;
            return self.select(*selector, selectors);
        }
        let Some(&[position]) = self.view_positions(value).as_deref() else {
            return self
                .unsupported("assign a section that it has made; assign its origin instead");
        };
        let selector = handle.options.iter().position(|&option| option == position);
        if selector.is_none() {
            self.lessons.learn_view(handle.key, position);
        }
        Ok(self.integer(Type::U32, selector.unwrap_or(0) as i128).into())
    }
}
