//! Turns a closure into a kernel.

use proc_macro2::{Ident, TokenStream};
use quote::quote;
use syn::{Expr, ExprClosure, Result};

use crate::{
    body::{HostScope, Kind, Pass, Translation, Translator},
    tokens::{self, hidden, private, refuse},
};

/// `amp` implements `Signature` up to here.
const MAX_PARAMETERS: usize = 6;

/// A slot for the signature of `closure`, of which it knows only the number of parameters.
pub(super) fn signature(closure: &ExprClosure) -> TokenStream {
    let (private, parameters) = (private(), closure.inputs.iter().map(|_| quote!(_)));
    quote!(#private::Slot::<fn(#(#parameters),*) -> _>::NEW)
}

/// One closure owns the captures, and either hands them to a launch or runs the body.
pub(super) fn expand(
    name: &Ident,
    host: HostScope<'_>,
    source: &ExprClosure,
    signature: &TokenStream,
) -> Result<Expr> {
    if let Some(asyncness) = source.asyncness {
        return refuse(asyncness, "a kernel cannot be asynchronous");
    }
    if source.inputs.len() > MAX_PARAMETERS {
        return refuse(
            &source.inputs,
            format!("a kernel has at most {MAX_PARAMETERS} parameters; pass a tuple or a struct"),
        );
    }
    let mut body = source.clone();
    let (capture, mut attributes) = (body.capture.take(), std::mem::take(&mut body.attrs));
    attributes.retain(|attribute| !super::is_mark(attribute));
    let (start, parameters) = (tokens::start(&body), Vec::from_iter(body.inputs.iter().cloned()));
    let (mut copy, translator) =
        (body.clone(), |pass| Translator::new(name, Kind::Kernel(host), pass));
    let Translation { imports, captured, .. } =
        translator(Pass::Running).kernel(start, &parameters, &mut body.body, Vec::new())?;
    let Translation { slots, definition, collect, .. } =
        translator(Pass::Typed).kernel(start, &parameters, &mut copy.body, captured)?;
    let (private, call, arguments, no_lints) =
        (private(), hidden("call"), hidden("arguments"), tokens::no_lints());
    let name = tokens::text(name);
    // Each closure has ended its borrows before the next is made.
    let answers = quote! {
        #signature,
        #capture |#call| {
            #imports
            #slots
            static __SITE: #private::Site = #private::Site::new(#name);
            #call
                .collect(&__SITE, #no_lints |#arguments| { #collect })
                .run(#[allow(clippy::redundant_closure)] #(#attributes)* #body)
                .define(#no_lints #copy, #no_lints move || #definition)
        }
    };
    Ok(tokens::call_over(
        &body,
        if host.is_launched { "exclusive_closure" } else { "closure" },
        answers,
    ))
}
