//! The places that a kernel takes from the host.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Expr, parse_quote};

use super::{
    Kind, Name, Translator, described,
    place::{base, is_indexed, part_of, root, spine},
    scope::{Meaning, is_capitalised},
};
use crate::tokens::{self, hidden, private, private_at};

/// How the host hands over a capture. Of two uses of one place, the later kind here wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Captured {
    Value,
    /// It is compared with a variant, so it is an enum even if its type has no mark.
    Enum,
    /// The kernel writes its elements, so a slice or an array must be borrowed mutably.
    Written,
    Kernel,
}

/// One use of a host's variable, or of a field of one.
#[derive(Clone)]
pub(crate) struct CapturedPlace {
    root: Name,
    text: String,
    how: Captured,
}

pub(super) struct Capture {
    root: Name,
    pub(super) text: String,
    pub(super) fact: usize,
    /// Hands it to the launch, and gives the borrow of it.
    collect: TokenStream,
}

/// Hands `captures` to the launch. Each stays borrowed until the last has gone, or else a `DerefMut`
/// on the way to one could free another.
pub(super) fn collect_all(captures: &[Capture]) -> TokenStream {
    let names = Vec::from_iter((0..captures.len()).map(|k| hidden(&format!("capture_{k}"))));
    let collects = captures.iter().map(|capture| &capture.collect);
    quote!(#(let #names = #collects;)* let _ = (#(#names,)*);)
}

impl Translator<'_> {
    /// The host's variable that `place` is, or is a field of.
    pub(super) fn host_variable<'e>(&self, place: &'e Expr) -> Option<&'e Ident> {
        let (Expr::Path(path), Kind::Kernel(host)) = (root(place), self.kind) else { return None };
        let name = path.path.get_ident().filter(|_| path.qself.is_none() && !is_indexed(place))?;
        let is_in_macro = || host.in_macros.iter().any(|own| own.is_spelt_as(&Name::new(name)));
        match self.meaning(name) {
            Meaning::Host => Some(name),
            Meaning::Item if !is_capitalised(name) && is_in_macro() => Some(name),
            _ => None,
        }
    }

    /// Whether `place` starts at a capture that the kernel may borrow mutably.
    pub(super) fn may_mutate_capture(&self, place: &Expr) -> bool {
        matches!(self.kind, Kind::Kernel(host) if host.is_launched)
            && self.host_variable(root(place)).is_some()
    }

    pub(super) fn capture(&mut self, place: &Expr, how: Captured) -> TokenStream {
        let root = Name::new(self.host_variable(place).expect("the caller has checked"));
        let text = tokens::text(place);
        if !self.is_typed() {
            self.captured.push(CapturedPlace { root, text, how });
            return TokenStream::new();
        }
        let uses = |own: &Expr| {
            let text = tokens::text(own);
            self.captured
                .iter()
                .filter(|other| other.root == root && other.text == text)
                .map(|other| other.how)
                .max()
        };
        // As in Rust, a whole that is captured holds its parts. So no slice is captured twice.
        let is_in_whole = spine(place)
            .skip(1)
            .any(|outer| matches!(uses(outer), Some(Captured::Value | Captured::Written)));
        let (how, known) = (
            uses(place).unwrap_or(how),
            self.captures.iter().position(|own| own.root == root && own.text == text),
        );
        if is_in_whole
            && how != Captured::Kernel
            && let Some(outer) = base(place)
        {
            return part_of(&mut place.clone(), &self.capture(outer, Captured::Value));
        }
        let position = known.unwrap_or_else(|| {
            let (fact, collect) = self.handover(place, how);
            let fact = self.fact(fact);
            self.captures.push(Capture { root, text, fact, collect });
            self.captures.len() - 1
        });
        quote!(Expr::Capture(#position))
    }

    /// The fact of a capture's type, and the call that hands it to the launch.
    fn handover(&mut self, place: &Expr, how: Captured) -> (TokenStream, TokenStream) {
        let (arguments, private, span) =
            (hidden("arguments"), private(), tokens::unseen(tokens::start(place)));
        let borrowed = match how {
            Captured::Written => quote_spanned!(span=> &(#place).__lend()),
            _ => quote_spanned!(span=> &#place),
        };
        if how == Captured::Kernel {
            let here = private_at(span);
            return (
                quote!(#private::kernel_fact()),
                quote_spanned!(span=> #here::capture_kernel(#arguments, #borrowed)),
            );
        }
        let slot = self.slot();
        // The slot gives its type without its lifetimes from unreachable code.
        let link = quote!('link: { break 'link #private::Slot::NEW; #slot });
        let [late, early]: [Expr; 2] = match how {
            Captured::Enum => [slot, quote!(#private::slot_of(#link, #borrowed))]
                .map(|slot| parse_quote!((&&#slot).__enum_capturer())),
            // Both need the type to be capturable in the same words, so rustc says so once.
            _ => [slot, link].map(|slot| described("capturer", &slot, tokens::start(place))),
        };
        let collect = match how {
            Captured::Written => {
                quote_spanned!(span=> #early.collect_lent(#arguments, (#place).__lend()))
            }
            _ if base(place).is_some() => quote!(#early.collect_field(#arguments, #borrowed)),
            _ => quote!(#early.collect(#arguments, #borrowed)),
        };
        (quote!(#late.fact()), collect)
    }

    /// Has the host compute `test`, in which the captured `place` is the only variable.
    pub(super) fn capture_test(&mut self, place: &Expr, test: &Expr) -> TokenStream {
        let root = Name::new(self.host_variable(place).expect("the caller has checked"));
        let (arguments, private, position) = (hidden("arguments"), private(), self.captures.len());
        let capturer = quote!(#private::capturer(#private::Slot::<bool>::NEW));
        let (fact, collect) =
            (self.fact(quote!(#capturer.fact())), quote!(#capturer.collect(#arguments, &(#test))));
        self.captures.push(Capture { root, text: tokens::text(test), fact, collect });
        quote!(Expr::Capture(#position))
    }
}
