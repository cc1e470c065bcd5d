//! `#[kernel]`: finds the kernels in host code.

mod closure;

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{
    Attribute, Block, Error, Expr, Item, Macro, Signature, Token, parse_quote,
    punctuated::Punctuated,
    visit_mut::{self, VisitMut},
};

use crate::{
    body::{HostScope, Name},
    tokens::{self, hidden, private},
};

fn is_mark(attribute: &Attribute) -> bool {
    tokens::is_attribute(attribute, "kernel")
}

pub(crate) fn expand(mut item: Item) -> TokenStream {
    match &mut item {
        Item::Fn(function) => {
            host_function(&mut function.attrs, &function.sig, &mut function.block)
        }
        Item::Impl(methods) => {
            for item in &mut methods.items {
                if let syn::ImplItem::Fn(method) = item {
                    method.attrs.retain(|attribute| !is_mark(attribute));
                    host_function(&mut method.attrs, &method.sig, &mut method.block);
                }
            }
        }
        _ => {
            let message =
                "`#[kernel]` goes on the function that holds the closures, or on its `impl`";
            let error = Error::new(proc_macro2::Span::call_site(), message).into_compile_error();
            return quote!(#error #item);
        }
    }
    item.into_token_stream()
}

fn host_function(attributes: &mut Vec<Attribute>, signature: &Signature, body: &mut Block) {
    let mut host = Host {
        name: signature.ident.clone(),
        variables: Vec::new(),
        in_macros: Vec::new(),
        errors: Vec::new(),
    };
    host.visit_signature_mut(&mut signature.clone());
    host.visit_block_mut(body);
    if !host.errors.is_empty() {
        // Without the body, one mistake gives one error.
        let errors = host.errors.into_iter().map(Error::into_compile_error);
        *body = parse_quote!({ #({ #errors })* });
        attributes.push(parse_quote!(#[allow(unused)]));
    }
}

/// Walks host code, keeping track of its variables, which tell a captured closure from a function.
struct Host {
    name: Ident,
    variables: Vec<Name>,
    /// The names that the macros so far may have declared as variables.
    in_macros: Vec<Name>,
    errors: Vec<Error>,
}

/// The closure that `argument` is or refers to.
fn closure_in(argument: &mut Expr) -> Option<&mut Expr> {
    match argument {
        Expr::Closure(_) => Some(argument),
        Expr::Reference(syn::ExprReference { expr, .. })
        | Expr::Paren(syn::ExprParen { expr, .. })
        | Expr::Group(syn::ExprGroup { expr, .. }) => closure_in(expr),
        _ => None,
    }
}

fn arguments(call: &mut Expr) -> Option<(Option<Ident>, &mut Punctuated<Expr, Token![,]>)> {
    match call {
        Expr::MethodCall(call) => Some((Some(call.method.clone()), &mut call.args)),
        Expr::Call(call) => match &*call.func {
            Expr::Path(path) => {
                Some((path.path.segments.last().map(|last| last.ident.clone()), &mut call.args))
            }
            _ => Some((None, &mut call.args)),
        },
        _ => None,
    }
}

impl Host {
    fn scoped(&mut self, visit: impl FnOnce(&mut Self)) {
        let outer = self.variables.len();
        visit(self);
        self.variables.truncate(outer);
    }

    /// In such a pattern, a capitalised name is a variant or a constant.
    fn refutable(&mut self, pattern: &mut syn::Pat) {
        let outer = self.variables.len();
        self.visit_pat_mut(pattern);
        let declared = self.variables.split_off(outer);
        self.variables.extend(declared.into_iter().filter(|name| !name.is_capitalised()));
    }

    /// Replaces a closure by a kernel whose signature is in the slot `signature`. One that `is_launched`
    /// at once may borrow its captures mutably.
    fn kernel(&mut self, expression: &mut Expr, signature: &TokenStream, is_launched: bool) {
        let Expr::Closure(source) = expression else { unreachable!("the caller has checked") };
        let scope =
            HostScope { variables: &self.variables, in_macros: &self.in_macros, is_launched };
        match closure::expand(&self.name, scope, source, signature) {
            Ok(kernel) => *expression = kernel,
            Err(error) => {
                self.errors.push(error);
                *expression = Expr::Verbatim(TokenStream::new());
            }
        }
    }

    /// Rewrites `parallel_for_each(domain, closure)`, so that the domain gives the closure its type.
    fn launch(&mut self, call: &mut Expr) -> Option<()> {
        let (_, list) = arguments(call)
            .filter(|(name, _)| name.as_ref().is_some_and(|name| name == "parallel_for_each"))?;
        let (private, slot, domain) = (private(), hidden("domain"), list.len().checked_sub(2)?);
        // Over the domain, so that rustc reports a wrong one once.
        let over = |function, inside| {
            tokens::call_over(&list[domain], function, inside).into_token_stream()
        };
        let signature = over("signature_for", over("identity", quote!(#slot)));
        self.kernel(closure_in(&mut list[domain + 1])?, &signature, true);
        visit_mut::visit_expr_mut(self, call);
        let domain = &mut arguments(call)?.1[domain];
        *domain = tokens::call_over(domain, "of", quote!(#slot, #domain));
        *call = tokens::call_over(
            call,
            "identity",
            quote!(match #private::Slot::NEW { #slot => #call }),
        );
        Some(())
    }

    /// Rewrites another call with a marked closure that lacks types. rustc infers those only for a
    /// bare closure, so a copy of the call that never runs finds the signature first.
    fn call_with_kernel(&mut self, call: &mut Expr) -> Option<()> {
        let (private, mut slots, mut stand_ins) = (private(), Vec::new(), Vec::new());
        for (position, argument) in arguments(call)?.1.iter_mut().enumerate() {
            let mut stand_in = argument.clone();
            if let Some(kernel) = closure_in(argument)
                && let Expr::Closure(source) = kernel
                && source.attrs.iter().any(is_mark)
                && source.inputs.iter().any(|input| !matches!(input, syn::Pat::Type(_)))
            {
                let (slot, signature) =
                    (hidden(&format!("signature_{position}")), closure::signature(source));
                self.kernel(kernel, &quote!(#slot), false);
                *closure_in(&mut stand_in)? = parse_quote!(#private::stand_in(#slot));
                slots.push(quote!(let #slot = #signature;));
                stand_ins.push((position, stand_in));
            }
        }
        slots.first()?;
        visit_mut::visit_expr_mut(self, call);
        let mut copy = call.clone();
        for (position, stand_in) in stand_ins {
            arguments(&mut copy)?.1[position] = stand_in;
        }
        let no_lints = tokens::no_lints();
        let both = quote!({
            #(#slots)*
            match true {
                #no_lints
                false => { #private::diverge(); #copy }
                true => #call,
            }
        });
        *call = tokens::call_over(call, "identity", both);
        Some(())
    }
}

impl VisitMut for Host {
    fn visit_item_mut(&mut self, item: &mut Item) {
        match item {
            Item::Fn(inner)
                if !inner.attrs.iter().any(is_mark)
                    && mentions_kernel(inner.block.to_token_stream()) =>
            {
                host_function(&mut inner.attrs, &inner.sig, &mut inner.block);
            }
            _ => {}
        }
    }

    fn visit_pat_ident_mut(&mut self, binding: &mut syn::PatIdent) {
        self.variables.push(Name::new(&binding.ident));
        visit_mut::visit_pat_ident_mut(self, binding);
    }

    fn visit_receiver_mut(&mut self, receiver: &mut syn::Receiver) {
        self.variables.push(Name::new(&receiver.self_token.into()));
    }

    fn visit_block_mut(&mut self, block: &mut Block) {
        self.scoped(|this| visit_mut::visit_block_mut(this, block));
    }

    fn visit_arm_mut(&mut self, arm: &mut syn::Arm) {
        self.scoped(|this| {
            this.refutable(&mut arm.pat);
            this.visit_expr_mut(&mut arm.body);
        });
    }

    fn visit_expr_let_mut(&mut self, test: &mut syn::ExprLet) {
        self.visit_expr_mut(&mut test.expr);
        self.refutable(&mut test.pat);
    }

    fn visit_local_mut(&mut self, local: &mut syn::Local) {
        local.init.iter_mut().for_each(|init| self.visit_local_init_mut(init));
        self.visit_pat_mut(&mut local.pat);
    }

    fn visit_expr_mut(&mut self, expression: &mut Expr) {
        match expression {
            Expr::Closure(source) if source.attrs.iter().any(is_mark) => {
                let signature = closure::signature(source);
                self.kernel(expression, &signature, false);
            }
            // rustc ignores invisible delimiters; without them syn adds real ones if need be.
            Expr::Group(group) => {
                *expression = (*group.expr).clone();
                self.visit_expr_mut(expression);
            }
            Expr::Closure(_) | Expr::If(_) | Expr::While(_) | Expr::ForLoop(_) => {
                self.scoped(|this| visit_mut::visit_expr_mut(this, expression));
            }
            _ => {
                if self.launch(expression).or_else(|| self.call_with_kernel(expression)).is_none() {
                    visit_mut::visit_expr_mut(self, expression);
                }
            }
        }
    }

    /// Looks inside a macro call whose arguments are expressions or statements.
    fn visit_macro_mut(&mut self, mac: &mut Macro) {
        if !mentions_kernel(mac.tokens.clone()) {
            if !mac
                .path
                .segments
                .last()
                .is_some_and(|last| crate::names::is_standard_macro(&last.ident))
            {
                possible_variables(mac.tokens.clone(), &mut self.in_macros);
            }
            return;
        }
        if let Ok(mut statements) = mac.parse_body_with(Block::parse_within) {
            self.scoped(|this| {
                statements.iter_mut().for_each(|statement| this.visit_stmt_mut(statement))
            });
            mac.tokens = quote!(#(#statements)*);
            return;
        }
        // Each run of tokens up to a comma that is an expression, as in `matches!` or `assert_eq!`.
        let parse = |input: syn::parse::ParseStream<'_>| {
            let mut output = TokenStream::new();
            while !input.is_empty() {
                let ahead = input.fork();
                match ahead.parse::<Expr>() {
                    Ok(mut argument) if mentions_kernel(argument.to_token_stream()) => {
                        syn::parse::discouraged::Speculative::advance_to(input, &ahead);
                        self.visit_expr_mut(&mut argument);
                        argument.to_tokens(&mut output);
                    }
                    _ => input.parse::<proc_macro2::TokenTree>()?.to_tokens(&mut output),
                }
            }
            Ok(output)
        };
        if let Ok(tokens) = mac.parse_body_with(parse) {
            mac.tokens = tokens;
        }
    }
}

fn mentions_kernel(tokens: TokenStream) -> bool {
    tokens::mentions(tokens, &["parallel_for_each", "kernel"])
}

/// The names in `tokens` that do not name a function, a macro or a module.
fn possible_variables(tokens: TokenStream, names: &mut Vec<Name>) {
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        match (token, tokens.peek()) {
            (TokenTree::Ident(_), Some(TokenTree::Group(next)))
                if next.delimiter() == Delimiter::Parenthesis => {}
            (TokenTree::Ident(name), _) => {
                names.extend(Some(Name::new(&name)).filter(|own| !own.is_capitalised()))
            }
            (TokenTree::Group(group), _) => possible_variables(group.stream(), names),
            _ => {}
        }
    }
}
