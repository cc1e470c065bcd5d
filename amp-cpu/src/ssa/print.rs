//! A function as text. Inputs stand where they are used, and nodes are numbered as they appear.

use std::fmt::{self, Display, Formatter};

use amp_core::{analysis::Interval, stack};
use rustc_hash::FxHashMap;

use super::{Access, Body, Definition, End, Field, Function, Inst, Message, Node, Stride};
use crate::text::{Indent, keyword, list};

impl Display for Function {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut numbers = FxHashMap::default();
        self.body.walk(0, &mut |inst, _| {
            for node in inst.definitions() {
                numbers.insert(node, numbers.len());
            }
        });
        SsaPrinter { function: self, numbers }.body(f, &self.body, 0)
    }
}

struct SsaPrinter<'a> {
    function: &'a Function,
    numbers: FxHashMap<Node, usize>,
}

impl SsaPrinter<'_> {
    fn name(&self, node: Node) -> String {
        match (&self.function[node].definition, self.numbers.get(&node)) {
            (Definition::Constant(constant), _) => constant.to_string(),
            (Definition::Parameter(index), _) => format!("p{index}"),
            (Definition::Id(id, axis), _) => format!("{}.{axis}", keyword(id)),
            (Definition::Extent(view, axis), _) => format!("{view}.extent.{axis}"),
            (_, Some(number)) => format!("n{number}"),
            (_, None) => "undefined".to_owned(),
        }
    }

    fn names(&self, nodes: &[Node]) -> String {
        list(nodes.iter().map(|&node| self.name(node)))
    }

    /// With its type, and its range if that says more.
    fn declaration(&self, node: Node) -> String {
        let (name, ty, range) =
            (self.name(node), self.function[node].ty, self.function[node].range);
        match ty.is_integer() && range != Interval::any(ty) {
            true => format!("{name}: {ty} in {}..={}", range.low, range.high),
            false => format!("{name}: {ty}"),
        }
    }

    fn access(&self, access: &Access) -> String {
        let indices = access.indices.iter().map(|index| {
            let stride = match index.stride {
                Stride::Bytes(bytes) => bytes.to_string(),
                Stride::Axis(axis) => format!("stride.{axis}"),
            };
            format!("[{} of {} by {stride}]", self.name(index.node), self.name(index.bound))
        });
        format!("{}{} {}", access.memory, String::from_iter(indices), access.site)
    }

    fn message(&self, message: &Message) -> String {
        format!("{}({})", message.site, self.names(&message.arguments))
    }

    /// Without its results and its bodies.
    fn head(&self, inst: &Inst) -> String {
        let field = |field: &Field| format!("{} at {}", field.ty, field.offset);
        match inst {
            Inst::Compute(node) => match self.function[*node].applied() {
                Some((op, operands)) => format!("{op} {}", self.names(operands)),
                None => "undefined".to_owned(),
            },
            Inst::Load(access, fields) => {
                format!("load {} ({})", self.access(access), list(fields.iter().map(field)))
            }
            Inst::Store(access, fields) => {
                let fields =
                    fields.iter().map(|one| format!("{} = {}", field(one), self.name(one.node)));
                format!("store {} ({})", self.access(access), list(fields))
            }
            Inst::Atomic(access, atomic) => {
                let operands = Vec::from_iter(atomic.expected.into_iter().chain([atomic.operand]));
                let (op, access) = (keyword(atomic.op), self.access(access));
                format!("atomic {op} {access} at {}, {}", atomic.offset, self.names(&operands))
            }
            Inst::If { condition, is_rare, .. } => {
                format!("if {}{}", if *is_rare { "rarely " } else { "" }, self.name(*condition))
            }
            Inst::Guard { stay, .. } => format!("unless {}", self.name(*stay)),
            Inst::Block { label, .. } => format!("block l{label}"),
            Inst::Loop { label, carried, .. } => {
                let carried = carried
                    .iter()
                    .map(|c| format!("{} = {}", self.declaration(c.node), self.name(c.first)));
                format!("loop l{label} ({})", list(carried))
            }
            Inst::Barrier => "barrier".to_owned(),
            Inst::Check(condition, message) => {
                format!("check {} {}", self.name(*condition), self.message(message))
            }
            Inst::Print(message) => format!("print {}", self.message(message)),
        }
    }

    fn body(&self, f: &mut Formatter<'_>, body: &Body, depth: usize) -> fmt::Result {
        let indent = Indent(depth);
        for inst in &body.insts {
            let results = match inst {
                Inst::Loop { results, .. } => results.clone(),
                _ => inst.definitions(),
            };
            let results = list(results.into_iter().map(|node| self.declaration(node)));
            write!(
                f,
                "{indent}{results}{}{}",
                if results.is_empty() { "" } else { " = " },
                self.head(inst)
            )?;
            for (body, opening) in inst.bodies().iter().zip([" {", " else {"]) {
                writeln!(f, "{opening}")?;
                stack::ensure(|| self.body(f, body, depth + 1))?;
                write!(f, "{indent}}}")?;
            }
            writeln!(f)?;
        }
        match &body.end {
            End::Next(nodes) if nodes.is_empty() => Ok(()),
            End::Next(nodes) => writeln!(f, "{indent}next {}", self.names(nodes)),
            End::Break(label, nodes) => {
                writeln!(f, "{indent}break l{label} ({})", self.names(nodes))
            }
            End::Fail(message) => writeln!(f, "{indent}fail {}", self.message(message)),
            End::Never => writeln!(f, "{indent}never"),
        }
    }
}
