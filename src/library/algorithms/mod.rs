#![doc = include_str!("../../../docs/algorithms.md")]

mod compact;
mod extrema;
mod histogram;
mod reduce;
mod runs;
mod scan;
mod search;
mod segments;
mod selection;
mod sort;
mod transform;
mod views;

pub use compact::{
    compact, compact_on, partition, partition_on, run_length_encode, run_length_encode_on, unique,
    unique_on,
};
pub use extrema::{max_element, max_element_on, min_element, min_element_on};
pub use histogram::{histogram, histogram_on};
pub use reduce::{reduce, reduce_on};
pub use scan::{exclusive_scan, exclusive_scan_on, inclusive_scan, inclusive_scan_on};
pub use search::{lower_bound, lower_bound_on, upper_bound, upper_bound_on};
pub use segments::{
    segmented_exclusive_scan, segmented_exclusive_scan_on, segmented_inclusive_scan,
    segmented_inclusive_scan_on, segmented_reduce, segmented_reduce_on,
};
pub use sort::{SortKey, argsort, argsort_on, sort, sort_by_key, sort_by_key_on, sort_on};
pub use transform::{fill, fill_on, transform, transform_on};
