//! Reads the text that a [`Kernel`] prints, so that tests can be written in it.

use std::{collections::HashMap, str::FromStr, sync::Arc};

use super::{
    Address, AtomicOp, Body, Builder, Constant, Encoding, Expression, Fence, Field, Id, Kernel,
    Label, Location, Memory, MemoryId, Op, Report, Scalar, ScalarParameter, Site, SiteId, Space,
    Statement, Stream, Subscript, TextureAccess, TextureFormat, TextureOp, Type, Value, Variable,
    print::keyword,
    tokens::{Parsed, Tokens},
};
use crate::{Error, ErrorKind, Result};

/// Reads and verifies a kernel. A site's text becomes its name, followed by its arguments' bits.
impl FromStr for Kernel {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let kernel = Builder::new("", Location::caller(), 1, false).finish();
        let mut parser = Parser { kernel, names: HashMap::new(), open: Vec::new() };
        let invalid = |line: usize, cause: &str| {
            Error::new(ErrorKind::InvalidArgument, format!("line {line} of the IR: {cause}"))
        };
        for (number, line) in (1..).zip(text.lines()) {
            let tokens = &mut Tokens::new(line);
            parser
                .line(tokens)
                .and_then(|()| tokens.end())
                .map_err(|cause| invalid(number, &cause))?;
        }
        if !parser.open.is_empty() {
            return Err(invalid(text.lines().count(), "expected `}`"));
        }
        parser.kernel.verify().map(|()| parser.kernel)
    }
}

/// Each has names of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Namespace {
    Parameter,
    Memory,
    Site,
    Value,
    Variable,
    Label,
}

struct Parser<'a> {
    /// Its `body` is the innermost open one.
    kernel: Kernel,
    names: HashMap<(Namespace, &'a str), u32>,
    /// For each open body, the one around it, which ends in its statement, and which arm it is.
    open: Vec<(Body, usize)>,
}

const FENCES: [Fence; 3] = [Fence::All, Fence::Views, Fence::Tile];

impl<'a> Parser<'a> {
    fn define(&mut self, namespace: Namespace, name: &'a str, index: usize) -> Parsed<u32> {
        match self.names.insert((namespace, name), index as u32) {
            None => Ok(index as u32),
            Some(_) => Err(format!("`{name}` is defined twice")),
        }
    }

    fn find(&self, namespace: Namespace, tokens: &mut Tokens<'a>) -> Parsed<u32> {
        let name = tokens.word()?;
        let index = self.names.get(&(namespace, name)).copied();
        index.ok_or_else(|| format!("there is no {} `{name}`", keyword(namespace)))
    }

    fn value(&self, tokens: &mut Tokens<'a>) -> Parsed<Value> {
        self.find(Namespace::Value, tokens).map(Value)
    }

    fn values(&self, tokens: &mut Tokens<'a>) -> Parsed<Vec<Value>> {
        tokens.list(|tokens| self.value(tokens))
    }

    fn line(&mut self, tokens: &mut Tokens<'a>) -> Parsed<()> {
        let Some(first) = tokens.peek() else { return Ok(()) };
        let mut results = Vec::new();
        if tokens.second() == Some(":") {
            results = tokens.list(|tokens| {
                self.define(Namespace::Value, tokens.word()?, self.kernel.values.len()).and_then(
                    |index| {
                        self.kernel.values.push(scalar(tokens)?);
                        Ok(Value(index))
                    },
                )
            })?;
            tokens.expect("=")?;
        } else if matches!(
            first,
            "kernel" | "parameter" | "site" | "view" | "tile" | "local" | "table"
        ) {
            return self.declaration(tokens);
        } else if tokens.eat("}") {
            return self.close(tokens);
        }
        let statement = self.statement(tokens, &results)?;
        if statement.results()[..] != results {
            return Err("the statement has another number of results".into());
        }
        let opens = statement.bodies().next().is_some();
        self.kernel.body.push(statement);
        if opens { self.open(tokens, 0) } else { Ok(()) }
    }

    fn open(&mut self, tokens: &mut Tokens<'a>, arm: usize) -> Parsed<()> {
        self.open.push((std::mem::take(&mut self.kernel.body), arm));
        tokens.expect("{")
    }

    fn close(&mut self, tokens: &mut Tokens<'a>) -> Parsed<()> {
        let (outer, arm) = self.open.pop().ok_or("no body is open")?;
        let body = std::mem::replace(&mut self.kernel.body, outer);
        let place = self.kernel.body.last_mut().and_then(|last| last.bodies_mut().nth(arm));
        *place.ok_or("only an `if` has an `else`, and only one")? = body;
        if tokens.eat("else") { self.open(tokens, arm + 1) } else { Ok(()) }
    }

