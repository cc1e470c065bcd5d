//! Dead-code elimination. Accesses to memory stay, since their checks can fault.

use std::collections::{HashMap, HashSet};

use crate::{
    ir::{Body, Expression, Kernel, Space, Statement, Value, Variable},
    stack,
};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Value(Value),
    Variable(Variable),
    /// An `if`, by the order in which they start.
    Branch(usize),
    /// What the kernel does.
    Effects,
}

pub(super) fn run(kernel: &mut Kernel, anchors: &HashMap<Variable, Variable>) {
    let mut graph = Graph::default();
    graph.add(&kernel.body, Node::Effects);
    let (mut live, mut pending) = (HashSet::new(), vec![Node::Effects]);
    while let Some(node) = pending.pop() {
        if live.insert(node) {
            pending.extend(graph.needs.remove(&node).into_iter().flatten());
        }
    }
    sweep(&mut kernel.body, &live, anchors, &mut 0);
    // A loop that was lowered twice leaves the arrays of the first attempt.
    let mut is_used = vec![false; kernel.memories.len()];
    kernel.walk(|statement| {
        statement.address().into_iter().for_each(|own| is_used[own.memory.index()] = true)
    });
    for (memory, _) in kernel
        .memories
        .iter_mut()
        .zip(is_used)
        .filter(|(own, is_used)| own.space == Space::Local && !is_used)
    {
        memory.bytes = 4;
    }
}

#[derive(Default)]
struct Graph {
    needs: HashMap<Node, Vec<Node>>,
    branches: usize,
}

impl Graph {
    /// `control` is the innermost `if` around `body`.
    fn add(&mut self, body: &Body, control: Node) {
        for statement in body {
            let user = match statement {
                Statement::Let(value, _) => Node::Value(*value),
                Statement::Declare(variable, _) | Statement::Assign(variable, _) => {
                    Node::Variable(*variable)
                }
                Statement::If { .. } => {
                    self.branches += 1;
                    Node::Branch(self.branches)
                }
                _ => Node::Effects,
            };
            let needs = self.needs.entry(user).or_default();
            needs.extend(statement.operands().into_iter().map(Node::Value).chain([control]));
            if let Statement::Let(_, Expression::Read(variable)) = statement {
                needs.push(Node::Variable(*variable));
            }
            let control = if matches!(user, Node::Branch(_)) { user } else { control };
            statement.bodies().for_each(|inner| stack::ensure(|| self.add(inner, control)));
        }
    }
}

fn sweep(
    body: &mut Body,
    live: &HashSet<Node>,
    anchors: &HashMap<Variable, Variable>,
    branches: &mut usize,
) {
    body.retain_mut(|statement| {
        let is_live = match statement {
            Statement::Let(value, _) => live.contains(&Node::Value(*value)),
            Statement::Declare(variable, _) if anchors.contains_key(variable) => true,
            Statement::Declare(variable, _) | Statement::Assign(variable, _) => {
                live.contains(&Node::Variable(*variable))
            }
            Statement::If { .. } => {
                *branches += 1;
                live.contains(&Node::Branch(*branches))
            }
            Statement::Load { fields, .. } => {
                fields.retain(|field| live.contains(&Node::Value(field.value)));
                true
            }
            _ => true,
        };
        statement
            .bodies_mut()
            .for_each(|inner| stack::ensure(|| sweep(inner, live, anchors, branches)));
        is_live
    });
}
