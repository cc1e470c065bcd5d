//! The devices that the tests run on.

use std::{
    env,
    io::{Write, stderr},
    panic::{AssertUnwindSafe, catch_unwind, resume_unwind},
    sync::Once,
};

use amp::prelude::*;

/// A fresh queue on `ref`, on each level of `cpu` that the machine has, and on each wgpu adapter.
pub(crate) fn queues() -> Vec<AcceleratorView> {
    host_queues().into_iter().chain(gpu_queues()).collect()
}

/// Those of [`queues`] that need no wgpu.
pub(crate) fn host_queues() -> Vec<AcceleratorView> {
    let paths = ["ref", "cpu:avx512", "cpu:avx2", "cpu:sse2", "cpu:neon", "cpu:portable"];
    let on_host = paths.into_iter().filter_map(|path| Accelerator::new(path).ok());
    on_host.map(|accelerator| fresh(&accelerator)).collect()
}

/// A fresh queue on each wgpu adapter.
pub(crate) fn gpu_queues() -> Vec<AcceleratorView> {
    let mut adapters = Accelerator::all();
    adapters.retain(|accelerator| accelerator.device_path().starts_with("wgpu:"));
    if adapters.is_empty() {
        let is_required = env::var_os("AMP_REQUIRE_GPU").is_some_and(|value| value == "1");
        assert!(!is_required, "AMP_REQUIRE_GPU=1, but wgpu has no adapter");
        // The test harness would hide an `eprintln!`.
        static NOTICE: Once = Once::new();
        NOTICE.call_once(|| {
            _ = writeln!(stderr(), "wgpu has no adapter: the GPU tests were skipped")
        });
    }
    adapters.iter().map(fresh).collect()
}

/// A fresh queue on the accelerator with this path.
pub(crate) fn queue(path: &str) -> AcceleratorView {
    fresh(&Accelerator::new(path).unwrap())
}

fn fresh(accelerator: &Accelerator) -> AcceleratorView {
    accelerator.create_view(QueuingMode::Automatic).unwrap()
}

/// Runs `test` on each of [`queues`], and names the device if it fails.
pub(crate) fn on_every_device(test: impl Fn(&AcceleratorView) -> amp::Result<()>) {
    on_each(queues(), test);
}

/// Runs `test` on each of [`gpu_queues`], and names the device if it fails.
pub(crate) fn on_every_gpu(test: impl Fn(&AcceleratorView) -> amp::Result<()>) {
    on_each(gpu_queues(), test);
}

fn on_each(queues: Vec<AcceleratorView>, test: impl Fn(&AcceleratorView) -> amp::Result<()>) {
    for queue in queues {
        let device = queue.accelerator();
        match catch_unwind(AssertUnwindSafe(|| test(&queue))) {
            Ok(Ok(())) => {}
            Ok(Err(error)) => panic!("on {device}: {error:?}"),
            Err(panic) => {
                eprintln!("the test failed on {device}");
                resume_unwind(panic);
            }
        }
    }
}

/// Asserts that `result` is an error of this kind whose message has each of `parts`.
#[track_caller]
pub(crate) fn assert_fails<T>(result: amp::Result<T>, kind: amp::ErrorKind, parts: &[&str]) {
    let Err(error) = result else { panic!("expected an error of the kind {kind:?}") };
    assert_eq!(error.kind(), kind, "{error}");
    for part in parts {
        assert!(error.to_string().contains(part), "`{part}` is not in: {error}");
    }
}
