//! Refuses a trait's method whose type has an unmarked one of the same name. Rust would call that,
//! while a kernel, which calls by the shim's name, would find only the trait's.
//!
//! In a module with no trait in scope but a decoy, a name leads to the type's own item or else to the
//! decoy's. No generics can be named there.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::{ImplItem, ItemImpl, Signature};

use crate::tokens::{self, private, private_at, shim_name};

/// The item that goes beside `block`.
pub(super) fn check(block: &ItemImpl) -> TokenStream {
    let (ty, private, no_lints) = (&block.self_ty, private(), tokens::no_lints());
    if !block.generics.params.is_empty() || tokens::text(ty).contains(['&', '\'', '[']) {
        return TokenStream::new();
    }
    let is_generic = |signature: &Signature| {
        !signature.generics.params.is_empty()
            || signature.inputs.to_token_stream().to_string().contains("impl ")
    };
    let methods = block.items.iter().filter_map(|item| match item {
        ImplItem::Fn(method) if !is_generic(&method.sig) => Some(&method.sig.ident),
        _ => None,
    });
    let (mut names, mut checks) = (Vec::new(), Vec::new());
    for name in methods {
        // `#[cfg]` may give a method twice.
        if !names.contains(name) {
            let (shim, module) = (shim_name(name), private_at(name.span()));
            let found =
                quote!(#module::shadowing::found::<Type, _, _>(<Type>::#name, <Type>::#shim));
            checks.push(quote_spanned!(name.span()=> (&&&#found).check_shadowing();));
            names.extend([name.clone(), shim]);
        }
    }
    quote! {
        #no_lints
        const _: () = {
            impl __isolated::Names for __isolated::Own {
                type Type = #ty;
            }

            #[no_implicit_prelude]
            mod __isolated {
                use #private::shadowing::{Absent, Shadowed as _, Unshadowed as _};

                pub(super) struct Own;
                pub(super) trait Names {
                    type Type;
                }
                type Type = <Own as Names>::Type;

                trait Decoy {
                    #(const #names: Absent = Absent;)*
                }
                impl Decoy for Type {}

                fn check() {
                    #(#checks)*
                }
            }
        };
    }
}
