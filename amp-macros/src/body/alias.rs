//! `let p = &mut view[i];`
//!
//! Views may overlap, so a `&mut` to an element cannot exist. Such a variable becomes a name for
//! the place instead, with its indices computed once.

use syn::{Expr, Local, Pat, Stmt, UnOp, parse_quote};

use super::{Translator, place, scope::Meaning};
use crate::tokens::{self, hidden};

impl Translator<'_> {
    /// If `local` declares an alias, the statements that replace it, its name and its place.
    pub(super) fn alias(&mut self, local: &Local) -> Option<(Vec<Stmt>, syn::Ident, Expr)> {
        let pattern = match &local.pat {
            Pat::Type(typed) => &*typed.pat,
            other => other,
        };
        let (Pat::Ident(name), Expr::Reference(borrow)) = (pattern, &*local.init.as_ref()?.expr)
        else {
            return None;
        };
        if borrow.mutability.is_none() || name.mutability.is_some() || name.by_ref.is_some() {
            return None;
        }
        let mut place = (*borrow.expr).clone();
        self.expand_alias(&mut place);
        let is_slice = place::spine(&place)
            .any(|part| matches!(part, Expr::Index(own) if matches!(*own.index, Expr::Range(_))));
        if !place::is_indexed(&place) || is_slice || self.may_mutate(&place) || self.is_library() {
            return None;
        }
        let mut statements = Vec::new();
        self.pin(&mut place, &mut statements);
        statements.push(parse_quote!(let _ = &#place;));
        Some((statements, name.ident.clone(), place))
    }

    /// Makes `place` independent of what later statements shadow or assign.
    fn pin(&mut self, place: &mut Expr, statements: &mut Vec<Stmt>) {
        let temporary = |this: &mut Self, name: &str| hidden(&format!("{name}_{}", this.number()));
        if !place::is_indexed(place) {
            let root =
                temporary(self, &tokens::text(place).replace(|c: char| !c.is_alphanumeric(), "_"));
            let root =
                syn::Ident::new(&root.to_string(), root.span().located_at(tokens::start(place)));
            statements.push(parse_quote!(let #root = #place.__lend();));
            *place = parse_quote!(#root);
            return;
        }
        if let Some(base) = place::base_mut(place) {
            self.pin(base, statements);
        }
        if let Expr::Index(indexed) = place {
            let (name, index) = (temporary(self, "index"), &indexed.index);
            statements.push(parse_quote!(let #name = #index;));
            indexed.index = parse_quote!(#name);
        }
    }

    fn aliased(&self, expression: &Expr) -> Option<Expr> {
        match self.meaning_of(expression)? {
            Meaning::Local(local) => local.alias.as_deref().cloned(),
            _ => None,
        }
    }

    /// Replaces an alias that is `expression` or its root.
    pub(super) fn expand_alias(&self, expression: &mut Expr) {
        match self.aliased(expression) {
            Some(place) => *expression = parse_quote!(&mut #place),
            None => self.expand_root(expression),
        }
    }

    /// The same for an expression that Rust dereferences by itself, such as a receiver.
    pub(super) fn expand_root(&self, expression: &mut Expr) {
        let root = match &*expression {
            Expr::Unary(unary) if matches!(unary.op, UnOp::Deref(_)) => &*unary.expr,
            other => other,
        };
        if let Some(place) = self.aliased(root) {
            *expression = place;
        } else if let Some(base) = place::base_mut(expression) {
            self.expand_root(base);
        }
    }
}

/// The user's name for what `text` names, which may be the root that [`Translator::pin`] made.
pub(super) fn original_name(text: String) -> String {
    let pinned = text.strip_prefix("__").and_then(|name| name.rsplit_once('_'));
    pinned.map_or(text.clone(), |(name, _)| name.to_owned())
}
