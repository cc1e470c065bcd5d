//! Tells whether an `impl` without `#[restrict]` does what a derived one would.
//!
//! rustc removes `#[derive(..)]` before a macro below it runs, and no trait on stable Rust tells a
//! derived `impl` from another. So the host runs the `impl` on pairs of samples, each of which
//! differs in the way that some hand-written comparison would overlook.

use std::{any::TypeId, cmp::Ordering};

use super::{AdtKind, AdtTy, Impl, Impls, Method, Scalar, Selector, Ty};
use crate::ir::{Constant, Op, Type};

/// Past this many scalars, only a spread of them is varied.
const MAX_VARIED: usize = 64;

/// Whether `method` of the type `id` works field by field.
pub(super) fn is_derived(impls: &mut Impls, method: Method, id: TypeId) -> bool {
    let selector = Selector::of(method, id);
    if let Some(known) = impls.get(selector) {
        return matches!(known, Impl::Derived);
    }
    let holds = match (impls.host(selector), impls.ty(id)) {
        (Some(host), Some(Ty::Adt(ty))) => {
            let whole = Ty::Adt(ty.clone());
            learn_all(impls, &whole);
            samples(&whole).iter().all(|(a, b)| {
                let expected = match method {
                    Method::Clone => Some(canonical(&whole, a)),
                    _ => {
                        compare_fields(impls, method, &ty, a, b).map(|order| encoded(method, order))
                    }
                };
                expected.is_some_and(|expected| host.0(a, b) == expected)
            })
        }
        _ => {
            impls.instance(id).is_some_and(|other| other != id && is_derived(impls, method, other))
        }
    };
    if holds {
        impls.add(selector, Impl::Derived);
    }
    holds
}

fn learn_all(impls: &mut Impls, ty: &Ty) {
    match ty {
        Ty::Array(element, _) => learn_all(impls, element),
        Ty::Adt(ty) => {
            impls.learn(&ty.adt);
            ty.variants.iter().flatten().for_each(|field| learn_all(impls, &field.ty));
        }
        _ => {}
    }
}

fn encoded(method: Method, order: Option<Ordering>) -> Vec<u64> {
    match method {
        Method::PartialEq => vec![u64::from(order == Some(Ordering::Equal))],
        _ => Vec::from_iter(order.map(|order| (order as i64 + 1) as u64)),
    }
}

/// `flat` with zeros for the fields of the variants that it is not.
fn canonical(ty: &Ty, flat: &[u64]) -> Vec<u64> {
    let mut result = flat.to_vec();
    match ty {
        Ty::Array(element, length) if !flat.is_empty() => {
            result = flat.chunks(flat.len() / length).flat_map(|a| canonical(element, a)).collect();
        }
        Ty::Adt(ty) => {
            for (variant, field, range) in fields(ty) {
                match ty.tag.is_none() || flat[0] == variant {
                    true => result[range.clone()].copy_from_slice(&canonical(field, &flat[range])),
                    false => result[range].fill(0),
                }
            }
        }
        _ => {}
    }
    result
}

/// The variant, the type and the place in the flat form of each field.
fn fields(ty: &AdtTy) -> impl Iterator<Item = (u64, &Ty, std::ops::Range<usize>)> {
    let all =
        (0..).zip(&ty.variants).flat_map(|(variant, own)| own.iter().map(move |f| (variant, f)));
    all.scan(usize::from(ty.tag.is_some()), |end, (variant, field)| {
        let start = *end;
        *end += field.ty.scalars().unwrap_or(0);
        Some((variant, &field.ty, start..*end))
    })
}

/// `None` if the host cannot compare a part, and `Some(None)` if the two are unordered.
type Compared = Option<Option<Ordering>>;

fn first_difference(mut parts: impl Iterator<Item = Compared>) -> Compared {
    const EQUAL: Compared = Some(Some(Ordering::Equal));
    parts.find(|part| *part != EQUAL).unwrap_or(EQUAL)
}

fn compare_fields(impls: &Impls, method: Method, ty: &AdtTy, a: &[u64], b: &[u64]) -> Compared {
    if ty.tag.is_some() && a[0] != b[0] {
        let discriminant = |tag: u64| match ty.adt.kind {
            AdtKind::Enum => ty.adt.variants[tag as usize].discriminant,
            _ => tag as i64,
        };
        return Some(Some(discriminant(a[0]).cmp(&discriminant(b[0]))));
    }
    let active = fields(ty).filter(|(variant, ..)| ty.tag.is_none() || *variant == a[0]);
    first_difference(active.map(|(_, ty, at)| compare(impls, method, ty, &a[at.clone()], &b[at])))
}

