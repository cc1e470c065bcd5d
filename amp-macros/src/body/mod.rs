//! Translates the body of a kernel or helper.
//!
//! Each method takes a node, rewrites it in place, and returns the node of the syntax tree for it.
//! The rewritten code is what `ref` and the host run, and means what the user wrote. It differs in
//! that it can index views, calls the siblings that `#[restrict]` makes, and passes values through
//! identity functions that tie their types to slots. The facts of the tree come from those slots.
//!
//! A slot that outlived a borrow in its type would upset the borrow checker, and slots would crowd
//! a debugger's list of variables. So a body is translated twice. The copy that runs makes a new
//! slot at each use. The copy that fills the lasting ones is unreachable, which the borrow checker
//! ignores. The two have the same shape and spans, so rustc reports an error in both once.

mod alias;
mod assignment;
mod barriers;
mod call;
mod constant;
mod control;
mod expression;
mod macros;
mod message;
mod method;
mod operator;
mod pattern;
mod place;
mod scope;

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{Block, Expr, Pat, Result};

use crate::tokens::{self, hidden, private};
pub(crate) use call::is_free_function;
pub(crate) use method::takes_receiver_name;
pub(crate) use scope::Name;
use scope::Scope;

/// What is being translated.
pub(crate) enum Kind<'a> {
    /// A closure, with the host's variables that are in scope.
    Kernel(&'a [Name]),
    /// A function.
    Helper(Owner),
}

/// What a function is declared in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owner {
    Module,
    Type,
    Trait,
    TraitImpl,
}

/// How a function takes `self`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Receiver {
    Copied,
    Mutated,
    Other,
}

/// A place that a kernel takes from the host.
struct Capture {
    root: Name,
    text: String,
    fact: usize,
    /// Hands it to the launch.
    collect: TokenStream,
}

pub(crate) struct Translator<'a> {
    name: &'a Ident,
    kind: Kind<'a>,
    /// Whether this is the copy that never runs.
    fills_slots: bool,
    tracks_caller: bool,
    scope: Scope,
    slots: Vec<Ident>,
    facts: Vec<TokenStream>,
    captures: Vec<Capture>,
    /// Statements that go before the one being translated.
    notes: Vec<TokenStream>,
    /// The variable of the latest `let`, which names any tile memory that it holds.
    declaring: Option<String>,
    /// Whether the root of the place being translated is a constant that is borrowed.
    promotes_root: bool,
    /// Numbers the labels and the temporaries.
    counter: usize,
}

/// What goes with a translated body.
pub(crate) struct Translation {
    /// The statements that go before it.
    pub(crate) prelude: TokenStream,
    /// The expression for its `Definition`, which goes after it.
    pub(crate) definition: TokenStream,
    /// The statements that hand its captures to `hidden("arguments")`.
    pub(crate) collect: TokenStream,
}

impl<'a> Translator<'a> {
    pub(crate) fn new(name: &'a Ident, kind: Kind<'a>, fills_slots: bool) -> Self {
        let (scope, slots, facts, captures, notes) = Default::default();
        Self {
            name,
            kind,
            fills_slots,
            tracks_caller: false,
            scope,
            slots,
            facts,
            captures,
            notes,
            declaring: None,
            promotes_root: false,
            counter: 0,
        }
    }

    pub(crate) fn kernel(
        mut self,
        start: Span,
        parameters: &[Pat],
        body: &mut Expr,
    ) -> Result<Translation> {
        if self.fills_slots {
            barriers::check(parameters, body)?;
        }
        let parameters = self.parameters(parameters)?;
        let tree = self.value(body)?;
        if self.fills_slots {
            call::make_unreachable(body);
        }
        Ok(self.finish(start, Receiver::Other, &parameters, &tree))
    }

    pub(crate) fn helper(
        mut self,
        receiver: Receiver,
        tracks_caller: bool,
        parameters: &[Pat],
        body: &mut Block,
    ) -> Result<Translation> {
        self.tracks_caller = tracks_caller;
        if self.fills_slots {
            barriers::check(parameters, &syn::parse_quote!(#body))?;
        }
        let parameters = self.parameters(parameters)?;
        let (start, body) = (self.name.span(), self.block(body)?);
        Ok(self.finish(start, receiver, &parameters, &body))
    }

    fn finish(
        self,
        start: Span,
        receiver: Receiver,
        parameters: &[TokenStream],
        body: &TokenStream,
    ) -> Translation {
        let Self { slots, facts, notes, captures, tracks_caller, .. } = self;
        let (private, name, locals) = (private(), tokens::text(self.name), self.scope.count());
        let (file, position) = (start.unwrap().file(), tokens::position(start));
        let (mutates, copies) = (receiver == Receiver::Mutated, receiver == Receiver::Copied);
        let names = captures.iter().map(|Capture { text, fact, .. }| quote!((#text, #fact)));
        let function = quote! {{
            #[allow(unused_imports)]
            use #private::tree::*;
            static FUNCTION: Function = Function {
                name: #name,
                file: #file,
                position: #position,
                mutates_receiver: #mutates,
                copies_receiver: #copies,
                tracks_caller: #tracks_caller,
                parameters: &[#(#parameters),*],
                captures: &[#(#names),*],
                locals: #locals,
                body: #body,
            };
            &FUNCTION
        }};
        Translation {
            prelude: quote! {
                #[allow(unused_imports)]
                use #private::methods::*;
                #(let #slots = #private::Slot::NEW;)*
                #(#notes)*
            },
            definition: quote! {
                #private::Definition { function: #function, facts: ::std::vec![#(#facts),*] }
            },
            collect: captures.into_iter().map(|capture| capture.collect).collect(),
        }
    }

    fn number(&mut self) -> usize {
        self.counter += 1;
        self.counter
    }

    /// A new slot, as an expression.
    fn slot(&mut self) -> TokenStream {
        if !self.fills_slots {
            let private = private();
            return quote!(#private::Slot::NEW);
        }
        let slot = hidden(&self.slots.len().to_string());
        self.slots.push(slot.clone());
        quote!(#slot)
    }

    fn fact(&mut self, fact: impl quote::ToTokens) -> usize {
        self.facts.push(fact.into_token_stream());
        self.facts.len() - 1
    }

    /// Ties a slot to the type of `expression`, and gives the fact that `describe` makes of it.
    fn witness(&mut self, expression: &mut Expr, describe: &str) -> usize {
        let slot = self.slot();
        let fact = self.fact(described(describe, &slot, expression));
        *expression = tokens::call_over(expression, "of", quote!(#slot, #expression));
        fact
    }
}

/// The fact that `describe` makes of `slot`. An error about the slot's type points at `source`.
fn described(describe: &str, slot: &TokenStream, source: &impl quote::ToTokens) -> Expr {
    let span = tokens::unseen(tokens::start(source));
    let (private, describe) = (tokens::private_at(span), Ident::new(describe, span));
    Expr::Verbatim(quote::quote_spanned!(span=> #private::#describe(#private::identity(#slot))))
}

fn unit() -> TokenStream {
    quote!(Expr::Tuple(&[]))
}
