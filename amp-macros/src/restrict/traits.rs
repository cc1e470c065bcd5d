//! `#[restrict]` on a trait.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{ItemTrait, TraitItem, parse_quote};

use super::{
    function::{Function, definition_name},
    remove_marks,
};
use crate::{
    body::Owner,
    tokens::{self, shim_name},
};

/// A method that only `#[restrict]` writes. Without it, an unmarked `impl` could replace a default
/// method while kernels kept the default's definition.
pub(super) fn marker() -> TokenStream {
    let no_lints = tokens::no_lints();
    quote!(#[doc(hidden)] #no_lints fn impl_needs_restrict() where Self: ::core::marker::Sized)
}

pub(super) fn expand(mut declaration: ItemTrait) -> TokenStream {
    let (name, (_, generics, _), marker) =
        (&declaration.ident, declaration.generics.split_for_impl(), marker());
    let own = quote!(<Self as #name #generics>);
    let mut shims = quote!(#marker;);
    for item in &mut declaration.items {
        let TraitItem::Fn(method) = item else { continue };
        remove_marks(&mut method.attrs);
        // The bound keeps the trait usable as `dyn` on the host.
        let mut signature = method.sig.clone();
        signature
            .generics
            .make_where_clause()
            .predicates
            .push(parse_quote!(Self: ::core::marker::Sized));
        let (function, name) = (Function::new(&method.attrs, &signature), &signature.ident);
        let define = definition_name(name);
        shims.extend(match &mut method.default {
            Some(body) => function.definition(&define, body, Owner::Trait),
            None => function.definition_header(&define).into_iter().chain(quote!(;)).collect(),
        });
        shims.extend(function.shim(
            &TokenStream::new(),
            &shim_name(name),
            &quote!(#own::#name),
            &quote!(#own::#define),
        ));
    }
    declaration.items.push(TraitItem::Verbatim(shims));
    declaration.into_token_stream()
}
