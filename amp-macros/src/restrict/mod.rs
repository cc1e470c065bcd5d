//! `#[restrict]`: gives functions the siblings through which kernels call them.

mod cycles;
mod function;
mod implementation;
mod shadowing;
mod traits;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Attribute, Error, Ident, Item, ItemFn};

use crate::{
    body::Owner,
    data,
    tokens::{self, private},
};
use function::Function;

pub(crate) fn expand(item: Item) -> TokenStream {
    match item {
        Item::Fn(method) if is_method(&method) => {
            let ItemFn { attrs, vis, sig, mut block, .. } = method;
            let siblings = implementation::inherent_siblings(&attrs, &vis, &sig, &mut block);
            quote!(#(#attrs)* #vis #sig #block #siblings)
        }
        Item::Fn(function) => free_function(function),
        Item::Impl(methods) => implementation::expand(methods),
        Item::Trait(declaration) => traits::expand(declaration),
        Item::Struct(record) => {
            let traits = data::capturable_struct(&record);
            quote!(#record #traits)
        }
        Item::Enum(choices) => {
            let traits = data::capturable_enum(&choices).unwrap_or_else(Error::into_compile_error);
            quote!(#choices #traits)
        }
        other => {
            let message =
                "`#[restrict]` goes on a function, an `impl`, a trait, a struct or an enum";
            let error = Error::new(Span::call_site(), message).into_compile_error();
            quote!(#error #other)
        }
    }
}

/// An attribute does not see what is around its item.
fn is_method(function: &ItemFn) -> bool {
    let signature = function.sig.to_token_stream().to_string();
    function.sig.receiver().is_some()
        || signature.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == "Self")
}

/// Removes the marks that the one on the `impl` or the trait makes needless.
fn remove_marks(attributes: &mut Vec<Attribute>) {
    attributes.retain(|attribute| {
        attribute.path().segments.last().is_none_or(|last| last.ident != "restrict")
    });
}

/// A struct of the same name holds the siblings, so they follow the function through any `use`.
fn free_function(ItemFn { attrs, vis, sig, mut block, .. }: ItemFn) -> TokenStream {
    let (private, name, no_lints) = (private(), &sig.ident, tokens::no_lints());
    let (function, define) = (Function::new(&attrs, &sig), Ident::new("define", Span::call_site()));
    let cycles = cycles::check(&sig, &block);
    let definition = function.definition(&define, &mut block, Owner::Module);
    let callable = function.callable(
        &quote!(pub),
        &Ident::new("call_restricted", name.span()),
        &quote!(#name),
        &quote!(Self::#define),
    );
    quote! {
        #(#attrs)* #vis #sig #block

        #[doc(hidden)]
        #no_lints
        #vis struct #name {}

        #no_lints
        impl #private::Restricted for #name {
            type Siblings = Self;
        }

        #no_lints
        impl #name {
            #definition
            #callable
        }

        #cycles
    }
}
