//! The two siblings of a `#[restrict]` function.
//!
//! The *definition* returns the function's syntax tree and facts. It holds the copy of the body that
//! never runs. The *callable* has the
//! function's parameters, calls it, and names the definition in the type that it returns.

use proc_macro2::{Group, Ident, Spacing, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::{
    Attribute, Block, FnArg, GenericParam, Pat, ReceiverKind, Result, ReturnType, Safety,
    Signature, Type, parse_quote,
};

use crate::{
    body::{Kind, Owner, Receiver, Translation, Translator, takes_receiver_name},
    tokens::{self, callable_name, hidden, private, refuse},
};

pub(super) struct Function<'a> {
    signature: &'a Signature,
    /// What both siblings start with.
    attributes: TokenStream,
    /// Its `#[track_caller]`, which the callable repeats.
    tracking: Option<Attribute>,
    /// With `self` as an ordinary one.
    parameters: Vec<syn::PatType>,
    /// What `Self` stands for, where that may be a reference.
    owner: Option<&'a Type>,
}

/// The sibling that defines `method`. Its name shows in the error if an `impl` lacks it.
pub(super) fn definition_name(method: &Ident) -> Ident {
    format_ident!(
        "{}__impl_needs_restrict",
        syn::ext::IdentExt::unraw(method),
        span = Span::call_site()
    )
}

