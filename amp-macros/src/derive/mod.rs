//! `#[derive(Element)]`, and `#[restrict]` on a struct or an enum.

mod capturable;
mod element;
mod impls;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Attribute, DeriveInput, Generics, ItemImpl, visit::Visit};

pub(crate) use element::element;

use crate::tokens::{self, private};

/// The traits of a type with `#[restrict]`, whose `attributes` may get one more.
pub(crate) fn restricted(item: &DeriveInput, attributes: &mut Vec<Attribute>) -> TokenStream {
    let derived = derived_traits(&item.attrs);
    if derived.iter().any(|name| name == "Element") {
        // The derive runs later, and would not see that these exist.
        attributes.push(syn::parse_quote!(#[has_restrict]));
    }
    let instance = impls::generic_enum(item).unwrap_or_default();
    [impls::marked(item, &derived), capturable::capturable(item), instance].into_iter().collect()
}

/// The traits that `attributes` derive. An attribute sees only those that are written after it.
fn derived_traits(attributes: &[Attribute]) -> Vec<String> {
    let lists = attributes
        .iter()
        .filter(|own| own.path().is_ident("derive"))
        .filter_map(|own| own.meta.require_list().ok());
    let paths = lists.map(|list| tokens::text(&list.tokens)).collect::<Vec<_>>().join(",");
    paths.split(',').filter_map(|path| path.rsplit("::").next()).map(str::to_owned).collect()
}

/// Adds `record`, a `fn(&mut Impls)`, to the program's list, unless it is generic over more than
/// lifetimes.
pub(crate) fn registered(generics: &Generics, record: &TokenStream) -> TokenStream {
    if generics.params.len() > generics.lifetimes().count() {
        return TokenStream::new();
    }
    let (private, bounds, no_lints) = (private(), &generics.where_clause, tokens::no_lints());
    quote! {
        #no_lints
        const _: () = {
            fn record #generics(impls: &mut #private::Impls) #bounds {
                #record(impls)
            }
            #private::submit!(#private::Entry(record));
        };
    }
}

/// Records the fields that the methods of `block` use, so that a constant of its type needs no mark.
pub(crate) fn used_fields(block: &ItemImpl) -> TokenStream {
    struct Finder(Vec<syn::Member>);
    impl Visit<'_> for Finder {
        fn visit_expr_field(&mut self, field: &syn::ExprField) {
            if matches!(&*field.base, syn::Expr::Path(own) if own.path.is_ident("self"))
                && !self.0.contains(&field.member)
            {
                self.0.push(field.member.clone());
            }
            syn::visit::visit_expr_field(self, field);
        }

        fn visit_item(&mut self, _: &syn::Item) {}

        fn visit_impl_item_fn(&mut self, method: &syn::ImplItemFn) {
            if !method.attrs.iter().any(|own| own.path().is_ident("cfg")) {
                self.visit_block(&method.block);
            }
        }
    }
    let (mut finder, private, ty, no_lints) =
        (Finder(Vec::new()), private(), &block.self_ty, tokens::no_lints());
    finder.visit_item_impl(block);
    if finder.0.is_empty() || !block.generics.params.is_empty() || tokens::text(ty).contains('\'') {
        return TokenStream::new();
    }
    let (members, names) =
        (&finder.0, finder.0.iter().map(|member| tokens::text(&member.to_token_stream())));
    quote! {
        #no_lints
        const _: () = {
            use #private::methods::*;
            #private::submit!(#private::UsedFields(|constant, fields| {
                if let ::core::option::Option::Some(own) = constant.downcast::<#ty>() {
                    #((&&#private::Field(#names, &own.#members)).__add_to(fields);)*
                }
            }));
        };
    }
}
