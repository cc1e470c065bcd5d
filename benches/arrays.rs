//! Times expressions and algorithms on `cpu` against what one would use otherwise.
//!
//! `cargo bench --bench arrays [-- <part of a name>]`. The two sides of a row take turns, each
//! figure is the least of their times, and their results are compared.

use std::{
    env,
    hint::black_box,
    time::{Duration, Instant},
};

use amp::{
    Result,
    algorithms::{inclusive_scan, reduce, sort},
    expr::Expr,
    prelude::*,
};
use rayon::prelude::*;

const SIDE: i32 = 1 << 12;
const LENGTH: usize = (SIDE * SIDE) as usize;
const TAPS: [f32; 5] = [2.0, 5.0, 7.0, 4.0, 3.0];

/// Each row runs for this long, and for at least so many rounds.
const DURATION: Duration = Duration::from_secs(2);
const ROUNDS: usize = 5;

fn main() -> Result<()> {
    Accelerator::set_default("cpu")?;
    let filter = env::args().skip(1).find(|argument| !argument.starts_with('-'));
    println!("{LENGTH} elements on {}", Accelerator::get_default()?.description());
    println!("{:28} {:>8}   {:28} {:>8} {:>9}", "amp", "ms", "against", "ms", "speed-up");
    let groups: [(_, fn() -> _); 5] = [
        ("convolve", convolve),
        ("operators", operators),
        ("reduce", reductions),
        ("scan", scans),
        ("sort", sorts),
    ];
    let is_wanted = |name: &str| filter.as_ref().is_none_or(|filter| name.contains(filter));
    groups.into_iter().filter(|(name, _)| is_wanted(name)).try_for_each(|(_, run)| run())
}

/// Prints a row, and gives the last result of each side.
fn compare<A, B>(
    (name, mut ours): (&str, impl FnMut() -> Result<(A, Duration)>),
    (rival, mut theirs): (&str, impl FnMut() -> Result<(B, Duration)>),
) -> Result<(A, B)> {
    let (start, mut least) = (Instant::now(), [Duration::MAX; 2]);
    for round in 1.. {
        let ((a, our_time), (b, their_time)) = (ours()?, theirs()?);
        least = [least[0].min(our_time), least[1].min(their_time)];
        if round >= ROUNDS && start.elapsed() >= DURATION {
            let [ours, theirs] = least.map(|time| time.as_secs_f64() * 1e3);
            println!("{name:28} {ours:8.2}   {rival:28} {theirs:8.2} {:8.2}x", theirs / ours);
            return Ok((a, b));
        }
    }
    unreachable!("the rounds have no end")
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, Duration)> {
    let start = Instant::now();
    Ok((black_box(work()?), start.elapsed()))
}

fn random(seed: u64) -> Vec<u32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..LENGTH).map(|_| random.u32(..)).collect()
}

/// From -0.5 to 0.5.
fn random_floats(seed: u64) -> Vec<f32> {
    random(seed).into_iter().map(|bits| bits as f32 / u32::MAX as f32 - 0.5).collect()
}

#[kernel]
fn convolve() -> Result<()> {
    let image = Array::new([SIDE, SIDE], &random_floats(1))?;
    let zeros = || Array::<f32, 2>::zeros(image.extent());
    let (rows, by_hand, existing, taps) = (zeros()?, zeros()?, zeros()?, TAPS);
    // Their arrays are made once, and their loops have a constant length.
    let kernels = || {
        parallel_for_each(image.extent(), |i| {
            let mut sum = 0.0;
            for k in 0..taps.len() {
                sum += taps[k] * image[[i[0], (i[1] - k as i32).max(0)]];
            }
            rows[i] = sum;
        })?;
        parallel_for_each(image.extent(), |i| {
            let mut sum = 0.0;
            for k in 0..taps.len() {
                sum += taps[k] * rows[[(i[0] - k as i32).max(0), i[1]]];
            }
            by_hand[i] = sum;
        })
    };
    let expression = || {
        let image = Expr::from(&image);
        let rows: Expr<f32, 2> = (0..).zip(TAPS).map(|(k, tap)| tap * image.shift([0, -k])).sum();
        (0..).zip(TAPS).map(|(k, tap)| tap * rows.shift([-k, 0])).sum::<Expr<f32, 2>>()
    };
    let rival = ("two kernels", || timed(kernels));
    let (new, ()) = compare(("convolver, eval", || timed(|| expression().eval())), rival)?;
    compare(("convolver, eval_into", || timed(|| expression().eval_into(&existing))), rival)?;
    assert!(*new.read()? == *by_hand.read()? && *existing.read()? == *by_hand.read()?);
    Ok(())
}

fn operators() -> Result<()> {
    let [a, b, c] = [1, 2, 3].map(random_floats);
    let view = |data| ArrayView::from_slice(data).map(|view| Expr::from(&view));
    let (x, y, z) = (view(&a)?, view(&b)?, view(&c)?);
    let [a, b, c] = [&a, &b, &c].map(ndarray::ArrayView1::from);
    let (ours, theirs) = compare(
        ("(a + b) * c - a / 2 + 1", || timed(|| ((&x + &y) * &z - &x / 2.0 + 1.0).eval())),
        ("ndarray's operators", || timed(|| Ok((&a + &b) * c - &a / 2.0 + 1.0))),
    )?;
    assert!(theirs.as_slice() == Some(&*ours.read()?));
    Ok(())
}

