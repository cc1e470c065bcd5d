//! `#[restrict]` on an `impl`.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{
    Attribute, Block, Error, GenericArgument, ImplItem, ItemImpl, PathArguments, Signature, Type,
    Visibility, visit_mut::VisitMut,
};

use super::{
    function::{Function, definition_name},
    remove_marks, shadowing, traits,
};
use crate::{
    body::Owner,
    tokens::{self, callable_name, private},
};

const BINARY_OPERATORS: [&str; 10] =
    ["Add", "Sub", "Mul", "Div", "Rem", "BitAnd", "BitOr", "BitXor", "Shl", "Shr"];
/// Traits of the standard library whose `impl` a kernel cannot use.
const FOREIGN_TRAITS: [&str; 14] = [
    "AsRef",
    "Clone",
    "Debug",
    "Deref",
    "DerefMut",
    "Display",
    "Drop",
    "Index",
    "IndexMut",
    "Into",
    "IntoIterator",
    "Iterator",
    "Ord",
    "Sum",
];

pub(super) fn expand(mut block: ItemImpl) -> TokenStream {
    for item in &mut block.items {
        if let ImplItem::Fn(method) = item {
            remove_marks(&mut method.attrs);
        }
    }
    let Some(name) = block
        .trait_
        .as_ref()
        .and_then(|(path, _)| path.segments.last())
        .map(|last| last.ident.clone())
    else {
        let siblings = siblings_of(&mut block, |method| {
            inherent_siblings(&method.attrs, &method.vis, &method.sig, &mut method.block)
        });
        block.items.push(ImplItem::Verbatim(siblings));
        return block.into_token_stream();
    };
    let text = name.to_string();
    let beside = match text.as_str() {
        "Default" => {
            let siblings = siblings_of(&mut block, |method| {
                inherent_siblings(
                    &method.attrs,
                    &syn::parse_quote!(pub),
                    &method.sig,
                    &mut method.block,
                )
            });
            let (generics, bounds, ty) =
                (&block.generics, &block.generics.where_clause, &block.self_ty);
            quote!(impl #generics #ty #bounds { #siblings })
        }
        "From" | "Neg" | "Not" | "PartialEq" | "PartialOrd" => operator(&mut block, &name),
        text if BINARY_OPERATORS.contains(&text.strip_suffix("Assign").unwrap_or(text)) => {
            operator(&mut block, &name)
        }
        text if FOREIGN_TRAITS.contains(&text) => {
            let message = format!(
                "a kernel cannot use an `impl` of `{name}`; put an ordinary method in a `#[restrict]` `impl` of the type"
            );
            Error::new(name.span(), message).into_compile_error()
        }
        _ => {
            let owner = block.self_ty.clone();
            let definitions = siblings_of(&mut block, |method| {
                Function::new(&method.attrs, &method.sig).implemented_for(&owner).definition(
                    &definition_name(&method.sig.ident),
                    &mut method.block,
                    Owner::TraitImpl,
                )
            });
            let (marker, check) = (traits::marker(), shadowing::check(&block));
            block.items.push(ImplItem::Verbatim(quote!(#definitions #marker {})));
            check
        }
    };
    quote!(#block #beside)
}

fn siblings_of(
    block: &mut ItemImpl,
    mut siblings: impl FnMut(&mut syn::ImplItemFn) -> TokenStream,
) -> TokenStream {
    let methods = block.items.iter_mut().filter_map(|item| match item {
        ImplItem::Fn(method) => Some(siblings(method)),
        _ => None,
    });
    methods.collect()
}

pub(super) fn inherent_siblings(
    attributes: &[Attribute],
    visibility: &Visibility,
    signature: &Signature,
    body: &mut Block,
) -> TokenStream {
    let (function, name, define) =
        (Function::new(attributes, signature), &signature.ident, definition_name(&signature.ident));
    let definition = function.definition(&define, body, Owner::Type);
    let callable = function.callable(
        &visibility.to_token_stream(),
        &callable_name(name),
        &quote!(Self::#name),
        &quote!(Self::#define),
    );
    quote!(#definition #callable)
}

/// The standard library's traits have no room for siblings, so `Operator` holds the definition.
fn operator(block: &mut ItemImpl, name: &Ident) -> TokenStream {
    let private = private();
    let right = match block
        .trait_
        .as_ref()
        .and_then(|(path, _)| path.segments.last())
        .map(|last| &last.arguments)
    {
        Some(PathArguments::AngleBracketed(arguments))
            if let Some(GenericArgument::Type(right)) = arguments.args.first() =>
        {
            right.to_token_stream()
        }
        _ => quote!(Self),
    };
    let output = block.items.iter().find_map(|item| match item {
        ImplItem::Type(output) => Some(output.ty.clone()),
        _ => None,
    });
    let definitions = siblings_of(block, |method| {
        let own = &method.sig.ident;
        if ["ne", "lt", "le", "gt", "ge"].iter().any(|derived| own == derived) {
            let error = Error::new(
                own.span(),
                format!("a kernel works out `{own}` from `eq` or `partial_cmp`; remove it"),
            );
            return error.into_compile_error();
        }
        if let Some(output) = &output {
            SpellOutput(output).visit_impl_item_fn_mut(method);
        }
        let function = Function::new(&method.attrs, &method.sig);
        let tuple = function.tuple();
        let statements = function.describe(
            &mut method.block,
            Owner::TraitImpl,
            &quote!(::core::option::Option::<#tuple>::None),
        );
        quote!(fn fact() -> #private::Fact { #private::Fact::Function(|| { #statements }) })
    });
    let (generics, bounds, ty, no_lints) =
        (&block.generics, &block.generics.where_clause, &block.self_ty, tokens::no_lints());
    quote! {
        #no_lints
        impl #generics #private::Operator<#private::operator::#name, #right> for #ty #bounds { #definitions }
    }
}

/// Replaces `Self::Output`, which means nothing in another `impl`.
struct SpellOutput<'a>(&'a Type);

impl VisitMut for SpellOutput<'_> {
    fn visit_type_mut(&mut self, ty: &mut Type) {
        match tokens::text(ty).as_str() {
            "Self::Output" => *ty = self.0.clone(),
            _ => syn::visit_mut::visit_type_mut(self, ty),
        }
    }

    fn visit_path_mut(&mut self, path: &mut syn::Path) {
        let starts_with_output = path
            .segments
            .iter()
            .map(|segment| segment.ident.to_string())
            .take(2)
            .eq(["Self", "Output"]);
        if starts_with_output && let Type::Path(output) = self.0 {
            let mut segments = output.path.segments.clone();
            for segment in &mut segments {
                if let PathArguments::AngleBracketed(arguments) = &mut segment.arguments {
                    arguments.colon2_token.get_or_insert_default();
                }
            }
            segments.extend(path.segments.iter().skip(2).cloned());
            (path.leading_colon, path.segments) = (output.path.leading_colon, segments);
        }
    }
}
