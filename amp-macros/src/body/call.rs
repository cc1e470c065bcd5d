//! Calls and closures.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Expr, ExprCall, ExprClosure, ExprPath, Result, Token, punctuated::Punctuated};

use super::{
    Kind, Owner, Translator,
    expression::{NO_HEAP, NO_TEXT, is_of_option},
    method::takes_receiver_name,
    place::{Captured, Use, is_indexed},
    scope::{Meaning, is_capitalised},
};
use crate::tokens::{self, callable_name, hidden, private, private_at, refuse};

const HEAP_TYPES: [&str; 9] =
    ["Arc", "BTreeMap", "BTreeSet", "Box", "HashMap", "HashSet", "Rc", "Vec", "VecDeque"];
const PRIMITIVES: [&str; 15] = [
    "bool", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64",
    "u128", "usize",
];
pub(super) const NO_RECURSION: &str = "a `#[restrict]` function cannot call itself, since a GPU has no stack; write a loop, with a fixed array if it needs a stack";

/// Whether `callee` names a function in a module, rather than a constructor or one of a type.
pub(crate) fn is_free_function(callee: &ExprPath) -> bool {
    let is_type =
        |name: &Ident| is_capitalised(name) || PRIMITIVES.iter().any(|primitive| name == primitive);
    callee.qself.is_none()
        && !callee.path.segments.iter().rev().take(2).any(|segment| is_type(&segment.ident))
}

/// The module of the standard library's function `name`, if kernels can call that.
fn standard_module(name: &Ident) -> Option<&'static str> {
    match name.to_string().as_str() {
        "min" | "max" => Some("cmp"),
        "swap" | "replace" => Some("mem"),
        _ => None,
    }
}

/// How a call names its callee.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Free,
    Associated,
    Method,
}

/// The arguments of a call.
#[derive(Default)]
pub(super) struct Arguments {
    pub(super) trees: Vec<TokenStream>,
    /// Whether one may be an element of a view, which is written back after the call.
    pub(super) lends_element: bool,
}

