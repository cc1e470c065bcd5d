//! Kernels on the default accelerator, against plain Rust. Each panics at the first difference.

use std::fmt::Debug;

use amp::{ErrorKind, Result, algorithms, prelude::*};

use crate::common::{hash, unit};

/// It gives a remark, or nothing.
type Check = fn() -> Result<String>;

pub(crate) const ALL: [(&str, Check); 10] = [
    ("integers", integers),
    ("64-bit types", wide_types),
    ("NaN, infinity, zero", special_floats),
    ("maths functions", maths),
    ("exact floats", exact_floats),
    ("barriers and atomics", tiles),
    ("large local arrays", local_arrays),
    ("faults", faults),
    ("strided transfers", columns),
    ("sorting", sorting),
];

const COUNT: u32 = 10_000;

#[track_caller]
fn compare<T: PartialEq + Debug>(found: Vec<T>, expected: impl Fn(u32) -> T) -> Result<String> {
    for (found, k) in found.into_iter().zip(0..) {
        let expected = expected(k);
        assert!(found == expected, "item {k} gives {found:?}, not {expected:?}");
    }
    Ok(String::new())
}

#[kernel]
fn map_on<T: Element>(queue: &AcceleratorView, f: &impl Kernel<fn(u32) -> T>) -> Result<Vec<T>> {
    let out = Array::zeros_on(queue, [COUNT as i32])?;
    queue.parallel_for_each(out.extent(), |i| out[i] = f(i[0] as u32))?;
    out.to_vec()
}

fn map<T: Element>(f: impl Kernel<fn(u32) -> T>) -> Result<Vec<T>> {
    map_on(&Accelerator::get_default()?.default_view()?, &f)
}

#[restrict]
fn integer_results(k: u32) -> [i32; 8] {
    let (a, b) = (hash(k, 1) as i32, (hash(k, 2) as i32 >> (k % 32)) | 2);
    let float = a as f32 * 1.5;
    let (shifted, bits) = (a.wrapping_shl(k), a.leading_zeros() + b.count_ones());
    let rounded = (a as u32 as f32).to_bits() as i32;
    [
        a / b,
        a % b,
        a.wrapping_mul(b),
        shifted,
        bits as i32,
        a.saturating_add(b),
        float as i32,
        rounded,
    ]
}

#[kernel]
fn integers() -> Result<String> {
    compare(
        map(
            #[kernel]
            |k| integer_results(k),
        )?,
        integer_results,
    )
}

#[restrict]
fn wide_results(k: u32) -> [u64; 4] {
    let a = (hash(k, 1) as u64) << 32 | hash(k, 2) as u64;
    let sum = (a >> 12) as f64 + 0.3;
    [a.wrapping_mul(a), a / (a >> (k % 64) | 1), (a as i64 % 1_000_003) as u64, sum.to_bits()]
}

#[kernel]
fn wide_types() -> Result<String> {
    compare(
        map(
            #[kernel]
            |k| wide_results(k),
        )?,
        wide_results,
    )
}

#[restrict]
fn special_results(k: u32) -> [u32; 9] {
    const SPECIAL: [f32; 8] =
        [0.0, -0.0, 1.0, -2.0, 1e8, f32::INFINITY, f32::NEG_INFINITY, f32::NAN];
    let (a, b) = (SPECIAL[k as usize % 8], SPECIAL[k as usize / 8 % 8]);
    let is_less = a < b;
    let choice = if !is_less { a } else { b };
    let extremes = [a.min(b).abs(), a.max(b).abs()];
    let all =
        [a + b, -(a - b), a * b, (a + b) - b, a * 0.0, choice, extremes[0], extremes[1], a.floor()];
    all.map(|x| if x.is_nan() { u32::MAX } else { x.to_bits() })
}

#[kernel]
fn special_floats() -> Result<String> {
    compare(
        map(
            #[kernel]
            |k| special_results(k),
        )?,
        special_results,
    )
}

#[restrict]
fn function_results(k: u32) -> [f32; 6] {
    let x = unit(k, 1) * 64.0;
    [x.exp(), x.ln(), x.sin(), x.powf(1.7), x.atan2(1e38 * (1.0 + unit(k, 2))).max(1e-30), x.tanh()]
}

