//! Resolves `#[cfg]` inside an item, which rustc leaves to a macro.
//!
//! A macro cannot evaluate a condition. So it writes the item twice, once for each answer and under
//! the same attribute, and rustc expands only the copy that holds.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{
    Attribute, Expr, Item, Stmt,
    punctuated::Punctuated,
    visit_mut::{self, VisitMut},
};

use crate::tokens;

/// The two copies of `item`, which has the attribute `mark`, if there is a condition inside it.
pub(crate) fn split_on_cfg(mark: &str, item: &Item) -> Option<TokenStream> {
    if !tokens::mentions(item.to_token_stream(), &["cfg"]) {
        return None;
    }
    let (mut holding, mut failing) = (item.clone(), item.clone());
    let mut resolver = Resolver { condition: None, holds: true };
    resolver.visit_item_mut(&mut holding);
    let condition = resolver.condition.clone()?;
    Resolver { holds: false, ..resolver }.visit_item_mut(&mut failing);
    let (library, mark) = (tokens::library(Span::call_site()), Ident::new(mark, Span::call_site()));
    Some(quote! {
        #[cfg(#condition)] #[#library::#mark] #holding
        #[cfg(not(#condition))] #[#library::#mark] #failing
    })
}

struct Resolver {
    /// The first one met.
    condition: Option<TokenStream>,
    holds: bool,
}

/// The attributes of an expression, which syn keeps in each kind apart.
fn attributes(expression: &mut Expr) -> Option<&mut Vec<Attribute>> {
    macro_rules! of {
        ($($kind:ident)*) => {
            match expression {
                $(Expr::$kind(inner) => Some(&mut inner.attrs),)*
                _ => None,
            }
        };
    }
    match expression {
        // An attribute before `a = b` belongs to `a`.
        Expr::Assign(syn::ExprAssign { attrs, left, .. })
        | Expr::Binary(syn::ExprBinary { attrs, left, .. }) => {
            if attrs.is_empty() {
                attributes(left)
            } else {
                Some(attrs)
            }
        }
        _ => {
            of!(Array Block Break Call Cast Closure Continue Field ForLoop If Index Lit Loop Macro Match MethodCall Paren Path Reference Repeat Return Struct Try Tuple Unary While)
        }
    }
}

impl Resolver {
    /// Whether what has these attributes stays. It then loses the condition.
    fn keeps(&mut self, attributes: Option<&mut Vec<Attribute>>) -> bool {
        let Some(attributes) = attributes else { return true };
        let count = attributes.len();
        attributes.retain(|attribute| match attribute.meta.require_list() {
            Ok(list) if list.path.is_ident("cfg") => {
                self.condition.get_or_insert_with(|| list.tokens.clone()).to_string()
                    != list.tokens.to_string()
            }
            _ => true,
        });
        self.holds || attributes.len() == count
    }

    fn filter<T, P: Default>(
        &mut self,
        list: &mut Punctuated<T, P>,
        own: fn(&mut T) -> Option<&mut Vec<Attribute>>,
    ) {
        let keeps: Vec<_> = list.iter_mut().map(|part| self.keeps(own(part))).collect();
        if keeps.contains(&false) {
            let kept = std::mem::take(list).into_iter().zip(keeps).filter(|(_, keeps)| *keeps);
            list.extend(kept.map(|(part, _)| part));
        }
    }
}

impl VisitMut for Resolver {
    fn visit_block_mut(&mut self, block: &mut syn::Block) {
        block.stmts.retain_mut(|statement| match statement {
            Stmt::Local(local) => self.keeps(Some(&mut local.attrs)),
            Stmt::Macro(call) => self.keeps(Some(&mut call.attrs)),
            Stmt::Expr(expression, _) => self.keeps(attributes(expression)),
            Stmt::Item(_) => true,
        });
        visit_mut::visit_block_mut(self, block);
    }

    fn visit_expr_mut(&mut self, expression: &mut Expr) {
        match expression {
            Expr::Array(syn::ExprArray { elems, .. })
            | Expr::Tuple(syn::ExprTuple { elems, .. })
            | Expr::Call(syn::ExprCall { args: elems, .. })
            | Expr::MethodCall(syn::ExprMethodCall { args: elems, .. }) => {
                self.filter(elems, attributes)
            }
            Expr::Struct(literal) => {
                self.filter(&mut literal.fields, |field| Some(&mut field.attrs))
            }
            Expr::Match(selection) => {
                selection.arms.retain_mut(|arm| self.keeps(Some(&mut arm.attrs)))
            }
            _ => {}
        }
        visit_mut::visit_expr_mut(self, expression);
    }

    fn visit_pat_struct_mut(&mut self, pattern: &mut syn::PatStruct) {
        self.filter(&mut pattern.fields, |field| Some(&mut field.attrs));
        visit_mut::visit_pat_struct_mut(self, pattern);
    }

    fn visit_signature_mut(&mut self, signature: &mut syn::Signature) {
        self.filter(&mut signature.inputs, |input| match input {
            syn::FnArg::Typed(typed) => Some(&mut typed.attrs),
            syn::FnArg::Receiver(_) => None,
        });
    }

    fn visit_fields_mut(&mut self, fields: &mut syn::Fields) {
        if let syn::Fields::Named(syn::FieldsNamed { named: list, .. })
        | syn::Fields::Unnamed(syn::FieldsUnnamed { unnamed: list, .. }) = fields
        {
            self.filter(list, |field| Some(&mut field.attrs));
        }
    }

    fn visit_item_enum_mut(&mut self, item: &mut syn::ItemEnum) {
        self.filter(&mut item.variants, |variant| Some(&mut variant.attrs));
        visit_mut::visit_item_enum_mut(self, item);
    }
}
