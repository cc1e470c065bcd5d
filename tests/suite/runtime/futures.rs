use std::{
    pin::pin,
    sync::{Arc, mpsc},
    task::{Context, Poll, Wake, Waker},
    thread::{self, Thread},
    time::Duration,
};

use amp::{ErrorKind::OutOfBounds, prelude::*};

use super::kernels::{increase, overrun};
use crate::devices::{assert_fails, on_every_device, on_every_gpu};

/// The least that an executor can be: it polls again only when woken.
fn block_on<F: Future>(future: F) -> F::Output {
    struct Unpark(Thread);

    impl Wake for Unpark {
        fn wake(self: Arc<Self>) {
            self.0.unpark();
        }
    }

    let (mut future, waker) = (pin!(future), Waker::from(Arc::new(Unpark(thread::current()))));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => thread::park(),
        }
    }
}

#[test]
fn a_future_can_be_awaited() {
    on_every_device(|queue| {
        block_on(async {
            let mut data = vec![1; 1 << 16];
            let view = ArrayViewMut::new([256, 256], &mut data)?;
            increase(queue, &view, 1)?;
            queue.create_marker()?.await?;
            increase(queue, &view, 1)?;
            view.synchronize_async()?.await?;
            assert!(view.read()?.iter().all(|&value| value == 3));
            Ok(())
        })
    });
}

#[test]
fn every_callback_runs_once_the_work_has_finished() {
    on_every_device(|queue| {
        increase(queue, &Array::zeros_on(queue, [256, 256])?.view_mut(), 1)?;
        let (marker, (sender, receiver)) = (queue.create_marker()?, mpsc::channel());
        let listen = || {
            let (clone, sender) = (marker.clone(), sender.clone());
            marker.then(move || sender.send((clone.is_ready(), clone.wait())).unwrap());
        };
        listen();
        listen();
        assert_eq!(marker.wait_for(Duration::MAX), Some(Ok(())));
        listen();
        drop((marker, sender));
        assert_eq!(Vec::from_iter(receiver), vec![(true, Ok(())); 3]);
        Ok(())
    });
}

#[test]
fn clones_share_a_fault_and_a_callback_does_not_swallow_it() {
    on_every_gpu(|queue| {
        let view = Array::zeros_on(queue, [2, 2])?.view_mut();
        overrun(queue, &view)?;
        let marker = queue.create_marker()?;
        assert_fails(block_on(marker.clone()), OutOfBounds, &[]);
        assert_fails(marker.wait(), OutOfBounds, &[]);

        overrun(queue, &view)?;
        let (sender, receiver) = mpsc::channel();
        queue.create_marker()?.then(move || sender.send(()).unwrap());
        receiver.recv().unwrap();
        assert_fails(view.to_vec(), OutOfBounds, &[]);
        Ok(())
    });
}
