//! Variables, captures, constants, fields and indexing.
//!
//! Views do not implement `Index`, and the macro cannot tell one from an array. So `a[i].x` becomes
//! `*a.__read(i, ..).__part(|e| &e.x)`, where an array gives a reference and a view a guard.

use proc_macro2::{Delimiter, Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Expr, ExprUnary, Member, Result, UnOp, ext::IdentExt, parse_quote};

use super::{
    Capture, Kind, Name, Translator, alias,
    scope::{Meaning, is_capitalised},
};
use crate::tokens::{self, hidden, private, private_at, refuse};

/// What the code does with a place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Read,
    Overwrite,
    /// A compound assignment, or `&mut` as the argument of a call.
    Update,
    /// Any other `&mut`.
    Borrow,
    /// The receiver of a method, which may take `&mut self`.
    Receiver,
}

/// How the host hands over a capture.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Captured {
    Value,
    /// It is compared with a variant, so it is an enum even if its type has no mark.
    Enum,
    Kernel,
}

/// The place that `place` is a part of.
pub(super) fn base(place: &Expr) -> Option<&Expr> {
    match place {
        Expr::Field(field) => Some(&field.base),
        Expr::Index(index) => Some(&index.expr),
        Expr::Paren(inner) => Some(&inner.expr),
        Expr::Group(inner) => Some(&inner.expr),
        Expr::Unary(ExprUnary { op: UnOp::Deref(_), expr, .. }) => Some(expr),
        _ => None,
    }
}

pub(super) fn base_mut(place: &mut Expr) -> Option<&mut Expr> {
    match place {
        Expr::Field(field) => Some(&mut field.base),
        Expr::Index(index) => Some(&mut index.expr),
        Expr::Paren(inner) => Some(&mut inner.expr),
        Expr::Group(inner) => Some(&mut inner.expr),
        Expr::Unary(ExprUnary { op: UnOp::Deref(_), expr, .. }) => Some(expr),
        _ => None,
    }
}

fn spine(place: &Expr) -> impl Iterator<Item = &Expr> {
    std::iter::successors(Some(place), |place| base(place))
}

fn root(place: &Expr) -> &Expr {
    spine(place).last().unwrap_or(place)
}

pub(super) fn is_indexed(place: &Expr) -> bool {
    spine(place).any(|part| matches!(part, Expr::Index(_)))
}

pub(super) fn member_name(member: &Member) -> String {
    match member {
        Member::Named(name) => name.unraw().to_string(),
        Member::Unnamed(position) => position.index.to_string(),
    }
}

/// A chain of `__read`, `__write` and `__part` calls in the making.
struct Chain {
    is_mutable: bool,
    mode: Ident,
    /// Indices that are computed before the chain borrows its root.
    early: Option<Vec<(Ident, Expr)>>,
}

