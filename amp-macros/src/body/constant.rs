//! Constants, statics and variants. A closure beside each use reads the value, since the body itself
//! may declare it.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::Expr;

use super::{Translator, operator::is_variant};
use crate::tokens::{self, private};

impl Translator<'_> {
    pub(super) fn constant(&mut self, constant: &impl ToTokens) -> TokenStream {
        let (name, fact) = (tokens::text(constant), self.constant_fact(constant));
        quote!(Expr::Constant(#name, #fact))
    }

    /// A path such as `Pair::ZERO`, whose generics only its use may tell.
    pub(super) fn associated_constant(&mut self, path: &mut Expr) -> TokenStream {
        let (name, slot) = (tokens::text(path), self.slot());
        let fact = self.read_constant(path, &slot);
        *path = tokens::call_over(path, "of", quote!(#slot, #path));
        quote!(Expr::Constant(#name, #fact))
    }

    pub(super) fn constant_fact(&mut self, constant: &impl ToTokens) -> usize {
        let slot = self.slot();
        self.read_constant(constant, &slot)
    }

    fn read_constant(&mut self, constant: &impl ToTokens, ty: &TokenStream) -> usize {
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
        self.fact(quote!((&#private::constant(#slot)).__fact(#is_variant, (&&#ty).__comparisons())))
    }
}
