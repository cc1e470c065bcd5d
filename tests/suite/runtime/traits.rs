//! The traits that the public types have, and the bounds that generic code can name.

#![forbid(unsafe_code)]

use std::{fmt::Debug, panic::RefUnwindSafe};

use amp::{Capturable, CopyDestination, CopySource, Domain, Readable, expr::Expr, prelude::*};

use crate::devices::on_every_device;

const _: () = {
    const fn is_shareable<T: Debug + Send + Sync + Unpin>() {}
    const fn is_handle<T: Clone + Debug + Send + Sync + Unpin + RefUnwindSafe>() {}
    is_shareable::<(CompletionFuture, amp::ReadGuard<'_, f32>, amp::WriteGuard<'_, f32>)>();
    is_handle::<(Accelerator, AcceleratorView, amp::Error)>();
    is_handle::<(Array<f32>, ArrayView<'_, f32>, ArrayViewMut<'_, f32>, Expr<'_, f32>)>();
    #[cfg(feature = "glam")]
    {
        use amp::graphics::{format::R32Float as F, *};
        is_handle::<(Texture<F>, TextureView<F>, TextureViewMut<F>, TextureSection<F>, Sampler)>();
    }
};

#[restrict]
struct Pair<T>(T, T);

fn transfer<T: Element, S: CopySource<T>>(
    from: &S,
    to: impl CopyDestination<T, S>,
) -> amp::Result<()> {
    copy(from, to)
}

fn snapshot<T: Element>(queue: &AcceleratorView, of: &impl Readable<T, 1>) -> amp::Result<Vec<T>> {
    Array::from_view_on(queue, of)?.to_vec()
}

fn twice<D: Domain + Copy>(
    queue: &AcceleratorView,
    domain: D,
    kernel: impl Kernel<fn(D::Position)>,
) -> amp::Result<()> {
    queue.parallel_for_each(domain, &kernel)?;
    queue.parallel_for_each(domain, &kernel)
}

fn capturable<T: Capturable>(value: T) -> T {
    value
}

#[test]
#[kernel]
fn generic_code_can_name_the_bounds() {
    on_every_device(|queue| {
        let (array, steps) = (Array::zeros_on(queue, [2])?, capturable(Pair(3, 4)));
        transfer(&[1, 2], &array)?;
        twice(
            queue,
            array.extent(),
            #[kernel]
            |i: Index<1>| array[i] += steps.0 * steps.1,
        )?;
        assert_eq!(snapshot(queue, &array)?, [25, 26]);
        assert_eq!(snapshot(queue, &array.view_mut().section([1], [1])?)?, [26]);
        Ok(())
    });
}
