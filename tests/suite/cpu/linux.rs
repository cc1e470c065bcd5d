//! Pinned threads, forks and limits on memory.

use std::{
    fs, mem, process,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::Duration,
};

use amp::{ErrorKind, prelude::*};

use super::counts_once;
use crate::{
    child::in_child,
    devices::{assert_fails, queue},
};

const THIS_THREAD: i32 = 0;
const SET_BYTES: usize = size_of::<libc::cpu_set_t>();

fn cores(thread: i32) -> Vec<usize> {
    // SAFETY: all zeros is a set, and the calls stay within it.
    unsafe {
        let mut set = mem::zeroed();
        assert_eq!(libc::sched_getaffinity(thread, SET_BYTES, &raw mut set), 0);
        (0..8 * SET_BYTES).filter(|&core| libc::CPU_ISSET(core, &set)).collect()
    }
}

fn pin(thread: i32, cores: &[usize]) {
    // SAFETY: as above.
    unsafe {
        let mut set = mem::zeroed();
        cores.iter().for_each(|&core| libc::CPU_SET(core, &mut set));
        assert_eq!(libc::sched_setaffinity(thread, SET_BYTES, &raw const set), 0);
    }
}

/// Launches until there is a worker for each core but one, and each may use `expected`.
fn await_workers(expected: &[usize]) -> amp::Result<()> {
    let wanted = vec![expected; thread::available_parallelism().unwrap().get() - 1];
    let is_worker = |thread: &i32| {
        let name = fs::read_to_string(format!("/proc/self/task/{thread}/comm"));
        name.is_ok_and(|name| name.starts_with("amp-cpu-"))
    };
    for _ in 0..1000 {
        assert!(counts_once(&queue("cpu"), 1 << 18)?);
        let threads = fs::read_dir("/proc/self/task").unwrap();
        let threads = threads.filter_map(|task| task.ok()?.file_name().to_str()?.parse().ok());
        if Vec::from_iter(threads.filter(is_worker).map(cores)) == wanted {
            return Ok(());
        }
        thread::sleep(Duration::from_millis(5));
    }
    panic!("the workers are not {wanted:?}");
}

#[test]
fn workers_do_not_inherit_the_first_callers_core() {
    in_child!(workers_do_not_inherit_the_first_callers_core, None, || {
        let all = cores(THIS_THREAD);
        pin(THIS_THREAD, &all[..1]);
        assert!(counts_once(&queue("cpu"), 1 << 18)?);
        pin(THIS_THREAD, &all);
        await_workers(&all)
    });
}

#[test]
fn the_pool_keeps_to_the_cores_of_the_process_and_grows_with_them() {
    in_child!(the_pool_keeps_to_the_cores_of_the_process_and_grows_with_them, None, || {
        let all = cores(THIS_THREAD);
        pin(process::id() as i32, &all[..1]);
        pin(THIS_THREAD, &all[..1]);
        await_workers(&all[..1])?;
        pin(THIS_THREAD, &all);
        await_workers(&all)
    });
}

#[test]
fn a_forked_child_launches_on_workers_of_its_own() {
    in_child!(a_forked_child_launches_on_workers_of_its_own, None, || {
        let is_done = AtomicBool::new(false);
        assert!(counts_once(&queue("cpu"), 1 << 18)?);
        let (others, all) = (queue("cpu"), cores(THIS_THREAD));
        let statuses = thread::scope(|scope| {
            // New sizes keep this thread compiling, so that forks find its locks held.
            scope.spawn(|| {
                for items in (1..1 << 18).step_by(37).take_while(|_| !is_done.load(Relaxed)) {
                    assert_eq!(counts_once(&others, items), Ok(true));
                }
            });
            // SAFETY: glibc's child can allocate and start threads. It ends without unwinding.
            let statuses = [(); 5].map(|()| unsafe {
                let (child, mut status) = (libc::fork(), -1);
                if child == 0 {
                    libc::alarm(60);
                    let ran = std::panic::catch_unwind(|| await_workers(&all).unwrap());
                    libc::_exit(ran.is_err().into());
                }
                libc::waitpid(child, &raw mut status, 0);
                status
            });
            is_done.store(true, Relaxed);
            statuses
        });
        assert_eq!(statuses, [0; 5]);
        Ok(())
    });
}

fn limit_address_space(bytes: libc::rlim_t) {
    let limits = libc::rlimit { rlim_cur: bytes, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: it only reads the limits.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &raw const limits) }, 0);
}

#[kernel]
fn count(counts: &ArrayViewMut<u32>) -> amp::Result<()> {
    parallel_for_each(counts.extent(), |i| counts[i] += 1 + ((i[0] as f32).sin() > 2.0) as u32)
}

#[test]
fn a_shortage_of_memory_leaves_no_launch_half_done_and_passes() {
    in_child!(a_shortage_of_memory_leaves_no_launch_half_done_and_passes, Some("cpu"), || {
        const ITEMS: i32 = 1 << 20;
        // Each thread's heap has reserved its addresses, so that only new mappings fail.
        // SAFETY: it changes a setting of `malloc`.
        unsafe { libc::mallopt(libc::M_MMAP_THRESHOLD, 32 << 20) };
        let counts = Array::zeros([ITEMS])?;
        let (whole, few) = (counts.view_mut(), counts.view_mut().section([0], [3])?);
        count(&whole)?;
        await_workers(&cores(THIS_THREAD))?;
        limit_address_space(1 << 20);
        let needing_code = count(&few);
        let tuned = (0..200).try_for_each(|_| count(&whole));
        limit_address_space(libc::RLIM_INFINITY);
        assert_fails(needing_code, ErrorKind::OutOfMemory, &["no executable memory"]);
        tuned?;
        count(&few)?;
        let counts = counts.to_vec()?;
        assert!(counts[..3] == [202; 3] && counts[3..].iter().all(|&count| count == 201));
        Ok(())
    });
}
