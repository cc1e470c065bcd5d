//! `#[derive(Element)]`, and `#[restrict]` on a struct or an enum.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::{
    Attribute, Data, DeriveInput, Error, Fields, Generics, Ident, ItemEnum, ItemStruct, Result,
    parse_quote,
};

use crate::{
    operators,
    tokens::{self, hidden, private, refuse},
};

/// `generics`, with `bound` on each type parameter.
fn bounded(generics: &Generics, bound: &TokenStream) -> Generics {
    let mut bounded = generics.clone();
    let predicates = &mut bounded.make_where_clause().predicates;
    for syn::TypeParam { ident, .. } in generics.type_params() {
        predicates.push(parse_quote!(#ident: #bound));
    }
    bounded
}

/// The traits of a struct that a kernel can capture and print.
fn record(name: &Ident, generics: &Generics, fields: &Fields, bound: &TokenStream) -> TokenStream {
    let (private, no_lints) = (private(), tokens::no_lints());
    let (members, types): (Vec<_>, Vec<_>) =
        fields.members().zip(fields.iter().map(|field| &field.ty)).unzip();
    let (names, arguments, bits) =
        (members.iter().map(tokens::text), hidden("arguments"), hidden("bits"));
    let own: Vec<_> = types
        .iter()
        .map(|ty| quote_spanned!(tokens::start(ty)=> <#ty as #private::Capturable>))
        .collect();
    let mut generics = bounded(generics, bound);
    let capturable = {
        let (parameters, own_arguments, bounds) = generics.split_for_impl();
        quote! {
            #no_lints
            unsafe impl #parameters #private::Capturable for #name #own_arguments #bounds {
                const __SCALARS: ::core::option::Option<usize> = #private::total(&[#(#own::__SCALARS),*]);

                fn __shape() -> #private::Shape {
                    #private::struct_shape::<Self>(&[#((#names, #own::__shape())),*])
                }

                #[inline]
                fn __collect(&self, #arguments: &mut #private::Arguments) {
                    #(#own::__collect(&self.#members, #arguments);)*
                }
            }
        }
    };
    // Under a binder, a bound that does not hold is no error: the struct just cannot be printed.
    let predicates = &mut generics.make_where_clause().predicates;
    predicates.extend(
        types
            .iter()
            .map(|ty| -> syn::WherePredicate { parse_quote!(for<'__any> #ty: #private::Data) }),
    );
    let (parameters, own_arguments, bounds) = generics.split_for_impl();
    quote! {
        #capturable

        #no_lints
        impl #parameters #private::Data for #name #own_arguments #bounds {
            fn __rebuild(#bits: &mut #private::Bits<'_>) -> Self {
                Self { #(#members: #private::Data::__rebuild(#bits)),* }
            }
        }
    }
}

pub(crate) fn capturable_struct(item: &ItemStruct) -> TokenStream {
    let (private, mut generics) = (private(), item.generics.clone());
    // A field such as a view of `T` asks more of `T` than that it be capturable.
    if generics.type_params().next().is_some() {
        let predicates = &mut generics.make_where_clause().predicates;
        for syn::Field { ty, .. } in &item.fields {
            predicates.push(parse_quote!(#ty: #private::Capturable));
        }
    }
    let traits = record(&item.ident, &generics, &item.fields, &quote!(::core::marker::Sized));
    traits.into_iter().chain(operators::of_struct(&item.ident, &item.generics)).collect()
}

pub(crate) fn capturable_enum(item: &ItemEnum) -> Result<TokenStream> {
    if let Some(variant) =
        item.variants.iter().find(|variant| !matches!(variant.fields, Fields::Unit))
    {
        return refuse(
            &variant.fields,
            "an enum in a kernel cannot hold data; put a fieldless enum in a struct with the data",
        );
    }
    let (private, name, no_lints, bits) =
        (private(), &item.ident, tokens::no_lints(), hidden("bits"));
    let variants = item.variants.iter().map(|variant| &variant.ident);
    let variants = quote!([#(Self::#variants),*]);
    Ok(quote! {
        #no_lints
        unsafe impl #private::Capturable for #name {
            const __SCALARS: ::core::option::Option<usize> = ::core::option::Option::Some(1);

            fn __shape() -> #private::Shape {
                use #private::methods::*;
                #private::marked_enum_shape(&#variants, (&&#private::Slot::<Self>::NEW).__comparisons())
            }

            fn __collect(&self, arguments: &mut #private::Arguments) {
                #private::capture_enum(self, arguments);
            }
        }

        #no_lints
        impl #private::Data for #name {
            fn __rebuild(#bits: &mut #private::Bits<'_>) -> Self {
                #private::variant(#variants, #bits)
            }
        }
    })
}

pub(crate) fn element(item: &DeriveInput) -> TokenStream {
    checked_element(item).unwrap_or_else(Error::into_compile_error)
}

fn checked_element(item: &DeriveInput) -> Result<TokenStream> {
    let (name, private) = (&item.ident, private());
    let Data::Struct(syn::DataStruct { fields, .. }) = &item.data else {
        let advice = "store a `u32` instead. To capture an enum or use it inside a kernel, put `#[restrict]` on it";
        return refuse(
            name,
            format!(
                "only a struct can be an `Element`, since any bits must be a valid value; {advice}"
            ),
        );
    };
    check_representation(name, &item.attrs)?;
    if fields.is_empty() {
        return refuse(name, "an `Element` needs at least one field");
    }
    let (traits, generics) = (
        record(name, &item.generics, fields, &quote!(#private::Element)),
        bounded(&item.generics, &quote!(#private::Element)),
    );
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let operators = operators::of_struct(name, &item.generics);
    let words = fields.iter().map(|syn::Field { ty, .. }| quote_spanned!(tokens::start(ty)=> <#ty as #private::Element>::__WORDS));
    let padding = format!(
        "`{name}` has padding, so it cannot be an `Element`; put any `Vec4`s and then its 8-byte fields first, and add `u32`s until its size is a multiple of theirs"
    );
    // A macro can hide `align` or `packed` from the look at the attributes.
    let alignment = format!("`{name}` must have the alignment of its fields to be an `Element`");
    let assertion = quote_spanned! {name.span()=>
        ::core::assert!(::core::mem::size_of::<Self>() == 4 * words, #padding);
        ::core::assert!(::core::matches!(::core::mem::align_of::<Self>(), 4 | 8 | 16), #alignment)
    };
    let (no_lints, words_name) = (tokens::no_lints(), Ident::new("words", name.span()));
    // With generics, the assertion is checked for each type that is used.
    let check = item
        .generics
        .params
        .is_empty()
        .then(|| quote!(const _: usize = <#name as #private::Element>::__WORDS;));
    Ok(quote! {
        #traits
        #operators
        #check

        #no_lints
        unsafe impl #parameters #private::Element for #name #arguments #bounds {
            const __WORDS: usize = {
                let #words_name = #(#words)+*;
                #assertion;
                #words_name
            };
        }
    })
}

fn check_representation(name: &Ident, attributes: &[Attribute]) -> Result<()> {
    let representations = attributes.iter().filter(|attribute| attribute.path().is_ident("repr"));
    let mut is_fixed = false;
    for representation in representations {
        for word in representation.meta.require_list()?.tokens.to_token_stream() {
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
