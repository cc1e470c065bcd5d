//! Floats with the bits of `cpu`, and the types that an adapter lacks.

use amp::{ErrorKind, prelude::*};

use crate::{
    child::in_child,
    devices::{assert_fails, gpu_queues, on_every_device, on_every_gpu, queue},
};

/// Its fraction shows any change to the order of the products.
#[restrict]
fn grain(n: u32) -> f32 {
    let t = n as f32 * 0.37;
    let [a, b, c] = [t + 0.1, t * 1.7, t * 2.3].map(|v| (v - v.floor()) * 23.0);
    let big = a * b * c * (a + b + c);
    big - big.floor()
}

#[kernel]
fn bits(queue: &AcceleratorView) -> amp::Result<Vec<[u32; 6]>> {
    let out = Array::zeros_on(queue, [200])?;
    queue.parallel_for_each(out.extent(), |i| {
        let (x, tiny) = (grain(i[0] as u32), f32::from_bits(i[0] as u32 * 999));
        let all =
            [x, x.mul_add(x, -(x * x)), tiny * x + tiny, x.sqrt() / 3.0, x.exp(), (9.0 * x).sin()];
        out[i] = all.map(|float| float.to_bits());
    })?;
    out.to_vec()
}

#[test]
fn exact_floats_have_the_bits_of_cpu() {
    in_child!(exact_floats_have_the_bits_of_cpu, None, || {
        let expected = bits(&queue("cpu"))?;
        on_every_gpu(|queue| {
            for is_exact in [false, true] {
                queue.accelerator().set_exact_floats(is_exact);
                assert_eq!(queue.accelerator().has_exact_floats(), is_exact);
                let found = bits(queue)?;
                assert!(!is_exact || found == expected);
            }
            Ok(())
        });
        Ok(())
    });
}

#[test]
fn the_environment_asks_for_exact_floats() {
    for (value, default) in [("exact", Some("cpu")), ("precise", None)] {
        in_child!(the_environment_asks_for_exact_floats, default, || {
            // SAFETY: this process runs only this test, which has started no thread.
            unsafe { std::env::set_var("AMP_FLOATS", value) };
            for queue in gpu_queues() {
                assert_eq!(queue.accelerator().has_exact_floats(), value == "exact");
                if value != "exact" {
                    assert_fails(bits(&queue), ErrorKind::InvalidArgument, &["AMP_FLOATS", value]);
                }
            }
            Ok(())
        });
    }
}

#[restrict]
fn wide(seed: u64) -> (u64, f64) {
    let mixed = (seed ^ seed >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let float = (mixed as i64 % 1_000_000_007) as f64 / 3.0;
    (mixed / (seed | 1), (float.abs() + 0.1).sqrt())
}

#[test]
#[kernel]
fn every_device_has_the_wide_types() {
    on_every_device(|queue| {
        let out = Array::<[u64; 3]>::zeros_on(queue, [100])?;
        queue.parallel_for_each(out.extent(), |i| {
            let (integer, float) = wide(i[0] as u64 * 0x1_2345_6789);
            out[i] = [integer, float.to_bits(), float.ln().to_bits()];
        })?;
        for ([integer, float, log], k) in out.to_vec()?.into_iter().zip(0..) {
            let expected = wide(k * 0x1_2345_6789);
            assert_eq!((integer, f64::from_bits(float)), expected);
            assert!(log.abs_diff(expected.1.ln().to_bits()) <= 1);
        }
        Ok(())
    });
}
