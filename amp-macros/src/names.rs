//! The names of the standard library that generated code must treat apart. A macro cannot resolve a
//! name, so rustc confirms each guess that is made from one.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

const PRIMITIVES: &str = "bool char f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize";

/// The methods of numbers that a trait of the user's may have too. Rust prefers the number's own.
const NUMBER_METHODS: &str = "abs abs_diff acos acosh asin asinh atan atan2 atanh cbrt ceil checked_add \
    checked_div checked_mul checked_sub clamp copysign cos cosh count_ones count_zeros div_ceil div_euclid \
    exp exp2 exp_m1 floor fract hypot ilog ilog10 ilog2 is_finite is_infinite is_multiple_of is_nan \
    is_negative is_normal is_positive is_power_of_two is_sign_negative is_sign_positive isqrt leading_ones \
    leading_zeros ln ln_1p log log10 log2 max midpoint min mul_add next_down next_multiple_of \
    next_power_of_two next_up pow powf powi recip rem_euclid reverse_bits rotate_left rotate_right round \
    round_ties_even saturating_add saturating_mul saturating_sub signum sin sin_cos sinh sqrt swap_bytes tan \
    tanh to_be_bytes to_bits to_degrees to_le_bytes to_radians trailing_ones trailing_zeros trunc \
    unsigned_abs wrapping_add wrapping_mul wrapping_neg wrapping_shl wrapping_shr wrapping_sub";

/// The methods that mean something else in a kernel than on the host, so that `ref` runs their shims.
const RUNS_SHIM: &str = "expect get sort_unstable sort_unstable_by sort_unstable_by_key unwrap";

/// The traits whose methods a kernel can call by a path, as in `Default::default()`.
const TRAITS: &str =
    "AsMut AsRef Clone Default From Into IntoIterator Iterator Ord PartialOrd TryFrom TryInto";

fn is_in(list: &str, name: &Ident) -> bool {
    let name = name.to_string();
    list.split(' ').any(|word| word == name)
}

pub(crate) fn is_primitive(name: &Ident) -> bool {
    is_in(PRIMITIVES, name)
}

pub(crate) fn is_number_method(name: &Ident) -> bool {
    is_in(NUMBER_METHODS, name)
}

pub(crate) fn runs_shim(method: &Ident) -> bool {
    is_in(RUNS_SHIM, method)
}

/// Whether it is a method of slices that borrows them mutably.
pub(crate) fn lends_elements(method: &Ident) -> bool {
    is_in("as_mut_slice chunks_exact_mut chunks_mut get_mut iter_mut split_at_mut", method)
}

/// Whether it is a macro that declares no variable.
pub(crate) fn is_standard_macro(name: &Ident) -> bool {
    is_in(
        "assert assert_eq assert_ne dbg eprintln format matches panic print println vec write writeln",
        name,
    )
}

pub(crate) fn is_standard_trait(name: &Ident) -> bool {
    is_in(TRAITS, name)
}

const OPERATORS: &str = "Add Sub Mul Div Rem BitAnd BitOr BitXor Shl Shr";

/// For a trait of the standard library, each method that kernels use, with its name in `Method`.
pub(crate) fn standard_methods(name: &Ident) -> Option<Vec<(String, String)>> {
    let text = name.to_string();
    let own = |method: &str| vec![(method.to_owned(), text.clone())];
    let several = |methods: &[(&str, &str)]| {
        methods.iter().map(|&(a, b)| (a.to_owned(), b.to_owned())).collect()
    };
    let base = text.strip_suffix("Assign").unwrap_or(&text);
    Some(match text.as_str() {
        _ if OPERATORS.split(' ').any(|operator| operator == base) => {
            own(&(base.to_lowercase() + if base == text { "" } else { "_assign" }))
        }
        "Clone" | "Default" | "Deref" | "From" | "Index" | "Neg" | "Not" | "Product" | "Sum" => {
            own(&text.to_lowercase())
        }
        "AsMut" => own("as_mut"),
        "AsRef" => own("as_ref"),
        "DerefMut" => own("deref_mut"),
        "IndexMut" => own("index_mut"),
        "IntoIterator" => own("into_iter"),
        "Ord" => own("cmp"),
        "PartialEq" => own("eq"),
        "PartialOrd" => own("partial_cmp"),
        "TryFrom" => own("try_from"),
        "Into" => several(&[("into", "From")]),
        "Iterator" => several(&[("next", "Next"), ("nth", "Nth"), ("size_hint", "SizeHint")]),
        "DoubleEndedIterator" => several(&[("next_back", "NextBack")]),
        "ExactSizeIterator" => several(&[("len", "Len")]),
        _ => return None,
    })
}

/// Whether it is a trait of the standard library that only the host uses.
pub(crate) fn is_host_trait(name: &Ident) -> bool {
    is_in("Copy Debug Display Eq FusedIterator Send Sync", name)
}

/// If a library has a free function `name` that kernels can call with so many `arguments`, its module
/// and one instance of it. `parent` is what the user wrote before the name.
pub(crate) fn library_function(
    parent: &str,
    name: &Ident,
    arguments: usize,
) -> Option<(&'static str, TokenStream)> {
    let text = name.to_string();
    let (module, generics) = match (text.as_str(), arguments) {
        ("min" | "max", 2) => ("cmp", quote!(())),
        ("swap" | "replace", 2) | ("take" | "drop", 1) => ("mem", quote!(())),
        ("black_box", 1) => ("hint", quote!(())),
        ("identity", 1) => ("convert", quote!(())),
        ("from_fn", 1) if parent == "iter" => {
            ("iter", quote!((), fn() -> ::core::option::Option<()>))
        }
        ("from_fn", 1) => ("array", quote!((), 0, fn(usize))),
        ("empty", 0) | ("once" | "repeat", 1) | ("repeat_n", 2) => ("iter", quote!(())),
        ("repeat_with", 1) => ("iter", quote!((), fn())),
        ("successors", 2) => ("iter", quote!((), fn(&()) -> ::core::option::Option<()>)),
        ("zip", 2) => ("iter", quote!([(); 0], [(); 0])),
        _ if is_glam_constructor(&text, arguments) => {
            let private = crate::tokens::private();
            return Some(("glam", quote!(#private::glam::#name)));
        }
        _ => return None,
    };
    let home = Ident::new(module, name.span());
    Some((module, quote!(::core::#home::#name::<#generics>)))
}

fn is_glam_constructor(name: &str, arguments: usize) -> bool {
    let of_vector = |prefix| name == format!("{prefix}vec{arguments}");
    let of_matrix = |prefix| name == format!("{prefix}mat{arguments}");
    cfg!(feature = "glam")
        && (2..=4).contains(&arguments)
        && (["", "b", "d", "i", "u", "i8", "u8", "i16", "u16", "i64", "u64"]
            .into_iter()
            .any(of_vector)
            || ["", "d"].into_iter().any(of_matrix)
            || matches!((name, arguments), ("vec3a" | "mat3a", 3) | ("quat" | "dquat", 4)))
}
