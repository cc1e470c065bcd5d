//! Patterns.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{Expr, Lit, Pat, PatIdent, PatOr, RangeLimits, Result, Type, UnOp, visit::Visit};

use super::{
    Translator,
    construct::{is_of_option, last_name},
    expression::{bytes, number},
    operator::may_be_variant,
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
    let mut finder =
        Finder(matches!(value, Expr::Path(_) | Expr::Field(_)) && translator.may_mutate(value));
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

/// The names that a refutable `pattern` binds.
fn variables(pattern: &Pat) -> Vec<&Ident> {
    struct Finder<'p>(Vec<&'p Ident>);
    impl<'p> Visit<'p> for Finder<'p> {
        fn visit_pat_ident(&mut self, binding: &'p PatIdent) {
            let is_new = !is_capitalised(&binding.ident) && !self.0.contains(&&binding.ident);
            self.0.extend(is_new.then_some(&binding.ident));
            syn::visit::visit_pat_ident(self, binding);
        }
    }
    let mut finder = Finder(Vec::new());
    finder.visit_pat(pattern);
    finder.0
}

/// Whether `pattern` names a variant of an enum.
pub(super) fn has_variant(pattern: &Pat) -> bool {
    match pattern {
        Pat::Path(path) => may_be_variant(&path.path) && !is_of_option(&path.path, "None"),
        Pat::Ident(name) => {
            name.subpat.is_none()
                && name.ident != "None"
                && may_be_variant(&name.ident.clone().into())
        }
        Pat::Or(options) => options.cases.iter().any(has_variant),
        Pat::Guard(guarded) => has_variant(&guarded.pat),
        Pat::Paren(syn::PatParen { pat, .. }) | Pat::Reference(syn::PatReference { pat, .. }) => {
            has_variant(pat)
        }
        _ => false,
    }
}

