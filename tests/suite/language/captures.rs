//! What a kernel takes from the host, and kernels as values.

use amp::prelude::*;

use crate::devices::on_every_device;

#[derive(Clone, Copy, Debug, PartialEq)]
#[restrict]
enum Mode {
    Add,
    Scale,
}

#[derive(Clone, Copy, Debug)]
#[restrict]
struct Settings {
    is_on: bool,
    mode: Mode,
    amount: i32,
}

#[restrict]
impl Settings {
    fn apply(&self, x: i32) -> i32 {
        match self.mode {
            _ if !self.is_on => x,
            Mode::Add => x + self.amount,
            Mode::Scale => x * self.amount,
        }
    }
}

enum Unmarked {
    Up,
    Down,
}

/// A kernel takes only the fields that it names.
struct Filter {
    name: String,
    settings: Settings,
    direction: Unmarked,
    table: [i32; 40],
    data: Array<i32>,
}

#[kernel]
impl Filter {
    fn run(&self, queue: &AcceleratorView) -> amp::Result<()> {
        let offset = self.name.len();
        queue.parallel_for_each(self.data.extent(), |i| {
            let value = self.settings.apply(self.table[i[0] as usize + offset]);
            self.data[i] = match self.direction {
                Unmarked::Up => value,
                Unmarked::Down => -value,
            };
        })
    }
}

#[test]
fn fields_are_captured_anew_at_each_launch() {
    on_every_device(|queue| {
        let mut filter = Filter {
            name: "ab".into(),
            settings: Settings { is_on: true, mode: Mode::Add, amount: 10 },
            direction: Unmarked::Up,
            table: std::array::from_fn(|k| k as i32),
            data: Array::zeros_on(queue, [3])?,
        };
        filter.run(queue)?;
        assert_eq!(filter.data.to_vec()?, [12, 13, 14]);
        (filter.settings.mode, filter.direction, filter.table[3]) =
            (Mode::Scale, Unmarked::Down, 7);
        filter.run(queue)?;
        assert_eq!(filter.data.to_vec()?, [-20, -70, -40]);
        assert!(queue.stats().compiles <= 2);
        Ok(())
    });
}

#[kernel]
fn combine<T: Number>(
    queue: &AcceleratorView,
    data: &ArrayViewMut<T>,
    op: &dyn Kernel<fn(T, T) -> T>,
) -> amp::Result<()> {
    queue.parallel_for_each(data.extent(), |i| data[i] = op(data[i], T::from_i32(i[0])))
}

#[kernel]
fn scaler(factor: i32) -> impl Kernel<fn(i32, i32) -> i32> {
    #[kernel]
    move |a: i32, b: i32| a * factor + b
}

#[test]
#[kernel]
fn kernels_call_kernels() {
    on_every_device(|queue| {
        let (mut integers, mut floats, bias) = ([5, 6, 7], [1.0f32, 2.0], 100);
        let (integers, floats) =
            (ArrayViewMut::from_slice(&mut integers)?, ArrayViewMut::from_slice(&mut floats)?);
        combine(
            queue,
            &integers,
            &#[kernel]
            |a, b| a.max(b) - b + bias,
        )?;
        combine(queue, &integers, &scaler(2))?;
        combine(
            queue,
            &floats,
            &#[kernel]
            |a, b| (a + b) * 0.5,
        )?;
        assert_eq!((integers.to_vec()?, floats.to_vec()?), (vec![210, 211, 212], vec![0.5, 1.5]));
        assert_eq!(scaler(3).call((2, 1)), 7);
        Ok(())
    });
}

#[test]
#[kernel]
fn a_kernel_value_launches_again_and_ends_its_borrows() {
    on_every_device(|queue| {
        let mut data = vec![1, 2];
        let view = ArrayViewMut::from_slice(&mut data)?;
        let double = #[kernel]
        |i: Index<1>| view[i] *= 2;
        queue.parallel_for_each([2], &double)?;
        assert!(queue.parallel_for_each([1], double).is_ok());
        assert!(queue.parallel_for_each([2], move |i| view[i] += 1).is_ok(), "inside a macro");
        assert_eq!(data, [5, 5]);
        Ok(())
    });
}

