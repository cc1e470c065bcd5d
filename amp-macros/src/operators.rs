//! The operators of a struct that has a mark.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{GenericParam, Generics};

use crate::tokens::{self, private};

/// The operators that generic code can reach, by their operands. `Self` is the struct.
const REACHABLE: [(&str, &str, &str); 4] = [
    ("Self", "Add Sub Mul Div Rem Neg Not BitAnd BitOr BitXor PartialEq PartialOrd", "Self"),
    ("Self", "AddAssign SubAssign MulAssign DivAssign", "Self"),
    ("Self", "Mul Div", "f32 f64 i32"),
    ("f32 f64 i32", "Mul", "Self"),
];

/// Whether a line just above the struct `name` derives `PartialEq`. rustc has removed that attribute
/// before it calls a macro, and no trait on stable Rust tells a derived `impl` from another.
fn derives_equality(name: &Ident) -> Option<bool> {
    let span = name.span().unwrap();
    let source = std::fs::read_to_string(span.local_file()?).ok()?;
    let lines: Vec<_> = source.lines().take(span.line()).map(str::trim).collect();
    let (own, above) = lines.split_last()?;
    let is_attribute =
        |line: &&&str| line.starts_with("//") || (line.starts_with("#[") && line.ends_with(']'));
    let attributes = above.iter().rev().take_while(is_attribute);
    let lists = attributes.filter_map(|line| line.strip_prefix("#[derive(")?.strip_suffix(")]"));
    let is_derived =
        lists.flat_map(|list| list.split(',')).any(|derived| derived.trim() == "PartialEq");
    Some(is_derived && own.contains(&format!("struct {name}")))
}

/// The instances of the struct whose `impl`s are looked for. One that is for some types only cannot be
/// seen from generic code, so the usual numbers are tried too.
fn instances(name: &Ident, generics: &Generics) -> Vec<TokenStream> {
    let takes_any = matches!(Vec::from_iter(&generics.params)[..], [GenericParam::Type(only)] if only.bounds.is_empty());
    let numbers = [quote!(#name<f32>), quote!(#name<f64>), quote!(#name<i32>)];
    let numbers = numbers.into_iter().filter(|_| takes_any && generics.where_clause.is_none());
    [quote!(Self)].into_iter().chain(numbers).collect()
}

pub(crate) fn of_struct(name: &Ident, generics: &Generics) -> TokenStream {
    let (private, no_lints, mut lookups) = (private(), tokens::no_lints(), Vec::new());
    let words =
        |list: &'static str| list.split(' ').map(|word| Ident::new(word, Span::call_site()));
    for instance in instances(name, generics) {
        let types =
            |list| words(list).map(|ty| if ty == "Self" { instance.clone() } else { quote!(#ty) });
        for (lefts, operators, rights) in REACHABLE {
            for (left, right) in
                types(lefts).flat_map(|left| types(rights).map(move |right| (left.clone(), right)))
            {
                lookups.extend(words(operators).map(|operator| {
                    quote!(operator::Operands::<operator::#operator, #left, #right>::NEW.__lookup::<Self>(wanted))
                }));
            }
        }
    }
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let equality = derives_equality(name).unwrap_or(false).then(|| {
        quote! {
            #no_lints
            impl #parameters #private::Operator<#private::operator::PartialEq, Self> for #name #arguments #bounds {
                fn fact() -> #private::Fact {
                    #private::builtin()
                }
            }
        }
    });
    quote! {
        #equality

        #no_lints
        impl #parameters #private::Struct for #name #arguments #bounds {
            #[inline]
            fn operator(wanted: ::core::option::Option<::core::any::TypeId>) -> ::core::option::Option<#private::Fact> {
                use #private::operator::{self, Lookup as _};
                operator::first_of(&mut [#(#lookups),*])
            }
        }
    }
}
