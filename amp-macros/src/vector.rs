//! What glam's vectors need of the macros.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// Whether `name` is that of a function such as `glam::vec3`, with as many `arguments` as it takes.
pub(crate) fn is_constructor(name: &Ident, arguments: usize) -> bool {
    let name = name.to_string();
    cfg!(feature = "glam")
        && (2..=4).contains(&arguments)
        && ["", "i", "u"].iter().any(|prefix| name == format!("{prefix}vec{arguments}"))
}

/// Whether `method` may be one of glam's `VecNSwizzles`.
pub(crate) fn is_swizzle(method: &Ident) -> bool {
    let method = method.to_string();
    let word = method.strip_prefix("with_").unwrap_or(&method);
    cfg!(feature = "glam")
        && (2..=4).contains(&word.len())
        && word.chars().all(|letter| "xyzw".contains(letter))
}

/// Every word of `length` letters from `letters`.
fn words(letters: &str, length: usize) -> Vec<String> {
    let longer = |words: Vec<String>, _| {
        let extended = |word| letters.chars().map(move |letter| format!("{word}{letter}"));
        words.into_iter().flat_map(extended).collect()
    };
    (0..length).fold(vec![String::new()], longer)
}

/// The blocks for `builtins!` that declare the methods of glam's `VecNSwizzles`.
pub(crate) fn swizzles() -> TokenStream {
    let block = |size: usize| {
        let (mut functions, mut bounds) = (Vec::new(), Vec::new());
        for length in 2..=4 {
            let other = format_ident!("Vec{length}");
            let ty = if length == size { quote!(V) } else { quote!(V::#other) };
            bounds.extend((length != size).then(|| quote!(#other: Vector)));
            for word in words(&"xyzw"[..size], length) {
                let (name, with) = (format_ident!("{word}"), format_ident!("with_{word}"));
                functions.push(quote!(fn #name(self) -> #ty;));
                if length < size && word.chars().all(|letter| word.matches(letter).count() == 1) {
                    functions.push(quote!(fn #with(self, parts: #ty) -> V;));
                }
            }
        }
        let (name, own) = (format_ident!("Swizzles{size}"), format_ident!("Vec{size}Swizzles"));
        quote! {
            #[family(Vectors)]
            impl<V: Vector + glam::#own<#(#bounds),*>> #name for V { #(#functions)* }
        }
    };
    (2..=4).map(block).collect()
}