#[test]
#[kernel]
fn a_macro_keeps_its_variables_apart() {
    macro_rules! fill {
        ($name:ident, $value:ident) => {
            #[kernel]
            fn $name(queue: &AcceleratorView, output: &Array<i32>, $value: i32) -> amp::Result<()> {
                queue.parallel_for_each([1], |i| {
                    let value = 1;
                    output[i] = $value * 10 + value;
                })
            }
        };
    }
    fill!(fill, value);
    on_every_device(|queue| {
        let output = Array::zeros_on(queue, [1])?;
        fill(queue, &output, 4)?;
        assert_eq!(output.to_vec()?, [41]);
        Ok(())
    });
}

#[test]
#[kernel]
fn views_are_chosen_and_cut_in_a_kernel() {
    on_every_device(|queue| {
        let numbers: Vec<i32> = (0..12).collect();
        let table = ArrayView::new([3, 4], &numbers)?;
        let arrays = [Array::<i32>::zeros_on(queue, [3])?, Array::zeros_on(queue, [3])?];
        let outputs = [arrays[0].view_mut(), arrays[1].view_mut()];
        queue.parallel_for_each([3], |i| {
            let row = table.project(i[0]).unwrap();
            let square = row.view_as([2, 2]).expect("a row has four");
            let corner = table.section([1, 1], [2, 3]).unwrap();
            outputs[i[0] as usize % 2][i] = square[[1, 0]] * 100 + corner[[1, i[0]]];
        })?;
        assert_eq!(
            (outputs[0].to_vec()?, outputs[1].to_vec()?),
            (vec![209, 0, 1011], vec![0, 610, 0])
        );
        Ok(())
    });
}

#[kernel]
#[expect(non_snake_case, reason = "matrices are often named so")]
fn capitals(queue: &AcceleratorView, A: &Array<i32>) -> amp::Result<()> {
    let (M, N) = (2, 3);
    queue.parallel_for_each([1], |i| A[i] = M * N)
}

#[test]
fn a_capitalised_variable_is_no_constant() {
    on_every_device(|queue| {
        let output = Array::zeros_on(queue, [1])?;
        capitals(queue, &output)?;
        assert_eq!(output.to_vec()?, [6]);
        Ok(())
    });
}

#[test]
#[kernel]
fn a_kernel_value_has_debug() {
    let text = format!("{:?}", scaler(2));
    assert_eq!(text, r#"Kernel { function: "scaler", signature: fn(i32, i32) -> i32, .. }"#);
}

#[test]
#[kernel]
fn variables_that_hold_views_can_be_swapped() {
    on_every_device(|queue| {
        let data = Array::new_on(queue, [8], &[1, 2, 3, 4, 5, 6, 7, 8])?;
        let spare = Array::zeros_on(queue, [8])?;
        queue.parallel_for_each(data.extent().tile::<8>(), |t| {
            let (mut from, mut to) = (tile_static![i32; 8], tile_static![i32; 8]);
            from[t.local] = data[t.global];
            for step in [1, 2, 4] {
                t.barrier.wait();
                to[t.local] =
                    from[t.local].abs() + if t.local[0] < step { 0 } else { from[t.local - step] };
                std::mem::swap(&mut from, &mut to);
            }
            let mut output = &data;
            if t.local[0] % 4 == 3 {
                output = &spare;
            }
            output[t.global] = from[t.local];
        })?;
        assert_eq!(data.to_vec()?, [1, 3, 6, 4, 15, 21, 28, 8]);
        assert_eq!(spare.to_vec()?, [0, 0, 0, 10, 0, 0, 0, 36]);
        Ok(())
    });
}
