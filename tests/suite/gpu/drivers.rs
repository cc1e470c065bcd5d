//! Drivers that fail or pose as others. Each test needs the one that `.ci/drivers` gives it.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use amp::{ErrorKind, prelude::*};

/// Doubles `data` on the default accelerator, and leaves it as it was on an error.
#[kernel]
fn double(data: &mut [i32]) -> amp::Result<()> {
    let view = ArrayViewMut::from_slice(data)?;
    parallel_for_each(view.extent(), |i| view[i] *= 2)?;
    view.synchronize()
}

/// The errors of some launches, which must neither panic nor give stale data.
fn errors_of(launches: i32) -> Vec<ErrorKind> {
    static PANICS: AtomicU32 = AtomicU32::new(0);
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        PANICS.fetch_add(1, Relaxed);
        usual(info);
    }));
    let mut errors = Vec::new();
    for number in 1..=launches {
        let mut data = [number; 4];
        let result = double(&mut data);
        assert_eq!(data, [if result.is_ok() { 2 * number } else { number }; 4]);
        errors.extend(result.err().map(|error| error.kind()));
    }
    assert_eq!(PANICS.load(Relaxed), 0);
    errors
}

#[test]
#[ignore = "it needs a driver that drops one batch, or loses the device once"]
fn a_failure_is_one_error_with_no_panic_and_no_stale_data() {
    assert_eq!(errors_of(5), [ErrorKind::DeviceLost]);
}

#[test]
#[ignore = "it needs a driver that loses the device in each wait"]
fn a_loss_during_a_wait_is_an_error_with_no_panic() {
    assert_eq!(errors_of(3), [ErrorKind::DeviceLost; 3]);
}

#[test]
#[ignore = "its driver counts the submissions"]
#[kernel]
fn many_launches() -> amp::Result<()> {
    let view = Array::<f32>::zeros([1 << 20])?.view_mut();
    for _ in 0..60 {
        parallel_for_each(view.extent(), |i| view[i] = (view[i].sin() + 2.0).ln().exp())?;
    }
    let expected = (0..60).fold(0f32, |x, _| x.sin() + 2.0);
    assert!((view.get(7)? - expected).abs() < 1e-3);
    Ok(())
}

#[test]
#[ignore = "its driver counts the submissions"]
#[kernel]
fn one_long_launch() -> amp::Result<()> {
    let (view, steps) = (Array::<u32>::zeros([1 << 20])?.view_mut(), 2_000);
    parallel_for_each(view.extent(), |i| view[i] = scramble(i[0] as u32, steps))?;
    let found = view.to_vec()?;
    assert!((0..1 << 20).step_by(999).all(|k| found[k as usize] == scramble(k, steps)));
    Ok(())
}

#[restrict]
fn scramble(first: u32, steps: u32) -> u32 {
    let mut state = first;
    for step in 0..steps {
        state = state.wrapping_mul(3) ^ step;
    }
    state
}

#[test]
#[ignore = "it needs llvmpipe under another name"]
#[kernel]
fn a_loop_cap_is_an_error() -> amp::Result<()> {
    let view = Array::new([1], &[100_000])?.view_mut();
    parallel_for_each([1], |i| view[i] = scramble(1, view[i]))?;
    crate::devices::assert_fails(view.to_vec(), ErrorKind::Driver, &["cut short the loops"]);
    Ok(())
}

#[test]
#[ignore = "it needs one GPU that both Vulkan and GL can reach"]
fn the_default_is_vulkan() -> amp::Result<()> {
    let paths = Vec::from_iter(Accelerator::all().iter().map(ToString::to_string));
    assert!(!Accelerator::new("wgpu:gl")?.is_emulated(), "{paths:?}");
    assert!(Accelerator::get_default()?.device_path().starts_with("wgpu:vulkan"), "{paths:?}");
    Ok(())
}
