//! Removes the values and variables that no effect depends on.

use crate::{
    ir::{Body, Expression, Kernel, Statement, Value},
    stack,
};

pub(super) fn eliminate(kernel: &mut Kernel) {
    // Values and variables are numbered together, the variables last.
    let first_variable = kernel.values.len();
    let mut inputs = vec![Vec::new(); first_variable + kernel.variables.len()];
    let mut pending = Vec::new();
    kernel.walk(|statement| {
        let needs = match statement {
            Statement::Let(value, Expression::Read(variable)) => {
                return inputs[value.index()].push(first_variable + variable.index());
            }
            _ => owner(statement, first_variable).map_or(&mut pending, |owner| &mut inputs[owner]),
        };
        needs.extend(statement.operands().into_iter().map(Value::index));
    });
    let mut is_live = vec![false; inputs.len()];
    while let Some(node) = pending.pop() {
        is_live[node] = true;
        pending.append(&mut inputs[node]);
    }
    sweep(&mut kernel.body, &is_live, first_variable);
}

/// The value or variable for whose sake alone `statement` runs.
fn owner(statement: &Statement, first_variable: usize) -> Option<usize> {
    match statement {
        Statement::Let(value, _) => Some(value.index()),
        Statement::Declare(variable, _) | Statement::Assign(variable, _) => {
            Some(first_variable + variable.index())
        }
        _ => None,
    }
}

fn sweep(body: &mut Body, is_live: &[bool], first_variable: usize) {
    body.retain_mut(|statement| {
        for nested in statement.bodies_mut() {
            stack::ensure(|| sweep(nested, is_live, first_variable));
        }
        if let Statement::Load { fields, .. } = statement {
            fields.retain(|field| is_live[field.value.index()]);
        }
        owner(statement, first_variable).is_none_or(|owner| is_live[owner])
    });
}
