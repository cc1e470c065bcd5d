//! What the printers share.

use std::fmt::{self, Debug, Display, Formatter};

/// Deeper bodies are indented no further, so that the text stays in proportion to the kernel.
const MAX_INDENT: usize = 40;

pub(crate) struct Indent(pub(crate) usize);

impl Display for Indent {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{:1$}", "", 4 * self.0.min(MAX_INDENT))
    }
}

pub(crate) fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    Vec::from_iter(items.into_iter().map(|item| item.to_string())).join(", ")
}

/// The name of an enum's variant, as `load_vector` for `LoadVector`.
pub(crate) fn keyword(variant: impl Debug) -> String {
    let name = format!("{variant:?}");
    let letters = name.chars().take_while(char::is_ascii_alphanumeric).enumerate();
    let spell = |(position, letter): (_, char)| {
        (position > 0 && letter.is_uppercase())
            .then_some('_')
            .into_iter()
            .chain(letter.to_lowercase())
    };
    letters.flat_map(spell).collect()
}
