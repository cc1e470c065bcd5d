//! What `#[restrict]` adds beside a function.
//!
//! The *definition* returns the function's syntax tree and facts, and holds the typed copy of its body.
//! The *shim* has the function's parameters, and names the definition in the type that it returns.

use proc_macro2::{Ident, Spacing, Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::{
    Attribute, Block, FnArg, GenericParam, Pat, ReceiverKind, Result, ReturnType, Safety,
    Signature, Type, TypeParamBound, parse_quote,
    punctuated::Punctuated,
    visit_mut::{self, VisitMut},
};

use crate::{
    body::{Kind, Owner, Pass, Translation, Translator},
    names,
    tokens::{self, hidden, private, refuse},
};

pub(crate) struct Function<'a> {
    signature: &'a Signature,
    /// What the definition and the shim start with.
    attributes: TokenStream,
    /// Its `#[track_caller]`, which the shim repeats.
    tracking: Option<Attribute>,
    /// With `self` as an ordinary one.
    parameters: Vec<syn::PatType>,
}

/// The name of the function that defines `method`. It shows in the error if an `impl` lacks it.
pub(super) fn definition_name(method: &Ident) -> Ident {
    format_ident!(
        "{}__impl_needs_restrict",
        syn::ext::IdentExt::unraw(method),
        span = Span::call_site()
    )
}

impl<'a> Function<'a> {
    pub(crate) fn new(attributes: &[Attribute], signature: &'a Signature) -> Self {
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
        }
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

