//! Calls of methods.

use proc_macro2::{Delimiter, Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Expr, ExprMethodCall, Result};

use super::{
    Translator,
    call::{Arguments, Form, NO_RECURSION, end_loans},
    place::{Lent, Use, is_indexed},
    scope::Meaning,
};
use crate::{
    tokens::{self, callable_name, hidden, private, refuse},
    vector,
};

/// Whether `method` may be an atomic. Its sibling then also takes the receiver's name, for errors.
pub(crate) fn takes_receiver_name(method: &Ident) -> bool {
    method.to_string().starts_with("fetch_") || method == "compare_exchange" || method == "swap"
}

fn parenthesised(receiver: &Expr) -> Expr {
    if !matches!(receiver, Expr::Unary(_)) {
        return receiver.clone();
    }
    let group = tokens::group(Delimiter::Parenthesis, tokens::start(receiver), quote!(#receiver));
    Expr::Verbatim(group.into_token_stream())
}

/// Also calls the method itself, so that the user's import of its trait counts as used.
fn use_trait_of(call: &mut ExprMethodCall) {
    let (own, private, ExprMethodCall { receiver, method, args, .. }) =
        (hidden("receiver"), private(), &*call);
    let (arguments, no_lints) =
        (args.iter().map(|_| quote!(#private::diverge())), tokens::no_lints());
    let both =
        quote!(match #receiver { #no_lints #own => { #own.#method(#(#arguments),*); #own } });
    *call.receiver = tokens::call_over(receiver, "identity", both);
}

impl Translator<'_> {
    pub(super) fn method_call(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::MethodCall(call) = expression else { unreachable!("the caller has checked") };
        let name = call.method.clone();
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
        let lends_element = is_indexed(&call.receiver) && !only_reads;
        let receiver_name = tokens::text(&call.receiver);
        let (tree, lent) = match lends_element {
            true => self.lent_receiver(&mut call.receiver)?,
            false if only_reads => (self.shared_place(&mut call.receiver)?, None),
            false => (self.place(&mut call.receiver, Use::Read)?, None),
        };
        *call.receiver = parenthesised(&call.receiver);
        let mut arguments = Arguments { trees: vec![tree], lends_element };
        match call.args.first() {
            Some(Expr::Lit(syn::ExprLit { lit: syn::Lit::Str(text), .. })) if name == "expect" => {
                arguments.trees.push(quote!(Expr::Text(#text)));
            }
            _ => arguments = self.arguments(&mut call.args, arguments)?,
        }
        if is_on_self && self.skips_siblings_of_self() {
            end_loans(expression, &arguments);
            return Ok(TokenStream::new());
        }
        if self.fills_slots && vector::is_swizzle(&name) {
            use_trait_of(call);
        }
        if takes_receiver_name(&name) {
            call.args.push(syn::parse_quote!(#receiver_name));
        }
        call.method = callable_name(&name);
        let Some(Lent { native, hoisted, kind }) = lent else {
            return Ok(self.resolved(expression, &name, Form::Method, &arguments));
        };
        let mut on_array = Expr::MethodCall(ExprMethodCall {
            receiver: Box::new(parenthesised(&native)),
            ..call.clone()
        });
        self.resolved(&mut on_array, &name, Form::Method, &arguments);
        let tree = self.resolved(expression, &name, Form::Method, &arguments);
        // The borrow checker ignores the arm that is for the other kind of receiver.
        let private = private();
        *expression = hoisted.around(
            expression,
            quote! {
                match #private::is_guard(#kind) {
                    #[allow(unreachable_code)]
                    true => { #private::only_guard(#kind); #expression }
                    #[allow(unreachable_code)]
                    false => { #private::only_reference(#kind); #on_array }
                }
            },
        );
        Ok(tree)
    }

    /// Turns the function in `.map(f32::abs)` and the like into a closure.
    fn spell_function(&self, call: &mut ExprMethodCall) {
        let count = match call.method.to_string().as_str() {
            "fold" | "max_by" | "min_by" | "reduce" | "sort_by" | "sort_unstable_by" => 2,
            "all" | "and_then" | "any" | "filter_map" | "find_map" | "flat_map" | "for_each"
            | "is_none_or" | "is_some_and" | "map" | "map_or" | "map_while" | "position" => 1,
            _ => return,
        };
        let parameters = &["first", "second"].map(hidden)[..count];
        // The method may be the user's, and the path a constant.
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
