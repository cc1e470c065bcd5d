//! Declares each variable, just before its first use in the body that holds its anchor.

use std::collections::HashMap;

use crate::{
    ir::{Body, Builder, Constant, Expression, Kernel, Statement, Variable},
    stack,
};

/// A body, by the order in which they start, and a position in it.
type Point = (usize, usize);

pub(super) fn run(kernel: &mut Kernel, anchors: &HashMap<Variable, Variable>) {
    let mut finder = Finder {
        anchors,
        open: Vec::new(),
        bodies: 0,
        homes: HashMap::new(),
        points: HashMap::new(),
    };
    finder.body(&kernel.body);
    let mut due: HashMap<Point, Vec<Variable>> = HashMap::new();
    finder
        .points
        .into_iter()
        .for_each(|(variable, point)| due.entry(point).or_default().push(variable));
    let mut body = std::mem::take(&mut kernel.body);
    let mut writer = Writer {
        anchors,
        due,
        bodies: 0,
        zeros: Builder::extend(kernel.clone()),
        known: HashMap::new(),
    };
    writer.body(&mut body);
    *kernel = writer.zeros.finish();
    kernel.body.append(&mut body);
}

struct Finder<'a> {
    anchors: &'a HashMap<Variable, Variable>,
    /// Where the walk is in each open body.
    open: Vec<Point>,
    bodies: usize,
    /// The depth and the number of the body that holds each anchor.
    homes: HashMap<Variable, (usize, usize)>,
    points: HashMap<Variable, Point>,
}

impl Finder<'_> {
    fn body(&mut self, body: &Body) {
        let (depth, number) = (self.open.len(), self.bodies);
        self.bodies += 1;
        for (position, statement) in body.iter().enumerate() {
            self.open.push((number, position));
            match statement {
                Statement::Declare(anchor, _) => _ = self.homes.insert(*anchor, (depth, number)),
                Statement::Assign(variable, _) | Statement::Let(_, Expression::Read(variable)) => {
                    self.note_use(*variable)
                }
                _ => statement.bodies().for_each(|inner| stack::ensure(|| self.body(inner))),
            }
            self.open.pop();
        }
    }

    fn note_use(&mut self, variable: Variable) {
        let Some(anchor) = self.anchors.get(&variable) else { return };
        let home = self
            .homes
            .get(anchor)
            .and_then(|&(depth, number)| self.open.get(depth).filter(|own| own.0 == number));
        match home {
            Some(&point) => _ = self.points.entry(variable).or_insert(point),
            // A temporary can outlive the body that made it, as in `let r = if c { &mut 1 } ..`.
            None => _ = self.points.insert(variable, (0, 0)),
        }
    }
}

struct Writer<'a> {
    anchors: &'a HashMap<Variable, Variable>,
    due: HashMap<Point, Vec<Variable>>,
    bodies: usize,
    /// Holds the first values of the variables that are not assigned at once.
    zeros: Builder,
    known: HashMap<Constant, crate::ir::Value>,
}

impl Writer<'_> {
    fn body(&mut self, body: &mut Body) {
        let number = self.bodies;
        self.bodies += 1;
        for (position, mut statement) in std::mem::take(body).into_iter().enumerate() {
            let mut due = self.due.remove(&(number, position)).unwrap_or_default();
            due.sort();
            let is_anchor =
                matches!(&statement, Statement::Declare(own, _) if self.anchors.contains_key(own));
            for variable in due {
                match statement {
                    Statement::Assign(own, value) if own == variable => {
                        statement = Statement::Declare(own, value)
                    }
                    _ => {
                        let zero =
                            Constant::new(self.zeros.kernel().variables[variable.index()].ty, 0);
                        body.push(Statement::Declare(
                            variable,
                            *self.known.entry(zero).or_insert_with(|| self.zeros.constant(zero)),
                        ));
                    }
                }
            }
            statement.bodies_mut().for_each(|inner| stack::ensure(|| self.body(inner)));
            body.extend((!is_anchor).then_some(statement));
        }
    }
}
