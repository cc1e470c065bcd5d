//! Calls of methods.

use proc_macro2::{Delimiter, TokenStream};
use quote::{ToTokens, quote};
use syn::{Expr, ExprMethodCall, Result};

use super::{
    Translator,
    call::{Arguments, NO_RECURSION, end_loans},
    place::{Lent, Use, is_indexed},
    scope::Meaning,
};
use crate::{
    names,
    tokens::{self, hidden, private, refuse, shim_name},
};

fn parenthesised(receiver: &Expr) -> Expr {
    if !matches!(receiver, Expr::Unary(_)) {
        return receiver.clone();
    }
    let group = tokens::group(Delimiter::Parenthesis, tokens::start(receiver), quote!(#receiver));
    Expr::Verbatim(group.into_token_stream())
}

impl Translator<'_> {
    pub(super) fn method_call(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::MethodCall(call) = expression else { unreachable!("the caller has checked") };
        let name = call.method.clone();
        if name == "__lend" {
            // An alias has written it, to borrow the root of its place as that needs.
            let root = self.place(&mut call.receiver, Use::Borrow)?;
            *call.receiver = parenthesised(&call.receiver);
            return Ok(quote!(Expr::BorrowMut(&#root)));
        }
        let is_on_self = matches!(&*call.receiver, Expr::Path(path) if path.path.is_ident("self"));
        if is_on_self && self.recurses(&name, true) {
            return refuse(name, NO_RECURSION);
        }
        self.spell_function(call);
        self.expand_root(&mut call.receiver);
        // What these give outlives the call.
        let only_reads = ["as_slice", "chunks", "chunks_exact", "iter", "split_at", "windows"]
            .iter()
            .any(|own| name == own);
        let (lends_element, is_of_numbers) =
            (is_indexed(&call.receiver) && !only_reads, names::is_number_method(&name));
        let (tree, lent) = match lends_element {
            true => {
                let may_change = !is_of_numbers || self.may_mutate(&call.receiver);
                self.lent_receiver(&mut call.receiver, may_change)?
            }
            false if only_reads => (self.shared_place(&mut call.receiver)?, None),
            false if names::lends_elements(&name) && self.may_mutate_capture(&call.receiver) => {
                (self.place(&mut call.receiver, Use::Argument)?, None)
            }
            false => (self.place(&mut call.receiver, Use::Read)?, None),
        };
        *call.receiver = parenthesised(&call.receiver);
        let arguments =
            self.arguments(&mut call.args, Arguments { trees: vec![tree], lends_element })?;
        let calls_shim = self.calls_shim(&name);
        if calls_shim {
            call.method = shim_name(&name);
        }
        if self.is_typed() && is_of_numbers && !self.is_library() {
            let receiver = &call.receiver;
            let wrapped = tokens::call_over(receiver, "receiver", quote!(&#receiver));
            *call.receiver =
                parenthesised(&syn::parse_quote_spanned!(tokens::start(receiver)=> *#wrapped));
        }
        let on_array = lent.as_ref().map(|lent| ExprMethodCall {
            receiver: Box::new(parenthesised(&lent.native)),
            ..call.clone()
        });
        let mut finish = |call: &mut Expr| {
            let tree = if calls_shim {
                self.resolved(call, &name, true, &arguments)
            } else {
                TokenStream::new()
            };
            end_loans(call, &arguments);
            tree
        };
        let tree = finish(expression);
        if let (Some(Lent { hoisted, kind, .. }), Some(on_array)) = (lent, on_array) {
            let (mut on_array, private) = (Expr::MethodCall(on_array), private());
            finish(&mut on_array);
            // The borrow checker ignores the arm that is for the other kind of receiver.
            let both = quote! {
                match #private::is_guard(#kind) {
                    #[allow(unreachable_code)]
                    true => { #private::only_guard(#kind); #expression }
                    #[allow(unreachable_code)]
                    false => { #private::only_reference(#kind); #on_array }
                }
            };
            *expression = hoisted.around(expression, both);
        }
        Ok(tree)
    }

    /// Turns the function in `.map(Some)` and the like into a closure.
    fn spell_function(&self, call: &mut ExprMethodCall) {
        let count = match call.method.to_string().as_str() {
            "fold" | "max_by" | "min_by" | "reduce" | "sort_by" | "sort_unstable_by" => 2,
            "all" | "and_then" | "any" | "filter_map" | "find_map" | "flat_map" | "for_each"
            | "is_none_or" | "is_some_and" | "map" | "map_err" | "map_or" | "map_while"
            | "position" => 1,
            _ => return,
        };
        let parameters = &["first", "second"].map(hidden)[..count];
        // The method may be the user's, and the path a constant or a variant.
        let is_constant = |path: &syn::Path| {
            path.segments
                .last()
                .is_some_and(|last| !last.ident.to_string().contains(char::is_lowercase))
        };
        if let Some(function) = call.args.last_mut()
            && matches!(function, Expr::Path(path) if !is_constant(&path.path))
            && !matches!(self.meaning_of(function), Some(Meaning::Local(_)))
        {
            *function = syn::parse_quote!(|#(#parameters),*| #function(#(#parameters),*));
        }
    }
}