    pub(crate) fn output(&self) -> TokenStream {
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
    pub(crate) fn describe(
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
        let patterns: Vec<Pat> = self.parameters.iter().cloned().map(Pat::Type).collect();
        let (is_library, has_receiver) =
            (owner == Owner::Library, self.signature.receiver().is_some());
        let types =
            self.parameters.iter().enumerate().map(|(position, syn::PatType { ty, .. })| {
                // The library's other parameters may stand for any type.
                let is_known = (position == 0 && has_receiver)
                    || !(is_library || tokens::mentions(quote!(#ty), &["impl"]));
                if is_known { quote!(::core::any::type_name::<#ty>()) } else { quote!("") }
            });
        let types: Vec<_> = types.collect();
        let translate = |body: &mut Block, pass| {
            let mut translator = Translator::new(&self.signature.ident, Kind::Helper(owner), pass);
            translator.has_unsized |=
                self.signature.to_token_stream().to_string().contains("? Sized");
            translator.helper(self.tracking.is_some() || is_library, &patterns, &types, body)
        };
        let mut copy = body.clone();
        let Translation { imports, slots, definition, .. } = translate(&mut copy, Pass::Typed)?;
        // A `const fn` has no views to index.
        if self.signature.constness.is_none() && !is_library {
            translate(body, Pass::Running)?;
            body.stmts.insert(0, syn::Stmt::Item(syn::Item::Verbatim(imports.clone())));
        }
        let (private, output, patterns) =
            (private(), self.output(), self.parameters.iter().map(|parameter| &parameter.pat));
        let output = if output.to_string().contains("impl ") { quote!(_) } else { output };
        let expect = self.returned_closure().unwrap_or_else(|| quote!(#private::identity));
        // An item inside has a `self` of its own.
        let statements = copy.stmts.iter().map(|statement| match statement {
            syn::Stmt::Item(item) if !matches!(item, syn::Item::Verbatim(_)) => {
                item.to_token_stream()
            }
            other => rename_self(other.to_token_stream()),
        });
        let patterns = rename_self(quote!(#(#patterns,)*));
        Ok(quote! {
            #imports
            #slots
            let _ = #expect(|| -> #output {
                let (#patterns) = #private::never_given(#arguments);
                #private::diverge();
                { #(#statements)* }
            });
            #definition
        })
    }

    /// The type of the parameters as one tuple.
    pub(crate) fn tuple(&self) -> TokenStream {
        let types = self.parameters.iter().map(|parameter| &parameter.ty);
        quote!((#(#types,)*))
    }

    /// The parameter is always `None`. It brings any `impl Trait` and elided lifetime into scope.
    pub(super) fn definition_header(&self, name: &Ident) -> TokenStream {
        let (Self { attributes, signature, .. }, private) = (self, private());
        let (generics, arguments, tuple) =
            (sized(signature).generics, hidden("arguments"), self.tuple());
        let bounds = &generics.where_clause;
        quote!(#attributes fn #name #generics(#arguments: ::core::option::Option<#tuple>) -> #private::Definition #bounds)
    }

    pub(super) fn definition(&self, name: &Ident, body: &mut Block, owner: Owner) -> TokenStream {
        let statements = self.describe(body, owner, &hidden("arguments").into_token_stream());
        let header = self.definition_header(name);
        quote!(#header { #statements })
    }

    /// The `None` that a definition takes, and the slots that it needs for the types of `arguments`
    /// that have no name.
    fn witness(&self, arguments: &Ident) -> (TokenStream, TokenStream) {
        let (private, tuple, mut slots) = (private(), self.tuple(), TokenStream::new());
        if !tokens::mentions(tuple.clone(), &["impl"]) {
            return (slots, quote!(::core::option::Option::<#tuple>::None));
        }
        let values = self.parameters.iter().enumerate().map(|(position, parameter)| {
            let mut ty = &*parameter.ty;
            if !tokens::mentions(quote!(#ty), &["impl"]) {
                return quote!(#private::value_in(#private::Slot::<#ty>::NEW));
            }
            let (slot, position) =
                (hidden(&format!("slot_{position}")), syn::Index::from(position));
            let (mut place, mut borrows) = (quote!(#arguments.#position), Vec::new());
            while let Type::Reference(reference) = ty {
                borrows.push(if reference.mutability.is_some() {
                    quote!(.exclusive())
                } else {
                    quote!(.shared())
                });
                (place, ty) = (quote!(*#place), &reference.elem);
            }
            slots
                .extend(quote!(let #slot = #private::Slot::NEW; #private::of_ref(#slot, &#place);));
            borrows.reverse();
            quote!(#private::value_in(#slot #(#borrows)*))
        });
        let values: Vec<_> = values.collect();
        (slots, quote!(#private::none_of(|| (#(#values,)*))))
    }

    /// The shim `name`, of what the paths `function` and `definition` name.
    pub(super) fn shim(
        &self,
        visibility: &TokenStream,
        name: &Ident,
        function: &TokenStream,
        definition: &TokenStream,
    ) -> TokenStream {
        let (Self { attributes, tracking, .. }, private, mut signature) =
            (self, private(), sized(self.signature));
        let explicit = generic_arguments(&signature.generics);
        // Further parameters would change what a call must write between `::<` and `>`.
        if explicit.is_empty() {
            name_impl_traits(&mut signature);
        }
        let (names, inputs) = plain_inputs(&signature);
        let (named, callee, output) =
            (Function::new(&[], &signature), hidden("callee"), self.output());
        let (generics, bounds) = (&signature.generics, &signature.generics.where_clause);
        let (explicit, arguments) = (quote!(::<#(#explicit),*>), hidden("arguments"));
        // The type of a closure holds no lifetime of the arguments, which the opaque type could not choose among.
        let (slots, witness) = named.witness(&arguments);
        let define = quote!({ #slots #private::Defined(move || #definition #explicit(#witness)) });
        let positions = (0..names.len()).map(syn::Index::from);
        let call = match self.check() {
            Ok(()) if names::runs_shim(&self.signature.ident) => {
                quote!(#function #explicit(#(#arguments.#positions),*))
            }
            _ if tokens::mentions(output.clone(), &["impl"]) => {
                quote!(#function #explicit(#(#arguments.#positions),*))
            }
            _ => quote!(#private::never_given(::core::option::Option::None)),
        };
        quote! {
            #attributes
            #tracking
            #[inline(always)]
            #visibility fn #name #generics(#(#inputs),*) -> #private::Called<#output, impl #private::Callee> #bounds {
                let #arguments = (#(#names,)*);
                let #callee = #define;
                #private::Called(#call, #callee)
            }
        }
    }
}

/// A name for each parameter, and the parameters with those names in place of their patterns.
pub(crate) fn plain_inputs(signature: &Signature) -> (Vec<TokenStream>, Vec<TokenStream>) {
    let each = signature.inputs.iter().enumerate().map(|(position, input)| match input {
        FnArg::Receiver(own) => (own.self_token.to_token_stream(), own.to_token_stream()),
        FnArg::Typed(syn::PatType { ty, .. }) => {
            let name = hidden(&position.to_string());
            (quote!(#name), quote!(#name: #ty))
        }
    });
    each.unzip()
}

/// The names of the types and constants among `generics`.
fn generic_arguments(generics: &syn::Generics) -> Vec<Ident> {
    let name = |parameter: &GenericParam| match parameter {
        GenericParam::Type(ty) => Some(ty.ident.clone()),
        GenericParam::Const(constant) => Some(constant.ident.clone()),
        GenericParam::Lifetime(_) => None,
    };
    generics.params.iter().filter_map(name).collect()
}

/// Turns each `impl Trait` among the parameters into a generic parameter.
pub(crate) fn name_impl_traits(signature: &mut Signature) {
    struct Namer<'a>(&'a mut syn::Generics);
    impl VisitMut for Namer<'_> {
        fn visit_type_mut(&mut self, ty: &mut Type) {
            visit_mut::visit_type_mut(self, ty);
            if let Type::ImplTrait(syn::TypeImplTrait { bounds, .. }) = ty {
                let name = format_ident!("__Impl{}", self.0.params.len());
                self.0.params.push(parse_quote!(#name: #bounds));
                *ty = parse_quote!(#name);
            }
        }
    }
    signature
        .inputs
        .iter_mut()
        .for_each(|input| Namer(&mut signature.generics).visit_fn_arg_mut(input));
}

/// `signature` without `?Sized` beside a trait of the user's, whose shims need a size.
fn sized(signature: &Signature) -> Signature {
    struct Tightener;
    fn tighten(bounds: &mut Punctuated<TypeParamBound, syn::Token![+]>) {
        let is_relaxed = |bound: &TypeParamBound| tokens::text(bound).starts_with('?');
        let is_users = |bound: &TypeParamBound| match bound {
            TypeParamBound::Trait(own) if let Some(last) = own.path.segments.last() => {
                !is_relaxed(bound)
                    && names::standard_methods(&last.ident).is_none()
                    && !names::is_host_trait(&last.ident)
            }
            _ => false,
        };
        if bounds.iter().any(is_users) {
            *bounds =
                std::mem::take(bounds).into_iter().filter(|bound| !is_relaxed(bound)).collect();
        }
    }
    impl VisitMut for Tightener {
        fn visit_type_param_mut(&mut self, own: &mut syn::TypeParam) {
            tighten(&mut own.bounds);
        }

        fn visit_predicate_type_mut(&mut self, own: &mut syn::PredicateType) {
            tighten(&mut own.bounds);
        }
    }
    let mut signature = signature.clone();
    Tightener.visit_generics_mut(&mut signature.generics);
    signature
}

/// A definition has no receiver, so its `self` is an ordinary variable.
fn rename_self(tokens: TokenStream) -> TokenStream {
    tokens::substitute(tokens, &|name, next| {
        let starts_path = matches!(next, Some(TokenTree::Punct(next)) if next.as_char() == ':' && next.spacing() == Spacing::Joint);
        (name == "self" && !starts_path)
            .then(|| Ident::new("self_", name.span()).into_token_stream())
    })
}
