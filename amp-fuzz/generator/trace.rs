//! Mixes values into a checksum, so that an error in any of them shows.

use crate::types::Type;

/// Statements that mix every part of `place` into the variable `trace`.
pub(crate) fn trace(place: &str, ty: &Type) -> String {
    match ty {
        Type::Array(element, _) => {
            format!("for item in {place} {{\n{}}}\n", trace("item", element))
        }
        Type::Number("i64" | "u64" | "f32" | "f64" | "i32") => {
            format!("mix_{ty}(&mut trace, {place});\n")
        }
        Type::Number("i128" | "u128") => {
            format!("mix_u64(&mut trace, {place} as u64 ^ ({place} >> 64) as u64 * 3);\n")
        }
        Type::Number("u32") => format!("mix(&mut trace, {place});\n"),
        Type::Enum(..) => trace_variants(place, ty),
        Type::Number(_) | Type::Bool | Type::Char | Type::Kind => {
            format!("mix(&mut trace, {place} as u32);\n")
        }
        _ => ty
            .fields()
            .iter()
            .map(|(name, field)| trace(&format!("{place}.{name}"), field))
            .collect(),
    }
}

/// A statement that mixes the variant of `place`, and all its fields, into the variable `trace`.
fn trace_variants(place: &str, ty: &Type) -> String {
    let (path, variants) = ty.variants();
    let arms = variants.iter().enumerate().map(|(number, variant)| {
        let names = Vec::from_iter((0..variant.fields.len()).map(|field| format!("field{field}")));
        let fields: String =
            names.iter().zip(&variant.fields).map(|(name, ty)| trace(name, ty)).collect();
        format!("{} => {{\nmix(&mut trace, {number});\n{fields}}}\n", variant.assemble(path, names))
    });
    format!("match {place} {{\n{}}}\n", arms.collect::<String>())
}
