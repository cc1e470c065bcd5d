//! What launches and transfers cost the host.

use amp::{Result, prelude::*, wgpu};

use crate::{
    bench::{Bench, Times, race, seconds},
    common::{hash, unit},
    plain::Twin,
    workloads::filled,
};

const LAUNCHES: usize = 200;
const TRANSFER_WORDS: i32 = 8 << 20;

/// How launches are made. Plain wgpu always has its arguments in a buffer beforehand.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    /// In one batch, in which plain wgpu binds the buffers of each launch.
    Batched,
    /// In one batch, for which plain wgpu has its bind groups ready.
    Prebound,
    /// Each is waited for. Plain wgpu has its bind groups ready.
    Awaited,
}

/// The same elements for each side.
fn both<T: Element>(
    bench: &Bench,
    count: i32,
    element: impl Fn(u32) -> T,
) -> Result<(ArrayViewMut<'static, T>, wgpu::Buffer)> {
    let view = filled([count], element)?.view_mut();
    let buffer = bench.plain.buffer_of(&view.reinterpret_as::<u32>()?.to_vec()?);
    Ok((view, buffer))
}

/// The time for one of many small launches, which add each of two arrays to the other in turn.
#[kernel]
pub(crate) fn launches(bench: &Bench, pace: Pace) -> Result<Times> {
    let (Bench { queue, plain, .. }, a) = (bench, 1e-6f32);
    let [(x, x_twin), (y, y_twin)] =
        [both(bench, 128, |i| unit(i, 1))?, both(bench, 128, |i| unit(i, 2))?];
    let dispatches = [[x_twin.clone(), y_twin.clone()], [y_twin, x_twin]].map(|buffers| {
        let (wgsl, arguments) = (include_str!("shaders/saxpy.wgsl"), &[128, a.to_bits()]);
        plain.compile(&Twin { wgsl, buffers: &buffers, arguments, workgroups: [1, 1] })
    });
    let ours = || {
        for (y, x) in [(&x, &y), (&y, &x)].into_iter().cycle().take(LAUNCHES) {
            queue.parallel_for_each([128], |i| y[i] = a.mul_add(x[i], y[i]))?;
            if pace == Pace::Awaited {
                queue.wait()?;
            }
        }
        queue.flush()
    };
    let theirs = || {
        let all = dispatches.iter().cycle().take(LAUNCHES);
        if pace == Pace::Awaited {
            for dispatch in all {
                plain.submit([dispatch], false);
                plain.wait();
            }
        } else {
            plain.submit(all, pace == Pace::Batched);
        }
        Ok(())
    };
    let times = race(
        || seconds(ours).and_then(|time| queue.wait().map(|()| time)),
        || seconds(theirs).inspect(|_| plain.wait()),
    )?;
    Ok(times.map(|time| time / LAUNCHES as f64))
}

pub(crate) fn upload(bench: &Bench) -> Result<Times> {
    let (array, buffer) = both(bench, TRANSFER_WORDS, |i| hash(i, 1))?;
    let words = vec![1; TRANSFER_WORDS as usize];
    race(
        || seconds(|| copy(&words, &array).and_then(|()| bench.queue.wait())),
        || {
            seconds(|| {
                bench.plain.upload(&buffer, &words);
                Ok(())
            })
        },
    )
}

#[kernel]
pub(crate) fn download(bench: &Bench) -> Result<Times> {
    let (array, buffer) = both(bench, TRANSFER_WORDS, |i| hash(i, 1))?;
    let staging = bench.plain.staging_for(&buffer);
    let [mut ours, mut theirs] = [(); 2].map(|()| vec![0; TRANSFER_WORDS as usize]);
    let times = race(
        || {
            // A kernel that may write the array makes the host's copy stale.
            bench.queue.parallel_for_each([1], |i| array[i] += 0)?;
            bench.queue.wait()?;
            seconds(|| copy(&array, &mut ours))
        },
        || {
            seconds(|| {
                bench.plain.download(&buffer, &staging, &mut theirs);
                Ok(())
            })
        },
    )?;
    assert!(ours == theirs, "the downloads differ");
    Ok(times)
}
