//! The words, strings and punctuation of one line of the IR's text.

use std::{fmt::Debug, str::FromStr};

use super::print::keyword;

/// The error says what is wrong.
pub(super) type Parsed<T> = Result<T, String>;

const PUNCTUATION: &str = ":=,()[]{}";

/// What is left of a line. `//` starts a comment.
pub(super) struct Tokens<'a>(&'a str);

impl<'a> Iterator for Tokens<'a> {
    type Item = &'a str;

    fn next(&mut self) -> Option<&'a str> {
        let rest = Some(self.0.trim_start()).filter(|rest| !rest.starts_with("//"))?;
        let length = match rest.chars().next()? {
            '"' => rest[1..].find('"').map_or(rest.len(), |inside| inside + 2),
            first if PUNCTUATION.contains(first) => 1,
            _ => rest
                .find(|c: char| c.is_whitespace() || PUNCTUATION.contains(c))
                .unwrap_or(rest.len()),
        };
        let token;
        (token, self.0) = rest.split_at(length);
        Some(token)
    }
}

impl<'a> Tokens<'a> {
    pub(super) fn new(line: &'a str) -> Self {
        Self(line)
    }

    pub(super) fn peek(&self) -> Option<&'a str> {
        Self(self.0).next()
    }

    pub(super) fn second(&self) -> Option<&'a str> {
        Self(self.0).nth(1)
    }

    /// Takes the next token if `read` makes something of it.
    fn read<T>(&mut self, wanted: &str, read: impl FnOnce(&'a str) -> Option<T>) -> Parsed<T> {
        match self.next() {
            Some(token) => read(token).ok_or_else(|| format!("expected {wanted}, found `{token}`")),
            None => Err(format!("expected {wanted} at the end")),
        }
    }

    pub(super) fn eat(&mut self, token: &str) -> bool {
        self.peek() == Some(token) && self.next().is_some()
    }

    pub(super) fn expect(&mut self, wanted: &str) -> Parsed<()> {
        self.read(&format!("`{wanted}`"), |token| (token == wanted).then_some(()))
    }

    pub(super) fn after(&mut self, wanted: &str) -> Parsed<&mut Self> {
        self.expect(wanted).map(|()| self)
    }

    pub(super) fn end(&self) -> Parsed<()> {
        self.peek().map_or(Ok(()), |token| Err(format!("expected the end, found `{token}`")))
    }

    pub(super) fn word(&mut self) -> Parsed<&'a str> {
        self.read("a word", |token| (!PUNCTUATION.contains(token)).then_some(token))
    }

    pub(super) fn string(&mut self) -> Parsed<String> {
        self.read("a string", |token| Some(token.strip_prefix('"')?.strip_suffix('"')?.to_owned()))
    }

    pub(super) fn number<T: FromStr>(&mut self) -> Parsed<T> {
        self.read("a number", |token| token.parse().ok())
    }

    pub(super) fn number_after<T: FromStr>(&mut self, word: &str) -> Parsed<T> {
        self.after(word)?.number()
    }

    /// The one of `variants` whose [`keyword`] comes next.
    pub(super) fn variant<T: Copy + Debug>(&mut self, variants: &[T]) -> Parsed<T> {
        let keywords: Vec<_> = variants.iter().map(keyword).collect();
        let find = |token| Some(variants[keywords.iter().position(|keyword| keyword == token)?]);
        self.read(&format!("one of {}", keywords.join(", ")), find)
    }

    /// One or more items, with commas between them.
    pub(super) fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// A list that may be empty, in brackets.
    pub(super) fn enclosed<T>(
        &mut self,
        open: &str,
        close: &str,
        item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let is_empty = self.after(open)?.peek() == Some(close);
        let items = if is_empty { Vec::new() } else { self.list(item)? };
        self.expect(close).map(|()| items)
    }
}