/// Runs `row` on copies of `data` in a `Vec`, and then in an `Array`, which has larger pages.
fn in_both_memories<T: Element, const COPIES: usize>(
    name: &str,
    data: &[T],
    row: impl Fn(&str, [ArrayViewMut<T>; COPIES]) -> Result<()>,
) -> Result<()> {
    let mut vectors = [(); COPIES].map(|()| data.to_vec());
    let views = vectors.each_mut().map(|data| ArrayViewMut::from_slice(data).expect("it fits"));
    row(&format!("{name}, Vec"), views)?;
    let array = |()| Array::new([LENGTH as i32], data).expect("it fits").view_mut();
    row(&format!("{name}, Array"), [(); COPIES].map(array))
}

#[kernel]
fn reductions() -> Result<()> {
    let add = #[kernel]
    |a: u32, b: u32| a.wrapping_add(b);
    in_both_memories("reduce, u32", &random(1), |name, [view]| {
        let rayon = || Ok(view.read()?.par_iter().copied().reduce(|| 0, u32::wrapping_add));
        let (ours, theirs) = compare(
            (name, || timed(|| reduce(&view, 0, add))),
            ("rayon's reduce", || timed(rayon)),
        )?;
        assert_eq!(ours, theirs);
        Ok(())
    })?;

    let floats = random_floats(2);
    let (view, add) = (
        ArrayView::from_slice(&floats)?,
        #[kernel]
        |a: f32, b: f32| a + b,
    );
    let rival = ("rayon's sum", || timed(|| Ok(floats.par_iter().sum::<f32>())));
    let (reduced, _) = compare(("reduce, f32, Vec", || timed(|| reduce(&view, 0.0, add))), rival)?;
    let (summed, _) =
        compare(("Expr::sum, f32, Vec", || timed(|| Expr::from(&view).sum().value())), rival)?;
    let exact: f64 = floats.iter().copied().map(f64::from).sum();
    assert!([reduced, summed].iter().all(|&sum| (f64::from(sum) - exact).abs() < 0.01));
    Ok(())
}

#[kernel]
fn scans() -> Result<()> {
    let add = #[kernel]
    |a: u32, b: u32| a.wrapping_add(b);
    scan("inclusive_scan, u32", &random(1), add, u32::wrapping_add)?;
    // Small whole numbers, whose sums are exact in any order.
    let floats: Vec<_> = random(2).into_iter().map(|bits| (bits % 3) as f32 - 1.0).collect();
    let add = #[kernel]
    |a: f32, b: f32| a + b;
    scan("inclusive_scan, f32", &floats, add, |a, b| a + b)
}

fn scan<T: Number>(
    name: &str,
    data: &[T],
    op: impl Kernel<fn(T, T) -> T>,
    plain_op: impl Fn(T, T) -> T,
) -> Result<()> {
    in_both_memories(name, data, |name, [source, ours, theirs]| {
        let plain = || {
            let mut sum = T::ZERO;
            for (result, &element) in theirs.write()?.iter_mut().zip(&*source.read()?) {
                sum = plain_op(sum, element);
                *result = sum;
            }
            Ok(())
        };
        compare(
            (name, || timed(|| inclusive_scan(&source, &ours, T::ZERO, &op))),
            ("a plain loop", || timed(plain)),
        )?;
        assert!(*ours.read()? == *theirs.read()?);
        Ok(())
    })
}

fn sorts() -> Result<()> {
    let integers = random(1);
    sort_against("sort, u32", &integers, "rayon's par_sort", |keys| keys.par_sort())?;
    let unstable = "rayon's par_sort_unstable";
    sort_against("sort, u32", &integers, unstable, |keys| keys.par_sort_unstable())?;
    let long: Vec<_> =
        integers.iter().map(|&key| u64::from(key).wrapping_mul(0x9e37_79b9_7f4a_7c15)).collect();
    sort_against("sort, u64", &long, unstable, |keys| keys.par_sort_unstable())?;
    sort_against("sort, f32", &random_floats(2), "rayon's par_sort_unstable_by", |keys| {
        keys.par_sort_unstable_by(f32::total_cmp)
    })?;
    let few: Vec<_> = integers.iter().map(|key| key % 16).collect();
    sort_against("sort, 16 distinct u32", &few, unstable, |keys| keys.par_sort_unstable())?;
    let sorted: Vec<_> = (0..LENGTH as u32).collect();
    sort_against("sort, sorted u32", &sorted, unstable, |keys| keys.par_sort_unstable())
}

fn sort_against<K: amp::algorithms::SortKey>(
    name: &str,
    keys: &[K],
    rival: &str,
    rival_sort: impl Fn(&mut [K]),
) -> Result<()> {
    let on_a_copy = |sort: &dyn Fn(&mut [K]) -> Result<()>| {
        let mut keys = keys.to_vec();
        timed(|| sort(&mut keys).map(|()| keys))
    };
    let (ours, theirs) = compare(
        (name, || on_a_copy(&|keys| sort(&ArrayViewMut::from_slice(keys)?))),
        (rival, || {
            on_a_copy(&|keys| {
                rival_sort(keys);
                Ok(())
            })
        }),
    )?;
    assert!(ours == theirs);
    Ok(())
}