    fn declaration(&mut self, tokens: &mut Tokens<'a>) -> Parsed<()> {
        match tokens.word()? {
            "kernel" => {
                self.kernel.name = tokens.string()?;
                self.kernel.rank = tokens.number_after("rank")?;
                self.kernel.tiled = tokens.eat("tiled");
            }
            "parameter" => {
                let (mut argument, mut shift) = (self.kernel.parameters.len(), 0);
                self.define(Namespace::Parameter, tokens.word()?, argument)?;
                let Scalar { ty, name } = scalar(tokens)?;
                if tokens.peek().is_some() {
                    argument = tokens.number_after("argument")?;
                    shift = tokens.number_after::<u8>("shift")?.into();
                }
                let name = name.unwrap_or_default();
                self.kernel.parameters.push(ScalarParameter { ty, name, argument, shift });
            }
            "site" => {
                let name = tokens.word()?;
                self.define(Namespace::Site, name, self.kernel.sites.len())?;
                let (report, line) = (report(tokens)?, tokens.number_after("line")?);
                let (name, location) = (name.to_owned(), Location { file: "ir", line, column: 1 });
                let describe = Arc::new(move |arguments: &[u64]| format!("{name}{arguments:?}"));
                self.kernel.sites.push(Site { location, report, describe });
            }
            space => {
                self.define(Namespace::Memory, tokens.word()?, self.kernel.memories.len())?;
                let (name, bytes) = (tokens.string()?, tokens.number_after("bytes")?);
                let is_view = |memory: &&Memory| matches!(memory.space, Space::View { .. });
                let space = match space {
                    "tile" => Space::Tile,
                    "local" => Space::Local,
                    "table" => Space::Table(tokens.enclosed("[", "]", Tokens::number)?.into()),
                    _ => Space::View {
                        argument: self.kernel.memories.iter().filter(is_view).count(),
                        rank: tokens.number_after("rank")?,
                    },
                };
                self.kernel.memories.push(Memory { name, space, bytes });
            }
        }
        Ok(())
    }

    fn statement(&mut self, tokens: &mut Tokens<'a>, results: &[Value]) -> Parsed<Statement> {
        let result =
            || results.first().copied().ok_or("expected a statement, or a name for the result");
        Ok(match tokens.word()? {
            "declare" => {
                let index = self.kernel.variables.len();
                let variable = Variable(self.define(Namespace::Variable, tokens.word()?, index)?);
                self.kernel.variables.push(scalar(tokens)?);
                Statement::Declare(variable, self.value(tokens.after("=")?)?)
            }
            "assign" => {
                let variable = Variable(self.find(Namespace::Variable, tokens)?);
                Statement::Assign(variable, self.value(tokens.after("=")?)?)
            }
            "load" => {
                let (address, mut results) = (self.address(tokens)?, results.iter().copied());
                let fields =
                    fields(tokens, |_| Ok(results.next().ok_or("a field needs a name")?))?;
                Statement::Load { address, fields }
            }
            "store" => Statement::Store {
                address: self.address(tokens)?,
                fields: fields(tokens, |tokens| self.value(tokens.after("=")?))?,
            },
            "atomic" => Statement::Atomic {
                op: self.atomic_op(tokens)?,
                address: self.address(tokens)?,
                offset: tokens.number_after("at")?,
                operand: self.value(tokens.after(",")?)?,
                old: result()?,
            },
            "texture" => Statement::Texture(Box::new(self.texture(tokens, results)?)),
            "if" => Statement::If {
                condition: self.value(tokens)?,
                then: Body::new(),
                otherwise: Body::new(),
            },
            kind @ ("block" | "loop") => {
                let label =
                    Label(self.define(Namespace::Label, tokens.word()?, self.kernel.labels)?);
                self.kernel.labels += 1;
                (if kind == "loop" { Statement::Loop } else { Statement::Block })(
                    label,
                    Body::new(),
                )
            }
            "break" => Statement::Break(Label(self.find(Namespace::Label, tokens)?)),
            "barrier" => Statement::Barrier(tokens.variant(&FENCES)?, self.site(tokens)?),
            "fence" => Statement::Fence(tokens.variant(&FENCES)?),
            "check" => Statement::Check {
                condition: self.value(tokens)?,
                site: self.site(tokens)?,
                arguments: self.arguments(tokens)?,
            },
            "fail" => {
                Statement::Fail { site: self.site(tokens)?, arguments: self.arguments(tokens)? }
            }
            "print" => {
                Statement::Print { site: self.site(tokens)?, arguments: self.arguments(tokens)? }
            }
            word => Statement::Let(
                result()?,
                self.expression(word, tokens, self.kernel.type_of(result()?))?,
            ),
        })
    }

    fn expression(&self, word: &str, tokens: &mut Tokens<'a>, ty: Type) -> Parsed<Expression> {
        Ok(match word {
            "constant" => {
                let word = tokens.word()?;
                Expression::Constant(
                    constant(word, ty).ok_or_else(|| format!("`{word}` is no {ty}"))?,
                )
            }
            "parameter" => Expression::Parameter(self.find(Namespace::Parameter, tokens)? as usize),
            "id" => Expression::Id(
                tokens.variant(&[Id::Global, Id::Local, Id::Tile, Id::TileSize])?,
                tokens.number()?,
            ),
            "extent" => Expression::Extent(self.memory(tokens)?, tokens.number()?),
            "read" => Expression::Read(Variable(self.find(Namespace::Variable, tokens)?)),
            _ => {
                let op =
                    Op::named(word).ok_or_else(|| format!("there is no operation `{word}`"))?;
                Expression::Apply(op, self.values(tokens)?.into())
            }
        })
    }

