//! `#[restrict]` on an `impl` of a trait of the standard library, which has no room for shims. Each
//! method's definition goes in an `impl` of `Implements` instead.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{
    Error, GenericArgument, ImplItem, ImplItemFn, ItemImpl, PathArguments, Type, parse_quote,
    visit_mut::{self, VisitMut},
};

use super::function::Function;
use crate::{
    body::Owner,
    derive, names,
    tokens::{self, private},
};

/// What goes beside `block`, if its trait is of the standard library.
pub(super) fn expand(block: &mut ItemImpl) -> Option<TokenStream> {
    let last = block.trait_.as_ref()?.0.segments.last()?.clone();
    if last.ident == "Drop" {
        let message =
            "a kernel never runs a `Drop`; call a `#[restrict]` method where the value ends";
        return Some(Error::new(last.ident.span(), message).into_compile_error());
    }
    let Some(methods) = names::standard_methods(&last.ident) else {
        return names::is_host_trait(&last.ident).then(TokenStream::new);
    };
    let functions = || {
        block.items.iter().filter_map(|item| {
            if let ImplItem::Fn(own) = item { Some(&own.sig.ident) } else { None }
        })
    };
    // A trait of the user's may have the same name.
    if functions().next().is_some()
        && !functions().any(|own| methods.iter().any(|(name, _)| own == name))
    {
        return None;
    }
    if let Some(own) = functions().find(|own| {
        ["ne", "lt", "le", "gt", "ge", "min", "max", "clamp"].iter().any(|name| *own == name)
    }) {
        let message =
            format!("a kernel works out `{own}` from `eq`, `partial_cmp` or `cmp`; remove it");
        return Some(Error::new(own.span(), message).into_compile_error());
    }
    let (ty, text) = (block.self_ty.to_token_stream(), last.ident.to_string());
    let has_default_argument =
        !matches!(text.as_str(), "Clone" | "Default" | "Deref" | "DerefMut" | "Ord")
            && !text.ends_with("Iterator");
    let argument = match &last.arguments {
        PathArguments::AngleBracketed(own)
            if let Some(GenericArgument::Type(own)) = own.args.first() =>
        {
            tokens::substitute(own.to_token_stream(), &|name, _| {
                (name == "Self").then(|| ty.clone())
            })
        }
        _ if has_default_argument => ty.clone(),
        _ => quote!(()),
    };
    let (mut speller, header, mut output) =
        (AssociatedTypes::of(block), block.clone(), TokenStream::new());
    for item in &mut block.items {
        let ImplItem::Fn(function) = item else { continue };
        let Some((_, method)) = methods.iter().find(|(name, _)| function.sig.ident == name) else {
            continue;
        };
        speller.visit_impl_item_fn_mut(function);
        let definition = definition(function, &argument);
        output.extend(match text.as_str() {
            // `Self` is then the trait's argument, so the definition needs an `impl` of its own.
            "Into" => [
                implement(&header, "Into", &ty, &argument, &definition),
                forward(&header, "From", &argument, &ty, "Into", &argument),
            ],
            _ => [
                implement(&header, method, &ty, &argument, &definition),
                beside(&header, method, &argument),
            ],
        });
    }
    Some(output)
}

