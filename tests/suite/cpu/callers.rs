//! Launches from unusual threads.

use std::{cell::RefCell, sync::mpsc, thread};

use amp::prelude::*;

use super::counts_once;
use crate::devices::queue;

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod float_mode {
    use std::arch::asm;

    use super::*;
    use crate::child::in_child;

    /// Flushes subnormals and rounds towards zero.
    const FOREIGN: u64 = if cfg!(target_arch = "x86_64") { 0xffc0 } else { 0x1c0_0000 };

    /// Sets the mode, and gives the one before.
    fn replace_mode(new: u64) -> u64 {
        let mut old = 0u64;
        // SAFETY: it stands for a C host. This thread computes no floats outside of amp meanwhile.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut old, in(reg) &raw const new);
            #[cfg(target_arch = "aarch64")]
            asm!("mrs {}, fpcr", "msr fpcr, {}", inout(reg) old, in(reg) new);
        }
        old
    }

    #[kernel]
    fn bits(queue: &AcceleratorView, tiny: f32, one: f32) -> amp::Result<Vec<[u32; 4]>> {
        let out = Array::new_on(queue, [1 << 16], &vec![[0u32; 4]; 1 << 16])?;
        queue.parallel_for_each(out.extent(), |i| {
            // The last two are folded when the kernel is compiled.
            let (half, three) = (0.5f32, 3.0f32);
            let floats = [tiny * half, one / three, f32::MIN_POSITIVE * half, 1.0 / three];
            out[i] = floats.map(|float| float.to_bits());
        })?;
        out.to_vec()
    }

    #[test]
    fn is_rusts_whoever_launches_first() {
        in_child!(is_rusts_whoever_launches_first, None, || {
            let expected = [0x40_0000, 0x3eaa_aaab, 0x40_0000, 0x3eaa_aaab];
            for queue in ["cpu", "cpu:portable", "ref"].map(queue) {
                let usual = replace_mode(FOREIGN);
                let first = bits(&queue, f32::MIN_POSITIVE, 1.0);
                assert_eq!(replace_mode(usual) & !0x3f, FOREIGN);
                for found in [first?, bits(&queue, f32::MIN_POSITIVE, 1.0)?] {
                    assert_eq!(found.iter().find(|&&bits| bits != expected), None);
                }
            }
            Ok(())
        });
    }
}

#[test]
fn a_thread_locals_destructor_can_launch() {
    struct Launching(AcceleratorView, mpsc::Sender<amp::Result<bool>>);
    impl Drop for Launching {
        fn drop(&mut self) {
            self.1.send(counts_once(&self.0, 1 << 16)).unwrap();
        }
    }
    thread_local! {
        static EARLY: RefCell<Option<Launching>> = const { RefCell::new(None) };
        static LATE: RefCell<Option<Launching>> = const { RefCell::new(None) };
    }
    let (sender, receiver) = mpsc::channel();
    // One of the two outlives amp's own, in whichever order they are destroyed.
    let launching = move || Some(Launching(queue("cpu"), sender.clone()));
    thread::spawn(move || {
        EARLY.set(launching());
        assert_eq!(counts_once(&queue("cpu"), 1 << 16), Ok(true));
        LATE.set(launching());
    })
    .join()
    .unwrap();
    assert_eq!(Vec::from_iter(receiver), [Ok(true), Ok(true)]);
}

#[test]
fn many_threads_compile_and_tune_one_kernel_on_small_stacks() {
    thread::scope(|scope| {
        for caller in 0..6 {
            let launches = move || {
                let queue = queue("cpu");
                for launch in 0..8 {
                    assert_eq!(counts_once(&queue, (1001 << launch) + caller), Ok(true));
                }
            };
            thread::Builder::new().stack_size(256 << 10).spawn_scoped(scope, launches).unwrap();
        }
    });
}
