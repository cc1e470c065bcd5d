//! One case for each kind of expression, and those that need no more than a few lines.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{Expr, ExprCast, ExprRange, Lit, RangeLimits, Result, UnOp};

use super::{
    Translator,
    construct::is_of_option,
    described,
    place::{Use, is_indexed},
    scope::is_capitalised,
};
use crate::{
    names,
    tokens::{self, hidden, private, refuse},
};

/// The node for a number, or nothing for another kind of literal.
pub(super) fn number(literal: &Lit, is_negated: bool) -> Option<TokenStream> {
    let (digits, is_float) = match literal {
        Lit::Int(integer) => (integer.base10_digits(), integer.suffix().starts_with('f')),
        Lit::Float(float) => (float.base10_digits(), true),
        Lit::Byte(byte) => (&*byte.value().to_string(), false),
        Lit::Char(letter) => (&*u32::from(letter.value()).to_string(), false),
        _ => return None,
    };
    let digits = if is_negated { format!("-{digits}") } else { digits.to_owned() };
    Some(quote!(Literal { digits: #digits, is_float: #is_float }))
}

/// The bytes of a string or a byte string.
pub(super) fn bytes(literal: &Lit) -> Result<Vec<u8>> {
    match literal {
        Lit::Str(text) => Ok(text.value().into_bytes()),
        Lit::ByteStr(text) => Ok(text.value()),
        other => refuse(other, "a kernel cannot use this kind of literal"),
    }
}

impl Translator<'_> {
    pub(super) fn values<'e>(
        &mut self,
        expressions: impl IntoIterator<Item = &'e mut Expr>,
    ) -> Result<TokenStream> {
        let trees = expressions.into_iter().map(|expression| self.value(expression));
        let trees = trees.collect::<Result<Vec<_>>>()?;
        Ok(quote!(&[#(#trees),*]))
    }

    pub(super) fn value(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        self.expand_alias(expression);
        match expression {
            Expr::Group(group) => {
                *expression = (*group.expr).clone();
                self.value(expression)
            }
            Expr::Paren(inner) => self.value(&mut inner.expr),
            Expr::Lit(_) => self.literal(expression),
            Expr::Path(path) if is_of_option(&path.path, "None") => {
                let path = path.path.clone();
                Ok(self.construction(expression, &path, &[], None))
            }
            Expr::Path(path)
                if path.qself.is_some()
                    || path.path.segments.iter().rev().nth(1).is_some_and(|owner| {
                        is_capitalised(&owner.ident) || names::is_primitive(&owner.ident)
                    }) =>
            {
                Ok(self.associated_item(expression))
            }
            Expr::Path(_) | Expr::Field(_) | Expr::Index(_) => self.place(expression, Use::Read),
            Expr::Unary(unary) => match (unary.op, &*unary.expr) {
                (UnOp::Deref(_), _) => self.place(expression, Use::Read),
                (UnOp::Neg(_), Expr::Lit(_)) => self.literal(expression),
                _ => self.unary(unary),
            },
            Expr::Binary(_) => self.binary(expression),
            Expr::Assign(_) => self.assignment(expression),
            Expr::Cast(_) => self.cast(expression),
            Expr::Reference(borrow) if borrow.mutability.is_some() => {
                let place = self.place(&mut borrow.expr, Use::Borrow)?;
                Ok(quote!(Expr::BorrowMut(&#place)))
            }
            Expr::Reference(borrow) => {
                let was_indexed = is_indexed(&borrow.expr);
                let place = self.shared_place(&mut borrow.expr)?;
                if was_indexed
                    && let Expr::Unary(syn::ExprUnary { op: UnOp::Deref(star), .. }) =
                        &mut *borrow.expr
                {
                    // Or clippy would blame the user for the `&*`.
                    *star = syn::Token![*](tokens::unseen(star.span));
                }
                Ok(quote!(Expr::Borrow(&#place)))
            }
            Expr::Tuple(tuple) => {
                self.values(&mut tuple.elems).map(|fields| quote!(Expr::Tuple(#fields)))
            }
            Expr::Array(array) => {
                self.values(&mut array.elems).map(|elements| quote!(Expr::Array(#elements)))
            }
            Expr::Repeat(repeat) => {
                let element = self.value(&mut repeat.expr)?;
                let length = self.witness(expression, "length");
                Ok(quote!(Expr::Repeat(&#element, #length)))
            }
            Expr::Struct(_) => self.struct_literal(expression),
            Expr::Range(range) => self.range(range),
            Expr::Const(block) => Ok(self.constant(block)),
            Expr::Call(_) => self.call(expression),
            Expr::MethodCall(_) => self.method_call(expression),
            Expr::Macro(_) => self.macro_call(expression),
            Expr::Closure(closure) => self.closure(closure),
            Expr::Block(block) => self.labelled_block(block),
            Expr::If(branch) => self.branch(branch),
            Expr::Match(selection) => self.selection(selection),
            Expr::Loop(_) | Expr::While(_) | Expr::ForLoop(_) => self.repetition(expression),
            Expr::Break(_) | Expr::Continue(_) | Expr::Return(_) => self.jump(expression),
            Expr::Let(condition) => refuse(condition, "`let` can only be a part of a condition"),
            Expr::Try(_) => self.question_mark(expression),
            Expr::Unsafe(block) => refuse(
                block.unsafe_token,
                "a kernel cannot use `unsafe`; index views with `[..]`, whose checks cost little",
            ),
            Expr::RawAddr(_) => {
                refuse(expression, "a kernel cannot use raw pointers; use references or indices")
            }
            Expr::Async(_) | Expr::Await(_) => {
                refuse(expression, "a kernel cannot be asynchronous")
            }
            _ => refuse(expression, "a kernel cannot use this kind of expression"),
        }
    }

    /// A literal, with any sign before it.
    fn literal(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let (operand, is_negated) = match &*expression {
            Expr::Unary(negated) => (&*negated.expr, true),
            other => (other, false),
        };
        let Expr::Lit(syn::ExprLit { lit, .. }) = operand else {
            unreachable!("the caller has checked")
        };
        if let Lit::Bool(value) = lit {
            return Ok(quote!(Expr::Bool(#value)));
        }
        let Some(number) = number(lit, is_negated) else {
            let bytes = proc_macro2::Literal::byte_string(&bytes(lit)?);
            return Ok(quote!(Expr::Text(#bytes)));
        };
        let ty = self.witness(expression, "scalar");
        Ok(quote!(Expr::Number(#number, #ty)))
    }

    fn cast(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::Cast(ExprCast { expr: operand, ty, .. }) = expression else {
            unreachable!("the caller has checked")
        };
        let slot = self.slot();
        let fact = self.fact(described("scalar", &slot, tokens::start(ty)));
        let operand = self.cast_operand(operand, fact)?;
        if self.is_typed() {
            *expression = tokens::call_over(expression, "of", quote!(#slot, #expression));
        }
        Ok(quote!(Expr::Cast(&#operand, #fact)))
    }

    /// rustc gives a bare literal under `as` the type of the cast, which a wrapper would prevent.
    fn cast_operand(&mut self, operand: &mut Expr, ty: usize) -> Result<TokenStream> {
        fn is_bare_number(operand: &Expr) -> bool {
            match operand {
                Expr::Lit(literal) => {
                    matches!(literal.lit, Lit::Int(_) | Lit::Float(_))
                        && literal.lit.suffix().is_empty()
                }
                Expr::Unary(unary) => {
                    !matches!(unary.op, UnOp::Deref(_)) && is_bare_number(&unary.expr)
                }
                Expr::Paren(syn::ExprParen { expr, .. })
                | Expr::Group(syn::ExprGroup { expr, .. }) => is_bare_number(expr),
                Expr::Block(block) => {
                    matches!(&block.block.stmts[..], [syn::Stmt::Expr(tail, None)] if is_bare_number(tail))
                }
                _ => false,
            }
        }
        if !is_bare_number(operand) {
            return self.value(operand);
        }
        match operand {
            Expr::Lit(literal) => {
                let number = number(&literal.lit, false);
                Ok(quote!(Expr::Number(#number, #ty)))
            }
            Expr::Unary(unary) => {
                let op = if matches!(unary.op, UnOp::Neg(_)) { quote!(Neg) } else { quote!(Not) };
                let (private, inner) = (tokens::private(), self.cast_operand(&mut unary.expr, ty)?);
                let callee = self.fact(quote!(#private::Fact::None));
                Ok(quote!(Expr::Unary(Op::#op, &#inner, #callee)))
            }
            Expr::Block(block) => match &mut block.block.stmts[0] {
                syn::Stmt::Expr(tail, _) => self.cast_operand(tail, ty),
                _ => unreachable!("it is a bare number"),
            },
            other => {
                self.cast_operand(super::place::base_mut(other).expect("it is a bare number"), ty)
            }
        }
    }

    fn question_mark(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::Try(attempt) = expression else { unreachable!("the caller has checked") };
        let (operand, slot, private) = (self.value(&mut attempt.expr)?, self.slot(), private());
        let conversion = self.fact(quote!((&&#private::value_of(#slot)).__implementation()));
        if self.is_typed() {
            let (value, source) = (hidden("value"), &attempt.expr);
            let parts = tokens::call_over(source, "branch", quote!(#source));
            let residual = tokens::located(quote!(#slot, #value), attempt.question_token.span);
            let early = tokens::call_over(&attempt.question_token, "from_residual", residual);
            let arms = quote!(match #parts { #private::Ok(#value) => #value, #private::Err(#value) => return #early });
            *expression = tokens::call_over(expression, "identity", arms);
        }
        Ok(quote!(Expr::Try(&#operand, #conversion)))
    }

    fn range(&mut self, range: &mut ExprRange) -> Result<TokenStream> {
        let inclusive = matches!(range.limits, RangeLimits::Closed(_));
        let mut end = |end: &mut Option<Box<Expr>>| match end {
            Some(end) => self.value(end).map(|end| quote!(Some(&#end))),
            None => Ok(quote!(None)),
        };
        let (start, end) = (end(&mut range.start)?, end(&mut range.end)?);
        Ok(quote!(Expr::Range { start: #start, end: #end, inclusive: #inclusive }))
    }
}
