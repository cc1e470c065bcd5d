//! Constants, statics, variants and functions as values. A closure beside each use reads the value, since the body itself
//! may declare it.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, Result, UnOp};

use super::{
    Translator,
    call::{associated_shim, is_free_function, with_callee},
    operator::is_variant,
    place::{Use, root},
    scope::{Meaning, is_capitalised},
};
use crate::tokens::{self, private};

impl Translator<'_> {
    pub(super) fn constant(&mut self, constant: &impl ToTokens) -> TokenStream {
        let (name, fact) = (tokens::text(constant), self.constant_fact(constant));
        quote!(Expr::Item(#name, #fact))
    }

    /// A place whose root is a path, and no variable.
    pub(super) fn item(&mut self, place: &mut Expr) -> TokenStream {
        let (Expr::Path(path), true) = (&*place, self.is_typed()) else {
            return self.constant(place);
        };
        if !is_free_function(path) {
            return self.associated_item(place);
        }
        // It is a function if it has the struct that goes with one.
        let (path, private, [ty, callee]) = (path.clone(), private(), [self.slot(), self.slot()]);
        let constant = self.read_constant(&path, &ty);
        let constant = std::mem::replace(&mut self.facts[constant], quote!(#private::Fact::None));
        let (name, fact) =
            (tokens::text(&path), self.fact(quote!(#private::function_or(#callee, || #constant))));
        let value = quote!(#private::function_value(#callee, #private::of(#ty, #path), __Callee::call_restricted));
        *place = with_callee(&path, &quote!(#private::NoFunction), &value);
        quote!(Expr::Item(#name, #fact))
    }

    /// A path such as `Pair::ZERO` or `f32::abs`, whose generics only its use may tell.
    pub(super) fn associated_item(&mut self, item: &mut Expr) -> TokenStream {
        let (Expr::Path(path), name) = (&*item, tokens::text(item)) else {
            unreachable!("the caller has checked")
        };
        let path = path.clone();
        if path.path.segments.last().is_some_and(|last| is_capitalised(&last.ident)) {
            let slot = self.tie(item);
            let fact = self.read_constant(&path, &slot);
            return quote!(Expr::Item(#name, #fact));
        }
        let (slot, private, shim) = (self.slot(), private(), associated_shim(&path));
        let fact = self.fact(quote!(#private::callee(#slot)));
        self.fact(quote!((&&&&#slot).__evidence()));
        if self.is_typed() {
            *item = tokens::call_over(&path, "function_value", quote!(#slot, #path, #shim));
        }
        quote!(Expr::Item(#name, #fact))
    }

    /// A place that is borrowed without `mut`. Rust lets a constant there live for ever, as in
    /// `unwrap_or(&0)`, which it would not once its parts are wrapped in calls.
    pub(super) fn shared_place(&mut self, place: &mut Expr) -> Result<TokenStream> {
        self.promotes_root = self.is_constant(root(place));
        let tree = self.place(place, Use::Read);
        self.promotes_root = false;
        tree
    }

    /// A value at the root of a place.
    pub(super) fn temporary(&mut self, value: &mut Expr) -> Result<TokenStream> {
        let is_promoted = std::mem::take(&mut self.promotes_root) && self.is_constant(value);
        let unwrapped = (is_promoted && !self.is_typed()).then(|| value.clone());
        let tree = self.value(value)?;
        if let Some(unwrapped) = unwrapped {
            let span = tokens::unseen(tokens::start(value));
            let borrowed =
                tokens::call_over(value, "promoted", quote_spanned!(span=> #value, &#unwrapped));
            *value = syn::parse_quote_spanned!(span=> (*#borrowed));
        }
        Ok(tree)
    }

    fn is_constant(&self, value: &Expr) -> bool {
        match value {
            Expr::Lit(_) => true,
            Expr::Unary(unary) => {
                matches!(unary.op, UnOp::Neg(_)) && matches!(*unary.expr, Expr::Lit(_))
            }
            Expr::Group(group) => self.is_constant(&group.expr),
            Expr::Array(syn::ExprArray { elems, .. })
            | Expr::Tuple(syn::ExprTuple { elems, .. }) => {
                elems.iter().all(|element| self.is_constant(element))
            }
            Expr::Path(path) => {
                path.path.segments.last().is_some_and(|last| is_capitalised(&last.ident))
                    && matches!(self.meaning_of(value), None | Some(Meaning::Item))
            }
            _ => false,
        }
    }

    pub(super) fn constant_fact(&mut self, constant: &impl ToTokens) -> usize {
        let slot = self.slot();
        self.read_constant(constant, &slot)
    }

    /// A constant in a pattern, where only the subject would tell the generics of `Either::Neither`.
    pub(super) fn pattern_constant(&mut self, constant: &impl ToTokens) -> usize {
        let (slot, no_lints) = (self.slot(), tokens::no_lints());
        let fact = self.read_constant(constant, &slot);
        if self.is_typed() {
            self.notes.push(quote!(#no_lints let _ = (&&#slot).__settle();));
        }
        fact
    }

    fn read_constant(&mut self, constant: &impl ToTokens, ty: &TokenStream) -> usize {
        let (slot, private, no_lints) = (self.slot(), private(), tokens::no_lints());
        if self.is_typed() {
            let value =
                quote_spanned!(tokens::unseen(tokens::start(constant))=> const { #constant });
            self.notes
                .push(quote!(#no_lints let _ = #private::note_constant(#ty, #slot, || #value);));
        }
        let path = syn::parse2::<syn::Path>(constant.to_token_stream()).ok();
        let is_variant = path.is_some_and(|path| path.segments.len() > 1 && is_variant(&path));
        if is_variant && self.is_typed() {
            // rustc takes this pattern for a variant or a struct, but not for a constant.
            self.notes.push(quote!(#no_lints let _ = || { let #constant { .. } = #private::value_in(#ty) else { return }; };));
        }
        self.fact(
            quote!((&&#private::constant(#slot)).__fact(#is_variant, (&&#ty).__comparisons())),
        )
    }
}
