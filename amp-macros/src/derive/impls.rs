//! `Marked`: a type's names, and which of its `impl`s a kernel can use through a bound.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Data, DeriveInput, GenericParam};

use super::{capturable::is_fieldless, registered};
use crate::tokens::{self, private};

/// The methods of a generic type that are looked for, by their operands. `Self` is the type. Those of
/// other types are all in the program's list.
const SOUGHT: [(&str, &str, &str); 5] = [
    (
        "Self",
        "Add Sub Mul Div Rem Neg Not BitAnd BitOr BitXor PartialEq PartialOrd Sum Product",
        "Self",
    ),
    ("Self", "AddAssign SubAssign MulAssign DivAssign", "Self"),
    (
        "Self",
        "Ord Clone Default Deref DerefMut Next NextBack Len IntoIterator IntoIteratorRef IntoIteratorMut",
        "()",
    ),
    ("Self", "Mul Div", "f32 f64 i32"),
    ("f32 f64 i32", "Mul", "Self"),
];

/// The methods that the host can try, to see whether they are derived.
const TRIED: [&str; 5] = ["PartialEq", "PartialOrd", "Ord", "Clone", "Default"];

/// `derived` are the traits that the type is known to derive.
pub(super) fn marked(item: &DeriveInput, derived: &[String]) -> TokenStream {
    let (private, name, no_lints) = (private(), &item.ident, tokens::no_lints());
    let (parameters, arguments, bounds) = item.generics.split_for_impl();
    let (kind, variants) = names(item);
    let known = TRIED[..4]
        .iter()
        .filter(|name| derived.iter().any(|own| own == *name))
        .map(|name| format_ident!("{name}"));
    let (probes, entry) =
        (probes(item), registered(&item.generics, &quote!(#private::learn::<#name #arguments>)));
    quote! {
        #no_lints
        impl #parameters #private::UserType for #name #arguments #bounds {}

        #no_lints
        impl #parameters #private::Marked for #name #arguments #bounds {
            fn __adt() -> #private::Adt {
                use #private::{methods::*, method, tree::Variant};
                #private::user_type::<Self>(#kind, const { &[#(#variants),*] }, |impls| {
                    #(#private::derived::<Self>(impls, #private::Method::#known);)*
                    #probes
                })
            }
        }

        #entry
    }
}

