mod interval;
mod ranges;
mod uniformity;