fn constructor(name: &str, fields: &TokenStream) -> TokenStream {
    quote!(Pattern::Constructor(#name, &#fields))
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
            Pat::Wild(_) | Pat::Rest(_) => Ok(quote!(Pattern::Wild)),
            Pat::Paren(inner) => self.pattern(&inner.pat, context),
            Pat::Type(typed) => {
                let may_lend = context.may_lend || has_mutable_reference(&typed.ty);
                let tree = self.pattern(&typed.pat, Context { may_lend, ..context })?;
                if matches!(*typed.pat, Pat::Ident(_)) && is_lent_array(&typed.ty) {
                    self.scope.latest().is_no_view = true;
                }
                Ok(tree)
            }
            Pat::Ident(name) if name.ident == "None" => {
                Ok(constructor("None", &quote!(Pattern::Wild)))
            }
            Pat::Path(path) if is_of_option(&path.path, "None") => {
                Ok(constructor("None", &quote!(Pattern::Wild)))
            }
            Pat::Ident(PatIdent {
                ident, by_ref: None, mutability: None, subpat: None, ..
            }) if context.is_refutable && is_capitalised(ident) => {
                let (name, fact) = (tokens::text(ident), self.pattern_constant(ident));
                Ok(quote!(Pattern::Item(#name, #fact)))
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
            Pat::TupleStruct(tuple) => self
                .sequence(&tuple.elems, context)
                .map(|fields| constructor(&last_name(&tuple.path), &fields)),
            Pat::Struct(record) => {
                let fields = record.fields.iter().map(|field| {
                    let (name, pattern) =
                        (member_name(&field.member), self.pattern(&field.pat, context)?);
                    Ok(quote!((#name, #pattern)))
                });
                let fields = fields.collect::<Result<Vec<_>>>()?;
                Ok(constructor(&last_name(&record.path), &quote!(Pattern::Fields(&[#(#fields),*]))))
            }
            Pat::Or(options) => {
                self.alternatives(options, context).map(|trees| quote!(Pattern::Or(&[#(#trees),*])))
            }
            other => refuse(other, "a kernel cannot use this kind of pattern"),
        }
    }

    /// The cases of `options`, which all bind the same variables.
    fn alternatives(&mut self, options: &PatOr, context: Context) -> Result<Vec<TokenStream>> {
        let (first, outer, mut trees) =
            (self.scope.count(), self.scope.alternative.clone(), Vec::new());
        for option in &options.cases {
            trees.push(self.pattern(option, context)?);
            self.scope.alternative = outer.clone().or(Some(first..self.scope.count()));
        }
        self.scope.alternative = outer;
        Ok(trees)
    }

    /// The patterns of the arms that one with a guard stands for. Rust tries the guard on each way
    /// in which a pattern matches.
    pub(super) fn guarded(&mut self, pattern: &Pat, context: Context) -> Result<Vec<TokenStream>> {
        struct Finder<'p>(Option<&'p PatOr>);
        impl<'p> Visit<'p> for Finder<'p> {
            fn visit_pat_or(&mut self, options: &'p PatOr) {
                self.0 =
                    self.0.or(Some(options).filter(|_| !variables(&options.cases[0]).is_empty()));
            }
        }
        let mut finder = Finder(None);
        match pattern {
            Pat::Or(options) => options.cases.iter().for_each(|option| finder.visit_pat(option)),
            other => finder.visit_pat(other),
        }
        match (pattern, finder.0) {
            (_, Some(nested)) => refuse(
                nested,
                "before a guard in a kernel, alternatives that bind must be whole patterns; write each out",
            ),
            (Pat::Or(options), _) if !variables(pattern).is_empty() => {
                self.alternatives(options, context)
            }
            _ => Ok(vec![self.pattern(pattern, context)?]),
        }
    }

    fn binding(&mut self, binding: &PatIdent, context: Context) -> Result<TokenStream> {
        let inner = match &binding.subpat {
            Some((_, inner)) => self.pattern(inner, context)?,
            None => quote!(Pattern::Wild),
        };
        if context.is_refutable && self.is_typed() && !self.is_library() {
            // Were the name a constant or a variant, rustc would refuse this.
            let (name, no_lints) = (&binding.ident, tokens::no_lints());
            self.notes.push(quote!(#no_lints let _ = || { let mut #name = (); };));
        }
        let by_mut_ref = binding.by_ref.is_some() && binding.mutability.is_some();
        let mutable = binding.mutability.is_some() && !by_mut_ref;
        let local = self.scope.declare(&binding.ident, mutable);
        local.may_mutate |= by_mut_ref || context.may_lend;
        let (local, name) = (local.number, tokens::text(&binding.ident));
        let mode = match (&binding.by_ref, by_mut_ref) {
            (None, _) => quote!(Move),
            (_, false) => quote!(Shared),
            (_, true) => quote!(Mutable),
        };
        let binding = quote!(Binding { local: #local, name: #name, is_mut: #mutable, mode: BindingMode::#mode });
        Ok(quote!(Pattern::Binding(#binding, &#inner)))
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
                let (name, fact) = (tokens::text(constant), self.pattern_constant(constant));
                return Ok(quote!(Pattern::Item(#name, #fact)));
            }
        };
        match (literal, number(literal, is_negated)) {
            (Lit::Bool(value), _) => Ok(quote!(Pattern::Bool(#value))),
            (_, Some(number)) => Ok(quote!(Pattern::Number(#number))),
            _ => {
                let digits = bytes(literal)?.into_iter().map(|byte| byte.to_string());
                Ok(
                    quote!(Pattern::Sequence(&[#(Pattern::Number(Literal { digits: #digits, is_float: false })),*], None)),
                )
            }
        }
    }

    fn sequence<'p>(
        &mut self,
        parts: impl IntoIterator<Item = &'p Pat>,
        context: Context,
    ) -> Result<TokenStream> {
        let (mut sides, mut rest) = ([Vec::new(), Vec::new()], None);
        for part in parts {
            let inner = match part {
                Pat::Ident(PatIdent { subpat: Some((_, inner)), .. }) => inner,
                other => other,
            };
            let tree = self.pattern(part, context)?;
            match inner {
                Pat::Rest(_) => rest = Some(tree),
                _ => sides[usize::from(rest.is_some())].push(tree),
            }
        }
        let [front, back] = sides;
        let back = rest.map_or(quote!(None), |rest| quote!(Some((&#rest, &[#(#back),*]))));
        Ok(quote!(Pattern::Sequence(&[#(#front),*], #back)))
    }
}
