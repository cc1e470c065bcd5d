//! `#[derive(Element)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::{Attribute, Data, DeriveInput, Error, Ident, Result, parse_quote};

use super::{capturable::capturable, impls::marked};
use crate::tokens::{self, private, refuse};

pub(crate) fn element(item: &DeriveInput) -> TokenStream {
    checked_element(item).unwrap_or_else(Error::into_compile_error)
}

fn checked_element(item: &DeriveInput) -> Result<TokenStream> {
    let (name, private) = (&item.ident, private());
    let Data::Struct(syn::DataStruct { fields, .. }) = &item.data else {
        return refuse(
            name,
            "only a struct can be an `Element`, since views may be filled with zeros and raced on; put `#[restrict]` on the enum, and capture a slice of it",
        );
    };
    check_representation(name, &item.attrs)?;
    if fields.is_empty() {
        return refuse(name, "an `Element` needs at least one field");
    }
    let has_mark = item
        .attrs
        .iter()
        .any(|own| tokens::is_attribute(own, "restrict") || own.path().is_ident("has_restrict"));
    let traits = (!has_mark)
        .then(|| [marked(item, &[]), capturable(item)].into_iter().collect::<TokenStream>());
    let mut generics = item.generics.clone();
    for syn::TypeParam { ident, .. } in item.generics.type_params() {
        generics.make_where_clause().predicates.push(parse_quote!(#ident: #private::Element));
    }
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let own: Vec<_> = fields
        .iter()
        .map(|syn::Field { ty, .. }| quote_spanned!(tokens::start(ty)=> <#ty as #private::Element>))
        .collect();
    let padding = format!(
        "`{name}` has padding, so it cannot be an `Element`; put its widest fields first, and add fields until its size is a multiple of theirs"
    );
    // A macro can hide `align` or `packed` from the look at the attributes.
    let alignment = format!("`{name}` must have the alignment of its fields to be an `Element`");
    let (no_lints, bytes, types) = (
        tokens::no_lints(),
        Ident::new("bytes", name.span()),
        fields.iter().map(|field| &field.ty),
    );
    let assertion = quote_spanned! {name.span()=>
        ::core::assert!(::core::mem::size_of::<Self>() == #bytes, #padding);
        ::core::assert!(::core::mem::align_of::<Self>() == ::core::mem::align_of::<(#(#types,)*)>(), #alignment)
    };
    // With generics, the assertion is checked for each type that is used.
    let check = item
        .generics
        .params
        .is_empty()
        .then(|| quote!(const _: usize = <#name as #private::Element>::__BYTES;));
    Ok(quote! {
        #traits
        #check

        #no_lints
        unsafe impl #parameters #private::Element for #name #arguments #bounds {
            const __BYTES: usize = {
                let #bytes = #(#own::__BYTES)+*;
                #assertion;
                #bytes
            };
            const __ANY_BITS_VALID: bool = #(#own::__ANY_BITS_VALID)&&*;
        }
    })
}

fn check_representation(name: &Ident, attributes: &[Attribute]) -> Result<()> {
    let mut is_fixed = false;
    for representation in attributes.iter().filter(|attribute| attribute.path().is_ident("repr")) {
        for word in representation.meta.require_list()?.tokens.clone() {
            match word.to_string().as_str() {
                "C" | "transparent" => is_fixed = true,
                "packed" | "align" => {
                    return refuse(
                        word,
                        "an `Element` has the alignment of its fields; remove this",
                    );
                }
                _ => {}
            }
        }
    }
    if is_fixed {
        Ok(())
    } else {
        refuse(name, "an `Element` needs a fixed layout; add `#[repr(C)]`")
    }
}
