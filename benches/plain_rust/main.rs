//! Kernels of many kinds, each beside the same code in a plain loop and in rayon, and what the
//! machine can do at most.
//!
//! `cargo bench --bench plain_rust -- [--only NAME,...] [--device PATH]`

#[path = "../common/mod.rs"]
mod common;
mod compute;
mod contest;
mod limits;
mod memory;

use amp::Result;

type Row = fn(&str) -> Result<()>;

const ROWS: &[(&str, Row)] = &[
    ("collatz", compute::collatz),
    ("gcd", compute::gcd),
    ("primes", compute::primes),
    ("xorshift", compute::xorshift),
    ("lehmer_u64", compute::lehmer),
    ("sin_exp", compute::sin_exp),
    ("sin_exp_f64", compute::sin_exp_f64),
    ("julia_f64", compute::julia_f64),
    ("ray_march", compute::ray_march),
    ("few_heavy_items", compute::few_heavy_items),
    ("heat_2d", memory::heat_2d),
    ("heat_3d", memory::heat_3d),
    ("life", memory::life),
    ("median_3x3", memory::median),
    ("three_columns", memory::three_columns),
    ("particles", memory::particles),
    ("matrix_vector", memory::matrix_vector),
    ("transpose", memory::transpose),
    ("binary_search", memory::binary_search),
    ("1024_items", memory::small),
    ("bandwidth", limits::bandwidth),
    ("peak_fma", limits::peak_fma),
];

fn main() -> Result<()> {
    common::choose_device("cpu")?;
    contest::print_heading();
    common::chosen(ROWS).into_iter().try_for_each(|(name, row)| row(name))
}
