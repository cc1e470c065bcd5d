//! Calls and closures.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Expr, ExprCall, ExprClosure, ExprPath, Result, Token, punctuated::Punctuated};

use super::{
    Kind, Owner, Translator,
    capture::Captured,
    place::{Use, is_indexed},
    scope::{Meaning, is_capitalised},
};
use crate::{
    names,
    tokens::{self, hidden, private, private_at, refuse, shim_name},
};

pub(super) const NO_RECURSION: &str = "a `#[restrict]` function cannot call itself, since a GPU has no stack; write a loop, with a fixed array if it needs a stack";

/// Whether `callee` names a function in a module, rather than a constructor or one of a type.
pub(crate) fn is_free_function(callee: &ExprPath) -> bool {
    let is_type = |name: &Ident| is_capitalised(name) || names::is_primitive(name);
    callee.qself.is_none()
        && !callee.path.segments.iter().rev().take(2).any(|segment| is_type(&segment.ident))
}

/// The `T` in `T::from`, which may be `NumCast`'s if that is named as a type parameter is.
fn generic_conversion(callee: &ExprPath) -> Option<&syn::PathSegment> {
    let [owner, function] = Vec::from_iter(&callee.path.segments)[..] else { return None };
    let is_parameter = callee.qself.is_none() && owner.ident.to_string().len() == 1;
    (cfg!(feature = "num") && is_parameter && function.ident == "from").then_some(owner)
}

