//! Many host threads at once.

use std::thread;

use amp::prelude::*;

use super::kernels::{add, increase};
use crate::devices::{on_every_device, queues};

const THREADS: usize = 8;
const ROUNDS: u32 = 25;

fn on_threads(work: impl Fn(usize) -> amp::Result<()> + Sync) -> amp::Result<()> {
    let work = &work;
    thread::scope(|scope| {
        let threads = Vec::from_iter((0..THREADS).map(|number| scope.spawn(move || work(number))));
        threads.into_iter().try_for_each(|thread| thread.join().unwrap())
    })
}

#[test]
fn eight_threads_launch_on_shared_and_separate_queues() {
    on_every_device(|shared| {
        let (ones, total) = (ArrayView::new([4, 8], &[1; 32])?, Array::zeros_on(shared, [4, 8])?);
        on_threads(|number| {
            let own = shared.accelerator().create_view(QueuingMode::Immediate)?;
            let queue = if number % 2 == 0 { shared } else { &own };
            let mut data = [number as u32; 32];
            let view = ArrayViewMut::new([4, 8], &mut data)?;
            for round in 1..=ROUNDS {
                add(queue, &ones, &view)?;
                add(queue, &ones, &total.view_mut())?;
                if round % 5 == 0 {
                    assert_eq!(view.to_vec()?, [number as u32 + round; 32]);
                }
            }
            queue.wait()
        })?;
        assert_eq!(total.to_vec()?, [THREADS as u32 * ROUNDS; 32]);
        assert_eq!(shared.stats().launches, THREADS as u64 * u64::from(ROUNDS));
        Ok(())
    });
}

#[test]
fn eight_threads_move_the_columns_of_one_view_among_all_devices() -> amp::Result<()> {
    let (queues, mut data) = (queues(), [0; 3 * THREADS]);
    let view = ArrayViewMut::new([3, THREADS as i32], &mut data)?;
    on_threads(|number| {
        let column = view.section([0, number as i32], [3, 1])?;
        let mut turns = queues.iter().cycle().skip(number).take(ROUNDS as usize);
        turns.try_for_each(|queue| increase(queue, &column, number as u32))
    })?;
    drop(view);
    assert_eq!(data, std::array::from_fn(|i| (i % THREADS) as u32 * ROUNDS));
    Ok(())
}

#[test]
fn threads_that_name_two_views_in_opposite_orders_do_not_deadlock() {
    on_every_device(|queue| {
        let arrays = [Array::zeros_on(queue, [1, 4])?, Array::zeros_on(queue, [1, 4])?];
        on_threads(|number| {
            let (from, to) = (arrays[number % 2].view(), arrays[1 - number % 2].view_mut());
            (0..ROUNDS).try_for_each(|_| add(queue, &from, &to).and_then(|()| copy(&from, &to)))
        })?;
        assert_eq!(arrays[0].to_vec()?, [0; 4]);
        Ok(())
    });
}