    fn memory(&self, tokens: &mut Tokens<'a>) -> Parsed<MemoryId> {
        self.find(Namespace::Memory, tokens).map(MemoryId)
    }

    fn site(&self, tokens: &mut Tokens<'a>) -> Parsed<SiteId> {
        self.find(Namespace::Site, tokens).map(SiteId)
    }

    fn arguments(&self, tokens: &mut Tokens<'a>) -> Parsed<Vec<Value>> {
        tokens.enclosed("(", ")", |tokens| self.value(tokens))
    }

    fn address(&self, tokens: &mut Tokens<'a>) -> Parsed<Address> {
        let memory = self.memory(tokens)?;
        let coordinates = tokens.enclosed("[", "]", |tokens| self.value(tokens))?;
        let mut subscripts = Vec::new();
        while tokens.eat("[") {
            let (index, length) = (self.value(tokens)?, tokens.number_after("of")?);
            subscripts.push(Subscript { index, length, stride: tokens.number_after("by")? });
            tokens.expect("]")?;
        }
        Ok(Address { memory, coordinates, subscripts, site: self.site(tokens)? })
    }

    fn atomic_op(&self, tokens: &mut Tokens<'a>) -> Parsed<AtomicOp> {
        use AtomicOp::*;
        match tokens.eat("compare_exchange") {
            true => Ok(CompareExchange { expected: self.value(tokens)? }),
            false => tokens.variant(&[Add, Sub, Min, Max, And, Or, Xor, Swap]),
        }
    }

    fn texture(&self, tokens: &mut Tokens<'a>, results: &[Value]) -> Parsed<TextureAccess> {
        use Encoding::*;
        let op = tokens.variant(&[TextureOp::Load, TextureOp::Store, TextureOp::Filter])?;
        let (channels, bits) = (tokens.number()?, tokens.number()?);
        let encoding = tokens.variant(&[Unorm, Snorm, Uint, Sint, Float])?;
        let (format, memory) = (TextureFormat { channels, bits, encoding }, self.memory(tokens)?);
        let coordinates = tokens.enclosed("[", "]", |tokens| self.value(tokens))?;
        let level = self.value(tokens.after("level")?)?;
        let channels = if tokens.eat("=") { self.values(tokens)? } else { results.to_vec() };
        let channels = channels.try_into().map_err(|_| "a texel has four channels")?;
        Ok(TextureAccess { op, memory, format, coordinates, level, channels })
    }
}

/// `: type`, and perhaps the user's name.
fn scalar(tokens: &mut Tokens) -> Parsed<Scalar> {
    let ty = tokens.after(":")?.variant(Type::ALL)?;
    let has_name = tokens.peek().is_some_and(|token| token.starts_with('"'));
    Ok(Scalar { ty, name: has_name.then(|| tokens.string()).transpose()? })
}

fn fields<'a>(
    tokens: &mut Tokens<'a>,
    mut value: impl FnMut(&mut Tokens<'a>) -> Parsed<Value>,
) -> Parsed<Vec<Field>> {
    tokens.enclosed("(", ")", |tokens| {
        let (ty, offset) = (tokens.variant(Type::ALL)?, tokens.number_after("at")?);
        Ok(Field { offset, ty, value: value(tokens)? })
    })
}

fn report(tokens: &mut Tokens) -> Parsed<Report> {
    use ErrorKind::*;
    let faults = [
        OutOfBounds,
        Arithmetic,
        Panic,
        DivergentBarrier,
        InvalidArgument,
        Unsupported,
        Driver,
        Internal,
    ];
    match tokens.peek() {
        Some("stdout" | "stderr") => {
            tokens.variant(&[Stream::Stdout, Stream::Stderr]).map(Report::Print)
        }
        _ => tokens.variant(&faults).map(Report::Fault),
    }
}

fn constant(word: &str, ty: Type) -> Option<Constant> {
    let exact =
        |bits| Some(Constant::wide(ty, bits)).filter(|constant| constant.wide_bits() == bits);
    if let Some(digits) = word.strip_prefix("0x") {
        return exact(u128::from_str_radix(digits, 16).ok()?);
    }
    match ty {
        Type::Bool => word.parse::<bool>().ok().map(Constant::from),
        Type::F32 => word.parse::<f32>().ok().map(Constant::from),
        Type::F64 => word.parse::<f64>().ok().map(Constant::from),
        _ if ty.is_signed() => {
            let number = word.parse().ok()?;
            Some(Constant::from_integer(ty, number)).filter(|constant| constant.integer() == number)
        }
        _ => exact(word.parse().ok()?),
    }
}
