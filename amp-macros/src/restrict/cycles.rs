//! Makes free functions that call each other in a circle a compile error.
//!
//! Each has a constant that names those of its callees, and rustc refuses a cycle of constants. The
//! lowering finds the circles that this misses, such as those through methods.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::{
    Block, Expr, Signature,
    visit::{self, Visit},
};

use crate::{
    body::is_free_function,
    tokens::{self, private},
};

#[derive(Default)]
struct Calls {
    callees: Vec<syn::Path>,
    variables: Vec<Ident>,
    /// An item in the body may change what a path means.
    has_items: bool,
}

impl Visit<'_> for Calls {
    fn visit_item(&mut self, _: &syn::Item) {
        self.has_items = true;
    }

    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.variables.push(binding.ident.clone());
        visit::visit_pat_ident(self, binding);
    }

    fn visit_expr_call(&mut self, call: &syn::ExprCall) {
        if let Expr::Path(callee) = &*call.func
            && is_free_function(callee)
        {
            let mut path = callee.path.clone();
            path.segments
                .iter_mut()
                .for_each(|segment| segment.arguments = syn::PathArguments::None);
            self.callees.push(path);
        }
        visit::visit_expr_call(self, call);
    }
}

/// The items that go beside the function.
pub(super) fn check(signature: &Signature, body: &Block) -> TokenStream {
    let (mut calls, name, private, no_lints) =
        (Calls::default(), &signature.ident, private(), tokens::no_lints());
    calls.visit_signature(signature);
    calls.visit_block(body);
    // A call of the function itself has a clearer error.
    let is_elsewhere = |path: &&syn::Path| {
        path.get_ident().is_none_or(|callee| callee != name && !calls.variables.contains(callee))
    };
    let callees = calls.callees.iter().filter(|_| !calls.has_items).filter(is_elsewhere);
    let uses = callees.map(|callee| {
        let span = callee.segments.last().map_or(name.span(), |last| last.ident.span());
        quote_spanned!(span=> { use #callee as __Callee; __Callee::A_KERNEL_CANNOT_RECURSE };)
    });
    let value = quote!({
        type __Callee = #private::Function<0>;
        #(#uses)*
    });
    let constant = quote_spanned!(name.span()=> pub const A_KERNEL_CANNOT_RECURSE: () = #value;);
    quote! {
        #no_lints
        impl #name {
            #constant
        }

        const _: () = #name::A_KERNEL_CANNOT_RECURSE;
    }
}
