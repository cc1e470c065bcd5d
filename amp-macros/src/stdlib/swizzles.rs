//! `swizzles!`: the shims of glam's `VecNSwizzles`, for `amp`'s module of the same name.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use crate::tokens::{no_lints, private, shim_name};

/// Every list of `length` axes below `size`.
fn words(size: usize, length: u32) -> impl Iterator<Item = Vec<usize>> {
    let word = move |number: usize| (0..length).map(|k| number / size.pow(k) % size).collect();
    (0..size.pow(length)).map(word)
}

pub(crate) fn expand() -> TokenStream {
    (2..=4).map(shims).collect()
}

/// The trait for vectors of `size` components.
fn shims(size: usize) -> TokenStream {
    let (private, no_lints, mut shims) = (private(), no_lints(), TokenStream::new());
    for length in 2..=4 {
        let other = format_ident!("Vec{length}");
        let ty = if length as usize == size { quote!(Self) } else { quote!(Self::#other) };
        for axes in words(size, length) {
            let word: String = axes.iter().map(|&axis| char::from(b"xyzw"[axis])).collect();
            let code = axes.iter().rfold(0, |code, axis| code << 2 | axis);
            let generics = quote!((*const Self, *const #ty, [(); #code]));
            let [name, with] = ["", "with_"].map(|own| shim_name(&format_ident!("{own}{word}")));
            shims.extend(quote! {
                fn #name(self) -> #private::Called<#ty, #private::Named<__pick<#generics>>> { #private::diverge() }
            });
            if axes.len() < size && (1..axes.len()).all(|k| !axes[..k].contains(&axes[k])) {
                shims.extend(quote! {
                    fn #with(self, _: #ty) -> #private::Called<Self, #private::Named<__replace<#generics>>> { #private::diverge() }
                });
            }
        }
    }
    let (name, own) = (format_ident!("Swizzles{size}"), format_ident!("Vec{size}Swizzles"));
    quote! {
        #no_lints
        pub trait #name: ::glam::#own { #shims }

        impl<V: ::glam::#own> #name for V {}
    }
}
