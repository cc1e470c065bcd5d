//! Blocks, statements, branches and loops.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{BinOp, Block, Expr, ExprBlock, ExprIf, ExprMatch, Local, Pat, Result, Stmt};

use super::{
    Name, Translator,
    capture::Captured,
    items,
    pattern::{Context, has_variant, may_lend},
    scope::Label,
    unit,
};
use crate::tokens::{self, refuse};

impl Translator<'_> {
    pub(super) fn block(&mut self, block: &mut Block) -> Result<TokenStream> {
        let outer_notes = std::mem::take(&mut self.notes);
        let (mut trees, mut tail) = (Vec::new(), unit());
        let mut statements = std::mem::take(&mut block.stmts);
        items::mark_all(&mut statements)?;
        let count = statements.len();
        self.scope.has_items |=
            statements.iter().any(|statement| matches!(statement, Stmt::Item(_)));
        self.scoped(|this| {
            for (position, statement) in statements.into_iter().enumerate() {
                let mut statement = match statement {
                    Stmt::Macro(call) => Stmt::Expr(
                        Expr::Macro(syn::ExprMacro { attrs: call.attrs, mac: call.mac }),
                        call.semi_token,
                    ),
                    other => other,
                };
                match &mut statement {
                    Stmt::Expr(last, None) if position + 1 == count => {
                        tail = this.value(last)?;
                        this.emit(statement, block);
                    }
                    _ => this.statement(statement, block, &mut trees)?,
                }
            }
            Ok::<_, syn::Error>(())
        })?;
        self.notes = outer_notes;
        Ok(if trees.is_empty() { tail } else { quote!(Expr::Block(&[#(#trees),*], &#tail)) })
    }

    /// Adds a translated statement to `block`, after its notes.
    fn emit(&mut self, statement: Stmt, block: &mut Block) {
        block.stmts.extend(self.notes.drain(..).map(|note| Stmt::Item(syn::Item::Verbatim(note))));
        block.stmts.push(statement);
    }

    fn statement(
        &mut self,
        mut statement: Stmt,
        block: &mut Block,
        trees: &mut Vec<TokenStream>,
    ) -> Result<()> {
        match &mut statement {
            Stmt::Local(local) => {
                if let Some((statements, name, place)) = self.alias(local) {
                    statements
                        .into_iter()
                        .try_for_each(|statement| self.statement(statement, block, trees))?;
                    self.scope.declare(&name, false).alias = Some(place.into());
                    return Ok(());
                }
                trees.push(self.declaration(local)?);
            }
            Stmt::Expr(expression, semicolon) => {
                let is_macro = matches!(expression, Expr::Macro(_));
                let tree = self.value(expression)?;
                trees.push(quote!(Statement::Expr(#tree)));
                if is_macro {
                    semicolon.get_or_insert_default();
                }
            }
            Stmt::Item(_) | Stmt::Macro(_) => {}
        }
        self.emit(statement, block);
        Ok(())
    }

    fn declaration(&mut self, local: &mut Local) -> Result<TokenStream> {
        let Some(init) = &mut local.init else {
            let pattern = self.pattern(&local.pat, Context::irrefutable(true))?;
            return Ok(quote!(Statement::Let(#pattern, None)));
        };
        let may_lend = may_lend(self, &init.expr);
        self.declaring = matches!(local.pat, Pat::Ident(_)).then(|| tokens::text(&local.pat));
        let is_array = matches!((&local.pat, &*init.expr), (Pat::Ident(_), Expr::Repeat(repeat)) if !matches!(*repeat.expr, Expr::Path(_) | Expr::Reference(_)));
        let value = self.value(&mut init.expr)?;
        let Some((_, otherwise)) = &mut init.diverge else {
            let pattern = self.pattern(&local.pat, Context::irrefutable(may_lend))?;
            if is_array {
                self.scope.latest().is_no_view = true;
            }
            return Ok(quote!(Statement::Let(#pattern, Some(#value))));
        };
        let (otherwise, unit) = (self.value(otherwise)?, unit());
        let pattern = self.pattern(&local.pat, Context::refutable(may_lend))?;
        Ok(
            quote!(Statement::Expr(Expr::If(&Expr::Matches(&#value, &#pattern), &#unit, &#otherwise))),
        )
    }

    fn labelled<T>(
        &mut self,
        label: Option<&syn::Label>,
        is_loop: bool,
        translate: impl FnOnce(&mut Self, usize) -> T,
    ) -> T {
        let (name, number) = (label.map(|label| Name::new(&label.name.ident)), self.number());
        self.scope.labels.push(Label { name, number, is_loop });
        let result = self.scoped(|this| translate(this, number));
        self.scope.labels.pop();
        result
    }

    pub(super) fn labelled_block(
        &mut self,
        ExprBlock { label, block, .. }: &mut ExprBlock,
    ) -> Result<TokenStream> {
        if label.is_none() {
            // Even `{ x }` is a copy of `x`, and no place.
            return self.block(block).map(|body| quote!(Expr::Block(&[], &#body)));
        }
        self.labelled(label.as_ref(), false, |this, number| {
            this.block(block).map(|body| quote!(Expr::Labelled(#number, &#body)))
        })
    }

    /// What `patterns` are matched against.
    fn subject<'p>(
        &mut self,
        subject: &mut Expr,
        patterns: impl IntoIterator<Item = &'p Pat>,
    ) -> Result<(TokenStream, Context)> {
        let context = Context::refutable(may_lend(self, subject));
        if self.host_variable(subject).is_some() && patterns.into_iter().any(has_variant) {
            return Ok((self.capture(subject, Captured::Enum), context));
        }
        Ok((self.value(subject)?, context))
    }

    /// The condition of an `if`, a `while` or an arm, whose parts may be `let`s.
    fn condition(&mut self, condition: &mut Expr) -> Result<TokenStream> {
        match condition {
            Expr::Let(test) => {
                let (subject, context) = self.subject(&mut test.expr, [&*test.pat])?;
                let pattern = self.pattern(&test.pat, context)?;
                Ok(quote!(Expr::Matches(&#subject, &#pattern)))
            }
            Expr::Binary(both) if matches!(both.op, BinOp::And(_)) => {
                let (first, second) =
                    (self.condition(&mut both.left)?, self.condition(&mut both.right)?);
                Ok(quote!(Expr::And(&#first, &#second)))
            }
            other => self.value(other),
        }
    }

    pub(super) fn branch(&mut self, branch: &mut ExprIf) -> Result<TokenStream> {
        let taken = self.scoped(|this| {
            let (condition, then) =
                (this.condition(&mut branch.cond)?, this.block(&mut branch.then_branch)?);
            Ok::<_, syn::Error>(quote!(&#condition, &#then))
        })?;
        let otherwise =
            self.optional(branch.else_branch.as_mut().map(|(_, otherwise)| &mut **otherwise))?;
        Ok(quote!(Expr::If(#taken, &#otherwise)))
    }

    fn optional(&mut self, expression: Option<&mut Expr>) -> Result<TokenStream> {
        expression.map_or_else(|| Ok(unit()), |expression| self.value(expression))
    }

    pub(super) fn selection(&mut self, selection: &mut ExprMatch) -> Result<TokenStream> {
        let (subject, context) =
            self.subject(&mut selection.expr, selection.arms.iter().map(|arm| &arm.pat))?;
        let arms = selection.arms.iter_mut().map(|arm| {
            self.scoped(|this| {
                let (patterns, guard) = match &mut arm.pat {
                    Pat::Guard(guarded) => {
                        (this.guarded(&guarded.pat, context)?, this.condition(&mut guarded.guard)?)
                    }
                    pattern => (vec![this.pattern(pattern, context)?], quote!(Expr::Bool(true))),
                };
                let body = this.value(&mut arm.body)?;
                Ok(quote!(#(Arm { pattern: #patterns, guard: #guard, body: #body }),*))
            })
        });
        let arms = arms.collect::<Result<Vec<_>>>()?;
        Ok(quote!(Expr::Match(&#subject, &[#(#arms),*])))
    }

    pub(super) fn repetition(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        match expression {
            Expr::Loop(endless) => self.labelled(endless.label.as_ref(), true, |this, number| {
                this.block(&mut endless.body).map(|body| quote!(Expr::Loop(#number, &#body)))
            }),
            Expr::While(tested) => self.labelled(tested.label.as_ref(), true, |this, number| {
                let (condition, body, unit) = (this.condition(&mut tested.cond)?, this.block(&mut tested.body)?, unit());
                Ok(quote!(Expr::Loop(#number, &Expr::If(&#condition, &#body, &Expr::Break(#number, &#unit)))))
            }),
            Expr::ForLoop(each) => {
                let context = Context::irrefutable(may_lend(self, &each.expr));
                let items = self.value(&mut each.expr)?;
                if self.is_typed() && !self.is_library() {
                    let (span, slot) = (tokens::unseen(tokens::start(&each.expr)), self.tie(&mut each.expr));
                    let private = tokens::private_at(span);
                    self.fact(quote::quote_spanned!(span=> (&&&&#private::iterated(#slot)).__evidence()));
                }
                // A view is no `IntoIterator`, which the host could not loop over.
                if !matches!(*each.expr, Expr::Range(_)) {
                    let source = &each.expr;
                    *each.expr = tokens::call_over(source, "items", quote!(#source));
                }
                self.labelled(each.label.as_ref(), true, |this, label| {
                    let (pattern, body) = (this.pattern(&each.pat, context)?, this.block(&mut each.body)?);
                    Ok(quote!(Expr::For(&For { label: #label, pattern: #pattern, items: #items, body: #body })))
                })
            }
            _ => unreachable!("the caller has checked"),
        }
    }

    pub(super) fn jump(&mut self, jump: &mut Expr) -> Result<TokenStream> {
        let (label, value) = match jump {
            Expr::Return(exit) => {
                return self
                    .optional(exit.expr.as_deref_mut())
                    .map(|value| quote!(Expr::Return(&#value)));
            }
            Expr::Break(exit) => {
                (exit.label.as_ref(), Some(self.optional(exit.expr.as_deref_mut())?))
            }
            Expr::Continue(next) => (next.label.as_ref(), None),
            _ => unreachable!("the caller has checked"),
        };
        match (self.scope.target(label), value) {
            (Some(target), Some(value)) => Ok(quote!(Expr::Break(#target, &#value))),
            (Some(target), None) => Ok(quote!(Expr::Continue(#target))),
            (None, _) => {
                refuse(jump, "this is not inside such a loop; to end a work-item, write `return`")
            }
        }
    }
}
