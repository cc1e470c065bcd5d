//! Slices whose lengths are known only at run time.

use crate::{
    features::Feature,
    scope::{
        Generator,
        Typing::{Inferred, Known},
    },
    types::{I32, Type, U8, U32},
};

impl Generator {
    /// A number from 0 to `most`.
    fn up_to(&mut self, most: usize) -> String {
        format!("({})", self.index(most + 1))
    }

    /// A range within `length`, unless the program may fault.
    fn subrange(&mut self, length: usize) -> String {
        let middle = self.below(length + 1);
        let (start, more) = (self.up_to(middle), self.up_to(length - middle));
        match self.below(5) {
            0 => format!("{start}.."),
            1 => format!("..{middle} + {more}"),
            _ => format!("{start}..{middle} + {more}"),
        }
    }

    /// A `&[element]` of at most a few dozen. It changes nothing, and borrows what it may read.
    fn slice_of(&mut self, element: &Type, depth: u32) -> Option<String> {
        self.fuel = self.fuel.max(2);
        let array = self.variable(|variable| {
            variable.is_known && matches!(&variable.ty, Type::Array(own, _) if **own == *element)
        });
        let (whole, length) = match array.map(|array| (array.name, array.ty)) {
            _ if *element == U8 && self.scope.has_bytes && !self.one_in(3) => {
                ("bytes[k..]".into(), 12)
            }
            _ if *element == I32 && self.one_in(3) => ("TABLE".into(), 20),
            Some((name, Type::Array(_, length))) => (name, length),
            _ if *element == Type::Array(U32.into(), 4) && self.scope.has_input => {
                ("input[k..k + 6]".into(), 6)
            }
            _ if *element == U8 => ("b\"a slice\\0\\xff\"".into(), 9),
            _ => return None,
        };
        let whole = if whole == "bytes[k..]" { whole + "[..12]" } else { whole };
        let first = format!("(&{whole}[{}])", self.subrange(length));
        let second = (depth > 0).then(|| self.slice_of(element, depth - 1)).flatten();
        Some(match (self.below(8), second) {
            (0, Some(second)) => format!("(if {} {{ {first} }} else {{ {second} }})", self.test(0)),
            (1, Some(second)) => format!("longer({first}, {second})"),
            (2, Some(second)) => format!("{first}.get({}).unwrap_or({second})", self.subrange(3)),
            (3, _) => {
                format!("{{ let s = {first}; s.split_at(s.len() / 2).{} }}", self.word("0 1"))
            }
            _ => first,
        })
    }

    fn any_slice(&mut self) -> Option<(String, Type)> {
        let array = self.variable(|variable| matches!(variable.ty, Type::Array(..)));
        let element = match array.map(|array| array.ty) {
            _ if self.has(Feature::Narrow) && self.one_in(3) => U8,
            Some(Type::Array(element, _)) if !self.one_in(4) => *element,
            _ => self.pick(&[I32, Type::Array(U32.into(), 4)]),
        };
        Some((format!("({})", self.slice_of(&element, 1)?), element))
    }

    /// An iterator that can be reversed, with the type of its items.
    pub(crate) fn slice_iterator(&mut self) -> Option<(String, Type)> {
        let (slice, element) = self.any_slice()?;
        let size = 1 + self.below(3);
        Some(match self.below(6) {
            0 => {
                let parts = self.word("chunks chunks_exact windows");
                let item = Type::Tuple(vec![element, U32]);
                (format!("{slice}.{parts}({size}).map(|s| (s[s.len() - 1], s.len() as u32))"), item)
            }
            _ => (format!("{slice}.iter().copied()"), element),
        })
    }

    /// A value that is read from a slice.
    pub(crate) fn slice_read(&mut self, ty: &Type) -> Option<String> {
        if !self.has(Feature::Slices) {
            return None;
        }
        let value = self.pure(|this| {
            if *ty == U32 && this.one_in(2) {
                let ((slice, element), key) = (this.any_slice()?, this.expression(&I32, Inferred, 1));
                return Some(match this.below(3) {
                    0 if element.is_integer() => {
                        format!("{slice}.contains(&{}) as u32", this.operand(&element, Inferred, 0))
                    }
                    1 => format!(
                        "match SORTED[{}].binary_search(&({key})) {{ Ok(k) => k as u32, Err(k) => !(k as u32) }}",
                        this.subrange(11)
                    ),
                    _ => format!("{slice}.len() as u32"),
                });
            }
            let (slice, other) = (format!("({})", this.slice_of(ty, 1)?), this.expression(ty, Known, 0));
            Some(match this.below(5) {
                0 => format!("middle({slice}, {other})"),
                1 => format!("{slice}.{}().copied().unwrap_or({other})", this.word("first last")),
                2 => format!("match *{slice} {{ [_, s, ..] | [s] => s, [] => {other} }}"),
                3 if this.may_fault => format!("{slice}[0]"),
                _ => format!("{slice}.get({}).map_or({other}, |s| *s)", this.up_to(4)),
            })
        })?;
        // The statement ends its borrows.
        Some(format!("{{ let s: {ty} = {value}; s }}"))
    }

    /// A statement that changes part of an array through a slice.
    pub(crate) fn slice_write(&mut self, depth: u32) -> Option<String> {
        let array = self.variable(|variable| {
            variable.is_mutable && variable.is_known && matches!(variable.ty, Type::Array(..))
        });
        let array = array.filter(|_| self.has(Feature::Slices))?;
        let Type::Array(element, length) = array.ty else { return None };
        self.fuel = self.fuel.max(2);
        Some(self.scoped(|this| {
            this.hide(&array.name);
            let (name, range) = (this.name("s"), this.subrange(length));
            let change = match this.below(8) {
                0 => format!("{name}.reverse();"),
                1 => format!("fold_over({name});"),
                2 => format!("{name}.fill({});", this.expression(&element, Inferred, 1)),
                3 => format!("if {name}.len() > 1 {{ {name}.swap(0, {name}.len() - 1); }}"),
                4 if element.is_integer() && length < 10 => format!("{name}.sort_unstable();"),
                5 => format!(
                    "if let [first, .., last] = {name} {{ *first = *last; *last = {}; }}",
                    this.expression(&element, Inferred, 1)
                ),
                _ => {
                    let item = this.name("r");
                    this.declare(format!("(*{item})"), *element, true).is_borrowed = true;
                    this.scope.exits.clear();
                    format!("for {item} in {name}.iter_mut() {}", this.block(depth, None))
                }
            };
            format!("{{\nlet {name} = &mut {}[{range}];\n{change}\n}}", array.name)
        }))
    }
}
