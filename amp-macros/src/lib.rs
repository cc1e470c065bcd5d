//! The procedural macros of amp. Programs use them through `amp-rs`, which documents them.
//!
//! A macro sees no types, so it never guesses one. The `body` module turns a kernel or helper into
//! a syntax tree and into Rust of the same meaning, in which rustc fills a zero-sized slot for each
//! type and callee that the tree needs.

#![forbid(unsafe_code)]

mod body;
mod derive;
mod kernel;
mod names;
mod preprocess;
mod restrict;
mod stdlib;
mod tokens;

use proc_macro::TokenStream;

#[expect(missing_docs, reason = "`amp` documents it")]
#[proc_macro_attribute]
pub fn kernel(arguments: TokenStream, item: TokenStream) -> TokenStream {
    attribute("kernel", arguments, item, kernel::expand)
}

#[expect(missing_docs, reason = "`amp` documents it")]
#[proc_macro_attribute]
pub fn restrict(arguments: TokenStream, item: TokenStream) -> TokenStream {
    attribute("restrict", arguments, item, restrict::expand)
}

#[expect(missing_docs, reason = "`amp` documents it")]
#[proc_macro_derive(Element, attributes(has_restrict))]
pub fn element(item: TokenStream) -> TokenStream {
    syn::parse(item)
        .map_or_else(syn::Error::into_compile_error, |item| derive::element(&item))
        .into()
}

/// Writes, in Rust, what the methods of `core` and other libraries do in a kernel. Only for `amp`
/// itself.
#[proc_macro]
pub fn library(input: TokenStream) -> TokenStream {
    syn::parse(input).and_then(stdlib::expand).unwrap_or_else(syn::Error::into_compile_error).into()
}

fn attribute(
    name: &str,
    arguments: TokenStream,
    item: TokenStream,
    expand: fn(syn::Item) -> proc_macro2::TokenStream,
) -> TokenStream {
    // rustc reports a syntax error better than syn does.
    let Ok(parsed) = syn::parse(item.clone()) else { return item };
    let mut output = preprocess::split_on_cfg(name, &parsed).unwrap_or_else(|| expand(parsed));
    if !arguments.is_empty() {
        let arguments = proc_macro2::TokenStream::from(arguments);
        let error = syn::Error::new_spanned(arguments, "this attribute takes no arguments");
        output.extend(error.into_compile_error());
    }
    output.into()
}

/// The shims of glam's swizzles, for `amp` itself.
#[doc(hidden)]
#[proc_macro]
pub fn swizzles(_: TokenStream) -> TokenStream {
    stdlib::swizzles::expand().into()
}
