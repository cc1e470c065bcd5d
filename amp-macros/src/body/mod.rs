//! Translates the body of a kernel or helper.
//!
//! Each method takes a node, rewrites it in place, and returns the node of the syntax tree for it. A
//! body is translated twice, in the two [`Pass`]es.

mod alias;
mod assignment;
mod barriers;
mod call;
mod capture;
mod constant;
mod construct;
mod control;
mod expression;
mod items;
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
use capture::Capture;
pub(crate) use capture::CapturedPlace;
pub(crate) use scope::Name;
use scope::Scope;

/// Which copy of a body is being made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pass {
    /// The one that `ref` and the host run. It differs from the user's code in that it can index
    /// views, and reports faults as a launch does.
    Running,
    /// The one that only rustc reads. It calls each function's *shim*, whose type names the
    /// function's definition, and passes values through identity functions that tie their types to
    /// slots. The facts of the tree come from those slots. It is unreachable, so the borrow checker
    /// ignores it. It has the spans of the other, so rustc reports an error in both once.
    Typed,
}

/// What is being translated.
#[derive(Clone, Copy)]
pub(crate) enum Kind<'a> {
    Kernel(HostScope<'a>),
    /// A function.
    Helper(Owner),
}

/// What is around a kernel.
#[derive(Clone, Copy)]
pub(crate) struct HostScope<'a> {
    pub(crate) variables: &'a [Name],
    /// Names that a macro may have declared.
    pub(crate) in_macros: &'a [Name],
    /// Whether it is launched where it stands, and so can write to the slices that it captures.
    pub(crate) is_launched: bool,
}

/// What a function is declared in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Owner {
    Module,
    Type,
    Trait,
    TraitImpl,
    /// amp's own library, which has no running copy.
    Library,
}

pub(crate) struct Translator<'a> {
    name: &'a Ident,
    kind: Kind<'a>,
    pass: Pass,
    /// Whether a receiver may be unsized, which no shim takes.
    pub(crate) has_unsized: bool,
    tracks_caller: bool,
    scope: Scope,
    slots: Vec<Ident>,
    facts: Vec<TokenStream>,
    /// What the running copy has used of the host's variables.
    captured: Vec<CapturedPlace>,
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
    /// The statements that go before the running copy.
    pub(crate) imports: TokenStream,
    /// Those that go before the typed one, after the `imports`.
    pub(crate) slots: TokenStream,
    pub(crate) captured: Vec<CapturedPlace>,
    /// The expression for its `Definition`, which goes after it.
    pub(crate) definition: TokenStream,
    /// The statements that hand its captures to `hidden("arguments")`.
    pub(crate) collect: TokenStream,
}

impl<'a> Translator<'a> {
    pub(crate) fn new(name: &'a Ident, kind: Kind<'a>, pass: Pass) -> Self {
        let (scope, slots, facts, captured, captures, notes) = Default::default();
        Self {
            name,
            kind,
            pass,
            has_unsized: matches!(kind, Kind::Helper(Owner::Trait)),
            tracks_caller: false,
            scope,
            slots,
            facts,
            captured,
            captures,
            notes,
            declaring: None,
            promotes_root: false,
            counter: 0,
        }
    }

    /// The typed pass takes what the running one has `captured`.
    pub(crate) fn kernel(
        mut self,
        start: Span,
        parameters: &[Pat],
        body: &mut Expr,
        captured: Vec<CapturedPlace>,
    ) -> Result<Translation> {
        self.captured = captured;
        if self.is_typed() {
            barriers::check(parameters, body)?;
        }
        let parameters = self.parameters(parameters)?;
        let tree = self.value(body)?;
        if self.is_typed() {
            call::make_unreachable(body);
        }
        Ok(self.finish(start, &parameters, &[], &tree))
    }

    /// `types` are the expressions for the names of the parameters' types.
    pub(crate) fn helper(
        mut self,
        tracks_caller: bool,
        parameters: &[Pat],
        types: &[TokenStream],
        body: &mut Block,
    ) -> Result<Translation> {
        self.tracks_caller = tracks_caller;
        if self.is_typed() && !self.is_library() {
            barriers::check(parameters, &syn::parse_quote!(#body))?;
        }
        let parameters = self.parameters(parameters)?;
        let (start, body) = (self.name.span(), self.block(body)?);
        Ok(self.finish(start, &parameters, types, &body))
    }

    fn is_typed(&self) -> bool {
        self.pass == Pass::Typed
    }

    fn is_library(&self) -> bool {
        matches!(self.kind, Kind::Helper(Owner::Library))
    }

    fn finish(
        self,
        start: Span,
        parameters: &[TokenStream],
        types: &[TokenStream],
        body: &TokenStream,
    ) -> Translation {
        let Self { slots, facts, notes, captures, captured, tracks_caller, .. } = self;
        let (private, name, locals) = (private(), tokens::text(self.name), self.scope.count());
        let (file, position) = (start.unwrap().file(), tokens::position(start));
        let names = captures.iter().map(|Capture { text, fact, .. }| quote!((#text, #fact)));
        let function = quote! {{
            #[allow(unused_imports)]
            use #private::tree::*;
            static FUNCTION: Function = Function {
                name: #name,
                file: #file,
                position: #position,
                tracks_caller: #tracks_caller,
                parameters: &[#(#parameters),*],
                captures: &[#(#names),*],
                locals: #locals,
                body: #body,
            };
            &FUNCTION
        }};
        Translation {
            imports: quote!(#[allow(unused_imports)] use #private::methods::*;),
            slots: quote!(#(let #slots = #private::Slot::NEW;)* #(#notes)*),
            captured,
            definition: quote!(#private::definition(#function, &[#(#types),*], [#(#facts),*])),
            collect: capture::collect_all(&captures),
        }
    }

    fn number(&mut self) -> usize {
        self.counter += 1;
        self.counter
    }

    /// A new slot, as an expression.
    fn slot(&mut self) -> TokenStream {
        if !self.is_typed() {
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

    /// Ties a new slot to the type of `expression`.
    fn tie(&mut self, expression: &mut Expr) -> TokenStream {
        let slot = self.slot();
        if self.is_typed() {
            *expression = tokens::call_over(expression, "of", quote!(#slot, #expression));
        }
        slot
    }

    /// The fact that `describe` makes of the type of `expression`.
    fn witness(&mut self, expression: &mut Expr, describe: &str) -> usize {
        let (source, slot) = (tokens::start(expression), self.tie(expression));
        self.fact(described(describe, &slot, source))
    }
}

/// The fact that `describe` makes of `slot`. An error about the slot's type points at `source`.
fn described(describe: &str, slot: &TokenStream, source: Span) -> Expr {
    let span = tokens::unseen(source);
    let (private, describe) = (tokens::private_at(span), Ident::new(describe, span));
    Expr::Verbatim(quote::quote_spanned!(span=> #private::#describe(#private::identity(#slot))))
}

fn unit() -> TokenStream {
    quote!(Expr::Tuple(&[]))
}
