//! Copy propagation and constant folding: a read of a variable whose value is known becomes that
//! value.

use std::collections::{BTreeSet, HashMap};

use crate::{
    ir::{
        self, Body, Constant, Expression, Folded, Kernel, Label, Scalar, Statement, Value, Variable,
    },
    stack,
};

pub(super) fn run(kernel: &mut Kernel) {
    let mut pass = Propagation {
        values: &kernel.values,
        assigned_in: HashMap::new(),
        replacements: HashMap::new(),
        constants: HashMap::new(),
        hoisted: Body::new(),
        contents: HashMap::new(),
        changes: Vec::new(),
    };
    pass.note_assignments(&kernel.body);
    let mut body = Body::new();
    pass.body(std::mem::take(&mut kernel.body), &mut body);
    pass.hoisted.append(&mut body);
    kernel.body = pass.hoisted;
}

struct Propagation<'a> {
    values: &'a [Scalar],
    /// The variables that each loop assigns.
    assigned_in: HashMap<Label, BTreeSet<Variable>>,
    replacements: HashMap<Value, Value>,
    constants: HashMap<Value, Constant>,
    /// The definitions of those, which go before all else.
    hoisted: Body,
    /// What each variable is known to hold here.
    contents: HashMap<Variable, Value>,
    /// Each change of those with what it replaced, so that it can be undone at the end of a body.
    changes: Vec<(Variable, Option<Value>)>,
}

impl Propagation<'_> {
    fn note_assignments(&mut self, body: &Body) -> BTreeSet<Variable> {
        let mut assigned = BTreeSet::new();
        for statement in body {
            for inner in statement.bodies() {
                let mut own = stack::ensure(|| self.note_assignments(inner));
                if let Statement::Loop(label, _) = statement {
                    self.assigned_in.insert(*label, own.clone());
                }
                if own.len() > assigned.len() {
                    std::mem::swap(&mut own, &mut assigned);
                }
                assigned.extend(own);
            }
            if let Statement::Assign(variable, _) = statement {
                assigned.insert(*variable);
            }
        }
        assigned
    }

    fn set(&mut self, variable: Variable, value: Option<Value>) {
        let old = match value {
            Some(value) => self.contents.insert(variable, value),
            None => self.contents.remove(&variable),
        };
        self.changes.push((variable, old));
    }

    /// Rewrites a nested body. Adds the variables that it assigns to `assigned`.
    fn nested(&mut self, body: &mut Body, assigned: &mut BTreeSet<Variable>) {
        let (start, mut output) = (self.changes.len(), Body::new());
        stack::ensure(|| self.body(std::mem::take(body), &mut output));
        *body = output;
        for (variable, old) in self.changes.split_off(start).into_iter().rev() {
            assigned.insert(variable);
            _ = match old {
                Some(old) => self.contents.insert(variable, old),
                None => self.contents.remove(&variable),
            };
        }
    }

    fn body(&mut self, input: Body, output: &mut Body) {
        for mut statement in input {
            if matches!(output.last(), Some(Statement::Break(_) | Statement::Fail { .. })) {
                break;
            }
            statement
                .replace_operands(|value| self.replacements.get(&value).copied().unwrap_or(value));
            match &mut statement {
                Statement::Let(value, expression) if self.fold(*value, expression) => continue,
                Statement::Declare(variable, value) | Statement::Assign(variable, value) => {
                    self.set(*variable, Some(*value))
                }
                Statement::Check { condition, .. }
                    if self.constants.get(condition) == Some(&true.into()) =>
                {
                    continue;
                }
                Statement::If { condition, then, otherwise }
                    if self.constants.contains_key(condition) =>
                {
                    let taken =
                        if self.constants[condition] == true.into() { then } else { otherwise };
                    stack::ensure(|| self.body(std::mem::take(taken), output));
                    continue;
                }
                Statement::Loop(label, _) => {
                    self.assigned_in
                        .remove(label)
                        .into_iter()
                        .flatten()
                        .for_each(|variable| self.set(variable, None));
                }
                _ => {}
            }
            let mut assigned = BTreeSet::new();
            statement.bodies_mut().for_each(|body| self.nested(body, &mut assigned));
            assigned.into_iter().for_each(|variable| self.set(variable, None));
            output.push(statement);
        }
    }

    /// Whether `value` needs no definition here.
    fn fold(&mut self, value: Value, expression: &Expression) -> bool {
        let folded = match expression {
            Expression::Constant(constant) => Some(Folded::Constant(*constant)),
            Expression::Read(variable) => self.contents.get(variable).copied().map(Folded::Operand),
            Expression::Apply(op, operands) => {
                ir::fold(*op, operands, self.values[operands[0].index()].ty, |own| {
                    self.constants.get(&own).copied()
                })
            }
            _ => None,
        };
        match folded {
            Some(Folded::Operand(other)) => _ = self.replacements.insert(value, other),
            Some(Folded::Constant(constant)) => {
                self.constants.insert(value, constant);
                self.hoisted.push(Statement::Let(value, Expression::Constant(constant)));
            }
            None => return false,
        }
        true
    }
}