#[kernel]
fn maths() -> Result<String> {
    let rows = map(
        #[kernel]
        |k| function_results(k),
    )?
    .into_iter()
    .zip(0..);
    let pairs = rows.flat_map(|(found, k)| found.into_iter().zip(function_results(k)));
    let worst = pairs.map(|(a, b)| a.to_bits().abs_diff(b.to_bits())).max().unwrap_or(0);
    assert!(worst <= 16, "off by {worst} ULP");
    Ok(format!(", within {worst} ULP"))
}

#[kernel]
fn exact_floats() -> Result<String> {
    let formula = #[kernel]
    |k: u32| {
        let (x, tiny) = (unit(k, 1), f32::from_bits(k));
        [x * x + 0.1, x.mul_add(x, -0.3), x.sqrt() / 3.0, tiny * x, x.exp()].map(|x| x.to_bits())
    };
    let adapter = Accelerator::get_default()?;
    let (queue, was_exact) = (adapter.default_view()?, adapter.has_exact_floats());
    adapter.set_exact_floats(true);
    let found = map_on(&queue, &formula);
    adapter.set_exact_floats(was_exact);
    let expected = map_on(&Accelerator::new("cpu")?.default_view()?, &formula)?;
    compare(found?, |k| expected[k as usize])
}

#[kernel]
fn tiles() -> Result<String> {
    const TILE: u32 = 256;
    let (sums, total) = (Array::<u32>::zeros([40 * TILE as i32])?, Array::<u32>::zeros([1])?);
    parallel_for_each(sums.extent().tile::<256>(), |t| {
        let (shared, own) = (tile_static![u32; 256], t.local[0]);
        let (mut sum, mut step) = (t.global[0] as u32, 1);
        while step < TILE as i32 {
            shared[own] = sum;
            t.barrier.wait();
            sum += if own >= step { shared[own - step] } else { 0 };
            t.barrier.wait();
            step *= 2;
        }
        sums[t.global] = sum;
        t.barrier.wait();
        let mirrored = sums[t.global[0] ^ 255];
        total.fetch_add(0, mirrored);
    })?;
    let prefix = |k: u32| (k - k % TILE..=k).sum::<u32>();
    compare(total.to_vec()?, |_| (0..40 * TILE).map(prefix).fold(0, u32::wrapping_add))?;
    compare(sums.to_vec()?, prefix)
}

#[restrict]
fn chased(k: u32) -> u32 {
    let mut links = [0; 3_000];
    for step in 0..50 {
        links[hash(k, step) as usize % 3_000] += step;
    }
    links[hash(k, 7) as usize % 3_000] + links[k as usize % 3_000]
}

#[kernel]
fn local_arrays() -> Result<String> {
    compare(
        map(
            #[kernel]
            |k| chased(k),
        )?,
        chased,
    )
}

#[kernel]
fn faults() -> Result<String> {
    let table = ArrayView::from_slice(&[1u32; 100])?;
    let result = map(
        #[kernel]
        |k| table[if hash(k, 1) == hash(77, 1) { 100 } else { 0 }],
    );
    let error = result.expect_err("an index past the end gives no error");
    let is_named = error.kind() == ErrorKind::OutOfBounds && error.to_string().contains("[77]");
    if is_named { Ok(String::new()) } else { Err(error) }
}

#[kernel]
fn columns() -> Result<String> {
    let mut data = Vec::from_iter(0..5 * COUNT);
    let column =
        ArrayViewMut::new([COUNT as i32, 5], &mut data)?.section([0, 2], [COUNT as i32, 1])?;
    parallel_for_each(column.extent(), |i| column[i] *= 3)?;
    column.synchronize()?;
    drop(column);
    compare(data, |k| if k % 5 == 2 { 3 * k } else { k })
}

fn sorting() -> Result<String> {
    let mut keys = Vec::from_iter((0..10 * COUNT).map(|k| hash(k, 1)));
    let array = Array::new([keys.len() as i32], &keys)?;
    algorithms::sort(&array)?;
    keys.sort_unstable();
    compare(array.to_vec()?, |k| keys[k as usize])
}