impl Translator<'_> {
    /// Whether the root of `place` is a variable through which it could be assigned.
    pub(super) fn may_mutate(&self, place: &Expr) -> bool {
        matches!(self.meaning_of(root(place)), Some(Meaning::Local(local)) if local.may_mutate)
    }

    /// The host's variable that `place` is, or is a field of.
    pub(super) fn host_variable<'e>(&self, place: &'e Expr) -> Option<&'e Ident> {
        let Expr::Path(path) = root(place) else { return None };
        let name = path.path.get_ident().filter(|_| path.qself.is_none() && !is_indexed(place))?;
        match (self.meaning(name), &self.kind) {
            (Meaning::Host, _) => Some(name),
            // A macro may have declared it.
            (Meaning::Item, Kind::Kernel(_)) if !is_capitalised(name) => Some(name),
            _ => None,
        }
    }

    pub(super) fn place(&mut self, place: &mut Expr, purpose: Use) -> Result<TokenStream> {
        self.expand_root(place);
        if is_indexed(place) {
            return self.indexed(place, purpose);
        }
        if self.host_variable(place).is_some() {
            if !matches!(purpose, Use::Read | Use::Receiver) {
                let advice = "every work-item has the same copy. Write to an `ArrayViewMut`, or copy it with `let mut`";
                return refuse(
                    &place,
                    format!(
                        "a kernel cannot change the captured `{}`: {advice}",
                        tokens::text(place)
                    ),
                );
            }
            return Ok(self.capture(place, Captured::Value));
        }
        match (root(place), self.meaning_of(root(place))) {
            (Expr::Path(_), None | Some(Meaning::Item)) => return self.constant(place),
            (_, Some(Meaning::Local(local))) if base(place).is_none() => {
                let number = local.number;
                self.scope.uses.push(number);
                return Ok(quote!(Expr::Local(#number)));
            }
            _ => {}
        }
        let Some(inner) = base_mut(place) else { return self.value(place) };
        let inner = self.place(inner, purpose)?;
        Ok(Self::part_of(place, &inner))
    }

    /// The node for a field, dereference or parentheses around `inner`.
    fn part_of(place: &mut Expr, inner: &TokenStream) -> TokenStream {
        match place {
            Expr::Field(field) => {
                let name = member_name(&field.member);
                quote!(Expr::Field(&#inner, #name))
            }
            Expr::Unary(_) => quote!(Expr::Deref(&#inner)),
            Expr::Group(group) => {
                // rustc ignores invisible delimiters; without them syn adds real ones if need be.
                *place = (*group.expr).clone();
                inner.clone()
            }
            _ => inner.clone(),
        }
    }

    pub(super) fn capture(&mut self, place: &Expr, how: Captured) -> TokenStream {
        let root = Name::new(self.host_variable(place).expect("the caller has checked"));
        let text = tokens::text(place);
        let known = self.captures.iter().position(|other| other.root == root && other.text == text);
        if let Some(position) = known.filter(|_| how != Captured::Enum) {
            return quote!(Expr::Capture(#position));
        }
        let (arguments, private) = (hidden("arguments"), private());
        let span = tokens::unseen(tokens::start(place));
        let borrowed = quote_spanned!(span=> &#place);
        let call = |function| {
            let (private, function) = (private_at(span), Ident::new(function, span));
            quote_spanned!(span=> #private::#function(#arguments, #borrowed))
        };
        let (fact, collect) = match how {
            Captured::Value => {
                // Both need the type to be capturable in the same words, so rustc says so once.
                let slot = self.slot();
                // The slot gives its type without its lifetimes from unreachable code.
                let link = quote!('link: { break 'link #private::Slot::NEW; #slot });
                let [late, early] =
                    [slot, link].map(|slot| super::described("capturer", &slot, place));
                (quote!(#late.fact()), quote!(#early.collect(#arguments, #borrowed)))
            }
            Captured::Enum => (quote!(#private::enum_fact()), call("capture_enum")),
            Captured::Kernel => (quote!(#private::kernel_fact()), call("capture_kernel")),
        };
        let position = known.unwrap_or(self.captures.len());
        let capture = Capture { root, text, fact: self.fact(fact), collect: quote!(#collect;) };
        self.captures.splice(position..position + usize::from(known.is_some()), [capture]);
        quote!(Expr::Capture(#position))
    }

    fn indexed(&mut self, place: &mut Expr, purpose: Use) -> Result<TokenStream> {
        let may_mutate = self.may_mutate(place);
        if purpose == Use::Receiver && self.is_own_array(place) {
            return self.natively_indexed(place);
        }
        let (is_mutable, mode) = match purpose {
            Use::Read => (false, "Read"),
            Use::Receiver => (may_mutate, "Lend"),
            Use::Overwrite => (true, "Overwrite"),
            Use::Update => (true, "Update"),
            Use::Borrow => (true, "Borrow"),
        };
        let first = tokens::start(place);
        // An index may use the array that the chain borrows.
        let is_computed = |part: &Expr| matches!(part, Expr::Index(index) if is_indexed(&index.expr) || !matches!(*index.index, Expr::Lit(_) | Expr::Path(_)));
        let early = (is_mutable && may_mutate && spine(place).any(is_computed)).then(Vec::new);
        let mut chain = Chain { is_mutable, mode: Ident::new(mode, first), early };
        let tree = self.chain(place, &mut chain)?;
        if let Some(early) = chain.early {
            let (names, indices): (Vec<_>, Vec<_>) = early.into_iter().unzip();
            *place = tokens::call_over(
                place,
                "identity",
                quote!(match (#(#indices,)*) { (#(#names,)*) => #place }),
            );
        }
        *place = syn::parse_quote_spanned!(first=> *#place);
        Ok(tree)
    }

    /// Whether `place` starts by indexing a variable that is no view.
    fn is_own_array(&self, place: &Expr) -> bool {
        let is_array = |base| {
            spine(base).all(|part| !matches!(part, Expr::Field(_)))
                && matches!(self.meaning_of(root(base)), Some(Meaning::Local(local)) if local.is_no_view)
        };
        spine(place).any(|part| matches!(part, Expr::Index(index) if is_array(&index.expr)))
    }

    /// Only Rust's own indexing borrows as much as the method needs and no more.
    fn natively_indexed(&mut self, place: &mut Expr) -> Result<TokenStream> {
        let (name, start) = (base(place).map(tokens::text), tokens::start(place));
        let Some(inner) = base_mut(place) else { return self.place(place, Use::Read) };
        let inner = self.natively_indexed(inner)?;
        let Expr::Index(indexed) = place else { return Ok(Self::part_of(place, &inner)) };
        let (index, position) = (self.value(&mut indexed.index)?, tokens::position(start));
        Ok(quote!(Expr::Index(&#inner, &#index, #name, #position)))
    }

    /// Rewrites an indexed place to a reference or a guard for it.
    fn chain(&mut self, place: &mut Expr, chain: &mut Chain) -> Result<TokenStream> {
        let (start, end) = tokens::ends(place);
        let is_index = matches!(place, Expr::Index(_));
        let inner = base_mut(place).expect("an index is still to come");
        let name = alias::original_name(tokens::text(inner));
        let base = if is_indexed(inner) {
            self.chain(inner, chain)?
        } else {
            self.place(inner, Use::Read)?
        };
        let inner = inner.clone();
        let call = |method: &str, arguments: TokenStream| -> Expr {
            let (method, arguments) =
                (Ident::new(method, start), tokens::group(Delimiter::Parenthesis, end, arguments));
            let mut call: syn::ExprMethodCall =
                syn::parse_quote_spanned!(start=> receiver.#method #arguments);
            *call.receiver = inner.clone();
            Expr::MethodCall(call)
        };
        if !is_index {
            let element = hidden("element");
            let part = match &*place {
                Expr::Field(syn::ExprField { member, .. }) => Some(quote!(#element.#member)),
                Expr::Unary(_) => Some(quote!(**#element)),
                _ => None,
            };
            let tree = Self::part_of(&mut place.clone(), &base);
            *place = match (part, chain.is_mutable) {
                (Some(part), true) => call("__part_mut", quote!(|#element| &mut #part)),
                (Some(part), false) => call("__part", quote!(|#element| &#part)),
                (None, _) => inner,
            };
            return Ok(tree);
        }
        let Expr::Index(indexed) = place else { unreachable!("it was tested above") };
        if let Expr::Range(range) = &*indexed.index {
            return refuse(
                range,
                "a kernel cannot slice; index the elements, or take a `section` of a view",
            );
        }
        let tree = self.value(&mut indexed.index)?;
        let mut index = (*indexed.index).clone();
        if let Some(early) = &mut chain.early {
            let name = hidden(&format!("index_{}", early.len()));
            early.push((name.clone(), std::mem::replace(&mut index, parse_quote!(#name))));
        }
        let (module, at, mode) = (private_at(start), tokens::at(start, &name), &chain.mode);
        let mode = quote_spanned!(start=> #module::mode::#mode);
        *place =
            call(if chain.is_mutable { "__write" } else { "__read" }, quote!(#index, #at, #mode));
        let position = tokens::position(start);
        Ok(quote!(Expr::Index(&#base, &#tree, #name, #position)))
    }
}
