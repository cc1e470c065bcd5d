//! Names and spans for generated code.
//!
//! What is wrapped around the user's code takes that code's spans, so that errors, panics and
//! debuggers point at it.

use proc_macro_crate::{FoundCrate, crate_name};
use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::{Error, Expr, Result, ext::IdentExt};

/// The name by which the crate being compiled knows `amp`.
fn library_name() -> String {
    thread_local! {
        static KNOWN: std::cell::RefCell<(String, String)> = Default::default();
    }
    // An editor expands the macros of many crates in one process.
    let package = std::env::var("CARGO_MANIFEST_DIR").unwrap_or_default();
    KNOWN.with_borrow_mut(|(known_for, name)| {
        if name.is_empty() || *known_for != package {
            *known_for = package;
            *name = match crate_name("amp-rs") {
                Ok(FoundCrate::Name(renamed)) if renamed != "amp_rs" => renamed,
                _ => "amp".to_owned(),
            };
        }
        name.clone()
    })
}

/// The path of the module that generated code uses.
pub(crate) fn private() -> TokenStream {
    private_at(Span::call_site())
}

pub(crate) fn private_at(span: Span) -> TokenStream {
    let library = library(span);
    quote_spanned!(span=> #library::__private)
}

pub(crate) fn library(span: Span) -> TokenStream {
    let library = Ident::new(&library_name(), span);
    quote_spanned!(span=> ::#library)
}

/// Whether one of `names` stands anywhere in `tokens`.
pub(crate) fn mentions(tokens: TokenStream, names: &[&str]) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(name) => names.iter().any(|own| name == own),
        TokenTree::Group(group) => mentions(group.stream(), names),
        _ => false,
    })
}

/// `tokens` with what `replace` gives for each name. It also gets the token after the name.
pub(crate) fn substitute(
    tokens: TokenStream,
    replace: &impl Fn(&Ident, Option<&TokenTree>) -> Option<TokenStream>,
) -> TokenStream {
    let (mut tokens, mut output) = (tokens.into_iter().peekable(), TokenStream::new());
    while let Some(token) = tokens.next() {
        match &token {
            TokenTree::Ident(name) if let Some(new) = replace(name, tokens.peek()) => {
                output.extend(new)
            }
            TokenTree::Group(own) => {
                group(own.delimiter(), own.span(), substitute(own.stream(), replace))
                    .to_tokens(&mut output)
            }
            other => other.to_tokens(&mut output),
        }
    }
    output
}

/// Whether `attribute` is amp's `name`, by whatever path.
pub(crate) fn is_attribute(attribute: &syn::Attribute, name: &str) -> bool {
    attribute.path().segments.last().is_some_and(|last| last.ident == name)
}

/// A variable that the user's code cannot name.
pub(crate) fn hidden(name: &str) -> Ident {
    Ident::new(&format!("__{name}"), Span::mixed_site())
}

/// The shim through which kernels call a method. Its name shows in the error if there is none.
pub(crate) fn shim_name(method: &Ident) -> Ident {
    format_ident!("{}__needs_restrict", method.unraw(), span = method.span())
}

/// The spans of the first and the last token.
pub(crate) fn ends(tokens: &impl ToTokens) -> (Span, Span) {
    let mut spans = tokens.to_token_stream().into_iter().map(|token| token.span());
    let first = spans.next().unwrap_or_else(Span::call_site);
    (first, spans.last().unwrap_or(first))
}

pub(crate) fn start(tokens: &impl ToTokens) -> Span {
    ends(tokens).0
}

/// A span whose errors point at `span`, but where a debugger sees only the attribute. So a breakpoint
/// on the user's line stops in no code but the user's.
pub(crate) fn unseen(span: Span) -> Span {
    Span::mixed_site().located_at(span)
}

/// `tokens`, with their errors at `span`.
pub(crate) fn located(tokens: TokenStream, span: Span) -> TokenStream {
    let moved = tokens.into_iter().map(|mut token| {
        if let TokenTree::Group(own) = &token {
            token = group(own.delimiter(), own.span(), located(own.stream(), span)).into();
        }
        token.set_span(token.span().located_at(span));
        token
    });
    moved.collect()
}

pub(crate) fn group(delimiter: Delimiter, span: Span, inside: TokenStream) -> Group {
    let mut group = Group::new(delimiter, inside);
    group.set_span(span);
    group
}

/// A call of the hidden module's `function`, which covers the source of `covered`.
pub(crate) fn call_over(covered: &impl ToTokens, function: &str, arguments: TokenStream) -> Expr {
    let (first, last) = ends(covered);
    let (module, function) = (private_at(first), Ident::new(function, first));
    let arguments = group(Delimiter::Parenthesis, last, arguments);
    Expr::Verbatim(quote_spanned!(first=> #module::#function #arguments))
}

/// The `Position` at which `span` starts, for a syntax tree.
pub(crate) fn position(span: Span) -> TokenStream {
    let (line, column) = line_and_column(span);
    quote!(Position(#line, #column))
}

pub(crate) fn line_and_column(span: Span) -> (u32, u32) {
    (span.unwrap().line() as u32, span.unwrap().column() as u32)
}

/// A `&'static At`, which tells `ref` where the user wrote something about `name`.
pub(crate) fn at(span: Span, name: &str) -> TokenStream {
    let (private, file, (line, column)) = (private(), span.unwrap().file(), line_and_column(span));
    quote!(&#private::At(#name, #file, #line, #column))
}

/// The user's text of an expression, for messages.
pub(crate) fn text(tokens: &impl ToTokens) -> String {
    tokens.to_token_stream().to_string().replace(' ', "").replace("r#", "")
}

pub(crate) fn refuse<T>(tokens: impl ToTokens, message: impl std::fmt::Display) -> Result<T> {
    Err(Error::new_spanned(tokens, message))
}

/// Keeps lints off code that the user did not write, or that is a copy of what they did.
pub(crate) fn no_lints() -> TokenStream {
    quote! {
        #[allow(
            warnings, unused, deprecated, nonstandard_style, unconditional_recursion,
            missing_docs, missing_debug_implementations, missing_copy_implementations, unreachable_pub,
            clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction,
        )]
    }
}
