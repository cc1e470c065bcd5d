//! Constants, statics and variants. A closure beside each use reads the value, since the body itself
//! may declare it.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, Result};

use super::{Translator, expression::NO_ENUM_DATA, operator::is_variant};
use crate::tokens::{self, private, refuse};

impl Translator<'_> {
    pub(super) fn constant(&mut self, constant: &impl ToTokens) -> Result<TokenStream> {
        let (name, fact) = (tokens::text(constant), self.constant_fact(constant)?);
        Ok(quote!(Expr::Constant(#name, #fact)))
    }

    /// A path such as `Pair::ZERO`, whose generics only its use may tell.
    pub(super) fn associated_constant(&mut self, path: &mut Expr) -> Result<TokenStream> {
        let (name, slot) = (tokens::text(path), self.slot());
        let fact = self.read_constant(path, &slot)?;
        *path = tokens::call_over(path, "of", quote!(#slot, #path));
        Ok(quote!(Expr::Constant(#name, #fact)))
    }

    pub(super) fn constant_fact(&mut self, constant: &impl ToTokens) -> Result<usize> {
        let private = private();
        self.read_constant(constant, &quote!(#private::Slot::NEW))
    }

    fn read_constant(&mut self, constant: &impl ToTokens, ty: &TokenStream) -> Result<usize> {
        let name = tokens::text(constant);
        if name == "None" {
            return refuse(constant, NO_ENUM_DATA);
        }
        let (slot, private, no_lints) = (self.slot(), private(), tokens::no_lints());
        if self.fills_slots {
            let value =
                quote_spanned!(tokens::unseen(tokens::start(constant))=> const { #constant });
            self.notes
                .push(quote!(#no_lints let _ = #private::note_constant(#ty, #slot, || #value);));
        }
        let path = syn::parse2::<syn::Path>(constant.to_token_stream()).ok();
        let is_variant = path.is_some_and(|path| path.segments.len() > 1 && is_variant(&path));
        if is_variant && self.fills_slots {
            // rustc takes this pattern for a variant or a struct, but not for a constant.
            self.notes.push(quote!(#no_lints let _ = || { let #constant { .. } = #private::value_in(#ty) else { return }; };));
        }
        Ok(self.fact(quote!((&#private::constant(#slot)).__fact(#is_variant))))
    }
}
