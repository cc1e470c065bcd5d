//! `library!`: what the functions of other libraries do in a kernel, written in Rust.
//!
//! The host and `ref` call the real function, so a body here has only a typed copy. It may call the
//! other functions of the library, and `intrinsic!(which, arguments..)` for a primitive.
//!
//! ```text
//! library! {
//!     // Methods, as the trait `OptionMethods` and its one `impl`.
//!     impl<T> OptionMethods for Option<T> {
//!         fn is_none(&self) -> bool { !self.is_some() }
//!     }
//!
//!     // A free function.
//!     pub fn square<T: Arithmetic>(x: T) -> T { x * x }
//!
//!     // Methods of standard traits, which the lowering finds by the types of the values: `Left` and
//!     // `Right`, or else the block's own. Each is named as in `Method`.
//!     #[dispatch(Left, Right)]
//!     impl Left {
//!         fn mul(self, other: Right) -> Self { .. }
//!     }
//! }
//! ```
//!
//! | Attribute | On | Effect |
//! | --- | --- | --- |
//! | `#[only(A, B)]` | A block for `T` | The trait is implemented for these types, not for every `T` |
//! | `#[inherent]` | A block | Its methods win over those of the user's traits, as a number's own do |
//! | `#[evidence(Method, L, R)]` | A block or a function | Each call records what `impl` of that is in sight |
//! | `#[host(expression)]` | A function whose shim `ref` runs | What that does, if not call the real function |

pub(crate) mod swizzles;

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::{
    Attribute, Block, FnArg, GenericParam, Generics, ImplItem, Item, ItemImpl, Result, Signature,
    Token, Type, punctuated::Punctuated,
};

use crate::{
    body::Owner,
    names,
    restrict::function::{Function, name_impl_traits, plain_inputs},
    tokens::{self, private, refuse, shim_name},
};

pub(crate) fn expand(file: syn::File) -> Result<TokenStream> {
    let item = |item: Item| match item {
        Item::Fn(own) => free_function(own),
        Item::Impl(own) if own.trait_.is_some() => methods(&own),
        Item::Impl(own) => dispatched(&own),
        other => refuse(other, "the library holds functions and `impl`s"),
    };
    file.items.into_iter().map(item).collect()
}

/// The arguments of the attribute `name`, if there is one.
fn attribute(attributes: &[Attribute], name: &str) -> Option<TokenStream> {
    let own = attributes.iter().find(|own| own.path().is_ident(name))?;
    Some(own.meta.require_list().map(|list| list.tokens.clone()).unwrap_or_default())
}

fn types(list: TokenStream) -> Result<Vec<Type>> {
    syn::parse::Parser::parse2(Punctuated::<Type, Token![,]>::parse_terminated, list)
        .map(Vec::from_iter)
}