/// The expression for the `Define` of `function`.
fn definition(function: &mut ImplItemFn, argument: &TokenStream) -> TokenStream {
    let (private, mut signature) = (private(), function.sig.clone());
    // Only `sum` and `product` are generic, and any iterator does for them.
    if let (Some(_), Some(syn::FnArg::Typed(items))) =
        (function.sig.generics.type_params().next(), signature.inputs.first_mut())
    {
        *items.ty = parse_quote!(#private::AnyIterator<#argument>);
    }
    let own = Function::new(&function.attrs, &signature);
    let tuple = own.tuple();
    let statements = own.describe(
        &mut function.block,
        Owner::TraitImpl,
        &quote!(::core::option::Option::<#tuple>::None),
    );
    quote!(|| { #statements })
}

/// The `impl` of `Implements` for `ty`, and its entry in the program's list if it is not generic.
fn implement(
    block: &ItemImpl,
    method: &str,
    ty: &TokenStream,
    argument: &TokenStream,
    define: &TokenStream,
) -> TokenStream {
    let (private, no_lints, method) = (private(), tokens::no_lints(), format_ident!("{method}"));
    let (generics, bounds) = (&block.generics, &block.generics.where_clause);
    let entry = (method != "Into").then(|| {
        derive::registered(
            generics,
            &quote!(#private::record::<#private::method::#method, #ty, #argument>),
        )
    });
    quote! {
        #no_lints
        impl #generics #private::Implements<#private::method::#method, #argument> for #ty #bounds {
            const DEFINE: ::core::option::Option<#private::Define> = ::core::option::Option::Some(#define);
        }

        #entry
    }
}

/// Implements `method` for `ty` by the `original` method of the block's own type.
fn forward(
    block: &ItemImpl,
    method: &str,
    ty: &TokenStream,
    argument: &TokenStream,
    original: &str,
    own: &TokenStream,
) -> TokenStream {
    let (private, original, source) = (private(), format_ident!("{original}"), &block.self_ty);
    implement(
        block,
        method,
        ty,
        argument,
        &quote!(<#source as #private::Implements<#private::method::#original, #own>>::DEFINE.unwrap()),
    )
}

/// What else a method needs.
fn beside(block: &ItemImpl, method: &str, argument: &TokenStream) -> TokenStream {
    let (private, ty, generics, bounds) =
        (private(), &block.self_ty, &block.generics, &block.generics.where_clause);
    match (method, &**ty) {
        ("Index", _) => quote!(impl #generics #private::MarkedIndex<#argument> for #ty #bounds {}),
        // A value does not know the type of a reference to it.
        ("IntoIterator", Type::Reference(own)) => {
            let method =
                if own.mutability.is_some() { "IntoIteratorMut" } else { "IntoIteratorRef" };
            forward(block, method, &own.elem.to_token_stream(), argument, "IntoIterator", argument)
        }
        _ => TokenStream::new(),
    }
}

/// Spells out `Self::Output` and its kin, which mean nothing in another `impl`.
struct AssociatedTypes(Vec<(Ident, Type)>);

impl AssociatedTypes {
    fn of(block: &ItemImpl) -> Self {
        let declared = block.items.iter().filter_map(|item| match item {
            ImplItem::Type(own) => Some((own.ident.clone(), own.ty.clone())),
            _ => None,
        });
        let key = block
            .trait_
            .as_ref()
            .and_then(|(path, _)| path.segments.last())
            .map(|last| &last.arguments);
        // Those of the traits that `DerefMut`, `IndexMut` and the iterators' extend.
        let inherited = [
            (format_ident!("Item"), parse_quote!(<Self as ::core::iter::Iterator>::Item)),
            (format_ident!("Target"), parse_quote!(<Self as ::core::ops::Deref>::Target)),
            (format_ident!("Output"), parse_quote!(<Self as ::core::ops::Index #key>::Output)),
        ];
        let mut types = Self(declared.chain(inherited).collect());
        for position in 0..types.0.len() {
            let mut ty = types.0[position].1.clone();
            types.visit_type_mut(&mut ty);
            types.0[position].1 = ty;
        }
        types
    }

    fn named_by(&self, path: &syn::Path) -> Option<&Type> {
        let name = path.segments.get(1).filter(|_| path.segments[0].ident == "Self")?;
        self.0.iter().find(|(own, _)| *own == name.ident).map(|(_, ty)| ty)
    }
}

impl VisitMut for AssociatedTypes {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match ty {
            Type::Path(own)
                if own.path.segments.len() == 2
                    && let Some(spelt) = self.named_by(&own.path) =>
            {
                *ty = spelt.clone()
            }
            _ => visit_mut::visit_type_mut(self, ty),
        }
    }

    fn visit_path_mut(&mut self, path: &mut syn::Path) {
        if let Some(Type::Path(spelt @ syn::TypePath { qself: None, .. })) = self.named_by(path) {
            let mut segments = spelt.path.segments.clone();
            for segment in &mut segments {
                if let PathArguments::AngleBracketed(arguments) = &mut segment.arguments {
                    arguments.colon2_token.get_or_insert_default();
                }
            }
            segments.extend(path.segments.iter().skip(2).cloned());
            (path.leading_colon, path.segments) = (spelt.path.leading_colon, segments);
        }
        visit_mut::visit_path_mut(self, path);
    }
}
