//! `#[restrict]` on an `impl`.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Attribute, Block, ImplItem, ItemImpl, Signature, Visibility};

use super::{
    function::{Function, definition_name},
    remove_marks, shadowing, standard, traits,
};
use crate::{body::Owner, tokens::shim_name};

pub(super) fn expand(mut block: ItemImpl) -> TokenStream {
    for item in &mut block.items {
        if let ImplItem::Fn(method) = item {
            remove_marks(&mut method.attrs);
        }
    }
    if block.trait_.is_none() {
        let fields = crate::derive::used_fields(&block);
        let shims = for_each_method(&mut block, |method| {
            inherent_shims(&method.attrs, &method.vis, &method.sig, &mut method.block)
        });
        block.items.push(ImplItem::Verbatim(shims));
        return quote!(#block #fields);
    }
    let beside = standard::expand(&mut block).unwrap_or_else(|| {
        let definitions = for_each_method(&mut block, |method| {
            let name = definition_name(&method.sig.ident);
            Function::new(&method.attrs, &method.sig).definition(
                &name,
                &mut method.block,
                Owner::TraitImpl,
            )
        });
        let (marker, check) = (traits::marker(), shadowing::check(&block));
        block.items.push(ImplItem::Verbatim(quote!(#definitions #marker {})));
        check
    });
    // Clippy would not know the usual bodies among the imports that they get.
    quote!(#[allow(clippy::non_canonical_clone_impl, clippy::non_canonical_partial_ord_impl)] #block #beside)
}

fn for_each_method(
    block: &mut ItemImpl,
    mut shims: impl FnMut(&mut syn::ImplItemFn) -> TokenStream,
) -> TokenStream {
    let methods = block.items.iter_mut().filter_map(|item| match item {
        ImplItem::Fn(method) => Some(shims(method)),
        _ => None,
    });
    methods.collect()
}

pub(super) fn inherent_shims(
    attributes: &[Attribute],
    visibility: &Visibility,
    signature: &Signature,
    body: &mut Block,
) -> TokenStream {
    let (function, name, define) =
        (Function::new(attributes, signature), &signature.ident, definition_name(&signature.ident));
    let definition = function.definition(&define, body, Owner::Type);
    let shim = function.shim(
        &visibility.to_token_stream(),
        &shim_name(name),
        &quote!(Self::#name),
        &quote!(Self::#define),
    );
    quote!(#definition #shim)
}
