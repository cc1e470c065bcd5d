//! `Capturable` and `Data`, for a struct or an enum whose fields all have them.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::{Data, DeriveInput, Fields, Generics, Type, parse_quote};

use crate::tokens::{self, hidden, private};

/// The path and the fields of each variant, or of the struct.
pub(super) fn variants(item: &DeriveInput) -> Vec<(TokenStream, &Fields)> {
    match &item.data {
        Data::Struct(own) => vec![(quote!(Self), &own.fields)],
        Data::Enum(own) => own
            .variants
            .iter()
            .map(|syn::Variant { ident, fields, .. }| (quote!(Self::#ident), fields))
            .collect(),
        Data::Union(_) => Vec::new(),
    }
}

pub(super) fn is_fieldless(item: &DeriveInput) -> bool {
    matches!(&item.data, Data::Enum(own) if own.variants.iter().all(|own| matches!(own.fields, Fields::Unit)))
}

/// The generics of `item`, with a bound on the type of each field. Under a binder, one that does not
/// hold is no error: the type just lacks the trait.
fn bounded(item: &DeriveInput, bound: impl Fn(&Type) -> TokenStream) -> Generics {
    let types: Vec<_> =
        variants(item).into_iter().flat_map(|(_, fields)| fields).map(|field| &field.ty).collect();
    let lifetimes: Vec<_> =
        item.generics.lifetimes().map(|own| own.lifetime.ident.clone()).collect();
    let erased = |ty: &Type| {
        let is_lifetime = |name: &syn::Ident| name == "static" || lifetimes.contains(name);
        tokens::text(&tokens::substitute(ty.to_token_stream(), &|name, _| {
            is_lifetime(name).then(|| quote!(a))
        }))
    };
    let mut generics = item.generics.clone();
    // rustc could not choose between two bounds that differ only in lifetimes.
    for ty in types.iter().filter(|ty| {
        types
            .iter()
            .all(|other| erased(other) != erased(ty) || tokens::text(other) == tokens::text(ty))
    }) {
        let bound = bound(ty);
        generics.make_where_clause().predicates.push(parse_quote!(for<'__any> #ty: #bound));
    }
    generics
}

pub(super) fn capturable(item: &DeriveInput) -> TokenStream {
    let (private, name, no_lints) = (private(), &item.ident, tokens::no_lints());
    let parts = if is_fieldless(item) { fieldless(item) } else { with_fields(item) };
    let generics = bounded(item, |_| quote!(#private::Capturable));
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let data = bounded(item, |ty| quote!(#private::Data<__Owned = #ty>));
    let (data_parameters, _, data_bounds) = data.split_for_impl();
    // What holds a reference cannot be made anew.
    let data = item.generics.lifetimes().next().is_none().then(|| {
        quote!(#no_lints impl #data_parameters #private::Data for #name #arguments #data_bounds { type __Owned = Self; })
    });
    quote! {
        #no_lints
        unsafe impl #parameters #private::Capturable for #name #arguments #bounds { #parts }

        #data
    }
}

fn fieldless(item: &DeriveInput) -> TokenStream {
    let (private, [value, sink, bits]) = (private(), ["value", "sink", "bits"].map(hidden));
    let paths: Vec<_> = variants(item).into_iter().map(|(path, _)| path).collect();
    quote! {
        const __SCALARS: ::core::option::Option<usize> = ::core::option::Option::Some(1);
        const __LAYOUT: #private::Layout = #private::Layout::of_fieldless::<Self>();

        fn __ty() -> #private::Ty {
            #private::Ty::fieldless(<Self as #private::Marked>::__adt(), ::core::mem::size_of::<Self>())
        }

        #[inline]
        fn __collect(#value: ::core::option::Option<&Self>, #sink: &mut impl #private::Sink) {
            #private::Sink::scalar(#sink, #value.map_or(0, |#value| match *#value { #(#paths => #paths as i64 as u64,)* }));
        }

        fn __rebuild(#bits: &mut #private::Bits<'_>) -> ::core::option::Option<Self> {
            // Some variant stands in if a fault or a race has left the value unspecified.
            let #value = #bits.next();
            #(if #value == #paths as i64 as u64 { return ::core::option::Option::Some(#paths); })*
            [#(#paths),*].into_iter().next()
        }
    }
}

fn with_fields(item: &DeriveInput) -> TokenStream {
    let (private, [value, sink, bits, tag]) =
        (private(), ["value", "sink", "bits", "tag"].map(hidden));
    let (variants, is_enum) = (variants(item), matches!(item.data, Data::Enum(_)));
    let own = |ty: &Type| quote_spanned!(tokens::start(ty)=> <#ty as #private::Capturable>);
    let all: Vec<_> =
        variants.iter().flat_map(|(_, fields)| *fields).map(|field| own(&field.ty)).collect();
    let (mut types, mut collects, mut rebuilds, mut choices, mut tags) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (position, (path, fields)) in (0u64..).zip(&variants) {
        let (members, own): (Vec<_>, Vec<_>) =
            fields.members().zip(fields.iter().map(|field| own(&field.ty))).unzip();
        let names: Vec<_> = (0..members.len()).map(|k| format_ident!("__{position}_{k}")).collect();
        types.push(match is_enum {
            true => quote!(::std::vec![#(#own::__ty()),*]),
            false => quote!(#((::core::mem::offset_of!(Self, #members), #own::__ty())),*),
        });
        collects.push(quote!(#(
            #own::__collect(match #value { ::core::option::Option::Some(#path { #members: #value, .. }) => ::core::option::Option::Some(#value), _ => ::core::option::Option::None }, #sink);
        )*));
        rebuilds.push(quote!(#(let #names = #own::__rebuild(#bits);)*));
        choices.push(quote!(#path { #(#members: #names?),* }));
        tags.push(quote!(::core::option::Option::Some(#path { .. }) => #position));
    }
    let (adt, positions) = (quote!(<Self as #private::Marked>::__adt()), 0..variants.len() as u64);
    let (first, tag_scalars) = (&choices[0], usize::from(is_enum));
    let (layout, ty, collect_tag, read_tag) = match is_enum {
        true => (
            quote!(#private::Layout::Own),
            quote!(#private::Ty::enumeration(#adt, ::std::vec![#(#types),*])),
            quote!(#private::Sink::scalar(#sink, match #value { #(#tags,)* _ => 0 });),
            quote!(#bits.next()),
        ),
        false => (
            quote!(#private::Layout::of_fields(&[#(#all::__LAYOUT),*])),
            quote!(#private::Ty::record(#adt, ::core::mem::size_of::<Self>(), ::std::vec![#(#types)*])),
            TokenStream::new(),
            quote!(0u64),
        ),
    };
    quote! {
        const __SCALARS: ::core::option::Option<usize> = #private::total(&[::core::option::Option::Some(#tag_scalars), #(#all::__SCALARS),*]);
        const __LAYOUT: #private::Layout = #layout;

        fn __ty() -> #private::Ty {
            #ty
        }

        #[inline]
        fn __collect(#value: ::core::option::Option<&Self>, #sink: &mut impl #private::Sink) {
            #collect_tag
            #(#collects)*
        }

        fn __rebuild(#bits: &mut #private::Bits<'_>) -> ::core::option::Option<Self> {
            let #tag = #read_tag;
            #(#rebuilds)*
            ::core::option::Option::Some(match #tag { #(#positions => #choices,)* _ => #first })
        }
    }
}
