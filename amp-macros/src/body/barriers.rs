//! Finds barriers that plainly only some items of a tile would reach.
//!
//! It follows only what must differ between items, so it never refuses a good kernel. The IR has the
//! whole check, which also sees through calls but can only fail the launch.

use syn::{
    BinOp, Error, Expr, Ident, Lifetime, Pat, Result,
    visit::{self, Visit},
};

use super::Name;

const ADVICE: &str = "Every item of a tile must reach a barrier: move it out, or make the condition the same for the whole tile";

pub(super) fn check(parameters: &[Pat], body: &Expr) -> Result<()> {
    let mut checker = Checker::default();
    for parameter in parameters {
        match parameter {
            Pat::Type(typed) if !crate::tokens::text(&typed.ty).contains("TiledIndex") => {}
            other => checker.declare(other, Variable::Position),
        }
    }
    checker.visit_expr(body);
    checker.error.map_or(Ok(()), Err)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Variable {
    /// A `TiledIndex`.
    Position,
    Varying,
    Unknown,
}

/// An open loop or labelled block.
struct Exit {
    label: Option<Lifetime>,
    is_loop: bool,
    /// How many varying conditions were open when it began.
    depth: usize,
    barrier: Option<Ident>,
    /// Whether only some items have jumped to its end or to the end of its round.
    is_split: bool,
    /// Whether only some items come to its next round.
    is_left: bool,
}

#[derive(Default)]
struct Checker {
    variables: Vec<(Name, Variable)>,
    /// How many varying conditions are open.
    depth: usize,
    exits: Vec<Exit>,
    some_have_returned: bool,
    error: Option<Error>,
}

impl Checker {
    fn declare(&mut self, pattern: &Pat, variable: Variable) {
        match pattern {
            Pat::Ident(binding) => self.variables.push((Name::new(&binding.ident), variable)),
            Pat::Type(typed) => self.declare(&typed.pat, variable),
            other => self.visit_pat(other),
        }
    }

    fn variable(&mut self, expression: &Expr) -> Option<&mut Variable> {
        let Expr::Path(path) = expression else { return None };
        let name = Name::new(path.path.get_ident()?);
        self.variables
            .iter_mut()
            .rev()
            .find(|(other, _)| *other == name)
            .map(|(_, variable)| variable)
    }

    fn varies(&mut self, expression: &Expr) -> bool {
        match expression {
            Expr::Path(_) => {
                self.variable(expression).is_some_and(|variable| *variable == Variable::Varying)
            }
            Expr::Field(field) => {
                let is_own = matches!(&field.member, syn::Member::Named(name) if name == "local" || name == "global");
                is_own && self.variable(&field.base).is_some_and(|base| *base == Variable::Position)
            }
            Expr::Index(index) => self.varies(&index.expr) || self.varies(&index.index),
            Expr::Binary(binary) => self.varies(&binary.left) || self.varies(&binary.right),
            Expr::Range(range) => {
                [&range.start, &range.end].into_iter().flatten().any(|end| self.varies(end))
            }
            Expr::Unary(syn::ExprUnary { expr, .. })
            | Expr::Cast(syn::ExprCast { expr, .. })
            | Expr::Paren(syn::ExprParen { expr, .. }) => self.varies(expr),
            _ => false,
        }
    }

    /// Visits what runs only if `condition` says so.
    fn under(&mut self, condition: &Expr, visit: impl FnOnce(&mut Self)) {
        let (variables, depth) = (self.variables.len(), self.depth);
        self.visit_expr(condition);
        self.depth += usize::from(self.varies(condition));
        visit(self);
        self.variables.truncate(variables);
        self.depth = depth;
    }

    fn open(&mut self, label: Option<&syn::Label>, is_loop: bool, visit: impl FnOnce(&mut Self)) {
        let label = label.map(|label| label.name.clone());
        self.exits.push(Exit {
            label,
            is_loop,
            depth: self.depth,
            barrier: None,
            is_split: false,
            is_left: false,
        });
        visit(self);
        if let Some(Exit { barrier: Some(barrier), is_loop: true, is_left: true, .. }) =
            self.exits.pop()
        {
            self.refuse(&barrier, "is in a loop that only some items leave");
        }
    }

    fn jump(&mut self, label: Option<&Lifetime>, leaves: bool) {
        let is_target =
            |exit: &Exit| label.map_or(exit.is_loop, |label| exit.label.as_ref() == Some(label));
        let Some(target) = self.exits.iter().rposition(is_target) else { return };
        if self.depth > self.exits[target].depth {
            for (position, exit) in self.exits.iter_mut().enumerate().skip(target) {
                exit.is_split = true;
                exit.is_left |= leaves || position > target;
            }
        }
    }

    fn barrier(&mut self, method: &Ident) {
        if self.depth > 0 {
            self.refuse(method, "is under a condition that differs between items");
        } else if self.some_have_returned || self.exits.iter().any(|exit| exit.is_split) {
            self.refuse(
                method,
                "comes after a `return`, `break` or `continue` that only some items take",
            );
        }
        self.exits.iter_mut().for_each(|exit| exit.barrier = Some(method.clone()));
    }

    fn refuse(&mut self, barrier: &Ident, cause: &str) {
        self.error.get_or_insert_with(|| {
            Error::new(barrier.span(), format!("this barrier {cause}. {ADVICE}"))
        });
    }
}

impl Visit<'_> for Checker {
    fn visit_item(&mut self, _: &syn::Item) {}

    fn visit_pat_ident(&mut self, binding: &syn::PatIdent) {
        self.variables.push((Name::new(&binding.ident), Variable::Unknown));
        visit::visit_pat_ident(self, binding);
    }

    fn visit_block(&mut self, block: &syn::Block) {
        let outer = self.variables.len();
        visit::visit_block(self, block);
        self.variables.truncate(outer);
    }

    fn visit_local(&mut self, local: &syn::Local) {
        let value = local.init.as_ref().map(|init| &*init.expr);
        value.inspect(|value| self.visit_expr(value));
        let varies = value.is_some_and(|value| self.varies(value));
        self.declare(&local.pat, if varies { Variable::Varying } else { Variable::Unknown });
    }

    fn visit_expr(&mut self, expression: &Expr) {
        match expression {
            Expr::Closure(_) => {}
            Expr::MethodCall(call)
                if call.method.to_string().starts_with("wait")
                    && let Expr::Field(field) = &*call.receiver
                    && super::place::member_name(&field.member) == "barrier" =>
            {
                self.barrier(&call.method);
            }
            Expr::Assign(assignment) => {
                visit::visit_expr_assign(self, assignment);
                if let Some(variable) = self.variable(&assignment.left) {
                    *variable = Variable::Unknown;
                }
            }
            Expr::If(branch) => self.under(&branch.cond, |this| {
                this.visit_block(&branch.then_branch);
                branch.else_branch.iter().for_each(|(_, otherwise)| this.visit_expr(otherwise));
            }),
            Expr::Binary(both) if matches!(both.op, BinOp::And(_) | BinOp::Or(_)) => {
                self.under(&both.left, |this| this.visit_expr(&both.right))
            }
            Expr::Match(selection) if selection.arms.len() > 1 => {
                self.under(&selection.expr, |this| {
                    selection.arms.iter().for_each(|arm| this.visit_arm(arm))
                });
            }
            Expr::While(tested) => self.under(&tested.cond, |this| {
                this.open(tested.label.as_ref(), true, |this| this.visit_block(&tested.body))
            }),
            Expr::ForLoop(each) => self.under(&each.expr, |this| {
                this.visit_pat(&each.pat);
                this.open(each.label.as_ref(), true, |this| this.visit_block(&each.body));
            }),
            Expr::Loop(endless) => {
                self.open(endless.label.as_ref(), true, |this| this.visit_block(&endless.body))
            }
            Expr::Block(block) => {
                self.open(block.label.as_ref(), false, |this| this.visit_block(&block.block))
            }
            Expr::Break(exit) => self.jump(exit.label.as_ref(), true),
            Expr::Continue(next) => self.jump(next.label.as_ref(), false),
            Expr::Return(_) if self.depth > 0 => {
                self.some_have_returned = true;
                self.exits.iter_mut().for_each(|exit| exit.is_left = true);
            }
            other => visit::visit_expr(self, other),
        }
    }
}
