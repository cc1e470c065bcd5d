//! One case for each kind of expression, and those that need no more than a few lines.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Attribute, Expr, ExprCast, ExprRange, ExprStruct, Lit, Path, RangeLimits, Result, UnOp};

use super::{
    Translator, described,
    place::{Use, is_indexed, member_name},
    scope::is_capitalised,
};
use crate::tokens::{self, hidden, refuse};

const NO_ENUM_DATA: &str = "a kernel cannot use enums with data, apart from `Option`; use that, or a struct with a fieldless enum in it";
pub(super) const NO_HEAP: &str =
    "a kernel has no heap; use a fixed array such as `[0.0; 16]`, or capture an `ArrayViewMut`";
pub(super) const NO_TEXT: &str =
    "a kernel cannot hold text; it can only print it, with `println!`, `assert!` or `panic!`";

/// The lowering names a tuple's fields from a table of this size.
const MAX_TUPLE_LENGTH: usize = 32;

/// The node for a number, or nothing for another kind of literal.
pub(super) fn number(literal: &Lit, is_negated: bool) -> Option<TokenStream> {
    let (digits, is_float) = match literal {
        Lit::Int(integer) => (integer.base10_digits(), integer.suffix().starts_with('f')),
        Lit::Float(float) => (float.base10_digits(), true),
        _ => return None,
    };
    let digits = if is_negated { format!("-{digits}") } else { digits.to_owned() };
    Some(quote!(Literal { digits: #digits, is_float: #is_float }))
}

pub(super) fn refuse_cfg(attributes: &[Attribute]) -> Result<()> {
    match attributes.iter().find(|attribute| attribute.path().is_ident("cfg")) {
        Some(cfg) => refuse(
            cfg,
            "`#[cfg]` does not work inside a kernel; write `if cfg!(..)`, or put it on a `#[restrict]` function",
        ),
        None => Ok(()),
    }
}

/// Whether `path` is `Option`'s `variant`, as far as its names tell.
pub(super) fn is_of_option(path: &Path, variant: &str) -> bool {
    let mut names = path.segments.iter().rev().map(|segment| &segment.ident);
    names.next().is_some_and(|last| last == variant)
        && names.next().is_none_or(|outer| outer == "Option")
}

/// Refuses the variants of `Result` and other enums, as far as their names tell.
pub(super) fn refuse_variant(path: &Path) -> Result<()> {
    let names: Vec<_> = path.segments.iter().map(|segment| &segment.ident).collect();
    match names[..] {
        [.., last] if last == "Ok" || last == "Err" => refuse(path, NO_ENUM_DATA),
        [.., outer, last] if is_capitalised(outer) && last != "Output" => {
            refuse(path, NO_ENUM_DATA)
        }
        _ => Ok(()),
    }
}

/// The attributes of an expression, which syn keeps in each kind apart.
fn attributes(expression: &Expr) -> &[Attribute] {
    macro_rules! of {
        ($($kind:ident)*) => {
            match expression {
                $(Expr::$kind(inner) => &inner.attrs,)*
                _ => &[],
            }
        };
    }
    match expression {
        // An attribute before `a = b` belongs to `a`.
        Expr::Assign(assign) if assign.attrs.is_empty() => attributes(&assign.left),
        Expr::Binary(binary) if binary.attrs.is_empty() => attributes(&binary.left),
        _ => {
            of!(Array Assign Binary Block Break Call Cast Closure Continue Field ForLoop If Index Lit Loop Macro Match MethodCall Paren Path Reference Repeat Return Struct Tuple Unary While)
        }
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
        refuse_cfg(attributes(expression))?;
        self.expand_alias(expression);
        match expression {
            Expr::Group(group) => {
                *expression = (*group.expr).clone();
                self.value(expression)
            }
            Expr::Paren(inner) => self.value(&mut inner.expr),
            Expr::Lit(_) => self.literal(expression),
            Expr::Path(path) if is_of_option(&path.path, "None") => {
                let private = tokens::private();
                *expression = tokens::call_over(expression, "option", quote!(#expression));
                let fact = self.fact(quote!(#private::builtin()));
                Ok(quote!(Expr::None(#fact)))
            }
            Expr::Path(path)
                if path.qself.is_some()
                    || path
                        .path
                        .segments
                        .iter()
                        .rev()
                        .nth(1)
                        .is_some_and(|owner| is_capitalised(&owner.ident)) =>
            {
                Ok(self.associated_constant(expression))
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
            Expr::Tuple(tuple) if tuple.elems.len() > MAX_TUPLE_LENGTH => refuse(
                tuple,
                format!(
                    "a tuple in a kernel has at most {MAX_TUPLE_LENGTH} fields; use an array or a struct"
                ),
            ),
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
            Expr::Struct(literal) => {
                let (parts, path) = (self.struct_literal(literal)?, literal.path.clone());
                self.construction(expression, &path, &parts)
            }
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
            Expr::Try(attempt) => refuse(
                attempt.question_token,
                "a kernel cannot use `?`; write `let Some(x) = .. else { return .. }`, or `.unwrap()` to make the launch an `Err`",
            ),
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
        let Some(number) = number(lit, is_negated) else { return refuse(lit, NO_TEXT) };
        let ty = self.witness(expression, "scalar");
        Ok(quote!(Expr::Number(#number, #ty)))
    }

    fn cast(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::Cast(ExprCast { expr: operand, ty, .. }) = expression else {
            unreachable!("the caller has checked")
        };
        let slot = self.slot();
        let fact = self.fact(described("scalar", &slot, ty));
        let operand = self.cast_operand(operand, fact)?;
        *expression = tokens::call_over(expression, "of", quote!(#slot, #expression));
        Ok(quote!(Expr::Cast(&#operand, #fact)))
    }

    /// rustc gives a bare literal under `as` the type of the cast, which a wrapper would prevent.
    fn cast_operand(&mut self, operand: &mut Expr, ty: usize) -> Result<TokenStream> {
        fn is_bare_number(operand: &Expr) -> bool {
            match operand {
                Expr::Lit(literal) => {
                    number(&literal.lit, false).is_some() && literal.lit.suffix().is_empty()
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
                let callee = self.fact(quote!(#private::builtin()));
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

    fn struct_literal(&mut self, literal: &mut ExprStruct) -> Result<TokenStream> {
        let fields = literal.fields.iter_mut().map(|field| {
            refuse_cfg(&field.attrs)?;
            let (name, before) =
                (member_name(&field.member), field.expr.to_token_stream().to_string());
            let value = self.value(&mut field.expr)?;
            if field.expr.to_token_stream().to_string() != before {
                field.colon_token.get_or_insert_default();
            }
            Ok(quote!((#name, #value)))
        });
        let fields = fields.collect::<Result<Vec<_>>>()?;
        let base = match &mut literal.rest {
            Some(base) => self.value(base).map(|base| quote!(Some(&#base)))?,
            None => quote!(None),
        };
        Ok(quote!(&[#(#fields),*], #base))
    }

    /// The node for a struct of `parts`. rustc confirms that `path` is one without `Drop`, and no
    /// variant, union or function.
    pub(super) fn construction(
        &mut self,
        construction: &mut Expr,
        path: &Path,
        parts: &TokenStream,
    ) -> Result<TokenStream> {
        let slot = self.slot();
        let fact = self.fact(quote!((&&#slot).__literal()));
        refuse_variant(path)?;
        let (value, no_lints) = (hidden("value"), tokens::no_lints());
        let (private, module) = (tokens::private(), tokens::private_at(tokens::start(path)));
        let check = quote::quote_spanned!(tokens::start(path)=> (&#module::built(#slot, &#value)).__has_no_drop());
        let checked = quote! {
            match #private::identity(#construction) {
                #value => {
                    #no_lints
                    let #path { .. } = #value;
                    #check;
                    #value
                }
            }
        };
        *construction = tokens::call_over(construction, "identity", checked);
        Ok(quote!(Expr::Struct(#parts, #fact)))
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
