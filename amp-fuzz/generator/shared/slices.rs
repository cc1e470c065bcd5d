// What programs with slices can use.

const SORTED: [i32; 11] = [i32::MIN, -7, -2, 0, 1, 3, 4, 8, 11, 65536, i32::MAX];

#[restrict]
fn middle<T: Copy>(items: &[T], otherwise: T) -> T {
    match items {
        [] => otherwise,
        [only] | [_, only] => *only,
        [_, inner @ .., _] => inner[inner.len() / 2],
    }
}

#[restrict]
fn longer<'a, T>(a: &'a [T], b: &'a [T]) -> &'a [T] {
    if a.len() >= b.len() { a } else { b }
}

#[restrict]
fn fold_over<T: Copy>(items: &mut [T]) {
    let (front, back) = items.split_at_mut(items.len() / 2);
    for (to, from) in front.iter_mut().zip(back.iter().rev()) {
        *to = *from;
    }
}
