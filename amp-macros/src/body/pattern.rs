//! Patterns.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Expr, Lit, Pat, PatIdent, RangeLimits, Result, Type, UnOp, visit::Visit};

use super::{
    Translator,
    expression::{NO_TEXT, number, refuse_cfg, refuse_variant},
    operator::is_variant,
    place::member_name,
    scope::is_capitalised,
};
use crate::tokens::{self, refuse};

#[derive(Clone, Copy)]
pub(super) struct Context {
    /// Whether a capitalised name is a constant rather than a new variable.
    is_refutable: bool,
    /// Whether the variables may hold a `&mut`.
    may_lend: bool,
}

impl Context {
    pub(super) fn refutable(may_lend: bool) -> Self {
        Self { is_refutable: true, may_lend }
    }

    pub(super) fn irrefutable(may_lend: bool) -> Self {
        Self { is_refutable: false, may_lend }
    }
}

/// Whether `value` looks as if it may give a `&mut`.
pub(super) fn may_lend(translator: &Translator<'_>, value: &Expr) -> bool {
    struct Finder(bool);
    impl Visit<'_> for Finder {
        fn visit_expr(&mut self, expression: &Expr) {
            match expression {
                Expr::Reference(borrow) if borrow.mutability.is_some() => self.0 = true,
                Expr::MethodCall(call)
                    if call.method.to_string().ends_with("_mut") && call.method != "view_mut" =>
                {
                    self.0 = true
                }
                other => syn::visit::visit_expr(self, other),
            }
        }
    }
    let mut finder = Finder(matches!(value, Expr::Path(_)) && translator.may_mutate(value));
    finder.visit_expr(value);
    finder.0
}

fn has_mutable_reference(ty: &Type) -> bool {
    ty.to_token_stream().to_string().split(|c: char| !c.is_alphanumeric()).any(|word| word == "mut")
}

fn is_lent_array(ty: &Type) -> bool {
    matches!(ty, Type::Reference(borrow)
        if borrow.mutability.is_some() && matches!(*borrow.elem, Type::Array(_) | Type::Slice(_)))
}

/// Whether `pattern` names a variant of an enum.
pub(super) fn has_variant(pattern: &Pat) -> bool {
    match pattern {
        Pat::Path(path) => is_variant(&path.path),
        Pat::Ident(name) => name.subpat.is_none() && is_variant(&name.ident.clone().into()),
        Pat::Or(options) => options.cases.iter().any(has_variant),
        Pat::Guard(guarded) => has_variant(&guarded.pat),
        Pat::Paren(inner) => has_variant(&inner.pat),
        _ => false,
    }
}

