//! Literals of structs and of variants.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, Path, Result};

use super::{Translator, place::member_name, scope::is_capitalised};
use crate::tokens::{self, hidden};

/// Whether `path` is `Option`'s `variant`, as far as its names tell.
pub(super) fn is_of_option(path: &Path, variant: &str) -> bool {
    let mut names = path.segments.iter().rev().map(|segment| &segment.ident);
    names.next().is_some_and(|last| last == variant)
        && names.next().is_none_or(|outer| outer == "Option")
}

/// The last name in `path`.
pub(super) fn last_name(path: &Path) -> String {
    path.segments.last().map(|last| tokens::text(&last.ident)).unwrap_or_default()
}

/// Whether `path` names a variant through its enum.
fn is_qualified_variant(path: &Path) -> bool {
    let names: Vec<_> = path.segments.iter().map(|segment| &segment.ident).collect();
    matches!(names[..], [.., outer, last] if is_capitalised(outer) && last != "Output")
}

impl Translator<'_> {
    pub(super) fn struct_literal(&mut self, expression: &mut Expr) -> Result<TokenStream> {
        let Expr::Struct(literal) = expression else { unreachable!("the caller has checked") };
        let fields = literal.fields.iter_mut().map(|field| {
            let before = field.expr.to_token_stream().to_string();
            let value = self.value(&mut field.expr)?;
            if field.expr.to_token_stream().to_string() != before {
                field.colon_token.get_or_insert_default();
            }
            Ok((member_name(&field.member), value))
        });
        let (fields, path) = (fields.collect::<Result<Vec<_>>>()?, literal.path.clone());
        let base = literal.rest.as_mut().map(|base| self.value(base)).transpose()?;
        Ok(self.construction(expression, &path, &fields, base))
    }

    /// The node for a struct or a variant with these fields. rustc confirms that `path` names one,
    /// and that its type has no `Drop`.
    pub(super) fn construction(
        &mut self,
        construction: &mut Expr,
        path: &Path,
        fields: &[(String, TokenStream)],
        base: Option<TokenStream>,
    ) -> TokenStream {
        let (span, slot) = (tokens::unseen(tokens::start(path)), self.tie(construction));
        let private = tokens::private_at(span);
        let adt = self.fact(match is_qualified_variant(path) {
            true => quote_spanned!(span=> #private::enum_type(#private::identity(#slot))),
            false => quote_spanned!(span=> (&&#slot).__adt()),
        });
        if self.is_typed() && !self.is_library() {
            self.iterator_evidence(&slot, span);
            let value = hidden("value");
            let checked = quote!(match #construction { #value => { if let #path { .. } = #value {} #value } });
            *construction = tokens::call_over(construction, "identity", checked);
        }
        let (name, mut sorted) =
            (last_name(path), Vec::from_iter(fields.iter().map(|(name, _)| name)));
        sorted.sort();
        let fields = fields.iter().map(|(name, value)| quote!((#name, #value)));
        let base = base.map_or(quote!(None), |base| quote!(Some(&#base)));
        quote!(Expr::Construct {
            written: &Variant { name: #name, fields: &[#(#sorted),*], discriminant: 0 },
            fields: &[#(#fields),*],
            base: #base,
            adt: #adt,
        })
    }

    /// Records the `Iterator` of the type in `slot`, which generic code could not find.
    pub(super) fn iterator_evidence(&mut self, slot: &TokenStream, span: proc_macro2::Span) {
        let private = tokens::private_at(span);
        self.fact(quote_spanned!(span=> (&&#private::operands(#private::method::Next, #slot, #private::Slot::<()>::NEW)).__recorded()));
    }
}
