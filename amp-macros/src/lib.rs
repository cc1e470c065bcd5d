//! The procedural macros of amp. Programs use them through `amp-rs`, which documents them.
//!
//! A macro sees no types, so it never guesses one. The `body` module turns a kernel or helper into
//! a syntax tree and into Rust of the same meaning, in which rustc fills a zero-sized slot for each
//! type and callee that the tree needs.

#![forbid(unsafe_code)]

mod body;
mod builtins;
mod data;
mod kernel;
mod operators;
mod restrict;
mod tokens;
mod vector;

use proc_macro::TokenStream;

#[expect(missing_docs, reason = "`amp` documents it")]
#[proc_macro_attribute]
pub fn kernel(arguments: TokenStream, item: TokenStream) -> TokenStream {
    attribute(arguments, item, kernel::expand)
}

#[expect(missing_docs, reason = "`amp` documents it")]
#[proc_macro_attribute]
pub fn restrict(arguments: TokenStream, item: TokenStream) -> TokenStream {
    attribute(arguments, item, restrict::expand)
}

#[expect(missing_docs, reason = "`amp` documents it")]
#[proc_macro_derive(Element)]
pub fn element(item: TokenStream) -> TokenStream {
    syn::parse(item).map_or_else(syn::Error::into_compile_error, |item| data::element(&item)).into()
}

/// Declares functions that the lowering supplies by name. Only for `amp` itself.
#[proc_macro]
pub fn builtins(input: TokenStream) -> TokenStream {
    syn::parse(input).map_or_else(syn::Error::into_compile_error, builtins::expand).into()
}

/// Declares glam's swizzles as [`builtins!`] would. Only for `amp` itself.
#[proc_macro]
pub fn swizzles(_: TokenStream) -> TokenStream {
    builtins(vector::swizzles().into())
}

fn attribute(
    arguments: TokenStream,
    item: TokenStream,
    expand: fn(syn::Item) -> proc_macro2::TokenStream,
) -> TokenStream {
    // rustc reports a syntax error better than syn does.
    let Ok(parsed) = syn::parse(item.clone()) else { return item };
    let mut output = expand(parsed);
    if !arguments.is_empty() {
        let arguments = proc_macro2::TokenStream::from(arguments);
        let error = syn::Error::new_spanned(arguments, "this attribute takes no arguments");
        output.extend(error.into_compile_error());
    }
    output.into()
}
