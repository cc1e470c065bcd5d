#![doc = include_str!("../../../docs/algorithms.md")]

mod compact;
mod extrema;
mod histogram;
mod reduce;
mod runs;
mod scan;
mod sort;
mod transform;
mod views;

pub use compact::{compact, compact_on};
pub use extrema::{max_element, max_element_on, min_element, min_element_on};
pub use histogram::{histogram, histogram_on};
pub use reduce::{reduce, reduce_on};
pub use scan::{exclusive_scan, exclusive_scan_on, inclusive_scan, inclusive_scan_on};
pub use sort::{SortKey, sort, sort_by_key, sort_by_key_on, sort_on};
pub use transform::{fill, fill_on, transform, transform_on};