impl<'a> Function<'a> {
    pub(super) fn new(attributes: &[Attribute], signature: &'a Signature) -> Self {
        let (conditions, no_lints) = (
            attributes.iter().filter(|attribute| attribute.path().is_ident("cfg")),
            tokens::no_lints(),
        );
        let parameters = signature.inputs.iter().map(|input| match input {
            FnArg::Typed(typed) => typed.clone(),
            FnArg::Receiver(receiver) => {
                let ty = match &receiver.kind {
                    ReceiverKind::Reference(_, lifetime, mutability) => {
                        parse_quote!(&#lifetime #mutability Self)
                    }
                    ReceiverKind::Typed(_, ty) => ty.clone(),
                    _ => parse_quote!(Self),
                };
                let (ident, mutability) = (receiver.self_token.into(), receiver.mutability);
                let pat = syn::PatIdent {
                    attrs: Vec::new(),
                    by_ref: None,
                    mutability,
                    ident,
                    subpat: None,
                };
                syn::PatType {
                    attrs: Vec::new(),
                    pat: Box::new(Pat::Ident(pat)),
                    colon_token: Default::default(),
                    ty,
                }
            }
        });
        Self {
            signature,
            attributes: quote!(#(#conditions)* #[doc(hidden)] #no_lints),
            tracking: attributes
                .iter()
                .find(|attribute| attribute.path().is_ident("track_caller"))
                .cloned(),
            parameters: parameters.collect(),
            owner: None,
        }
    }

    pub(super) fn implemented_for(self, owner: &'a Type) -> Self {
        Self { owner: Some(owner), ..self }
    }

    fn check(&self) -> Result<()> {
        let Signature { asyncness, safety, output, .. } = self.signature;
        match (asyncness, safety, output) {
            (Some(asyncness), ..) => {
                refuse(asyncness, "a `#[restrict]` function cannot be asynchronous")
            }
            (_, Safety::Unsafe(keyword), _) => refuse(
                keyword,
                "a `#[restrict]` function cannot be `unsafe`, since a kernel could not call it",
            ),
            (.., ReturnType::Type(_, ty)) if matches!(**ty, Type::Never(_)) => refuse(
                ty,
                "a `#[restrict]` function cannot return `!`; give it the type that its callers need",
            ),
            _ => Ok(()),
        }
    }

    fn output(&self) -> TokenStream {
        match &self.signature.output {
            ReturnType::Type(_, ty) if !matches!(**ty, Type::Never(_)) => ty.to_token_stream(),
            _ => quote!(()),
        }
    }

    /// If it returns an `impl Fn(..)`, a function that gives a copy of the body that expectation.
    fn returned_closure(&self) -> Option<TokenStream> {
        let ReturnType::Type(_, ty) = &self.signature.output else { return None };
        let Type::ImplTrait(opaque) = &**ty else { return None };
        opaque.bounds.iter().find_map(|bound| {
            let syn::TypeParamBound::Trait(bound) = bound else { return None };
            let syn::PathArguments::Parenthesized(call) = &bound.path.segments.last()?.arguments
            else {
                return None;
            };
            let (private, inputs, output) = (private(), &call.inputs, &call.output);
            let is_plain = inputs.len() <= 4 && !tokens::text(call).contains('&');
            is_plain.then(|| quote!(#private::Slot::<fn(#inputs) #output>::returned_by))
        })
    }

    /// Rewrites `body` for `ref` and the host, and gives the statements of the definition.
    pub(super) fn describe(
        &self,
        body: &mut Block,
        owner: Owner,
        arguments: &TokenStream,
    ) -> TokenStream {
        let private = private();
        self.translate(body, owner, arguments).unwrap_or_else(|error| {
            let error = error.into_compile_error();
            let used = self.parameters.iter().filter_map(|parameter| match &*parameter.pat {
                Pat::Ident(binding) => Some(&binding.ident),
                _ => None,
            });
            *body = parse_quote!({ #(let _ = &#used;)* #error });
            quote!(#private::diverge())
        })
    }

    fn translate(
        &self,
        body: &mut Block,
        owner: Owner,
        arguments: &TokenStream,
    ) -> Result<TokenStream> {
        self.check()?;
        let receiver =
            match self.parameters.first().filter(|_| self.signature.receiver().is_some()).map(
                |own| self.owner.filter(|_| tokens::text(&own.ty) == "Self").unwrap_or(&own.ty),
            ) {
                Some(Type::Reference(borrow)) if borrow.mutability.is_some() => Receiver::Mutated,
                Some(Type::Reference(_)) | None => Receiver::Other,
                Some(_) => Receiver::Copied,
            };
        let patterns: Vec<Pat> = self.parameters.iter().cloned().map(Pat::Type).collect();
        let translate = |body: &mut Block, fills_slots| {
            Translator::new(&self.signature.ident, Kind::Helper(owner), fills_slots).helper(
                receiver,
                self.tracking.is_some(),
                &patterns,
                body,
            )
        };
        let mut copy = body.clone();
        let Translation { prelude, definition, .. } = translate(&mut copy, true)?;
        // A `const fn` can call no sibling, and has no views to index.
        if self.signature.constness.is_none() {
            let prelude = translate(body, false)?.prelude;
            body.stmts.insert(0, syn::Stmt::Item(syn::Item::Verbatim(prelude)));
        }
        let (private, output, patterns) =
            (private(), self.output(), self.parameters.iter().map(|parameter| &parameter.pat));
        let output = if output.to_string().contains("impl ") { quote!(_) } else { output };
        let expect = self.returned_closure().unwrap_or_else(|| quote!(#private::identity));
        let statements = &copy.stmts;
        Ok(rename_self(quote! {
            #prelude
            let _ = #expect(|| -> #output {
                let (#(#patterns,)*) = #private::never_given(#arguments);
                #private::diverge();
                { #(#statements)* }
            });
            #definition
        }))
    }

    /// The type of the parameters as one tuple.
    pub(super) fn tuple(&self) -> TokenStream {
        let types = self.parameters.iter().map(|parameter| &parameter.ty);
        quote!((#(#types,)*))
    }

    /// The parameter is always `None`. It brings any `impl Trait` and elided lifetime into scope.
    pub(super) fn definition_header(&self, name: &Ident) -> TokenStream {
        let (Self { attributes, signature, .. }, private) = (self, private());
        let (generics, bounds, arguments, tuple) = (
            &signature.generics,
            &signature.generics.where_clause,
            hidden("arguments"),
            self.tuple(),
        );
        quote!(#attributes fn #name #generics(#arguments: ::core::option::Option<#tuple>) -> #private::Definition #bounds)
    }

    pub(super) fn definition(&self, name: &Ident, body: &mut Block, owner: Owner) -> TokenStream {
        let statements = self.describe(body, owner, &hidden("arguments").into_token_stream());
        let header = self.definition_header(name);
        quote!(#header { #statements })
    }

    pub(super) fn callable(
        &self,
        visibility: &TokenStream,
        name: &Ident,
        function: &TokenStream,
        definition: &TokenStream,
    ) -> TokenStream {
        let (Self { attributes, signature, tracking, .. }, private) = (self, private());
        let (mut inputs, mut names) = (Vec::new(), Vec::new());
        for (position, (input, parameter)) in
            signature.inputs.iter().zip(&self.parameters).enumerate()
        {
            let name = match &*parameter.pat {
                Pat::Ident(binding) => binding.ident.clone(),
                _ => hidden(&position.to_string()),
            };
            let ty = &parameter.ty;
            inputs.push(match input {
                FnArg::Receiver(receiver) => receiver.to_token_stream(),
                FnArg::Typed(_) => quote!(#name: #ty),
            });
            names.push(name);
        }
        if takes_receiver_name(&signature.ident) && *name == callable_name(&signature.ident) {
            inputs.push(quote!(_: &'static str));
        }
        let explicit = signature.generics.params.iter().filter_map(|parameter| match parameter {
            GenericParam::Type(ty) => Some(&ty.ident),
            GenericParam::Const(constant) => Some(&constant.ident),
            GenericParam::Lifetime(_) => None,
        });
        let (explicit, generics, bounds) =
            (quote!(::<#(#explicit),*>), &signature.generics, &signature.generics.where_clause);
        let (arguments, callee, output) = (hidden("arguments"), hidden("callee"), self.output());
        let positions = (0..names.len()).map(syn::Index::from);
        let call = match self.check() {
            Ok(()) => quote!(#function #explicit(#(#arguments.#positions),*)),
            Err(_) => quote!(#private::never_given(::core::option::Option::None)),
        };
        quote! {
            #attributes
            #tracking
            #[inline(always)]
            #visibility fn #name #generics(#(#inputs),*) -> #private::Called<#output, impl #private::Callee> #bounds {
                let #arguments = (#(#names,)*);
                let #callee = #private::defined(#definition #explicit, &#arguments);
                #private::Called(#call, #callee)
            }
        }
    }
}

/// A definition has no receiver, so its `self` is an ordinary variable.
fn rename_self(tokens: TokenStream) -> TokenStream {
    let mut tokens = tokens.into_iter().peekable();
    let mut renamed = TokenStream::new();
    while let Some(token) = tokens.next() {
        let starts_path = matches!(tokens.peek(), Some(TokenTree::Punct(next)) if next.as_char() == ':' && next.spacing() == Spacing::Joint);
        renamed.extend([match token {
            TokenTree::Ident(name) if name == "self" && !starts_path => {
                Ident::new("self_", name.span()).into()
            }
            TokenTree::Group(group) => {
                let mut inner = Group::new(group.delimiter(), rename_self(group.stream()));
                inner.set_span(group.span());
                inner.into()
            }
            other => other,
        }]);
    }
    renamed
}