/// The type's `AdtKind`, and a `Variant` for each of its variants.
fn names(item: &DeriveInput) -> (TokenStream, Vec<TokenStream>) {
    let private = private();
    let variant = |name: String, fields: &syn::Fields, discriminant: TokenStream| {
        let fields = fields.members().map(|member| tokens::text(&member));
        quote!(Variant { name: #name, fields: &[#(#fields),*], discriminant: #discriminant })
    };
    match &item.data {
        Data::Enum(own) => {
            let mut next = quote!(0);
            let variants =
                own.variants.iter().map(|syn::Variant { ident, fields, discriminant, .. }| {
                    let value = match discriminant {
                        _ if is_fieldless(item) => quote!(Self::#ident as i64),
                        Some((_, explicit)) => quote!((#explicit) as i64),
                        None => next.clone(),
                    };
                    next = quote!(#value + 1);
                    variant(tokens::text(ident), fields, value)
                });
            let kind = if is_fieldless(item) {
                quote!(Fieldless(#private::intrinsic::Type::I32))
            } else {
                quote!(Enum)
            };
            (quote!(#private::AdtKind::#kind), variants.collect())
        }
        Data::Struct(own) => (
            quote!(#private::AdtKind::Struct),
            vec![variant(String::new(), &own.fields, quote!(0))],
        ),
        Data::Union(_) => unreachable!("the callers take no union"),
    }
}

/// The statements that record the type's `impl`s in `impls`.
fn probes(item: &DeriveInput) -> TokenStream {
    let (private, name, is_generic) =
        (private(), &item.ident, item.generics.params.len() > item.generics.lifetimes().count());
    let words = |list: &'static str| list.split(' ');
    let slot = |ty: &str| match ty {
        "Self" => quote!(own),
        "()" => quote!(#private::Slot::<()>::NEW),
        number => {
            let number = format_ident!("{number}");
            quote!(#private::Slot::<#number>::NEW)
        }
    };
    let mut probes = quote!((&&own).__record_type(impls); (&&own).__record_copy(impls););
    for method in TRIED.map(|name| format_ident!("{name}")) {
        probes.extend(
            quote!((&&#private::operands(method::#method, own, own)).__record_host(impls);),
        );
    }
    for (lefts, methods, rights) in SOUGHT.into_iter().filter(|_| is_generic) {
        for (left, right) in
            words(lefts).flat_map(|left| words(rights).map(move |right| (slot(left), slot(right))))
        {
            let methods = words(methods).map(|name| format_ident!("{name}"));
            probes.extend(quote!(#((&&#private::operands(method::#methods, #left, #right)).__record(impls);)*));
        }
    }
    let own = quote!({ let own = #private::Slot::<Self>::NEW; #probes });
    if item.generics.type_params().next().is_none() {
        return own;
    }
    // An `impl` with bounds cannot be seen from generic code, so the usual numbers are tried too. The
    // path finds the function below only if the number meets the type's own bounds.
    let (parameters, arguments, bounds) = item.generics.split_for_impl();
    let marker = |number: Option<&str>| {
        let parts = item.generics.params.iter().map(|parameter| match parameter {
            GenericParam::Type(own) => {
                let ty = number.map_or(own.ident.clone(), |number| format_ident!("{number}"));
                quote!(*const #ty)
            }
            GenericParam::Const(syn::ConstParam { ident, ty, .. })
                if tokens::text(ty) == "usize" =>
            {
                quote!([(); #ident])
            }
            GenericParam::Lifetime(syn::LifetimeParam { lifetime, .. }) => quote!(&#lifetime ()),
            GenericParam::Const(_) => quote!(!),
        });
        quote!(Instance<(#(#parts,)*)>)
    };
    let (generic, instances) =
        (marker(None), ["f32", "f64", "i32"].map(|number| marker(Some(number))));
    if generic.to_string().contains('!') || tokens::mentions(quote!(#parameters #bounds), &["Self"])
    {
        return own;
    }
    quote! {
        #own
        struct Instance<T>(T);
        impl<T> #private::NoInstance for Instance<T> {}
        impl #parameters #generic #bounds {
            const __SLOT: #private::Slot<#name #arguments> = #private::Slot::NEW;
        }
        #({ let own = <#instances>::__SLOT; #private::instance::<Self, _>(impls, own); #probes })*
    }
}

/// `GenericEnum`, if `()` is sure to meet the bounds of each parameter.
pub(super) fn generic_enum(item: &DeriveInput) -> Option<TokenStream> {
    let is_met = |bound: &syn::TypeParamBound| {
        let names = ["Clone", "Copy", "Debug", "Default", "Eq", "Ord", "PartialEq", "PartialOrd"];
        names.contains(&&*tokens::text(bound))
    };
    let arguments = item.generics.params.iter().map(|parameter| match parameter {
        syn::GenericParam::Type(own) => own.bounds.iter().all(is_met).then(|| quote!(())),
        syn::GenericParam::Lifetime(syn::LifetimeParam { lifetime, .. }) => Some(quote!(#lifetime)),
        syn::GenericParam::Const(_) => None,
    });
    let instance = arguments.collect::<Option<Vec<_>>>()?;
    let (private, name) = (private(), &item.ident);
    let (parameters, arguments, bounds) = item.generics.split_for_impl();
    let is_generic = item.generics.type_params().next().is_some();
    (matches!(item.data, syn::Data::Enum(_)) && is_generic && bounds.is_none()).then(|| {
        quote!(impl #parameters #private::GenericEnum for #name #arguments { type Instance = #name<#(#instance),*>; })
    })
}
