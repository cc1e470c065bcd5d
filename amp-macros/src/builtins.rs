//! `builtins!`: the callables of functions that the lowering knows by name.
//!
//! ```text
//! impl<T: Float> Methods for T {
//!     fn sqrt(self) -> T;                       // runs `Self::sqrt`
//!     fn mad(self, a: T, b: T) -> T { .. }      // runs its body
//!     #[typed(T)] fn from_i32(n: i32) -> T;     // the lowering is told `T`
//! }
//! ```
//!
//! Each block becomes a trait and its one implementation. With `#[family(F)]` before it, `F` makes
//! the fact of each call from the type that the function returns.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{
    FnArg, Generics, Ident, Result, ReturnType, Token, TraitItemFn, Type,
    parse::{Parse, ParseStream},
};

use crate::tokens::{callable_name, private};

pub(crate) struct Blocks(Vec<Block>);

struct Block {
    family: Option<Type>,
    generics: Generics,
    name: Ident,
    ty: Type,
    functions: Vec<TraitItemFn>,
}

fn all<T: Parse>(input: ParseStream<'_>) -> Result<Vec<T>> {
    std::iter::from_fn(|| (!input.is_empty()).then(|| input.parse())).collect()
}

impl Parse for Blocks {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        all(input).map(Self)
    }
}

impl Parse for Block {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let family = input.call(syn::Attribute::parse_outer)?;
        let family = family.first().map(syn::Attribute::parse_args).transpose()?;
        input.parse::<Token![impl]>()?;
        let (mut generics, name): (Generics, _) = (input.parse()?, input.parse()?);
        input.parse::<Token![for]>()?;
        let (ty, functions);
        (ty, generics.where_clause) = (input.parse()?, input.parse()?);
        syn::braced!(functions in input);
        Ok(Self { family, generics, name, ty, functions: all(&functions)? })
    }
}

pub(crate) fn expand(blocks: Blocks) -> TokenStream {
    blocks.0.iter().map(block).collect()
}

fn block(Block { family, generics, name, ty, functions }: &Block) -> TokenStream {
    let (headers, bodies): (Vec<_>, Vec<_>) =
        functions.iter().map(|item| function(item, family.as_ref())).unzip();
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let sized = (!matches!(ty, Type::Slice(_))).then(|| quote!(: Sized));
    quote! {
        #[allow(non_snake_case, missing_docs, clippy::wrong_self_convention, reason = "only generated code calls these")]
        pub trait #name #parameters #sized #bounds {
            #(#headers;)*
        }

        impl #parameters #name #arguments for #ty #bounds {
            #(#[inline] #[track_caller] #headers #bodies)*
        }
    }
}

fn function(
    TraitItemFn { attrs, sig, default, .. }: &TraitItemFn,
    family: Option<&Type>,
) -> (TokenStream, TokenStream) {
    let (private, name) = (private(), &sig.ident);
    let output = match &sig.output {
        ReturnType::Type(_, ty) => ty.to_token_stream(),
        ReturnType::Default => quote!(()),
    };
    let callee = match attrs.iter().find(|attribute| attribute.path().is_ident("typed")) {
        Some(typed) => typed
            .parse_args::<Type>()
            .map_or_else(syn::Error::into_compile_error, |ty| quote!(#private::Typed<#ty>)),
        None if family.is_some() => quote!(#private::Returning<#family, #output>),
        None => quote!(#private::Builtin),
    };
    let arguments = sig.inputs.iter().map(|input| match input {
        FnArg::Receiver(receiver) => receiver.self_token.to_token_stream(),
        FnArg::Typed(typed) => typed.pat.to_token_stream(),
    });
    let call = default
        .as_ref()
        .map_or_else(|| quote!(Self::#name(#(#arguments),*)), ToTokens::to_token_stream);
    let mut header = sig.clone();
    (header.ident, header.output) =
        (callable_name(name), syn::parse_quote!(-> #private::Called<#output, #callee>));
    (
        header.into_token_stream(),
        quote!({
            #[allow(clippy::let_unit_value, reason = "some return nothing")]
            let result = #call;
            #private::Called(result, Default::default())
        }),
    )
}
