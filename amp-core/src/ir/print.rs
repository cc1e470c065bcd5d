//! The IR as text, which can be parsed again.

use std::{
    collections::HashMap,
    fmt::{self, Debug, Display, Formatter},
    sync::LazyLock,
};

use super::{
    Address, AtomicOp, Constant, Expression, Field, Kernel, Op, Report, Scalar, Space, Statement,
    TextureOp, Value,
};
use crate::stack;

/// Deeper bodies are indented no further, so that the text stays in proportion to the kernel.
const MAX_INDENT: usize = 40;

/// The name of an enum's variant in the text: `ReverseBits` is `reverse_bits`.
pub(super) fn keyword(variant: impl Debug) -> String {
    let mut keyword = String::new();
    for letter in format!("{variant:?}").chars().take_while(char::is_ascii_alphanumeric) {
        keyword.extend((letter.is_uppercase() && !keyword.is_empty()).then_some('_'));
        keyword.push(letter.to_ascii_lowercase());
    }
    keyword
}

impl Display for Op {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&keyword(self))?;
        match self {
            Op::Cast(to) | Op::CastInRange(to) | Op::Bitcast(to) => write!(f, ".{to}"),
            Op::Math(function) | Op::FastMath(function) => write!(f, ".{}", keyword(function)),
            _ => Ok(()),
        }
    }
}

impl Op {
    /// The operation that prints as `name`.
    pub(super) fn named(name: &str) -> Option<Self> {
        static NAMES: LazyLock<HashMap<String, Op>> =
            LazyLock::new(|| Op::all().map(|op| (op.to_string(), op)).collect());
        NAMES.get(name).copied()
    }
}

/// Without its type. A NaN is written as its bits.
impl Display for Constant {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.ty().bits() {
            _ if !self.ty().is_float() => {
                f.write_str(format!("{self:?}").trim_end_matches(self.ty().name()))
            }
            _ if self.float().is_nan() => write!(f, "{:#x}", self.bits()),
            32 => write!(f, "{:?}", self.float() as f32),
            _ => write!(f, "{:?}", self.float()),
        }
    }
}

/// A name is only for people, so the text has no escapes.
fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace(['"', '\n'], "'"))
}

fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

impl Display for Kernel {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let tiled = if self.tiled { " tiled" } else { "" };
        writeln!(f, "kernel {} rank {}{tiled}", quoted(&self.name), self.rank)?;
        for (index, parameter) in self.parameters.iter().enumerate() {
            write!(f, "parameter p{index}: {} {}", parameter.ty, quoted(&parameter.name))?;
            if (parameter.argument, parameter.shift) != (index, 0) {
                write!(f, " argument {} shift {}", parameter.argument, parameter.shift)?;
            }
            writeln!(f)?;
        }
        for (index, memory) in self.memories.iter().enumerate() {
            let (space, name) = (keyword(&memory.space), quoted(&memory.name));
            write!(f, "{space} m{index} {name} bytes {}", memory.bytes)?;
            match &memory.space {
                Space::View { rank, .. } => writeln!(f, " rank {rank}"),
                Space::Table(data) => writeln!(f, " [{}]", list(data.iter())),
                Space::Tile | Space::Local => writeln!(f),
            }?;
        }
        for (index, site) in self.sites.iter().enumerate() {
            let report = match site.report {
                Report::Fault(kind) => keyword(kind),
                Report::Print(stream) => keyword(stream),
            };
            writeln!(f, "site s{index} {report} line {}", site.location.line)?;
        }
        writeln!(f)?;
        self.write_body(f, &self.body, 0)
    }
}

impl Kernel {
    fn write_body(&self, f: &mut Formatter<'_>, body: &[Statement], depth: usize) -> fmt::Result {
        let indent = "    ".repeat(depth.min(MAX_INDENT));
        for statement in body {
            write!(f, "{indent}{}", self.head(statement))?;
            for (arm, body) in statement.bodies().enumerate() {
                if arm == 0 || !body.is_empty() {
                    writeln!(f, "{} {{", if arm == 0 { "" } else { " else" })?;
                    stack::ensure(|| self.write_body(f, body, depth + 1))?;
                    write!(f, "{indent}}}")?;
                }
            }
            writeln!(f)?;
        }
        Ok(())
    }

