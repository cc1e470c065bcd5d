//! Atomics on views, arrays and tile memory.

use amp::{AtomicInteger, prelude::*};

use crate::devices::on_every_device;

const ITEMS: i32 = 300;

#[kernel]
fn all_operations<T: AtomicInteger>(queue: &AcceleratorView, values: &[T]) -> amp::Result<()> {
    let first =
        [T::ZERO, T::ZERO, T::MAX, T::MIN, !T::ZERO, T::ZERO, T::ZERO, T::ZERO, T::from_i32(1000)];
    let (input, cells) = (ArrayView::from_slice(values)?, Array::new_on(queue, [9], &first)?);
    queue.parallel_for_each(input.extent(), |i| {
        let value = input[i];
        cells.fetch_add(0, value);
        cells.fetch_sub(1, value);
        cells.fetch_min(2, value);
        cells.fetch_max(3, value);
        cells.fetch_and(4, value);
        cells.fetch_or(5, value);
        cells.fetch_xor(6, value);
        cells.fetch_inc(7);
        cells.fetch_dec(8);
    })?;
    let fold = |cell: usize, f: fn(T, T) -> T| values.iter().copied().fold(first[cell], f);
    let sum = values.iter().fold(0i32, |sum, value| sum.wrapping_add(value.to_i32()));
    let expected = [
        T::from_i32(sum),
        T::from_i32(sum.wrapping_neg()),
        fold(2, T::min),
        fold(3, T::max),
        fold(4, T::bitand),
        fold(5, T::bitor),
        fold(6, T::bitxor),
        T::from_i32(ITEMS),
        T::from_i32(1000 - ITEMS),
    ];
    assert_eq!(cells.to_vec()?, expected);
    Ok(())
}

#[test]
fn each_operation_combines_all_items() {
    let signed: Vec<i32> =
        (1..=ITEMS).map(|k| k.wrapping_mul(0x2545_f491) & !0x10 | 0x200).collect();
    let unsigned: Vec<u32> = signed.iter().map(|&value| value as u32).collect();
    on_every_device(|queue| all_operations(queue, &signed).and(all_operations(queue, &unsigned)));
}

fn sorted(mut values: Vec<i32>) -> Vec<i32> {
    values.sort_unstable();
    values
}

#[test]
#[kernel]
fn each_item_gets_its_own_old_value() {
    on_every_device(|queue| {
        let mut cells = [0, ITEMS, -1, 0];
        let (cells, old) =
            (ArrayViewMut::new([2, 2], &mut cells)?, Array::zeros_on(queue, [3, ITEMS])?);
        queue.parallel_for_each([ITEMS], |i| {
            old[[0, i[0]]] = cells.fetch_add([0, 0], 1);
            old[[1, i[0]]] = cells.swap([0, 1], i[0]);
            old[[2, i[0]]] = cells.compare_exchange([1, 0], -1, i[0]);
        })?;
        let (row, last) = (|k| old.view().project(k)?.to_vec(), cells.to_vec()?);
        assert_eq!(sorted(row(0)?), Vec::from_iter(0..ITEMS));
        assert_eq!(sorted([row(1)?, vec![last[1]]].concat()), Vec::from_iter(0..=ITEMS));
        assert_eq!(
            row(2)?,
            Vec::from_iter((0..ITEMS).map(|k| if k == last[2] { -1 } else { last[2] }))
        );
        Ok(())
    });
}

#[test]
#[kernel]
fn a_loop_of_compare_exchange_makes_any_update() {
    on_every_device(|queue| {
        let product = Array::new_on(queue, [1], &[1u32])?;
        queue.parallel_for_each([40], |i| {
            let mut seen = 1;
            loop {
                let old = product.compare_exchange(0, seen, seen.wrapping_mul(2 * i[0] as u32 + 1));
                if old == seen {
                    break;
                }
                seen = old;
            }
        })?;
        assert_eq!(
            product.to_vec()?[0],
            (0..40).fold(1u32, |product, k| product.wrapping_mul(2 * k + 1))
        );
        Ok(())
    });
}

#[test]
#[kernel]
fn tile_memory_and_floats_have_atomics() {
    on_every_device(|queue| {
        let (bins, floats) =
            (Array::<u32>::zeros_on(queue, [5])?, Array::new_on(queue, [3], &[0.0f32, 7.5, 0.0])?);
        queue.parallel_for_each(Extent::new([ITEMS]).tile::<60>(), |t| {
            let (counts, sum, k) = (tile_static![u32; 5], tile_static![f32; 1], t.local[0]);
            if k < 5 {
                counts[k] = 0;
            } else if k == 5 {
                sum.swap(0, 0.0);
            }
            t.barrier.wait();
            counts.fetch_add(t.global[0] * t.global[0] % 5, 1);
            sum.fetch_add(0, 0.25);
            t.barrier.wait();
            if k < 5 {
                bins.fetch_add(k, counts[k]);
            } else if k == 5 {
                floats.fetch_add(0, sum[0]);
                floats.fetch_add(2, floats.swap(1, 1.0));
            }
        })?;
        assert_eq!(
            (bins.to_vec()?, floats.to_vec()?),
            (vec![60, 120, 0, 0, 120], vec![75.0, 1.0, 11.5])
        );
        Ok(())
    });
}