/// Each closure is reachable as far as its own body goes.
pub(super) fn make_unreachable(body: &mut Expr) {
    let private = private();
    let value = tokens::call_over(body, "identity", quote!(#body));
    *body = Expr::Verbatim(quote!({ #private::diverge(); #value }));
}

/// Ends the guards among the arguments of `call` as it returns.
pub(super) fn end_loans(call: &mut Expr, arguments: &Arguments) {
    if arguments.lends_element {
        let result = hidden("result");
        *call = tokens::call_over(call, "identity", quote!({ let #result = #call; #result }));
    }
}

impl Translator<'_> {
    pub(super) fn arguments(
        &mut self,
        list: &mut Punctuated<Expr, Token![,]>,
        mut arguments: Arguments,
    ) -> Result<Arguments> {
        for argument in list {
            while let Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Group(syn::ExprGroup { expr, .. }) = argument
            {
                *argument = (**expr).clone();
            }
            self.expand_alias(argument);
            arguments.trees.push(match argument {
                Expr::Reference(borrow) if borrow.mutability.is_some() => {
                    self.expand_root(&mut borrow.expr);
                    arguments.lends_element |= is_indexed(&borrow.expr);
                    let place = self.place(&mut borrow.expr, Use::Update)?;
                    quote!(Expr::BorrowMut(&#place))
                }
                other => self.value(other)?,
            });
        }
        Ok(arguments)
    }

    /// In a trait's `impl`, the same name may lead to an inherent method.
    pub(super) fn recurses(&self, callee: &Ident, is_on_self: bool) -> bool {
        let is_own = matches!(
            (&self.kind, is_on_self),
            (Kind::Helper(Owner::Module), false) | (Kind::Helper(Owner::Type | Owner::Trait), true)
        );
        is_own && callee == self.name
    }

    /// Siblings need `Self: Sized`, which the code that a default method runs does not have.
    pub(super) fn skips_siblings_of_self(&self) -> bool {
        !self.fills_slots && matches!(self.kind, Kind::Helper(Owner::Trait))
    }

    /// Takes the callee's definition from what its sibling returns, and leaves the result.
    pub(super) fn resolved(
        &mut self,
        call: &mut Expr,
        name: &Ident,
        form: Form,
        arguments: &Arguments,
    ) -> TokenStream {
        let (slot, private) = (self.slot(), private());
        let callee = self.fact(match name == "default" {
            true => quote!((&&#slot).__default_callee()),
            false => quote!(#private::callee(#slot)),
        });
        *call = tokens::call_over(call, "result", quote!(#slot, #call));
        end_loans(call, arguments);
        let module = standard_module(name).filter(|_| form == Form::Free);
        let text = module.map_or_else(|| tokens::text(name), |module| format!("{module}::{name}"));
        Self::call_node(&text, callee, form == Form::Method, arguments, name)
    }

    fn call_node(
        name: &str,
        callee: usize,
        has_receiver: bool,
        arguments: &Arguments,
        at: &Ident,
    ) -> TokenStream {
        let (trees, position) = (&arguments.trees, tokens::position(at.span()));
        quote!(Expr::Call { name: #name, callee: #callee, has_receiver: #has_receiver, arguments: &[#(#trees),*], position: #position })
    }

    pub(super) fn call(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::Call(call) = expression else { unreachable!("the caller has checked") };
        while let Expr::Group(group) = &*call.func {
            call.func = group.expr.clone();
        }
        match (self.meaning_of(&call.func), &*call.func) {
            (None | Some(Meaning::Item), Expr::Path(path)) => {
                let path = path.clone();
                self.named_call(expression, path)
            }
            _ => self.closure_call(expression),
        }
    }

    fn closure_call(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::Call(ExprCall { func, args, .. }) = expression else {
            unreachable!("the caller has checked")
        };
        let is_captured = self.host_variable(func).is_some();
        let callee =
            if is_captured { self.capture(func, Captured::Kernel) } else { self.value(func)? };
        let arguments = self.arguments(args, Arguments::default())?;
        if is_captured {
            let (span, args) = (tokens::unseen(tokens::start(func)), args.iter());
            let private = private_at(span);
            *expression =
                Expr::Verbatim(quote_spanned!(span=> #private::call_kernel(&#func, (#(#args,)*))));
        }
        end_loans(expression, &arguments);
        let trees = &arguments.trees;
        Ok(quote!(Expr::Apply(&#callee, &[#(#trees),*])))
    }

    fn named_call(&mut self, expression: &mut Expr, mut callee: ExprPath) -> Result<TokenStream> {
        let names: Vec<_> =
            callee.path.segments.iter().map(|segment| segment.ident.clone()).collect();
        let (name, outer) = names.split_last().expect("a path has a segment");
        let parent = outer.last().map(ToString::to_string).unwrap_or_default();
        match parent.as_str() {
            "String" => return refuse(callee, NO_TEXT),
            parent if HEAP_TYPES.contains(&parent) => return refuse(callee, NO_HEAP),
            "" | "self" | "Self"
                if callee.qself.is_none() && self.recurses(name, parent == "Self") =>
            {
                return refuse(callee, NO_RECURSION);
            }
            _ if name == "parallel_for_each" => {
                return refuse(
                    callee,
                    "a kernel cannot launch another; write a loop, or launch both from the host",
                );
            }
            _ => {}
        }
        let Expr::Call(call) = expression else { unreachable!("the caller has checked") };
        if matches!(parent.as_str(), "" | "mem") && name == "size_of" && call.args.is_empty() {
            return Ok(self.constant(expression));
        }
        let arguments = self.arguments(&mut call.args, Arguments::default())?;
        if is_of_option(&callee.path, "Some") {
            *call.func =
                tokens::call_over(&callee, "same", quote!(#callee, ::core::option::Option::Some));
            let value = arguments.trees.first().cloned().unwrap_or_else(super::unit);
            return Ok(quote!(Expr::Some(&#value)));
        }
        if is_capitalised(name) {
            let fields = arguments.trees.iter().enumerate().map(|(position, value)| {
                let name = position.to_string();
                quote!((#name, #value))
            });
            return self.construction(expression, &callee.path, &quote!(&[#(#fields),*], None));
        }
        if parent == "array" && name == "from_fn" {
            return Ok(self.array_from_fn(expression, name, arguments));
        }
        let private = private();
        if parent == "Self" && self.skips_siblings_of_self() {
            end_loans(expression, &arguments);
            return Ok(TokenStream::new());
        }
        let is_free = is_free_function(&callee);
        let last = callee.path.segments.last_mut().expect("a path has a segment");
        *call.func = if parent == "Default" && name == "default" && callee.qself.is_none() {
            let module = private_at(name.span());
            let own = quote_spanned!(name.span()=> #module::default);
            tokens::call_over(&callee, "identity", own)
        } else if !is_free {
            if takes_receiver_name(name) {
                call.args.push(syn::parse_quote!("view"));
            }
            last.ident = callable_name(name);
            Expr::Path(callee)
        } else {
            // The import brings the function's struct if it has one, which then hides the first.
            let (generics, span) = (std::mem::take(&mut last.arguments), name.span());
            let module = private_at(span);
            let mut function = quote_spanned!(span=> <<__Callee as #module::Restricted>::Siblings>::call_restricted #generics);
            let count = arguments.trees.len();
            let mut stand_in = quote!(#private::Function<#count>);
            if generics.is_none() && crate::vector::is_constructor(name, count) {
                let own = quote_spanned!(span=> #module::constructors);
                function = quote_spanned!(span=> #own::confirmed::<__Callee, _, _, _, _>(__Callee, #own::glam::#name, #function));
                stand_in = quote!(#private::constructors::#name);
            }
            if let Some(home) = standard_module(name).filter(|_| count == 2) {
                let (own, home) =
                    (quote_spanned!(span=> #module::standard::#name), Ident::new(home, span));
                function = quote_spanned!(span=> #own::confirmed::<__Callee, _, _, _, _, _>(__Callee #generics, ::core::#home::#name, #function));
                stand_in = quote!(#private::standard::#name::StandIn);
            }
            let import = quote_spanned!(span=> use #callee as __Callee;);
            let imports = quote!({
                #[allow(dead_code)]
                type __Callee = #stand_in;
                {
                    #[allow(unused_imports)]
                    #import
                    #function
                }
            });
            tokens::call_over(&callee, "identity", imports)
        };
        Ok(self.resolved(
            expression,
            name,
            if is_free { Form::Free } else { Form::Associated },
            &arguments,
        ))
    }

    fn array_from_fn(
        &mut self,
        expression: &mut Expr,
        name: &Ident,
        mut arguments: Arguments,
    ) -> TokenStream {
        let Expr::Call(ExprCall { func, .. }) = expression else {
            unreachable!("the caller has checked")
        };
        **func = tokens::call_over(func, "same", quote!(#func, ::core::array::#name));
        // The lowering takes the length from an array of units.
        let (length, unit, private) =
            (self.witness(expression, "length"), super::unit(), private());
        arguments.trees.push(quote!(Expr::Repeat(&#unit, #length)));
        let fact = self.fact(quote!(#private::builtin()));
        Self::call_node("array::from_fn", fact, false, &arguments, name)
    }

    pub(super) fn closure(&mut self, closure: &mut ExprClosure) -> Result<TokenStream> {
        if let Some(mark) = closure.attrs.iter().find(|attribute| crate::kernel::is_mark(attribute))
        {
            return refuse(mark, "a closure inside a kernel needs no `#[kernel]`; remove it");
        }
        if let Some(asyncness) = closure.asyncness {
            return refuse(asyncness, "a kernel cannot be asynchronous");
        }
        let (labels, first_use, outer) =
            (std::mem::take(&mut self.scope.labels), self.scope.uses.len(), self.scope.count());
        let translated = self.scoped(|this| {
            let parameters =
                this.parameters(&closure.inputs.iter().cloned().collect::<Vec<_>>())?;
            Ok::<_, syn::Error>((parameters, this.value(&mut closure.body)?))
        });
        self.scope.labels = labels;
        let (parameters, body) = translated?;
        if self.fills_slots {
            make_unreachable(&mut closure.body);
        }
        let uses = self.scope.uses[first_use..].iter();
        let moved: std::collections::BTreeSet<_> =
            uses.filter(|&&local| local < outer && closure.capture.is_some()).collect();
        Ok(
            quote!(Expr::Closure { parameters: &[#(#parameters),*], moved: &[#(#moved),*], body: &#body }),
        )
    }
}