fn compare(impls: &Impls, method: Method, ty: &Ty, a: &[u64], b: &[u64]) -> Compared {
    match ty {
        Ty::Scalar(scalar) => {
            let wide =
                |flat: &[u64]| flat.iter().rfold(0, |bits, &low| bits << 64 | u128::from(low));
            let pair = [a, b].map(|flat| Constant::wide(scalar.host(), wide(flat)));
            let orders =
                [(Op::Lt, Ordering::Less), (Op::Eq, Ordering::Equal), (Op::Gt, Ordering::Greater)];
            Some(
                orders
                    .into_iter()
                    .find(|(op, _)| op.evaluate(&pair).bits() != 0)
                    .map(|(_, order)| order),
            )
        }
        Ty::Array(element, _) => {
            let [a, b] = [a, b].map(|flat| flat.chunks(element.scalars().unwrap_or(1).max(1)));
            first_difference(a.zip(b).map(|(a, b)| compare(impls, method, element, a, b)))
        }
        Ty::Adt(ty) => match impls.host(Selector::of(method, ty.adt.id)) {
            Some(host) => Some(match (method, &host.0(a, b)[..]) {
                (Method::PartialEq, [1]) => Some(Ordering::Equal),
                (Method::PartialEq, _) | (_, []) => None,
                (_, [order, ..]) => Some(order.cmp(&1)),
            }),
            None => compare_fields(impls, method, ty, a, b),
        },
        _ => None,
    }
}

/// The values to try for each entry of the flat form. The first is an ordinary one.
fn choices(ty: &Ty, all: &mut Vec<Vec<u64>>) {
    match ty {
        Ty::Scalar(scalar) => {
            let count = ty.scalars().unwrap_or(1);
            all.extend(std::iter::repeat_n(scalar_choices(*scalar), count));
        }
        Ty::Array(element, length) => (0..*length).for_each(|_| choices(element, all)),
        Ty::Adt(ty) => {
            let tags = (0..).zip(ty.adt.variants).map(|(position, variant)| match ty.adt.kind {
                AdtKind::Enum => position,
                _ => variant.discriminant as u64,
            });
            all.extend(ty.tag.map(|_| tags.collect()));
            ty.variants.iter().flatten().for_each(|field| choices(&field.ty, all));
        }
        _ => {}
    }
}

fn scalar_choices(scalar: Scalar) -> Vec<u64> {
    let ty = scalar.host();
    if ty.is_float() {
        let numbers = [3.0, 6.0, -3.0, 3.25, 4.0, 363.0, 0.0, -0.0, 1e-30, f64::INFINITY, f64::NAN];
        let mut bits = Vec::from(numbers.map(|x| Op::Cast(ty).evaluate(&[x.into()]).bits()));
        bits.push(bits[0] + 1);
        return bits;
    }
    let mask = u64::MAX >> (64 - ty.bits().min(64));
    match scalar {
        Scalar::Char => "aAb\0\u{e9}".chars().map(u64::from).collect(),
        Scalar::Fixed(Type::Bool) => vec![1, 0],
        // Every small modulus divides one of the differences.
        _ => {
            let steps =
                (0..=64).chain([100, 360, 1000, 720_720]).chain((7..64).map(|bit| 1 << bit));
            let below = [0, 1, 3u64.wrapping_neg()];
            steps.map(|step: u64| step.wrapping_add(3)).chain(below).map(|x| x & mask).collect()
        }
    }
}

fn samples(ty: &Ty) -> Vec<(Vec<u64>, Vec<u64>)> {
    let mut all = Vec::new();
    choices(ty, &mut all);
    let varied: Vec<_> = (0..all.len()).step_by(all.len().div_ceil(MAX_VARIED).max(1)).collect();
    let has_data = matches!(ty, Ty::Adt(ty) if ty.adt.kind == AdtKind::Enum);
    let rounds = if has_data { all[0].len().max(3) } else { 3 };
    let mut pairs = Vec::new();
    for round in 0..rounds {
        // The fields are alike in the first round, and differ in the later ones.
        let pick = |(k, own): (usize, &Vec<u64>)| own[(round + k * round.min(2)) % own.len()];
        let base: Vec<u64> = all.iter().enumerate().map(pick).collect();
        let with = |changes: &[(usize, u64)]| {
            let mut sample = base.clone();
            changes.iter().for_each(|&(k, bits)| sample[k] = bits);
            sample
        };
        let second = |k: usize| all[k][1 % all[k].len()];
        pairs.push((base.clone(), with(&Vec::from_iter((0..all.len()).map(|k| (k, second(k)))))));
        for (&k, next) in varied.iter().zip(varied.iter().cycle().skip(1)) {
            for (position, &bits) in all[k].iter().enumerate() {
                let (sample, neighbour) =
                    (with(&[(k, bits)]), all[k][(position + 1) % all[k].len()]);
                let others = [base.clone(), sample.clone(), with(&[(k, neighbour)])];
                pairs.extend(others.map(|other| (sample.clone(), other)));
            }
            let (low, high) =
                ([k, *next].map(|k| (k, all[k][0])), [k, *next].map(|k| (k, second(k))));
            pairs.push((with(&[low[0], high[1]]), with(&[high[0], low[1]])));
        }
    }
    pairs
}
