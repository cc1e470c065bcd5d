//! Items that a body declares.

use quote::ToTokens;
use syn::{Item, Result, Stmt};

use crate::tokens::{self, refuse};

/// Gives `#[restrict]` to the items among `statements` that the others use.
pub(super) fn mark_all(statements: &mut [Stmt]) -> Result<()> {
    let is_code = |own: &&Stmt| !matches!(own, Stmt::Item(Item::Const(_) | Item::Static(_)));
    let code = |own: &Stmt| match own {
        Stmt::Item(Item::Fn(function)) => function.block.to_token_stream(),
        other => other.to_token_stream(),
    };
    if !statements.iter().any(|own| matches!(own, Stmt::Item(_))) {
        return Ok(());
    }
    let code: proc_macro2::TokenStream = statements.iter().filter(is_code).map(code).collect();
    let traits: Vec<_> = statements
        .iter()
        .filter_map(|own| {
            if let Stmt::Item(Item::Trait(own)) = own { Some(own.ident.clone()) } else { None }
        })
        .collect();
    for statement in statements {
        let attributes = match statement {
            Stmt::Item(Item::Fn(own))
                if tokens::mentions(code.clone(), &[&own.sig.ident.to_string()]) =>
            {
                &mut own.attrs
            }
            Stmt::Item(Item::Struct(own)) => &mut own.attrs,
            Stmt::Item(Item::Enum(own)) => &mut own.attrs,
            Stmt::Item(Item::Trait(own)) => &mut own.attrs,
            Stmt::Item(Item::Impl(own))
                if own.trait_.as_ref().and_then(|(path, _)| path.segments.last()).is_none_or(
                    |last| {
                        traits.contains(&last.ident)
                            || crate::names::standard_methods(&last.ident).is_some()
                    },
                ) =>
            {
                &mut own.attrs
            }
            Stmt::Item(Item::Macro(own)) => {
                return refuse(
                    &own.mac.path,
                    "a kernel cannot define a macro; write a closure or a `#[restrict]` function",
                );
            }
            _ => continue,
        };
        if !attributes.iter().any(|own| tokens::is_attribute(own, "restrict")) {
            let library = tokens::library(proc_macro2::Span::call_site());
            attributes.insert(0, syn::parse_quote!(#[#library::restrict]));
        }
    }
    Ok(())
}
