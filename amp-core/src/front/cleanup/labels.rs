//! Removes the blocks that no jump needs. One that ends with a loop gives its jumps to that.

use std::collections::HashMap;

use crate::{
    ir::{Body, Kernel, Label, Statement},
    stack,
};

pub(super) fn run(kernel: &mut Kernel) {
    let mut jumps = HashMap::new();
    kernel.walk(|statement| {
        if let Statement::Break(label) = statement {
            *jumps.entry(*label).or_insert(0) += 1;
        }
    });
    let mut pass = Labels { jumps, renamed: HashMap::new() };
    pass.simplify(&mut kernel.body);
    pass.rename(&mut kernel.body);
}

struct Labels {
    /// How many jumps each label has.
    jumps: HashMap<Label, usize>,
    renamed: HashMap<Label, Label>,
}

impl Labels {
    fn simplify(&mut self, body: &mut Body) {
        for mut statement in std::mem::take(body) {
            if matches!(body.last(), Some(Statement::Break(_) | Statement::Fail { .. })) {
                break;
            }
            statement.bodies_mut().for_each(|inner| stack::ensure(|| self.simplify(inner)));
            let Statement::Block(label, inner) = &mut statement else {
                body.push(statement);
                continue;
            };
            let mut jumps = self.jumps.get(label).copied().unwrap_or(0);
            if matches!(inner.last(), Some(Statement::Break(own)) if own == label) {
                inner.pop();
                jumps -= 1;
            }
            if let Some(last @ Statement::Loop(own, _)) = inner.last()
                && jumps > 0
                && jumps_to(last, *label) == jumps
            {
                self.renamed.insert(*label, *own);
                jumps = 0;
            }
            if jumps == 0 { body.append(inner) } else { body.push(statement) }
        }
    }

    fn rename(&self, body: &mut Body) {
        for statement in body {
            if let Statement::Break(label) = statement {
                *label = self.renamed.get(label).copied().unwrap_or(*label);
            }
            statement.bodies_mut().for_each(|inner| stack::ensure(|| self.rename(inner)));
        }
    }
}

fn jumps_to(statement: &Statement, label: Label) -> usize {
    let mut count = 0;
    Statement::walk(std::slice::from_ref(statement), &mut |own| {
        count += usize::from(matches!(own, Statement::Break(own) if *own == label))
    });
    count
}
