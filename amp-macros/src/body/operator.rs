//! Operators.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::{BinOp, Expr, ExprBinary, ExprUnary, Result, UnOp, visit::Visit};

use super::{Translator, capture::Captured, scope::is_capitalised};
use crate::tokens::{self, private_at};

/// One use of an operator.
pub(super) struct Operator {
    /// The IR's operation.
    operation: Ident,
    /// The trait that implements it.
    name: &'static str,
    span: Span,
    position: TokenStream,
}

impl Operator {
    fn new((operation, name): (&str, &'static str), span: Span, start: Span) -> Self {
        Self {
            operation: Ident::new(operation, Span::call_site()),
            name,
            span,
            position: tokens::position(start),
        }
    }

    pub(super) fn node(
        &self,
        left: &TokenStream,
        right: &TokenStream,
        callee: usize,
    ) -> TokenStream {
        let Self { operation, position, .. } = self;
        quote!(&Binary { op: Op::#operation, left: #left, right: #right, callee: #callee, position: #position })
    }
}

/// The IR's operation, and the trait that implements the operator.
fn names(op: BinOp) -> Option<(&'static str, &'static str)> {
    Some(match op {
        BinOp::Add(_) => ("Add", "Add"),
        BinOp::Sub(_) => ("Sub", "Sub"),
        BinOp::Mul(_) => ("Mul", "Mul"),
        BinOp::Div(_) => ("Div", "Div"),
        BinOp::Rem(_) => ("Rem", "Rem"),
        BinOp::BitAnd(_) => ("And", "BitAnd"),
        BinOp::BitOr(_) => ("Or", "BitOr"),
        BinOp::BitXor(_) => ("Xor", "BitXor"),
        BinOp::Shl(_) => ("Shl", "Shl"),
        BinOp::Shr(_) => ("Shr", "Shr"),
        BinOp::AddAssign(_) => ("Add", "AddAssign"),
        BinOp::SubAssign(_) => ("Sub", "SubAssign"),
        BinOp::MulAssign(_) => ("Mul", "MulAssign"),
        BinOp::DivAssign(_) => ("Div", "DivAssign"),
        BinOp::RemAssign(_) => ("Rem", "RemAssign"),
        BinOp::BitAndAssign(_) => ("And", "BitAndAssign"),
        BinOp::BitOrAssign(_) => ("Or", "BitOrAssign"),
        BinOp::BitXorAssign(_) => ("Xor", "BitXorAssign"),
        BinOp::ShlAssign(_) => ("Shl", "ShlAssign"),
        BinOp::ShrAssign(_) => ("Shr", "ShrAssign"),
        BinOp::Eq(_) => ("Eq", "PartialEq"),
        BinOp::Ne(_) => ("Ne", "PartialEq"),
        BinOp::Lt(_) => ("Lt", "PartialOrd"),
        BinOp::Le(_) => ("Le", "PartialOrd"),
        BinOp::Gt(_) => ("Gt", "PartialOrd"),
        BinOp::Ge(_) => ("Ge", "PartialOrd"),
        _ => return None,
    })
}

/// Whether evaluating `expression` might change a variable.
pub(super) fn may_have_effects(expression: &Expr) -> bool {
    struct Finder(bool);
    impl Visit<'_> for Finder {
        fn visit_expr(&mut self, expression: &Expr) {
            match expression {
                Expr::Assign(_)
                | Expr::Call(_)
                | Expr::MethodCall(_)
                | Expr::Macro(_)
                | Expr::Block(_) => self.0 = true,
                Expr::Binary(binary)
                    if names(binary.op).is_some_and(|(_, name)| name.ends_with("Assign")) =>
                {
                    self.0 = true
                }
                other => syn::visit::visit_expr(self, other),
            }
        }
    }
    let mut finder = Finder(false);
    finder.visit_expr(expression);
    finder.0
}

/// Whether `path` looks like `Enum::Variant`, and not like a constant.
pub(super) fn is_variant(path: &syn::Path) -> bool {
    let names: Vec<_> = path.segments.iter().map(|segment| &segment.ident).collect();
    matches!(names[..], [.., last] if is_capitalised(last) && last.to_string().contains(char::is_lowercase))
}

/// Whether `path` is a variant, unless it is a constant of a type, as `Axis::X` may be.
pub(super) fn may_be_variant(path: &syn::Path) -> bool {
    let last_two = path.segments.iter().rev().take(2);
    is_variant(path) || last_two.filter(|segment| is_capitalised(&segment.ident)).count() == 2
}

/// Ties `slot` to the type of `operand`, which `borrow` may keep from being moved.
pub(super) fn tie(operand: &mut Expr, slot: &TokenStream, borrow: Option<&str>) {
    let span = tokens::start(operand);
    let inner = match &*operand {
        Expr::Paren(inner) if borrow.is_none() => &*inner.expr,
        other => other,
    };
    let Some(function) = borrow else {
        *operand = tokens::call_over(operand, "of", quote!(#slot, #inner));
        return;
    };
    let mut reference: syn::ExprReference = syn::parse_quote_spanned!(span=> &operand);
    *reference.expr = inner.clone();
    reference.mutability = (function == "of_mut").then(|| syn::Token![mut](span));
    let call = tokens::call_over(operand, function, quote!(#slot, #reference));
    *operand = Expr::Verbatim(quote_spanned!(span=> *#call));
}

impl Translator<'_> {
    /// The fact that says what implements `operator` for the types in two slots.
    pub(super) fn operator_fact(
        &mut self,
        operator: &Operator,
        left: &TokenStream,
        right: &TokenStream,
    ) -> usize {
        let span = tokens::unseen(operator.span);
        let (private, name) = (private_at(span), Ident::new(operator.name, span));
        self.fact(quote_spanned!(span=> (&&#private::operands(#private::method::#name, #left, #right)).__implementation()))
    }

    pub(super) fn unary(&mut self, unary: &mut ExprUnary) -> Result<TokenStream> {
        let name = if matches!(unary.op, UnOp::Neg(_)) { "Neg" } else { "Not" };
        let (span, tree, slot) =
            (tokens::start(&unary.op), self.value(&mut unary.expr)?, self.slot());
        let operator = Operator::new((name, name), span, span);
        if self.is_typed() {
            tie(&mut unary.expr, &slot, None);
        }
        let (op, callee) = (&operator.operation, self.operator_fact(&operator, &slot, &slot));
        Ok(quote!(Expr::Unary(Op::#op, &#tree, #callee)))
    }

    pub(super) fn binary(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        if let Some(captured) =
            self.compared_with_variant(expression).filter(|_| !self.scope.has_items)
        {
            return Ok(self.capture_test(captured, expression));
        }
        let (start, has_variant) =
            (tokens::start(expression), self.compared_with_variant(expression).is_some());
        let Expr::Binary(ExprBinary { left, op, right, .. }) = expression else {
            unreachable!("the caller has checked")
        };
        let Some(names) = names(*op) else {
            let (first, second) = (self.value(left)?, self.value(right)?);
            return Ok(if matches!(op, BinOp::And(_)) {
                quote!(Expr::And(&#first, &#second))
            } else {
                quote!(Expr::Or(&#first, &#second))
            });
        };
        let operator = Operator::new(names, tokens::start(op), start);
        if operator.name.ends_with("Assign") {
            return self.compound_assignment(expression, &operator);
        }
        let borrow = operator.name.starts_with("Partial").then_some("of_ref");
        let mut operand =
            |operand: &mut Expr| match has_variant && self.host_variable(operand).is_some() {
                true => Ok(self.capture(operand, Captured::Enum)),
                false => self.value(operand),
            };
        let (trees, slots) = ([operand(left)?, operand(right)?], [self.slot(), self.slot()]);
        if self.is_typed() {
            tie(left, &slots[0], borrow);
            tie(right, &slots[1], borrow);
        }
        let node = operator.node(
            &trees[0],
            &trees[1],
            self.operator_fact(&operator, &slots[0], &slots[1]),
        );
        Ok(quote!(Expr::Binary(#node)))
    }

    /// The capture that `comparison` compares with a variant, so that its type needs no mark.
    fn compared_with_variant<'e>(&self, comparison: &'e Expr) -> Option<&'e Expr> {
        let Expr::Binary(ExprBinary { left, op, right, .. }) = comparison else { return None };
        names(*op).filter(|(_, name)| name.starts_with("Partial"))?;
        let is_variant = |other: &Expr| {
            matches!(other, Expr::Path(path) if may_be_variant(&path.path))
                && self
                    .meaning_of(other)
                    .is_none_or(|meaning| matches!(meaning, super::scope::Meaning::Item))
        };
        let mut sides = [(left, right), (right, left)].into_iter();
        sides
            .find(|(own, other)| self.host_variable(own).is_some() && is_variant(other))
            .map(|(own, _)| &**own)
    }
}
