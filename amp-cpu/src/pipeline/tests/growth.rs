//! The work of compiling grows no faster than the kernel, and needs little stack. The bytes that it
//! allocates stand for the work. Nor do local arrays multiply without bound.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    thread,
};

use amp_core::ir::Kernel;

use super::{generate, keys, optimize};
use crate::{stages::Stages, tune::choose, vectorize::VariantKey};

thread_local! {
    static ALLOCATED: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: it passes each call on.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATED.set(ALLOCATED.get() + layout.size());
        // SAFETY: the caller's promise is the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Each piece of text is repeated, with `#` as its number and `@` as the next. `close` counts down.
#[derive(Clone, Copy, Default)]
struct Family {
    tables: &'static str,
    before: &'static str,
    /// Once, around `open` and `close`.
    around: [&'static str; 2],
    open: &'static str,
    close: &'static str,
}

impl Family {
    fn text(self, size: usize) -> String {
        let number = |text: &str, k: usize| {
            text.replace('#', &k.to_string()).replace('@', &((k + 1) % size).to_string()) + "\n"
        };
        let up = |text| String::from_iter((0..size).map(|k| number(text, k)));
        let down = String::from_iter((0..size).rev().map(|k| number(self.close, k)));
        let ([start, end], [tables, before, open]) =
            (self.around, [self.tables, self.before, self.open].map(up));
        let text = format!(
            "kernel \"k\" rank 1; parameter p0: u32 \"n\"; view out \"out\" bytes 4 rank 1; {tables}
             site s out_of_bounds line 1; k: i32 = id global 0; n: u32 = parameter p0
             zero: u32 = constant 0; one: u32 = constant 1; two: u32 = constant 2
             x: u32 = load out[k] s (u32 at 0); declare sum: u32 = x
             {before}{start}; {open} old: u32 = read sum; new: u32 = mul old, x; assign sum = new; {down}{end}
             last: u32 = read sum; store out[k] s (u32 at 0 = last)"
        );
        text.replace(';', "\n")
    }

    fn bytes_allocated(self, size: usize, options: &'static str) -> usize {
        let compile = move || {
            let kernel: Kernel = self.text(size).parse().unwrap();
            let ((key, variant), before) = (keys(&kernel, options), ALLOCATED.get());
            let mut stages =
                Stages { verifies: false, wanted: Some(String::new()), texts: Vec::new() };
            generate(&optimize(&kernel, &key, &mut stages), &key, &variant, &mut stages);
            ALLOCATED.get() - before
        };
        thread::Builder::new().stack_size(256 << 10).spawn(compile).unwrap().join().unwrap()
    }

    #[track_caller]
    fn assert_linear(self, size: usize, options: &'static str) {
        let [small, large] = [size, 4 * size].map(|size| self.bytes_allocated(size, options));
        assert!(large < 6 * small, "four times the kernel took {large} bytes, after {small}");
    }
}

#[test]
fn nested_loops() {
    let open = "declare c#: u32 = zero; loop l# {; j#: u32 = read c#; d#: bool = ge j#, n
                if d# {; break l#; }; m#: u32 = add j#, one; assign c# = m#";
    for open in [open, open.replace(", n", ", two").leak(), open.replace(", n", ", x").leak()] {
        let family = Family { open, close: "}", ..Family::default() };
        family.assert_linear(150, "");
        // These are small enough that each might be unrolled.
        assert!(family.bytes_allocated(40, "") < 100 << 20);
    }
}

#[test]
fn a_long_match() {
    let open = "c#: u32 = constant #; is#: bool = eq x, c#; if is# {; a#: u32 = xor x, c#; assign sum = a#; } else {";
    let family = Family { open, close: "}", ..Family::default() };
    family.assert_linear(400, "");
    Family { open: open.replace("eq x", "eq n").leak(), ..family }.assert_linear(400, "scalar");
}

#[test]
fn breaks_from_ever_deeper() {
    let open = "c#: u32 = constant #; is#: bool = eq x, c#; if is# {; assign sum = c#; break all; }
                block b# {; o#: bool = lt n, c#; if o# {; break b#; }";
    let (around, close) = (["block all {", "}"], "store out[k] s (u32 at 0 = c#); }");
    Family { around, open, close, ..Family::default() }.assert_linear(150, "");
}

#[test]
fn a_loop_that_rotates_many_variables() {
    let start = "declare c: u32 = n; loop l {; j: u32 = read c; d: bool = eq j, zero; if d {; break l; }
                 m: u32 = sub j, one; assign c = m; y: u32 = read v0; z: u32 = xor y, x; assign sum = z; assign v0 = z";
    let before = "c#: u32 = constant #; declare v#: u32 = c#";
    let (open, close) = ("r#: u32 = read v@", "assign v# = r#");
    Family { before, around: [start, "}"], open, close, ..Family::default() }
        .assert_linear(200, "");
}

#[test]
fn many_arrays_and_accesses() {
    let tables = "local m# \"m\" bytes 8";
    let open = "c#: u32 = constant #; i#: u32 = add x, c#; y#: u32 = load out[i#] s (u32 at 0)
                store m#[][y# of 2 by 4] s (u32 at 0 = x)";
    let close = "z#: u32 = load m#[][x of 2 by 4] s (u32 at 0); store out[y#] s (u32 at 0 = z#)";
    Family { tables, open, close, ..Family::default() }.assert_linear(50, "");
}

/// The most memory that a thread needs with any gang that may be chosen.
fn most_thread_bytes(source: &str, options: &str, extents: &[usize]) -> usize {
    let kernel: Kernel = source.replace(';', "\n").parse().unwrap();
    let (key, variant) = keys(&kernel, options);
    let mut stages = Stages { verifies: true, wanted: Some(String::new()), texts: Vec::new() };
    let (optimized, isa) = (optimize(&kernel, &key, &mut stages), key.set.isa(usize::MAX));
    let choice =
        choose(&optimized.kernel, &optimized.function, &key.facts, &*isa, extents, false, 2);
    let bytes = |gang| {
        let variant = VariantKey { gang, ..variant.clone() };
        let code = generate(&optimized, &key, &variant, &mut stages);
        variant.gangs() * code.frame_bytes + code.interface.tile_bytes as usize
    };
    choice.gangs.into_iter().map(bytes).max().unwrap()
}

#[test]
fn gangs_of_a_tile_share_a_local_array_that_no_barrier_spans() {
    let source = |between, after| {
        format!(
            "kernel \"k\" rank 1 tiled; view out \"out\" bytes 4 rank 1; local a \"a\" bytes 65536
             site s out_of_bounds line 1; site b divergent_barrier line 2; k: i32 = id global 0
             x: i32 = load out[k] s (i32 at 0); store a[][x of 16384 by 4] s (i32 at 0 = k); {between}
             y: i32 = load a[][k of 16384 by 4] s (i32 at 0); {after}; store out[k] s (i32 at 0 = y)"
        )
    };
    let bytes = |between, after| {
        most_thread_bytes(&source(between, after), "set=avx512 tile=1024", &[1024])
    };
    assert!(bytes("", "") < 2 << 20 && bytes("", "barrier all b") < 2 << 20);
    assert!(bytes("barrier all b", "") >= 64 << 20);
}

#[test]
fn a_transposed_read_does_not_multiply_a_large_local_array() {
    let source = "kernel \"k\" rank 2; view out \"out\" bytes 4 rank 2; local a \"a\" bytes 524288
        site s out_of_bounds line 1; y: i32 = id global 0; x: i32 = id global 1
        key: i32 = load out[x, y] s (i32 at 0); store a[][key of 131072 by 4] s (i32 at 0 = x)
        seen: i32 = load a[][y of 131072 by 4] s (i32 at 0); store out[y, x] s (i32 at 0 = seen)";
    assert!(most_thread_bytes(source, "set=avx512", &[32, 32]) < 9 << 20);
}