/// `item` with `ty` for `Self`.
fn spelt<T: ToTokens + syn::parse::Parse>(item: &T, ty: &Type) -> Result<T> {
    let is_plain = matches!(ty, Type::Path(own) if own.path.segments.iter().all(|own| own.arguments.is_none()));
    syn::parse2(tokens::substitute(item.to_token_stream(), &|name, next| {
        let starts_path = matches!(next, Some(TokenTree::Punct(next)) if next.as_char() == ':' && next.spacing() == proc_macro2::Spacing::Joint);
        (name == "Self").then(|| if starts_path && !is_plain { quote!(<#ty>) } else { quote!(#ty) })
    }))
}

/// The statements that give the definition of a function, in which `self` has the type `owner`.
fn definition(signature: &Signature, body: &Block, owner: Option<&Type>) -> TokenStream {
    let function = Function::new(&[], signature);
    let tuple = function.tuple();
    let statements = function.describe(
        &mut body.clone(),
        Owner::Library,
        &quote!(::core::option::Option::<#tuple>::None),
    );
    tokens::substitute(statements, &|name, _| {
        owner.filter(|_| name == "Self").map(ToTokens::to_token_stream)
    })
}

/// The items that name a function's definition, and the type that its shim gives as the callee.
fn callee(
    marker: &Ident,
    outer: &Generics,
    signature: &Signature,
    definition: &TokenStream,
    evidence: Option<TokenStream>,
) -> (TokenStream, TokenStream) {
    let (private, no_lints, mut all) = (private(), tokens::no_lints(), outer.clone());
    all.params.extend(signature.generics.params.iter().cloned());
    all.make_where_clause()
        .predicates
        .extend(signature.generics.where_clause.iter().flat_map(|own| own.predicates.clone()));
    let parts = all.params.iter().map(|parameter| match parameter {
        GenericParam::Type(syn::TypeParam { ident, .. }) => quote!(*const #ident),
        GenericParam::Const(syn::ConstParam { ident, .. }) => quote!([(); #ident]),
        GenericParam::Lifetime(syn::LifetimeParam { lifetime, .. }) => quote!(&#lifetime ()),
    });
    let (ty, (parameters, _, bounds)) = (quote!(#marker<(#(#parts,)*)>), all.split_for_impl());
    let items = quote! {
        #no_lints
        pub struct #marker<T>(T);

        #no_lints
        impl #parameters #private::Callee for #ty #bounds {
            fn fact() -> #private::Fact {
                #private::Fact::Function(|| { #definition })
            }
        }
    };
    (
        items,
        evidence
            .map_or(ty.clone(), |site| quote!(#private::Witnessed<#private::method::#site, #ty>)),
    )
}

/// The header of a shim. It returns a `callee` by its name alone.
fn header(name: &Ident, signature: &Signature, callee: &TokenStream) -> TokenStream {
    let (private, output, (_, inputs)) =
        (private(), Function::new(&[], signature).output(), plain_inputs(signature));
    let mut generics = signature.generics.clone();
    let inputs = signature.inputs.iter().zip(inputs).map(|(input, plain)| match input {
        FnArg::Receiver(own) if !own.to_token_stream().to_string().contains('&') => {
            generics.make_where_clause().predicates.push(syn::parse_quote!(Self: Sized));
            own.self_token.to_token_stream()
        }
        _ => plain,
    });
    let (inputs, (parameters, _, bounds)) = (inputs.collect::<Vec<_>>(), generics.split_for_impl());
    quote!(fn #name #parameters(#(#inputs),*) -> #private::Called<#output, #private::Named<#callee>> #bounds)
}

fn free_function(
    syn::ItemFn { attrs, vis, mut sig, block, .. }: syn::ItemFn,
) -> Result<TokenStream> {
    name_impl_traits(&mut sig);
    let (private, no_lints, name) = (private(), tokens::no_lints(), &sig.ident);
    let marker = format_ident!("__{}", name);
    let (items, callee) = callee(
        &marker,
        &Generics::default(),
        &sig,
        &definition(&sig, &block, None),
        attribute(&attrs, "evidence"),
    );
    let header = header(&format_ident!("call_restricted"), &sig, &callee);
    Ok(quote! {
        #items

        #no_lints
        #vis struct #name {}

        #no_lints
        impl #name {
            pub #header { #private::diverge() }
        }
    })
}

fn functions(block: &ItemImpl) -> impl Iterator<Item = &syn::ImplItemFn> {
    block
        .items
        .iter()
        .filter_map(|item| if let ImplItem::Fn(own) = item { Some(own) } else { None })
}

fn methods(block: &ItemImpl) -> Result<TokenStream> {
    let (private, no_lints, ty) = (private(), tokens::no_lints(), &*block.self_ty);
    let name = block
        .trait_
        .as_ref()
        .and_then(|(path, _)| path.get_ident())
        .expect("the caller has checked");
    let (mut items, mut shims, mut running) =
        (TokenStream::new(), TokenStream::new(), TokenStream::new());
    for function in functions(block) {
        let (mut signature, body) = (spelt(&function.sig, ty)?, spelt(&function.block, ty)?);
        name_impl_traits(&mut signature);
        let (own, evidence) = (
            &signature.ident,
            attribute(&function.attrs, "evidence").or(attribute(&block.attrs, "evidence")),
        );
        let marker = format_ident!("__{name}_{}", own);
        let (named, callee) = callee(
            &marker,
            &block.generics,
            &signature,
            &definition(&signature, &body, Some(ty)),
            evidence,
        );
        let header = header(&shim_name(own), &signature, &callee);
        items.extend(named);
        shims.extend(quote!(#header { #private::diverge() }));
        if names::runs_shim(own) {
            let (arguments, _) = plain_inputs(&signature);
            let patterns =
                signature.inputs.iter().zip(&arguments).filter_map(|(input, name)| match input {
                    FnArg::Typed(syn::PatType { pat, .. }) => Some(quote!(let #pat = #name;)),
                    FnArg::Receiver(_) => None,
                });
            let call = attribute(&function.attrs, "host").map_or(
                quote!(Self::#own(#(#arguments),*)),
                |host| quote!({ #(#patterns)* #host }),
            );
            running.extend(quote!(#[inline] #[track_caller] #header { #private::Called(#call, #private::Named::NEW) }));
        }
    }
    let (parameters, arguments, bounds) = block.generics.split_for_impl();
    let is_inherent = attribute(&block.attrs, "inherent").is_some();
    let impls = match attribute(&block.attrs, "only").map(types).transpose()? {
        Some(only) => {
            let first =
                is_inherent.then(|| quote!(#(impl #name<#only> for #private::Receiver<#only> {})*));
            quote!(#(impl #name<#only> for #only {})* #first)
        }
        None => {
            let first = is_inherent.then(
                || quote!(impl #parameters #name #arguments for #private::Receiver<#ty> #bounds {}),
            );
            quote!(#no_lints impl #parameters #name #arguments for #ty #bounds { #running } #first)
        }
    };
    Ok(quote! {
        #items

        #no_lints
        pub trait #name #parameters #bounds { #shims }

        #impls
    })
}

fn dispatched(block: &ItemImpl) -> Result<TokenStream> {
    let (private, no_lints, ty) = (private(), tokens::no_lints(), &*block.self_ty);
    let keys = types(attribute(&block.attrs, "dispatch").unwrap_or_default())?;
    let receiver = keys.first().unwrap_or(ty);
    let entries = functions(block).map(|function| {
        let (signature, body) = (spelt(&function.sig, ty)?, spelt(&function.block, ty)?);
        let capitalised = |word: &str| word[..1].to_uppercase() + &word[1..];
        let method = format_ident!("{}", tokens::text(&signature.ident).split('_').map(capitalised).collect::<String>());
        let argument = keys.get(1).map(|own| quote!(selector.argument = ::core::any::TypeId::of::<#own>();));
        let definition = definition(&signature, &body, Some(ty));
        Ok(quote! {
            let mut selector = #private::Selector::of(#private::Method::#method, ::core::any::TypeId::of::<#receiver>());
            #argument
            impls.add(selector, #private::Impl::Function(|| { #definition }));
        })
    });
    let entries = entries.collect::<Result<TokenStream>>()?;
    Ok(quote! {
        #no_lints
        const _: () = {
            #private::submit!(#private::Entry(|impls| {
                #private::derived::<#receiver>(impls, #private::Method::Clone);
                #entries
            }));
        };
    })
}
