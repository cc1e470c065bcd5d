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

/// Whether the struct `name` derives `PartialEq`, by its source. rustc has removed that attribute
/// before it calls a macro, and no trait on stable Rust tells a derived `impl` from another.
fn derives_equality(name: &Ident) -> Option<bool> {
    let span = name.span().unwrap();
    let source = std::fs::read_to_string(span.local_file()?).ok()?;
    let mut lines: Vec<_> = source.lines().take(span.line()).collect();
    let own = lines.pop()?;
    lines.push(&own[..own.char_indices().nth(span.column().checked_sub(1)?)?.0]);
    let code = lines.into_iter().map(|line| line.split_once("//").map_or(line, |(code, _)| code));
    let code: String = code.flat_map(str::split_whitespace).collect();
    let visibility = code.strip_suffix("struct")?;
    let mut before =
        visibility.trim_end_matches(|c: char| c.is_alphanumeric() || "():_".contains(c));
    while let Some((rest, attribute)) = before.strip_suffix(']')?.rsplit_once('#') {
        let list = attribute.strip_prefix("[derive(").and_then(|list| list.strip_suffix(')'));
        if list.is_some_and(|list| list.split(',').any(|derived| derived == "PartialEq")) {
            return Some(true);
        }
        before = attribute.starts_with('[').then_some(rest)?;
    }
    None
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
