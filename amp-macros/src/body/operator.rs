//! Operators and assignments.

use proc_macro2::{Delimiter, Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{BinOp, Expr, ExprBinary, ExprUnary, Result, UnOp, visit::Visit};

use super::{
    Translator,
    place::{Captured, Use, is_indexed},
    scope::is_capitalised,
    unit,
};
use crate::tokens::{self, private_at, refuse};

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
fn may_have_effects(expression: &Expr) -> bool {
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

/// `statements` as a block over the source of `covered`. Guards of views are written back as their
/// statement ends, so each write is a statement of its own.
fn block_over(covered: &Expr, statements: TokenStream) -> Expr {
    Expr::Verbatim(
        tokens::group(Delimiter::Brace, tokens::start(covered), statements).into_token_stream(),
    )
}

impl Translator<'_> {
    /// The fact that says what implements the trait `name` for the types in two slots.
    fn operator_fact(
        &mut self,
        name: &str,
        span: Span,
        left: &TokenStream,
        right: &TokenStream,
    ) -> usize {
        let span = tokens::unseen(span);
        let (private, name) = (private_at(span), Ident::new(name, span));
        self.fact(quote_spanned!(span=> (&&#private::operands(#private::operator::#name, #left, #right)).__implementation()))
    }

    /// Ties a new slot to the type of `operand`, which `borrow` may keep from being moved.
    fn operand(&mut self, operand: &mut Expr, borrow: Option<&str>) -> TokenStream {
        let (slot, span) = (self.slot(), tokens::start(operand));
        let inner = match &*operand {
            Expr::Paren(inner) if borrow.is_none() => &*inner.expr,
            other => other,
        };
        let Some(function) = borrow else {
            *operand = tokens::call_over(operand, "of", quote!(#slot, #inner));
            return slot;
        };
        let mut reference: syn::ExprReference = syn::parse_quote_spanned!(span=> &operand);
        *reference.expr = inner.clone();
        reference.mutability = (function == "of_mut").then(|| syn::Token![mut](span));
        let call = tokens::call_over(operand, function, quote!(#slot, #reference));
        *operand = Expr::Verbatim(quote_spanned!(span=> *#call));
        slot
    }

    pub(super) fn unary(&mut self, unary: &mut ExprUnary) -> Result<TokenStream> {
        let name = if matches!(unary.op, UnOp::Neg(_)) { "Neg" } else { "Not" };
        let (span, tree) = (tokens::start(&unary.op), self.value(&mut unary.expr)?);
        let slot = self.operand(&mut unary.expr, None);
        let (op, callee) =
            (Ident::new(name, Span::call_site()), self.operator_fact(name, span, &slot, &slot));
        Ok(quote!(Expr::Unary(Op::#op, &#tree, #callee)))
    }

    pub(super) fn binary(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let position = tokens::position(tokens::start(expression));
        let Expr::Binary(ExprBinary { left, op, right, .. }) = expression else {
            unreachable!("the caller has checked")
        };
        let Some((operation, name)) = names(*op) else {
            let (first, second) = (self.value(left)?, self.value(right)?);
            return Ok(if matches!(op, BinOp::And(_)) {
                quote!(Expr::And(&#first, &#second))
            } else {
                quote!(Expr::Or(&#first, &#second))
            });
        };
        let (operation, span) = (Ident::new(operation, Span::call_site()), tokens::start(op));
        let node = |left, right, callee| quote!(&Binary { op: Op::#operation, left: #left, right: #right, callee: #callee, position: #position });
        if name.ends_with("Assign") {
            let (value, target) = (self.value(right)?, self.place(left, Use::Update)?);
            let slots = [self.operand(left, Some("of_mut")), self.operand(right, None)];
            let node = node(target, value, self.operator_fact(name, span, &slots[0], &slots[1]));
            // Rust computes the right side first only for numbers; a kernel does for every type.
            let first = Ident::new("__value", Span::mixed_site().located_at(tokens::start(right)));
            let (value, end) = (right.clone(), tokens::ends(right).1);
            **right = tokens::call_over(right, "identity", quote!(#first));
            let statement = quote_spanned!(end=> #expression;);
            *expression = block_over(expression, quote!(let #first = #value; #statement));
            return Ok(quote!(Expr::CompoundAssign(#node)));
        }
        // A comparison borrows its operands, except that a number is copied before the right side runs.
        let borrow = name.starts_with("Partial").then_some("of_ref");
        let borrow_left = borrow.filter(|_| !may_have_effects(right));
        let trees = [self.compared(left, right)?, self.compared(right, left)?];
        let slots = [self.operand(left, borrow_left), self.operand(right, borrow)];
        let [left, right] = trees;
        let node = node(left, right, self.operator_fact(name, span, &slots[0], &slots[1]));
        Ok(quote!(Expr::Binary(#node)))
    }

    fn compared(&mut self, operand: &mut Expr, other: &Expr) -> Result<TokenStream> {
        let is_enum = matches!(other, Expr::Path(other) if is_variant(&other.path));
        if is_enum && self.host_variable(operand).is_some() {
            return Ok(self.capture(operand, Captured::Enum));
        }
        self.value(operand)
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
