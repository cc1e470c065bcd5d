//! `#[restrict]`: gives functions the shims through which kernels call them.

mod cycles;
pub(crate) mod function;
mod implementation;
mod shadowing;
mod standard;
mod traits;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{Attribute, Error, Ident, Item, ItemFn};

use crate::{
    body::Owner,
    derive,
    tokens::{self, private},
};
use function::Function;

pub(crate) fn expand(item: Item) -> TokenStream {
    match item {
        Item::Fn(method) if is_method(&method) => {
            let ItemFn { attrs, vis, sig, mut block, .. } = method;
            let shims = implementation::inherent_shims(&attrs, &vis, &sig, &mut block);
            quote!(#(#attrs)* #vis #sig #block #shims)
        }
        Item::Fn(function) => free_function(function),
        Item::Impl(methods) => implementation::expand(methods),
        Item::Trait(declaration) => traits::expand(declaration),
        Item::Struct(mut own) => {
            let traits = derive::restricted(&own.clone().into(), &mut own.attrs);
            quote!(#own #traits)
        }
        Item::Enum(mut own) => {
            let traits = derive::restricted(&own.clone().into(), &mut own.attrs);
            quote!(#own #traits)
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
    attributes.retain(|attribute| !tokens::is_attribute(attribute, "restrict"));
}

/// A struct of the same name holds the shims, so they follow the function through any `use`.
fn free_function(ItemFn { attrs, vis, sig, mut block, .. }: ItemFn) -> TokenStream {
    let (private, name, no_lints) = (private(), &sig.ident, tokens::no_lints());
    let (function, define) = (Function::new(&attrs, &sig), Ident::new("define", Span::call_site()));
    let cycles = cycles::check(&sig, &block);
    let definition = function.definition(&define, &mut block, Owner::Module);
    let shim = function.shim(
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
            type Shims = Self;
        }

        #no_lints
        impl #private::OwnFunction for #name {}

        #no_lints
        impl #name {
            #definition
            #shim
        }

        #cycles
    }
}
