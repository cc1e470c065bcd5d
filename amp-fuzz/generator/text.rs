//! One text stands for both forms of a program.

/// Text that differs between the kernel and plain Rust. Neither part may hold another such.
pub(crate) fn either(kernel: &str, plain: &str) -> String {
    format!("«{kernel}¦{plain}»")
}

pub(crate) fn as_kernel(text: &str) -> String {
    keep(text, 0)
}

pub(crate) fn as_plain(text: &str) -> String {
    let text = [("cells[k]", "(*cell)"), ("pixels[k]", "(*pixel)"), ("halves[k]", "(*half)")]
        .iter()
        .fold(keep(text, 1), |text, (element, own)| text.replace(element, own));
    text.replace("#[restrict]\n", "").replace(", Element)]", ")]")
}

fn keep(text: &str, side: usize) -> String {
    let parts = text.split(['«', '¦', '»']).enumerate();
    parts.filter(|(k, _)| k % 3 == 0 || k % 3 == side + 1).map(|(_, part)| part).collect()
}
