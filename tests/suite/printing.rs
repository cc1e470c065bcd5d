//! `println!` and its kin in kernels.

use std::sync::{Arc, Mutex};

use amp::{PrintStream, prelude::*};

use crate::devices::on_every_device;

/// What `launch` prints, with a `!` before each line for standard error.
fn printed(
    queue: &AcceleratorView,
    launch: impl FnOnce() -> amp::Result<()>,
) -> amp::Result<String> {
    let text = Arc::new(Mutex::new(String::new()));
    let sink = Arc::clone(&text);
    queue.set_print_sink(move |stream, line| {
        *sink.lock().unwrap() +=
            &format!("{}{line}", if stream == PrintStream::Stderr { "!" } else { "" });
    });
    launch()?;
    queue.wait()?;
    Ok(text.lock().unwrap().clone())
}

#[test]
#[kernel]
fn each_item_prints_whole_lines() {
    on_every_device(|queue| {
        let data = Array::new_on(queue, [2, 2], &[0, 1, 2, 3])?;
        let text = printed(queue, || {
            queue.parallel_for_each(data.extent(), |i| {
                data[i] += 1;
                print!("{i} ");
                println!("has {}", data[i]);
            })
        })?;
        assert_eq!(text, "[0, 0] has 1\n[0, 1] has 2\n[1, 0] has 3\n[1, 1] has 4\n");
        Ok(())
    });
}

#[derive(Clone, Copy, Debug, Element)]
#[repr(C)]
struct Sample {
    id: u32,
    weights: [f32; 2],
}

#[restrict]
impl Sample {
    fn print(&self) {
        println!("{:?}", self);
    }
}

#[test]
#[kernel]
fn a_printed_type_may_have_a_method_named_print() {
    on_every_device(|queue| {
        let sample = Sample { id: 7, weights: [0.5, 2.0] };
        let text = printed(queue, || queue.parallel_for_each([1], |_| sample.print()))?;
        assert_eq!(text, format!("{sample:?}\n"));
        Ok(())
    });
}

#[derive(Clone, Copy, Debug)]
#[restrict]
enum Phase {
    Early,
    Late = 40,
}

#[restrict]
fn show<T: Number>(label: &Phase, value: &T) {
    eprintln!("{label:?}: {value:>4}");
}

#[test]
#[kernel]
fn formats_are_rusts() {
    let (width, sample) = (7usize, Sample { id: 255, weights: [0.5, -1.25] });
    let expected = format!(
        "{{{:width$.2}}} {:#06x} {:+e} text\n{sample:?} {:?} {:?}\n\n!Early:   -3\n!Late:  1.5\n",
        1.0f32 / 3.0,
        sample.id,
        -1.25f32,
        (true, Index::new([0]), -2isize),
        [0; 20],
    );
    on_every_device(|queue| {
        let text = printed(queue, || {
            queue.parallel_for_each([1], |i| {
                let (third, label) = ((i[0] + 1) as f32 / 3.0, (i[0] == 0, i, i[0] as isize - 2));
                println!(
                    "{{{third:width$.2}}} {0:#06x} {last:+e} {1}",
                    sample.id,
                    "text",
                    last = sample.weights[1]
                );
                println!("{sample:?} {label:?} {:?}", [i[0]; 20]);
                println!();
                show(&Phase::Early, &(i[0] - 3));
                show(&Phase::Late, &1.5f32);
            })
        })?;
        assert_eq!(text, expected);
        Ok(())
    });
}

#[test]
#[kernel]
fn output_stops_at_the_limit_and_says_so() {
    on_every_device(|queue| {
        queue.set_print_limit(10);
        let text =
            printed(queue, || queue.parallel_for_each([500], |i| println!("item {}", i[0])))?;
        let lines: Vec<_> = text.lines().collect();
        assert_eq!(lines.len(), 11);
        assert!(lines[..10].iter().all(|line| line.starts_with("item ")));
        assert!(lines[10].starts_with('!') && lines[10].contains("490"), "{}", lines[10]);
        Ok(())
    });
}
