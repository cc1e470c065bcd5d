//! Variables, captures, constants, fields and indexing.
//!
//! Views do not implement `Index`, and the macro cannot tell one from an array. So `a[i].x` becomes
//! `*a.__read(i, ..).__part(|e| &e.x)`, where an array gives a reference and a view a guard.

use proc_macro2::{Delimiter, Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Expr, ExprUnary, Member, Result, UnOp, ext::IdentExt, parse_quote};

use super::{Translator, alias, capture::Captured, scope::Meaning};
use crate::tokens::{self, hidden, private, private_at, refuse};

/// What the code does with a place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Use {
    Read,
    Overwrite,
    /// A compound assignment.
    Update,
    /// `&mut` as the argument of a call.
    Argument,
    /// Any other `&mut`.
    Borrow,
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

pub(super) fn spine(place: &Expr) -> impl Iterator<Item = &Expr> {
    std::iter::successors(Some(place), |place| base(place))
}

pub(super) fn root(place: &Expr) -> &Expr {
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

/// Values that are computed first, such as the indices of a place before it borrows its root.
#[derive(Default)]
pub(super) struct Hoisted {
    pub(super) names: Vec<Ident>,
    pub(super) values: Vec<Expr>,
}

impl Hoisted {
    fn add(&mut self, value: Expr) -> Ident {
        self.values.push(value);
        self.names.push_mut(hidden(&format!("hoisted_{}", self.names.len()))).clone()
    }

    /// `inside` with the values in scope, over the source of `covered`.
    pub(super) fn around(&self, covered: &Expr, inside: TokenStream) -> Expr {
        let Self { names, values } = self;
        tokens::call_over(
            covered,
            "identity",
            quote!(match (#(#values,)*) { (#(#names,)*) => #inside }),
        )
    }
}

/// A receiver that may be in an array or in a view, as it is written for an array.
pub(super) struct Lent {
    pub(super) native: Expr,
    pub(super) hoisted: Hoisted,
    /// The slot for the reference or guard that the other form has.
    pub(super) kind: Ident,
}

/// A chain of `__read`, `__write` and `__part` calls in the making.
struct Chain {
    is_mutable: bool,
    mode: Ident,
    hoisted: Option<Hoisted>,
    /// For a [`Lent`], each index with the slot for what it gives.
    levels: Option<Vec<(Expr, Ident)>>,
}

impl Chain {
    fn new(place: &Expr, is_mutable: bool, mode: &str) -> Self {
        Self {
            is_mutable,
            mode: Ident::new(mode, tokens::start(place)),
            hoisted: None,
            levels: None,
        }
    }
}

fn dereference(place: &mut Expr) {
    *place = syn::parse_quote_spanned!(tokens::start(place)=> *#place);
}

/// Gives `place` the indices of `levels`, in the form that compiles even where it indexes a view.
fn index_natively(place: &mut Expr, mut levels: &[(Expr, Ident)]) {
    if let (Expr::Index(indexed), [outer @ .., (index, kind)]) = (&mut *place, levels) {
        let private = private();
        let base =
            outer.last().map_or(quote!(#private::Slot::<&()>::NEW), |(_, base)| quote!(#base));
        *indexed.index = tokens::call_over(&indexed.index, "key", quote!(#base, #kind, #index));
        levels = outer;
    }
    if let Some(base) = base_mut(place) {
        index_natively(base, levels);
    }
}

/// The node for a field, dereference or parentheses around `inner`.
pub(super) fn part_of(place: &mut Expr, inner: &TokenStream) -> TokenStream {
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

impl Translator<'_> {
    /// Whether the root of `place` is a variable through which it could be assigned.
    pub(super) fn may_mutate(&self, place: &Expr) -> bool {
        matches!(self.meaning_of(root(place)), Some(Meaning::Local(local)) if local.may_mutate)
    }

    /// The same for a variable or a capture.
    fn may_borrow_mutably(&self, place: &Expr) -> bool {
        self.may_mutate(place) || self.may_mutate_capture(place)
    }

    pub(super) fn place(&mut self, place: &mut Expr, purpose: Use) -> Result<TokenStream> {
        self.expand_root(place);
        if is_indexed(place) {
            return self.indexed(place, purpose);
        }
        if self.host_variable(place).is_some() {
            if matches!(purpose, Use::Overwrite | Use::Update) {
                let advice = "every work-item has the same copy. Write to a slice or an `ArrayViewMut`, or copy it with `let mut`";
                return refuse(
                    &place,
                    format!(
                        "a kernel cannot change the captured `{}`: {advice}",
                        tokens::text(place)
                    ),
                );
            }
            return Ok(self.capture(
                place,
                if purpose == Use::Read { Captured::Value } else { Captured::Written },
            ));
        }
        match (root(place), self.meaning_of(root(place))) {
            (Expr::Path(_), None | Some(Meaning::Item)) => return Ok(self.item(place)),
            (_, Some(Meaning::Local(local))) if base(place).is_none() => {
                let number = local.number;
                self.scope.uses.push((number, local.is_mut));
                return Ok(quote!(Expr::Local(#number)));
            }
            _ => {}
        }
        let Some(inner) = base_mut(place) else { return self.temporary(place) };
        let inner = self.place(inner, purpose)?;
        Ok(part_of(place, &inner))
    }

    fn indexed(&mut self, place: &mut Expr, purpose: Use) -> Result<TokenStream> {
        let mode = match purpose {
            Use::Read => "Read",
            Use::Overwrite => "Overwrite",
            Use::Update | Use::Argument => "Update",
            Use::Borrow => "Borrow",
        };
        let mut chain = Chain::new(place, purpose != Use::Read, mode);
        // An index may use the array that the chain borrows.
        let is_computed = |part: &Expr| matches!(part, Expr::Index(index) if is_indexed(&index.expr) || !matches!(*index.index, Expr::Lit(_) | Expr::Path(_)));
        if chain.is_mutable && self.may_borrow_mutably(place) && spine(place).any(is_computed) {
            chain.hoisted = Some(Hoisted::default());
        }
        let tree = self.chain(place, &mut chain)?;
        if let Some(hoisted) = chain.hoisted {
            *place = hoisted.around(place, quote!(#place));
        }
        dereference(place);
        Ok(tree)
    }

    /// An indexed place to update, whose indices the caller computes.
    pub(super) fn with_hoisted_indices(
        &mut self,
        place: &mut Expr,
    ) -> Result<(TokenStream, Hoisted)> {
        let mut chain =
            Chain { hoisted: Some(Hoisted::default()), ..Chain::new(place, true, "Update") };
        let tree = self.chain(place, &mut chain)?;
        dereference(place);
        Ok((tree, chain.hoisted.unwrap_or_default()))
    }

    /// An indexed receiver. Only Rust's own indexing borrows as much of an array as the method needs
    /// and no more, so one that may be in a mutable array has that form too.
    pub(super) fn lent_receiver(
        &mut self,
        place: &mut Expr,
        may_change: bool,
    ) -> Result<(TokenStream, Option<Lent>)> {
        if self.is_own_array(place) && !self.is_typed() {
            return Ok((self.natively_indexed(place)?, None));
        }
        let (mut chain, mut native) = (Chain::new(place, false, "Lend"), place.clone());
        if may_change && self.may_borrow_mutably(place) && !self.is_typed() {
            (chain.hoisted, chain.levels) = (Some(Hoisted::default()), Some(Vec::new()));
        }
        let tree = self.chain(place, &mut chain)?;
        dereference(place);
        let lent = chain.hoisted.zip(chain.levels).and_then(|(hoisted, levels)| {
            index_natively(&mut native, &levels);
            Some(Lent { native, hoisted, kind: levels.last()?.1.clone() })
        });
        Ok((tree, lent))
    }

    /// Whether `place` starts by indexing a variable that is no view.
    fn is_own_array(&self, place: &Expr) -> bool {
        let is_array = |base| {
            spine(base).all(|part| !matches!(part, Expr::Field(_)))
                && matches!(self.meaning_of(root(base)), Some(Meaning::Local(local)) if local.is_no_view)
        };
        spine(place).any(|part| matches!(part, Expr::Index(index) if is_array(&index.expr)))
    }

    fn natively_indexed(&mut self, place: &mut Expr) -> Result<TokenStream> {
        let Some(inner) = base_mut(place) else { return self.place(place, Use::Read) };
        let inner = self.natively_indexed(inner)?;
        let Expr::Index(indexed) = place else { return Ok(part_of(place, &inner)) };
        self.value(&mut indexed.index)
    }

    /// Rewrites an indexed place to a reference or a guard for it.
    fn chain(&mut self, place: &mut Expr, chain: &mut Chain) -> Result<TokenStream> {
        let (start, end) = tokens::ends(place);
        let is_index = matches!(place, Expr::Index(_));
        let inner = base_mut(place).expect("an index is still to come");
        let name = alias::original_name(tokens::text(inner));
        let base = if is_indexed(inner) {
            self.chain(inner, chain)?
        } else if chain.is_mutable && self.host_variable(inner).is_some() {
            self.capture(inner, Captured::Written)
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
            let tree = part_of(&mut place.clone(), &base);
            *place = match (part, chain.is_mutable) {
                (Some(part), true) => call("__part_mut", quote!(|#element| &mut #part)),
                (Some(part), false) => call("__part", quote!(|#element| &#part)),
                (None, _) => inner,
            };
            return Ok(tree);
        }
        let Expr::Index(indexed) = place else { unreachable!("it was tested above") };
        let is_range = matches!(*indexed.index, Expr::Range(_));
        let tree = self.value(&mut indexed.index)?;
        let mut index = (*indexed.index).clone();
        if let Some(hoisted) = &mut chain.hoisted {
            let name = Ident::new(
                &hoisted.add(index.clone()).to_string(),
                tokens::unseen(tokens::start(&index)),
            );
            index = tokens::call_over(&index, "identity", quote!(#name));
        }
        let (module, at, mode) = (private_at(start), tokens::at(start, &name), &chain.mode);
        let mode = quote_spanned!(start=> #module::mode::#mode);
        let method = match (is_range, chain.is_mutable) {
            (true, true) => "__slice_mut",
            (true, false) => "__slice",
            (false, true) => "__write",
            (false, false) => "__read",
        };
        let slot = self.slot();
        let callee = self.fact(quote!((&&#slot).__indexing()));
        *place = call(method, quote!(#index, #at, #mode, #slot));
        if let (Some(levels), Some(hoisted)) = (&mut chain.levels, &mut chain.hoisted) {
            let kind = hoisted.add(parse_quote!(#module::Slot::NEW));
            *place = tokens::call_over(place, "of", quote!(#kind, #place));
            levels.push((index, kind));
        }
        let position = tokens::position(start);
        Ok(
            quote!(Expr::Index(&Indexing { base: #base, index: #tree, name: #name, callee: #callee, position: #position })),
        )
    }
}
