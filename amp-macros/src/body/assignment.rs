//! Assignments, plain and compound.

use proc_macro2::{Delimiter, Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, ExprBinary, Result, UnOp};

use super::{
    Translator,
    operator::{Operator, may_have_effects, tie},
    place::{Hoisted, Use, is_indexed, root, spine},
    unit,
};
use crate::tokens::{self, hidden, private, refuse};

/// `statements` as a block over the source of `covered`. Guards of views are written back as their
/// statement ends, so each write is a statement of its own.
fn block_over(covered: &Expr, statements: TokenStream) -> Expr {
    Expr::Verbatim(
        tokens::group(Delimiter::Brace, tokens::start(covered), statements).into_token_stream(),
    )
}

impl Translator<'_> {
    /// Whether `expression` gives the same whenever it is computed.
    fn is_settled(&self, expression: &Expr) -> bool {
        match expression {
            Expr::Lit(_) => true,
            Expr::Path(_) => !self.may_mutate(expression),
            Expr::Binary(binary) => self.is_settled(&binary.left) && self.is_settled(&binary.right),
            Expr::Unary(unary) => {
                !matches!(unary.op, UnOp::Deref(_)) && self.is_settled(&unary.expr)
            }
            Expr::Cast(syn::ExprCast { expr, .. })
            | Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Group(syn::ExprGroup { expr, .. }) => self.is_settled(expr),
            _ => false,
        }
    }

    /// Whether it may show which of `place` and `value` is computed first.
    fn order_matters(&self, place: &Expr, value: &Expr) -> bool {
        let moves =
            |part: &Expr| matches!(part, Expr::Index(indexed) if !self.is_settled(&indexed.index));
        (may_have_effects(place) && !self.is_settled(value))
            || (may_have_effects(value) && spine(place).any(moves))
    }

    /// Rust computes the right side first for numbers, and the place first for other types. Either
    /// way the place is borrowed last here, as the right side may read what it is a part of.
    pub(super) fn compound_assignment(
        &mut self,
        expression: &mut Expr,
        operator: &Operator,
    ) -> Result<TokenStream> {
        let Expr::Binary(ExprBinary { left, right, .. }) = expression else {
            unreachable!("the caller has checked")
        };
        self.expand_root(left);
        let (order_matters, has_named_root) =
            (self.order_matters(left, right), matches!(root(left), Expr::Path(_)));
        let value = self.value(right)?;
        let (target, Hoisted { names, values }) = match order_matters && has_named_root {
            true => self.with_hoisted_indices(left)?,
            false => (self.place(left, Use::Update)?, Hoisted::default()),
        };
        let slots = [self.slot(), self.slot()];
        let node =
            operator.node(&target, &value, self.operator_fact(operator, &slots[0], &slots[1]));
        let (private, [own, other, order, early]) =
            (private(), ["left", "right", "order", "early"].map(hidden));
        let [left_slot, right_slot] =
            if order_matters { [quote!(#own), quote!(#other)] } else { slots.clone() };
        tie(left, &left_slot, Some("of_mut"));
        tie(right, &right_slot, None);
        let (end, mut before) = (tokens::ends(right).1, TokenStream::new());
        if has_named_root || !order_matters {
            let first = Ident::new("__value", tokens::unseen(tokens::start(right)));
            before = quote!(let #first = #right;);
            **right = tokens::call_over(right, "identity", quote!(#first));
        }
        let statement = quote_spanned!(end=> #expression;);
        if !order_matters {
            *expression = block_over(expression, quote!(#before #statement));
            return Ok(quote!(Expr::CompoundAssign(#node, None)));
        }
        let (indices, slot) = (quote!((#(#values,)*)), self.slot());
        let late = if self.is_typed() { quote!(#private::diverge()) } else { indices.clone() };
        let (fact, [left_slot, right_slot]) = (self.fact(quote!(#private::order(#slot))), slots);
        let statements = quote! {
            let (#own, #other, #order) = (#left_slot, #right_slot, #slot);
            let #early = match #private::is_right_first(#order) {
                true => ::core::option::Option::None,
                false => ::core::option::Option::Some(#indices),
            };
            #before
            let (#(#names,)*) = match #early {
                ::core::option::Option::Some(#early) => #early,
                ::core::option::Option::None => #late,
            };
            #statement
            #private::same(#order, (&&#private::operands((), #own, #other)).__order());
        };
        *expression = block_over(expression, statements);
        Ok(quote!(Expr::CompoundAssign(#node, Some(#fact))))
    }

    pub(super) fn assignment(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::Assign(assignment) = expression else { unreachable!("the caller has checked") };
        let (value, mut writes_element) = (self.value(&mut assignment.right)?, false);
        let target = self.target(&mut assignment.left, &mut writes_element)?;
        if writes_element {
            let end = tokens::ends(expression).1;
            *expression = block_over(expression, quote_spanned!(end=> #expression;));
        }
        Ok(quote!(Expr::Assign(&#target, &#value)))
    }

    fn target(&mut self, target: &mut Expr, writes_element: &mut bool) -> Result<TokenStream> {
        match target {
            Expr::Infer(_) => Ok(unit()),
            Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Array(syn::ExprArray { elems, .. }) => {
                let parts = elems.iter_mut().map(|part| self.target(part, writes_element));
                let parts = parts.collect::<Result<Vec<_>>>()?;
                Ok(quote!(Expr::Tuple(&[#(#parts),*])))
            }
            Expr::Struct(_) | Expr::Call(_) | Expr::Range(_) => refuse(
                target,
                "a kernel can destructure only whole tuples and arrays in an assignment; use `let`",
            ),
            place => {
                self.expand_root(place);
                *writes_element |= is_indexed(place);
                self.place(place, Use::Overwrite)
            }
        }
    }
}
