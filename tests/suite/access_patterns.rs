//! Ways through memory for which `cpu` has code of its own.

use std::array;

use amp::{ErrorKind, prelude::*};

use crate::devices::{assert_fails, on_every_device};

fn numbers(count: i32) -> Vec<u32> {
    let mut random = fastrand::Rng::with_seed(1);
    (0..count).map(|_| random.u32(..1000)).collect()
}

#[test]
#[kernel]
fn items_walk_along_rows() {
    on_every_device(|queue| {
        for (height, width) in [(70, 3), (70, 16), (67, 37), (5, 50)] {
            let data = numbers(height * width * 2);
            let pairs = ArrayView::from_slice(&data)?.reinterpret_as::<[u32; 2]>()?;
            let (matrix, flat) = (pairs.view_as([height, width])?, ArrayView::from_slice(&data)?);
            let sums = Array::<u32, 1>::zeros_on(queue, [height])?;
            queue.parallel_for_each([height], |i| {
                for round in 0..2 {
                    let mut sum = sums[i];
                    for k in round..width {
                        let [a, b] = matrix[[i[0], k]];
                        if a < 20 {
                            break;
                        }
                        sum += (a + 2 * b) * k as u32 + flat[i[0] * width + k];
                    }
                    sums[i] = sum;
                }
            })?;
            let walk = |row: i32, first: i32| {
                let places = (first..width).map(|k| (k as u32, (row * width + k) as usize));
                (places.take_while(|&(_, at)| data[2 * at] >= 20))
                    .map(|(k, at)| (data[2 * at] + 2 * data[2 * at + 1]) * k + data[at])
                    .sum::<u32>()
            };
            let expected = (0..height).map(|row| walk(row, 0) + walk(row, 1));
            assert_eq!(sums.to_vec()?, Vec::from_iter(expected), "{height} x {width}");
        }
        Ok(())
    });
}

#[test]
#[kernel]
fn a_walk_of_any_length_is_checked() {
    on_every_device(|queue| {
        let (columns, x) = (Vec::from_iter(0..40), numbers(40));
        let (columns, values) = (ArrayView::from_slice(&columns)?, ArrayView::from_slice(&x)?);
        let sum = |runs: [[i32; 2]; 3]| {
            let (runs, sums) = (Array::new_on(queue, [3], &runs)?, Array::zeros_on(queue, [3])?);
            queue.parallel_for_each([3], |i| {
                let mut sum = 0;
                for k in runs[i][0]..runs[i][1] {
                    sum += values[columns[k]];
                }
                sums[i] = sum;
            })?;
            sums.to_vec()
        };
        assert_eq!(sum([[0, 40], [90, 50], [40, 40]])?, [x.iter().sum::<u32>(), 0, 0]);
        assert_fails(sum([[0, 4], [30, 41], [0, 0]]), ErrorKind::OutOfBounds, &["[40]", "[1]"]);
        assert_fails(sum([[0, 4], [0, 0], [-1, 3]]), ErrorKind::OutOfBounds, &["[-1]", "[2]"]);
        Ok(())
    });
}

#[test]
#[kernel]
fn indices_are_rounded_down() {
    on_every_device(|queue| {
        let data = numbers(1400);
        let (source, picked) = (ArrayView::from_slice(&data)?, Array::zeros_on(queue, [600])?);
        for (shift, offset) in [(0, 0), (3, 0), (7, 0), (7, 5), (8, 99)] {
            queue.parallel_for_each(picked.extent(), |i| {
                let (k, low) = (i[0] + offset, (1 << shift) - 1);
                picked[i] = [source[(k & !low) * 2 + (k & low)], source[k >> shift]];
            })?;
            let pick = |k: usize| [data[(k >> shift << shift) + k], data[k >> shift]];
            assert_eq!(picked.to_vec()?, Vec::from_iter((offset as usize..).take(600).map(pick)));
        }
        Ok(())
    });
}

#[test]
#[kernel]
fn short_local_arrays_take_any_index() {
    #[restrict]
    fn sorted<const N: usize>(unsorted: [u32; N]) -> [u32; N] {
        let (mut keys, mut counts) = (unsorted, [0; N]);
        for k in 1..N {
            let (key, mut place) = (keys[k], k);
            while place > 0 && keys[place - 1] > key {
                keys[place] = keys[place - 1];
                place -= 1;
            }
            keys[place] = key;
            if key % 3 == 0 {
                counts[place] += 1;
            }
        }
        keys[0] += counts[keys[0] as usize % N];
        keys
    }

    on_every_device(|queue| {
        let data = numbers(99 * 7);
        let rows: Vec<[u32; 7]> = data.chunks(7).map(|row| array::from_fn(|k| row[k])).collect();
        let results = Array::new_on(queue, [99], &rows)?;
        queue.parallel_for_each([99], |i| results[i] = sorted(results[i]))?;
        assert_eq!(results.to_vec()?, Vec::from_iter(rows.into_iter().map(sorted)));
        Ok(())
    });
}

#[test]
#[kernel]
fn an_array_of_arrays_is_indexed_by_quotient_and_remainder() {
    on_every_device(|queue| {
        let found = Array::<i32, 1>::zeros_on(queue, [32])?;
        let pick = |first: i32| {
            queue.parallel_for_each(found.extent().tile::<32>(), |t| {
                let (grid, own) = (tile_static![i32; 2, 18], t.local[0]);
                for k in (own..36).step_by(32) {
                    grid[[k / 18, k % 18]] = k * k;
                }
                t.barrier.wait();
                found[t.global] = grid[[(first + own) / 18, (first + own) % 18]];
            })?;
            found.to_vec()
        };
        assert_eq!(pick(4)?, Vec::from_iter((4..36).map(|k| k * k)));
        assert_fails(pick(5), ErrorKind::OutOfBounds, &["[2, 0]", "work-item [31]"]);
        assert_fails(pick(-1), ErrorKind::OutOfBounds, &["[0, -1]", "work-item [0]"]);
        Ok(())
    });
}
