//! Each workload against its hand-written shader.

use amp::{Result, wgpu};

use crate::{
    bench::{Bench, Comparison, Times, race},
    plain::{Dispatch, Twin},
    workloads::{Workload, tiled, untiled},
};

pub(crate) const ALL: [(&str, Comparison); 12] = [
    ("saxpy", saxpy),
    ("black_scholes", black_scholes::<false>),
    ("black_scholes_fast", black_scholes::<true>),
    ("mandelbrot", mandelbrot),
    ("convolve", convolve),
    ("matmul", matmul),
    ("nbody", nbody),
    ("spmv", spmv),
    ("matmul_tiled", matmul_tiled),
    ("transpose_tiled", transpose_tiled),
    ("reduce_tiled", reduce_tiled),
    ("histogram", histogram),
];

fn saxpy(bench: &Bench) -> Result<Times> {
    let n = bench.scale << 20;
    bench.kernel(&untiled::saxpy(n)?, include_str!("shaders/saxpy.wgsl"), [n / 128, 1])
}

/// WGSL's `exp` and `log` are as inexact as the `FAST` ones.
fn black_scholes<const FAST: bool>(bench: &Bench) -> Result<Times> {
    let (n, wgsl) = (bench.scale << 19, include_str!("shaders/black_scholes.wgsl"));
    bench.kernel(&untiled::black_scholes::<FAST>(n)?, wgsl, [n / 128, 1])
}

fn mandelbrot(bench: &Bench) -> Result<Times> {
    let (n, wgsl) = (128 * bench.scale, include_str!("shaders/mandelbrot.wgsl"));
    bench.kernel(&untiled::mandelbrot(n)?, wgsl, [3 * n / 16, 2 * n / 8])
}

fn convolve(bench: &Bench) -> Result<Times> {
    let (n, wgsl) = (512 * bench.scale, include_str!("shaders/convolve.wgsl"));
    let workload = untiled::convolve(n)?;
    let buffers = bench.buffers(&workload)?;
    let [out, rows, image, taps] = [0, 1, 2, 3].map(|array| &buffers[array]);
    let passes = [(true, [rows, image, taps]), (false, [out, rows, taps])];
    let passes = passes.map(|(is_row, buffers)| {
        bench.plain.compile(&Twin {
            wgsl: &format!("const IS_ROW = {is_row};\n{wgsl}"),
            buffers: &buffers.map(wgpu::Buffer::clone),
            arguments: &workload.scalars,
            workgroups: [n / 16, n / 8],
        })
    });
    bench.compare(&workload, &passes, out)
}

fn matmul(bench: &Bench) -> Result<Times> {
    let n = 128 * bench.scale;
    bench.kernel(&untiled::matmul(n)?, include_str!("shaders/matmul.wgsl"), [n / 16, n / 8])
}

fn nbody(bench: &Bench) -> Result<Times> {
    let n = 1024 * bench.scale;
    bench.kernel(&untiled::nbody(n)?, include_str!("shaders/nbody.wgsl"), [n / 128, 1])
}

fn spmv(bench: &Bench) -> Result<Times> {
    let n = bench.scale << 15;
    bench.kernel(&untiled::spmv(n)?, include_str!("shaders/spmv.wgsl"), [n / 128, 1])
}

fn matmul_tiled(bench: &Bench) -> Result<Times> {
    let n = 128 * bench.scale;
    bench.kernel(&tiled::matmul(n)?, include_str!("shaders/matmul_tiled.wgsl"), [n / 16; 2])
}

fn transpose_tiled(bench: &Bench) -> Result<Times> {
    let n = 768 * bench.scale;
    bench.kernel(&tiled::transpose(n)?, include_str!("shaders/transpose_tiled.wgsl"), [n / 16; 2])
}

fn reduce_tiled(bench: &Bench) -> Result<Times> {
    let n = bench.scale << 17;
    bench.kernel(&tiled::reduce(n)?, include_str!("shaders/reduce_tiled.wgsl"), [n / 256, 1])
}

fn histogram(bench: &Bench) -> Result<Times> {
    let n = bench.scale << 18;
    bench.kernel(&tiled::histogram(n)?, include_str!("shaders/histogram.wgsl"), [n / 256, 1])
}

impl Bench {
    /// A copy of each of the workload's arrays.
    fn buffers(&self, workload: &Workload) -> Result<Vec<wgpu::Buffer>> {
        workload.arrays.iter().map(|array| Ok(self.plain.buffer_of(&array.to_vec()?))).collect()
    }

    /// Compares a workload with one shader that binds all its arrays.
    fn kernel(&self, workload: &Workload, wgsl: &str, workgroups: [i32; 2]) -> Result<Times> {
        let (buffers, arguments) = (&self.buffers(workload)?, &workload.scalars);
        let dispatch = self.plain.compile(&Twin { wgsl, buffers, arguments, workgroups });
        self.compare(workload, &[dispatch], &buffers[0])
    }

    /// Times a workload and `dispatches`, whose `output` must come out alike.
    fn compare(
        &self,
        workload: &Workload,
        dispatches: &[Dispatch],
        output: &wgpu::Buffer,
    ) -> Result<Times> {
        let times = race(
            || self.work(|| (workload.run)().and_then(|()| self.queue.wait())),
            || {
                self.work(|| {
                    self.plain.submit(dispatches, false);
                    self.plain.wait();
                    Ok(())
                })
            },
        )?;
        let mut words = vec![0; workload.arrays[0].extent().size()];
        self.plain.download(output, &self.plain.staging_for(output), &mut words);
        let (mut difference, mut size) = (0.0, 0.0);
        for (ours, theirs) in workload.output()?.zip(words.into_iter().map(workload.number)) {
            difference += (ours - theirs).abs();
            size += theirs.abs();
        }
        assert!(difference < 1e-3 * size, "the kernel and its twin disagree");
        Ok(times)
    }
}