impl Translator<'_> {
    pub(super) fn parameters(&mut self, parameters: &[Pat]) -> Result<Vec<TokenStream>> {
        parameters
            .iter()
            .map(|parameter| self.pattern(parameter, Context::irrefutable(false)))
            .collect()
    }

    /// Declares the variables of `pattern`.
    pub(super) fn pattern(&mut self, pattern: &Pat, context: Context) -> Result<TokenStream> {
        match pattern {
            Pat::Wild(_) => Ok(quote!(Pattern::Wild)),
            Pat::Paren(inner) => self.pattern(&inner.pat, context),
            Pat::Type(typed) => {
                let may_lend = context.may_lend || has_mutable_reference(&typed.ty);
                let tree = self.pattern(&typed.pat, Context { may_lend, ..context })?;
                if matches!(*typed.pat, Pat::Ident(_)) && is_lent_array(&typed.ty) {
                    self.scope.latest().is_no_view = true;
                }
                Ok(tree)
            }
            Pat::Ident(PatIdent {
                ident, by_ref: None, mutability: None, subpat: None, ..
            }) if context.is_refutable && is_capitalised(ident) => {
                self.constant_fact(ident).map(|fact| quote!(Pattern::Constant(#fact)))
            }
            Pat::Ident(binding) => self.binding(binding, context),
            Pat::Path(path) => self.bound(&Expr::Path(path.clone())),
            Pat::Lit(literal) => self.bound(&Expr::Lit(literal.clone())),
            Pat::Range(range) => {
                let [start, end] = [&range.start, &range.end].map(|end| {
                    end.as_ref().map_or(Ok(quote!(Pattern::Wild)), |end| self.bound(end))
                });
                let (start, end, inclusive) =
                    (start?, end?, matches!(range.limits, RangeLimits::Closed(_)));
                Ok(quote!(Pattern::Range { start: &#start, end: &#end, inclusive: #inclusive }))
            }
            Pat::Reference(reference) => self
                .pattern(&reference.pat, context)
                .map(|inner| quote!(Pattern::Reference(&#inner))),
            Pat::Tuple(tuple) => self.sequence(&tuple.elems, context),
            Pat::Slice(slice) => self.sequence(&slice.elems, context),
            Pat::TupleStruct(tuple) => {
                refuse_variant(&tuple.path).and_then(|()| self.sequence(&tuple.elems, context))
            }
            Pat::Struct(record) => {
                refuse_variant(&record.path)?;
                let fields = record.fields.iter().map(|field| {
                    refuse_cfg(&field.attrs)?;
                    let (name, pattern) =
                        (member_name(&field.member), self.pattern(&field.pat, context)?);
                    Ok(quote!((#name, #pattern)))
                });
                let fields = fields.collect::<Result<Vec<_>>>()?;
                Ok(quote!(Pattern::Struct(&[#(#fields),*])))
            }
            Pat::Or(options) => {
                let before = self.scope.count();
                let trees = options
                    .cases
                    .iter()
                    .map(|option| self.pattern(option, context))
                    .collect::<Result<Vec<_>>>()?;
                if self.scope.count() != before {
                    return refuse(
                        options,
                        "in a kernel, alternatives cannot bind variables; write an arm for each, or `name @ (a | b)`",
                    );
                }
                Ok(quote!(Pattern::Or(&[#(#trees),*])))
            }
            other => refuse(other, "a kernel cannot use this kind of pattern"),
        }
    }

    fn binding(&mut self, binding: &PatIdent, context: Context) -> Result<TokenStream> {
        let inner = match &binding.subpat {
            Some((_, inner)) => self.pattern(inner, context)?,
            None => quote!(Pattern::Wild),
        };
        if context.is_refutable && self.fills_slots {
            // Were the name a constant or a variant, rustc would refuse this.
            let (name, no_lints) = (&binding.ident, tokens::no_lints());
            self.notes.push(quote!(#no_lints let _ = || { let mut #name = (); };));
        }
        let by_mut_ref = binding.by_ref.is_some() && binding.mutability.is_some();
        let mutable = binding.mutability.is_some() && !by_mut_ref;
        let local = self.scope.declare(&binding.ident, mutable);
        local.may_mutate |= by_mut_ref || context.may_lend;
        let (local, name) = (local.number, tokens::text(&binding.ident));
        Ok(
            quote!(Pattern::Binding { local: #local, name: #name, mutable: #mutable, by_mut_ref: #by_mut_ref, inner: &#inner }),
        )
    }

    /// A literal or a constant in a pattern.
    fn bound(&mut self, bound: &Expr) -> Result<TokenStream> {
        let (literal, is_negated) = match bound {
            Expr::Group(inner) => return self.bound(&inner.expr),
            Expr::Lit(literal) => (&literal.lit, false),
            Expr::Unary(syn::ExprUnary { op: UnOp::Neg(_), expr, .. })
                if let Expr::Lit(literal) = &**expr =>
            {
                (&literal.lit, true)
            }
            constant => {
                return self.constant_fact(constant).map(|fact| quote!(Pattern::Constant(#fact)));
            }
        };
        match (literal, number(literal, is_negated)) {
            (Lit::Bool(value), _) => Ok(quote!(Pattern::Bool(#value))),
            (_, Some(number)) => Ok(quote!(Pattern::Number(#number))),
            _ => refuse(literal, NO_TEXT),
        }
    }

    fn sequence<'p>(
        &mut self,
        parts: impl IntoIterator<Item = &'p Pat>,
        context: Context,
    ) -> Result<TokenStream> {
        let (mut sides, mut side) = ([Vec::new(), Vec::new()], 0);
        for part in parts {
            match part {
                Pat::Rest(_) => side = 1,
                part => sides[side].push(self.pattern(part, context)?),
            }
        }
        let [front, back] = sides;
        let back = if side == 0 { quote!(None) } else { quote!(Some(&[#(#back),*])) };
        Ok(quote!(Pattern::Sequence(&[#(#front),*], #back)))
    }
}