    /// The text of `statement` without its bodies. It need not be valid.
    pub(super) fn head(&self, statement: &Statement) -> String {
        let field = |field: &Field| format!("{} at {}", field.ty, field.offset);
        let report = |site, arguments| format!("{site}({})", list::<&Value>(arguments));
        let text = match statement {
            Statement::Let(_, Expression::Constant(constant)) => format!("constant {constant}"),
            Statement::Let(_, Expression::Parameter(index)) => format!("parameter p{index}"),
            Statement::Let(_, Expression::Id(id, axis)) => format!("id {} {axis}", keyword(id)),
            Statement::Let(_, Expression::Extent(view, axis)) => format!("extent {view} {axis}"),
            Statement::Let(_, Expression::Read(variable)) => format!("read {variable}"),
            Statement::Let(_, Expression::Apply(op, operands)) => {
                format!("{op} {}", list(operands))
            }
            Statement::Declare(variable, value) => {
                format!(
                    "declare {} = {value}",
                    typed(variable, self.variables.get(variable.index()))
                )
            }
            Statement::Assign(variable, value) => format!("assign {variable} = {value}"),
            Statement::Load { address, fields } => {
                format!("load {address} ({})", list(fields.iter().map(field)))
            }
            Statement::Store { address, fields } => {
                let stored = fields.iter().map(|one| format!("{} = {}", field(one), one.value));
                format!("store {address} ({})", list(stored))
            }
            Statement::Atomic { address, offset, op, operand, .. } => {
                let expected = match op {
                    AtomicOp::CompareExchange { expected } => format!(" {expected}"),
                    _ => String::new(),
                };
                format!("atomic {}{expected} {address} at {offset}, {operand}", keyword(op))
            }
            Statement::Texture(access) => {
                let (op, format) = (keyword(access.op), access.format);
                let format =
                    format!("{} {} {}", format.channels, format.bits, keyword(format.encoding));
                let place = format!("{}[{}]", access.memory, list(&access.coordinates));
                let stored = match access.op {
                    TextureOp::Store => format!(" = {}", list(access.channels)),
                    _ => String::new(),
                };
                format!("texture {op} {format} {place} level {}{stored}", access.level)
            }
            Statement::If { condition, .. } => format!("if {condition}"),
            Statement::Block(label, _) => format!("block {label}"),
            Statement::Loop(label, _) => format!("loop {label}"),
            Statement::Break(label) => format!("break {label}"),
            Statement::Barrier(fence, site) => format!("barrier {} {site}", keyword(fence)),
            Statement::Fence(fence) => format!("fence {}", keyword(fence)),
            Statement::Check { condition, site, arguments } => {
                format!("check {condition} {}", report(site, arguments))
            }
            Statement::Fail { site, arguments } => format!("fail {}", report(site, arguments)),
            Statement::Print { site, arguments } => format!("print {}", report(site, arguments)),
        };
        let results = statement.results();
        let results =
            list(results.iter().map(|value| typed(value, self.values.get(value.index()))));
        if results.is_empty() { text } else { format!("{results} = {text}") }
    }
}

fn typed(handle: impl Display, scalar: Option<&Scalar>) -> String {
    match scalar {
        Some(Scalar { ty, name: Some(name) }) => format!("{handle}: {ty} {}", quoted(name)),
        Some(Scalar { ty, name: None }) => format!("{handle}: {ty}"),
        None => handle.to_string(),
    }
}

impl Display for Address {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]", self.memory, list(&self.coordinates))?;
        for subscript in &self.subscripts {
            write!(f, "[{} of {} by {}]", subscript.index, subscript.length, subscript.stride)?;
        }
        write!(f, " {}", self.site)
    }
}
