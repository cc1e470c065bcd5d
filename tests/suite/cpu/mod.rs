//! A launch on `cpu` does not depend on who makes it, nor on what came before.

mod callers;
mod history;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod linux;

use amp::prelude::*;

/// A launch that is long enough for all threads, even at first. It says whether each item ran once.
#[kernel]
fn counts_once(queue: &AcceleratorView, items: i32) -> amp::Result<bool> {
    let counts = Array::new_on(queue, [items], &vec![0u32; items as usize])?;
    queue.parallel_for_each(counts.extent(), |i| {
        counts[i] += 1 + ((i[0] as f32).sin() > 2.0) as u32;
    })?;
    Ok(counts.to_vec()?.iter().all(|&count| count == 1))
}
