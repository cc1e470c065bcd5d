//! The macros that a kernel can use. A procedural macro cannot expand another, so it knows a few.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::{
    Expr, Macro, Pat, Result, Token, Type, parse::ParseStream, parse_quote, punctuated::Punctuated,
};

use super::{
    Translator,
    call::{Arguments, call_node},
    described,
    message::Message,
};
use crate::tokens::{self, hidden, refuse};

const KNOWN: &str = "`print!`, `println!`, their `e` forms, `assert!` and its kin, `panic!`, `unreachable!`, `todo!`, `matches!`, `cfg!` and `tile_static!`";

impl Translator<'_> {
    pub(super) fn macro_call(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::Macro(syn::ExprMacro { mac, .. }) = expression else {
            unreachable!("the caller has checked")
        };
        let (mac, name) = (
            mac.clone(),
            mac.path.segments.last().expect("a path has a segment").ident.to_string(),
        );
        let (stream, before, after) = match name.as_str() {
            "print" | "eprint" => (Some(name.starts_with('e')), "", ""),
            "println" | "eprintln" => (Some(name.starts_with('e')), "", "\n"),
            "panic" if mac.tokens.is_empty() => (None, "explicit panic", ""),
            "panic" => (None, "", ""),
            "unreachable" => (None, "internal error: entered unreachable code", ""),
            "todo" => (None, "not yet implemented", ""),
            "unimplemented" => (None, "not implemented", ""),
            "tile_static" => return self.tile_static(expression, &mac),
            "cfg" | "line" | "column" | "concat" | "include_bytes" | "stringify" => {
                return Ok(self.constant(expression));
            }
            "intrinsic" if self.is_library() => return self.intrinsic(expression, &mac),
            "vec" => {
                return refuse(
                    mac.path,
                    "a kernel has no heap; use a fixed array such as `[0.0; 16]`, or capture a slice",
                );
            }
            "format" => {
                return refuse(
                    mac.path,
                    "a kernel has no heap for a `String`; it can print with `println!`, `assert!` or `panic!`",
                );
            }
            _ => {
                let mut expanded = expand(&name, &mac)?;
                let tree = self.value(&mut expanded)?;
                *expression = tokens::call_over(expression, "identity", quote!(#expanded));
                return Ok(tree);
            }
        };
        let message = Message::parse(&mac, before, after)?;
        self.message(expression, stream, message)
    }

    /// `intrinsic!(which, arguments..)`, whose type is whatever its context needs.
    fn intrinsic(&mut self, expression: &mut Expr, mac: &Macro) -> Result<TokenStream> {
        let mut parts =
            mac.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated)?.into_iter();
        let (which, mut list, private) = (parts.next(), parts.collect(), tokens::private());
        let arguments = self.arguments(&mut list, Arguments::default())?;
        let callee =
            self.fact(quote!(#private::Fact::Intrinsic({ use #private::intrinsic::*; #which })));
        let list = list.iter();
        *expression = tokens::call_over(mac, "anything", quote!((#(#list,)*)));
        Ok(call_node(callee, false, &arguments, tokens::start(mac)))
    }

    fn tile_static(&mut self, expression: &mut Expr, mac: &Macro) -> Result<TokenStream> {
        let parse = |input: ParseStream<'_>| {
            let element: Type = input.parse()?;
            input.parse::<Token![;]>()?;
            Ok((element, Punctuated::<Expr, Token![,]>::parse_terminated(input)?))
        };
        let (element, extent) = match mac.parse_body_with(parse) {
            Ok((element, extent)) if !extent.is_empty() => (element, extent),
            _ => {
                return refuse(
                    mac,
                    "write the type and a size for each axis, as in `tile_static![f32; 16, 16]`",
                );
            }
        };
        let (span, path, sizes) = (tokens::start(mac), &mac.path, extent.iter());
        let ((line, column), number) = (tokens::line_and_column(span), self.number());
        let key = format!("{}:{line}:{column} {} {number}", span.unwrap().file(), self.name);
        let private = tokens::private();
        let extent = quote!(#private::sizes([#(#sizes),*]));
        let (fact, slot) = (self.constant_fact(&extent), self.slot());
        let ty = self.fact(described("tile_element", &slot, tokens::start(&element)));
        let (at, name) =
            (tokens::at(span, &key), self.declaring.as_deref().unwrap_or("tile memory"));
        *expression =
            Expr::Verbatim(quote_spanned!(span=> #path!(@in_kernel #slot, #element, #extent, #at)));
        Ok(quote!(Expr::TileStatic { key: #key, name: #name, element: #ty, extent: #fact }))
    }
}

/// What a macro that needs no node of its own stands for.
fn expand(name: &str, mac: &Macro) -> Result<Expr> {
    let span = tokens::start(mac);
    let panic = |message: TokenStream| quote_spanned!(span=> panic!(#message));
    let rest = |input: ParseStream<'_>| {
        input.parse::<Option<Token![,]>>().and_then(|_| input.parse::<TokenStream>())
    };
    if let Some(name) = name.strip_prefix("debug_").filter(|name| name.starts_with("assert")) {
        let assertion = expand(name, mac)?;
        return Ok(parse_quote!(if cfg!(debug_assertions) { #assertion }));
    }
    match name {
        "matches" => mac.parse_body_with(|input: ParseStream<'_>| {
            let (subject, _) = (input.parse::<Expr>()?, input.parse::<Token![,]>()?);
            let pattern = Pat::parse_multi_with_leading_vert(input)?;
            let guard = input.parse::<Option<Token![if]>>()?.map(|_| input.parse::<Expr>()).transpose()?;
            input.parse::<Option<Token![,]>>()?;
            let mut selection: syn::ExprMatch = match guard {
                Some(guard) => parse_quote!(match () { #pattern if #guard => true, _ => false }),
                None => parse_quote!(match () { #pattern => true, _ => false }),
            };
            *selection.expr = subject;
            Ok(Expr::Match(selection))
        }),
        "assert" => mac.parse_body_with(|input: ParseStream<'_>| {
            let (condition, mut message) = (input.parse::<Expr>()?, rest(input)?);
            if message.is_empty() {
                let text = format!("assertion failed: {}", source_text(&condition));
                message = quote!("{}", #text);
            }
            let panic = panic(message);
            let mut branch: syn::ExprIf = parse_quote!(if true {} else { #panic });
            *branch.cond = condition;
            Ok(Expr::If(branch))
        }),
        "assert_eq" | "assert_ne" => mac.parse_body_with(|input: ParseStream<'_>| {
            let (left, _, right) = (input.parse::<Expr>()?, input.parse::<Token![,]>()?, input.parse::<Expr>()?);
            let (own, [a, b]) = (rest(input)?, ["left", "right"].map(hidden));
            let op = if name == "assert_eq" { quote_spanned!(span=> ==) } else { quote_spanned!(span=> !=) };
            let heading = format!("assertion `left {op} right` failed");
            let message = match own.is_empty() {
                true => quote!("{}\n  left: {:?}\n right: {:?}", #heading, #a, #b),
                false => quote!("{}: {}\n  left: {:?}\n right: {:?}", #heading, format_args!(#own), #a, #b),
            };
            let panic = panic(message);
            Ok(parse_quote!(match (&(#left), &(#right)) { (#a, #b) => if *#a #op *#b {} else { #panic } }))
        }),
        _ => refuse(&mac.path, format!("a kernel cannot use `{name}!`, since `#[kernel]` and `#[restrict]` cannot see inside it; write a `#[restrict]` function. These macros work: {KNOWN}")),
    }
}

/// An expression on one line, spaced as in the source where the compiler can tell.
fn source_text(expression: &Expr) -> String {
    let mut text = String::new();
    let mut end = None;
    for token in quote!(#expression) {
        let span = token.span().unwrap();
        if end.is_some_and(|end| end != (span.line(), span.column())) {
            text.push(' ');
        }
        let source =
            span.source_text().filter(|_| matches!(token, proc_macro2::TokenTree::Group(_)));
        text += &source.unwrap_or_else(|| token.to_string());
        end = Some((span.end().line(), span.end().column()));
    }
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
