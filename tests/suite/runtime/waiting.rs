//! A call waits for a running launch only if one of the two writes what the other uses.

use std::{
    fmt,
    sync::{Condvar, Mutex},
    thread,
    time::Duration,
};

use amp::prelude::*;

use super::kernels::{Grid, add, fill};
use crate::devices::queue;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Starting,
    Paused,
    Resumed,
}

static STAGE: (Mutex<Stage>, Condvar) = (Mutex::new(Stage::Starting), Condvar::new());

fn enter(stage: Stage) {
    *STAGE.0.lock().unwrap() = stage;
    STAGE.1.notify_all();
}

fn wait_for(stage: Stage) {
    let (now, limit) = (STAGE.0.lock().unwrap(), Duration::from_secs(60));
    let (now, _) = STAGE.1.wait_timeout_while(now, limit, |now| *now != stage).unwrap();
    assert!(*now == stage, "the other thread is stuck");
}

/// Printing it keeps the launch running.
#[derive(Clone, Copy, Element)]
#[repr(C)]
struct Pause(u32);

impl fmt::Display for Pause {
    fn fmt(&self, _: &mut fmt::Formatter<'_>) -> fmt::Result {
        enter(Stage::Paused);
        wait_for(Stage::Resumed);
        Ok(())
    }
}

#[kernel]
fn slow_copy(on: &AcceleratorView, from: &ArrayView<u32, 2>, to: &Grid<'_>) -> amp::Result<()> {
    on.parallel_for_each([1, 1], |i| {
        print!("{}", Pause(0));
        to[i] = from[i];
    })
}

#[test]
fn only_calls_that_conflict_wait_for_a_running_launch() -> amp::Result<()> {
    for path in ["cpu", "ref"] {
        let on = queue(path);
        let input = Array::new_on(&on, [1, 1], &[7])?.view_mut();
        let outputs = Array::zeros_on(&on, [2, 1])?.view_mut();
        let [first, second] = [0, 1].map(|row| outputs.section([row, 0], [1, 1]).unwrap());
        let other = if path == "cpu" { second } else { Array::zeros_on(&on, [1, 1])?.view_mut() };
        enter(Stage::Starting);
        thread::scope(|scope| {
            let slow = scope.spawn(|| slow_copy(&on, &input.read_only(), &first));
            wait_for(Stage::Paused);
            add(&on, &input.read_only(), &other)?;
            assert_eq!((input.to_vec()?, input.read()?[0], other.get([0, 0])?), (vec![7], 7, 7));
            let writer = scope.spawn(|| fill(&on, &input, 8));
            let reader = scope.spawn(|| first.get([0, 0]));
            // This only gives a call that fails to wait the time to show it.
            thread::sleep(Duration::from_millis(20));
            assert!(!writer.is_finished() && !reader.is_finished());
            enter(Stage::Resumed);
            assert_eq!(reader.join().unwrap()?, 7);
            slow.join().unwrap().and(writer.join().unwrap())
        })?;
    }
    Ok(())
}
