//! Prints and panics. A device sends only the values; a closure formats them on the host.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, ExprLit, Lit, Macro, Result, Token, punctuated::Punctuated};

use super::{Translator, place::Use};
use crate::tokens::{self, private};

pub(super) struct Message {
    /// The expression for the text, in terms of the variables in `values`.
    text: TokenStream,
    values: Vec<(Ident, Expr)>,
}

impl Message {
    /// The message of `mac`, between two fixed texts.
    pub(super) fn parse(mac: &Macro, before: &str, after: &str) -> Result<Self> {
        let mut values = Vec::new();
        let text = match (mac.tokens.is_empty(), before.is_empty()) {
            (true, _) => quote!(::std::string::String::from(::core::concat!(#before, #after))),
            (false, is_alone) => {
                let (arguments, colon) =
                    (format_arguments(mac, &mut values)?, if is_alone { "" } else { ": " });
                quote!(::std::format!("{}{}{}{}", #before, #colon, #arguments, #after))
            }
        };
        Ok(Self { text, values })
    }
}

/// `format_args!` over variables, each of which is added to `values` with what it stands for.
fn format_arguments(mac: &Macro, values: &mut Vec<(Ident, Expr)>) -> Result<TokenStream> {
    let mut arguments =
        mac.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated)?.into_iter();
    let Some(mut format) = arguments.next() else {
        return tokens::refuse(mac, "this needs a format string");
    };
    let mut arguments: Vec<(Option<Ident>, Expr)> = arguments
        .map(|argument| match argument {
            Expr::Assign(named) => (syn::parse2(named.left.to_token_stream()).ok(), *named.right),
            positional => (None, positional),
        })
        .collect();
    if let Some(text) = string_literal(&format).cloned() {
        for name in inline_names(&text.value()) {
            if name == "self" {
                // No argument can have that name.
                let own = Ident::new("self_", text.span());
                if !arguments.iter().any(|(given, _)| given.as_ref() == Some(&own)) {
                    arguments.push((Some(own), syn::parse_quote_spanned!(text.span()=> self)));
                }
                let renamed = text
                    .value()
                    .replace("{{", "\0")
                    .replace("{self:", "{self_:")
                    .replace("{self}", "{self_}");
                let renamed = syn::LitStr::new(&renamed.replace('\0', "{{"), text.span());
                format = syn::parse_quote!(#renamed);
                continue;
            }
            if !arguments
                .iter()
                .any(|(given, _)| given.as_ref().is_some_and(|given| *given == name))
            {
                let name = Ident::new(&name, text.span());
                arguments.push((Some(name.clone()), syn::parse_quote!(#name)));
            }
        }
    }
    let mut passed = Vec::new();
    for (name, value) in arguments {
        let value = match value {
            Expr::Macro(inner) if inner.mac.path.is_ident("format_args") => {
                format_arguments(&inner.mac, values)?
            }
            text if string_literal(&text).is_some() => quote!(#text),
            value => {
                let span = Span::mixed_site().located_at(tokens::start(&value));
                let variable = Ident::new(&format!("__value_{}", values.len()), span);
                values.push((variable.clone(), value));
                quote!(#variable)
            }
        };
        passed.push(name.map_or(value.clone(), |name| quote!(#name = #value)));
    }
    Ok(quote!(::core::format_args!(#format, #(#passed),*)))
}

fn string_literal(expression: &Expr) -> Option<&syn::LitStr> {
    match expression {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text),
        Expr::Group(inner) => string_literal(&inner.expr),
        _ => None,
    }
}

/// The variables that a format string names, as in `{x}` and `{:width$}`.
fn inline_names(format: &str) -> Vec<String> {
    let is_in_name = |c: char| c.is_alphanumeric() || c == '_';
    let (mut names, mut rest) = (Vec::new(), format);
    while let Some((_, after)) = rest.split_once('{') {
        if let Some(after_escape) = after.strip_prefix('{') {
            rest = after_escape;
            continue;
        }
        let (field, later) = after.split_once('}').unwrap_or((after, ""));
        let (argument, spec) = field.split_once(':').unwrap_or((field, ""));
        let counts = spec.split_inclusive('$').filter_map(|part| part.strip_suffix('$'));
        let counts = counts.filter_map(|part| part.rsplit(|c| !is_in_name(c)).next());
        names.extend(
            [argument.trim()].into_iter().chain(counts.map(|name| name.trim_start_matches('0'))),
        );
        rest = later;
    }
    names.retain(|name| {
        *name != "_" && name.starts_with(|c: char| !c.is_numeric()) && name.chars().all(is_in_name)
    });
    names.into_iter().map(str::to_owned).collect()
}

impl Translator<'_> {
    /// Replaces `expression`. `stream` says whether a print goes to stderr, and is `None` for a panic.
    pub(super) fn message(
        &mut self,
        expression: &mut Expr,
        stream: Option<bool>,
        message: Message,
    ) -> Result<TokenStream> {
        let (mut trees, mut names, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (name, mut value) in message.values {
            trees.push(self.place(&mut value, Use::Read)?);
            let mut borrowed: syn::ExprReference =
                syn::parse_quote_spanned!(tokens::start(&value)=> &value);
            *borrowed.expr = value;
            let copy = tokens::call_over(&borrowed.expr, "printed", quote!(#borrowed));
            names.push(quote!(#name));
            values.push(quote!(#copy));
        }
        let list = |parts: Vec<TokenStream>| {
            parts.into_iter().rfold(quote!(()), |rest, part| quote!((#part, #rest)))
        };
        let (private, slot, text) = (private(), self.slot(), message.text);
        let (names, values, span) = (list(names), list(values), tokens::start(expression));
        let fact = self.fact(quote!(#private::message(#slot)));
        let (at, no_lints) = (tokens::at(span, ""), tokens::no_lints());
        let arguments = quote!(#slot, #at, #values, #no_lints |#names| #text);
        let stream =
            stream.map(
                |is_stderr| if is_stderr { quote!(Stream::Stderr) } else { quote!(Stream::Stdout) },
            );
        *expression = match &stream {
            Some(stream) => tokens::call_over(
                expression,
                "print",
                quote_spanned!(span=> #arguments, #private::tree::#stream),
            ),
            None => tokens::call_over(expression, "panic", arguments),
        };
        let (stream, position) =
            (stream.map_or(quote!(None), |stream| quote!(Some(#stream))), tokens::position(span));
        Ok(
            quote!(Expr::Message { stream: #stream, message: #fact, arguments: &[#(#trees),*], position: #position }),
        )
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn finds_the_names_in_a_format_string() {
        let names = super::inline_names("{{a}} {} {0} {b} {c:>0width$.digits$} {:1$} {{{d:?}}}");
        assert_eq!(names, ["b", "c", "width", "digits", "d"]);
    }
}