/// The path of the shim of the associated function `callee`.
pub(super) fn associated_shim(callee: &ExprPath) -> Expr {
    let (mut path, count) = (callee.clone(), callee.path.segments.len());
    if let Some(owner) = generic_conversion(callee) {
        let private = private_at(owner.ident.span());
        return Expr::Verbatim(
            quote_spanned!(owner.ident.span()=> #private::from_shim::<#owner, _, _>(#callee)),
        );
    }
    let last = path.path.segments.last_mut().expect("a path has a segment");
    last.ident = shim_name(&last.ident);
    let (last, owner) =
        (last.clone(), count.checked_sub(2).map(|position| &callee.path.segments[position].ident));
    let Some(owner) = owner.filter(|own| names::is_standard_trait(own)) else {
        return Expr::Path(path);
    };
    // The shims of a trait of the standard library are in one of amp's.
    let private = private_at(owner.span());
    Expr::Verbatim(match &callee.qself {
        Some(syn::QSelf { ty, .. }) => quote_spanned!(owner.span()=> <#ty>::#last),
        // Rust infers the type of these from their result, which it cannot do for a shim in a trait.
        None if ["Default", "From", "TryFrom"].iter().any(|name| owner == name) => {
            let name = &callee.path.segments[count - 1].ident;
            quote_spanned!(owner.span()=> #private::functions::inferred::#name::call_restricted)
        }
        None => quote_spanned!(owner.span()=> #private::traits::#owner::#last),
    })
}

/// `inside`, with `__Callee` as the struct that goes with the free function `callee`, or else as
/// `stand_in`. An import brings that struct if there is one, which then hides the first.
pub(super) fn with_callee(callee: &ExprPath, stand_in: &TokenStream, inside: &TokenStream) -> Expr {
    let mut plain = callee.clone();
    let last = plain.path.segments.last_mut().expect("a path has a segment");
    last.arguments = syn::PathArguments::None;
    let span = last.ident.span();
    let import = quote_spanned!(span=> use #plain as __Callee;);
    tokens::call_over(
        callee,
        "identity",
        quote!({ type __Callee = #stand_in; { #import #inside } }),
    )
}

/// The shim of the free function `callee`, in a call with so many `arguments`.
fn free_shim(callee: &ExprPath, parent: &str, arguments: usize) -> Expr {
    let syn::PathSegment { ident: name, arguments: generics } =
        callee.path.segments.last().expect("a path has a segment");
    let (span, private) = (name.span(), private());
    let module = private_at(span);
    let shim = quote_spanned!(span=> <<__Callee as #module::Restricted>::Shims>::call_restricted #generics);
    let Some((home, instance)) = names::library_function(parent, name, arguments) else {
        return with_callee(callee, &quote!(#private::Function<#arguments>), &shim);
    };
    let (home, instance) = (Ident::new(home, span), tokens::located(instance, span));
    let confirmed = quote_spanned!(span=> #module::confirmed::<__Callee, _, _, _, _, _>(__Callee #generics, __Callee, #instance, #shim));
    with_callee(callee, &quote!(#private::StandIn<#private::functions::#home::#name>), &confirmed)
}

/// The arguments of a call.
#[derive(Default)]
pub(super) struct Arguments {
    pub(super) trees: Vec<TokenStream>,
    /// Whether one may be an element of a view, which is written back after the call.
    pub(super) lends_element: bool,
}

pub(super) fn call_node(
    callee: usize,
    has_receiver: bool,
    arguments: &Arguments,
    at: proc_macro2::Span,
) -> TokenStream {
    let (trees, position) = (&arguments.trees, tokens::position(at));
    quote!(Expr::Call { callee: #callee, has_receiver: #has_receiver, arguments: &[#(#trees),*], position: #position })
}

/// Each closure is reachable as far as its own body goes.
pub(super) fn make_unreachable(body: &mut Expr) {
    let private = private();
    let value = tokens::call_over(body, "identity", quote!(#body));
    *body = Expr::Verbatim(quote!({ #private::diverge(); #value }));
}

/// Ends the guards among the arguments of `call` as it returns.
pub(super) fn end_loans(call: &mut Expr, arguments: &Arguments) {
    if arguments.lends_element {
        let result = hidden("result");
        *call = tokens::call_over(call, "identity", quote!({ let #result = #call; #result }));
    }
}

impl Translator<'_> {
    pub(super) fn arguments(
        &mut self,
        list: &mut Punctuated<Expr, Token![,]>,
        mut arguments: Arguments,
    ) -> Result<Arguments> {
        for argument in list {
            while let Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Group(syn::ExprGroup { expr, .. }) = argument
            {
                *argument = (**expr).clone();
            }
            self.expand_alias(argument);
            arguments.trees.push(match argument {
                Expr::Reference(borrow) if borrow.mutability.is_some() => {
                    self.expand_root(&mut borrow.expr);
                    arguments.lends_element |= is_indexed(&borrow.expr);
                    let place = self.place(&mut borrow.expr, Use::Argument)?;
                    quote!(Expr::BorrowMut(&#place))
                }
                other => self.value(other)?,
            });
        }
        Ok(arguments)
    }

    /// In a trait's `impl`, the same name may lead to an inherent method.
    pub(super) fn recurses(&self, callee: &Ident, is_on_self: bool) -> bool {
        let is_own = matches!(
            (&self.kind, is_on_self),
            (Kind::Helper(Owner::Module), false) | (Kind::Helper(Owner::Type | Owner::Trait), true)
        );
        is_own && callee == self.name
    }

    /// Whether this copy calls the shim of the method `name`, rather than the method.
    pub(super) fn calls_shim(&self, name: &Ident) -> bool {
        self.is_typed() || (names::runs_shim(name) && !self.has_unsized)
    }

    /// Takes the callee's definition from what its shim returns, and leaves the result.
    pub(super) fn resolved(
        &mut self,
        call: &mut Expr,
        name: &Ident,
        has_receiver: bool,
        arguments: &Arguments,
    ) -> TokenStream {
        let (slot, private) = (self.slot(), private());
        let callee = self.fact(tokens::located(quote!(#private::callee(#slot)), name.span()));
        if !self.is_library() {
            self.fact(quote_spanned!(tokens::unseen(name.span())=> (&&&&#slot).__evidence()));
        }
        *call = tokens::call_over(call, "result", quote!(#slot, #call));
        call_node(callee, has_receiver, arguments, name.span())
    }

    pub(super) fn call(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::Call(call) = expression else { unreachable!("the caller has checked") };
        while let Expr::Group(group) = &*call.func {
            call.func = group.expr.clone();
        }
        match (self.meaning_of(&call.func), &*call.func) {
            (None | Some(Meaning::Item), Expr::Path(path)) => {
                let path = path.clone();
                self.named_call(expression, path)
            }
            _ => self.closure_call(expression),
        }
    }

    fn closure_call(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::Call(ExprCall { func, args, .. }) = expression else {
            unreachable!("the caller has checked")
        };
        let is_captured = self.host_variable(func).is_some();
        let callee =
            if is_captured { self.capture(func, Captured::Kernel) } else { self.value(func)? };
        let arguments = self.arguments(args, Arguments::default())?;
        if is_captured {
            let (span, args) = (tokens::unseen(tokens::start(func)), args.iter());
            let private = private_at(span);
            *expression =
                Expr::Verbatim(quote_spanned!(span=> #private::call_kernel(&#func, (#(#args,)*))));
        }
        end_loans(expression, &arguments);
        let trees = &arguments.trees;
        Ok(quote!(Expr::Apply(&#callee, &[#(#trees),*])))
    }

    fn named_call(&mut self, expression: &mut Expr, callee: ExprPath) -> Result<TokenStream> {
        let names: Vec<_> =
            callee.path.segments.iter().map(|segment| segment.ident.clone()).collect();
        let (name, outer) = names.split_last().expect("a path has a segment");
        let parent = outer.last().map(ToString::to_string).unwrap_or_default();
        if matches!(parent.as_str(), "" | "self" | "Self")
            && callee.qself.is_none()
            && self.recurses(name, parent == "Self")
        {
            return refuse(callee, NO_RECURSION);
        }
        if name == "parallel_for_each" {
            return refuse(
                callee,
                "a kernel cannot launch another; write a loop, or launch both from the host",
            );
        }
        let Expr::Call(call) = expression else { unreachable!("the caller has checked") };
        if matches!(parent.as_str(), "" | "mem")
            && (name == "size_of" || name == "align_of")
            && call.args.is_empty()
        {
            return Ok(self.constant(expression));
        }
        let arguments = self.arguments(&mut call.args, Arguments::default())?;
        if is_capitalised(name) {
            let fields = Vec::from_iter(
                (0..).zip(arguments.trees).map(|(position, value)| (format!("{position}"), value)),
            );
            return Ok(self.construction(expression, &callee.path, &fields, None));
        }
        let mut tree = TokenStream::new();
        if self.is_typed() {
            *call.func = match is_free_function(&callee) {
                true if self.is_library() => {
                    let mut path = callee.path.clone();
                    let generics =
                        path.segments.last_mut().map(|last| std::mem::take(&mut last.arguments));
                    Expr::Verbatim(quote_spanned!(name.span()=> #path::call_restricted #generics))
                }
                true => free_shim(&callee, &parent, arguments.trees.len()),
                false => associated_shim(&callee),
            };
            tree = self.resolved(expression, name, false, &arguments);
        }
        end_loans(expression, &arguments);
        Ok(tree)
    }

    pub(super) fn closure(&mut self, closure: &mut ExprClosure) -> Result<TokenStream> {
        if let Some(mark) =
            closure.attrs.iter().find(|attribute| tokens::is_attribute(attribute, "kernel"))
        {
            return refuse(mark, "a closure inside a kernel needs no `#[kernel]`; remove it");
        }
        if let Some(asyncness) = closure.asyncness {
            return refuse(asyncness, "a kernel cannot be asynchronous");
        }
        let (labels, first_use, outer) =
            (std::mem::take(&mut self.scope.labels), self.scope.uses.len(), self.scope.count());
        let translated = self.scoped(|this| {
            let parameters =
                this.parameters(&closure.inputs.iter().cloned().collect::<Vec<_>>())?;
            Ok::<_, syn::Error>((parameters, this.value(&mut closure.body)?))
        });
        self.scope.labels = labels;
        let (parameters, body) = translated?;
        if self.is_typed() {
            make_unreachable(&mut closure.body);
        }
        let uses: std::collections::BTreeSet<_> =
            self.scope.uses[first_use..].iter().filter(|(local, _)| *local < outer).collect();
        let (uses, is_move) = (
            uses.into_iter().map(|(local, is_mut)| quote!((#local, #is_mut))),
            closure.capture.is_some(),
        );
        Ok(
            quote!(Expr::Closure(&Closure { parameters: &[#(#parameters),*], uses: &[#(#uses),*], is_move: #is_move, body: #body })),
        )
    }
}
