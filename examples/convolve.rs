//! A separable 2-D convolver, written as a whole-array expression.
//!
//! Each pass is a weighted sum of shifted copies of its input. Evaluation fuses a pass into one
//! kernel, and stores the first pass, since the second reads each of its elements five times.

use std::array::from_fn;

use amp::{expr::Expr, prelude::*};

/// Convolves along `axis`. Beyond the edge, the nearest element stands in.
fn convolve<'a>(image: &Expr<'a, f32, 2>, taps: &[f32], axis: usize) -> Expr<'a, f32, 2> {
    let term = |(k, &tap): (i32, &f32)| {
        let mut by = [0; 2];
        by[axis] = -k;
        tap * image.shift(by)
    };
    (0..).zip(taps).map(term).sum()
}

fn convolve_in_plain_rust(image: [[f32; 8]; 2], taps: &[f32], axis: usize) -> [[f32; 8]; 2] {
    let pixel = |at: [usize; 2]| {
        let term = |(k, tap): (usize, &f32)| {
            let mut from = at;
            from[axis] = at[axis].saturating_sub(k);
            tap * image[from[0]][from[1]]
        };
        taps.iter().enumerate().map(term).sum()
    };
    from_fn(|y| from_fn(|x| pixel([y, x])))
}

fn main() -> amp::Result<()> {
    let taps = [2.0, 5.0, 7.0, 4.0, 3.0];
    let pixels = [[7, 2, 5, 9, 3, 8, 6, 4], [2, 8, 7, 4, 8, 9, 3, 5_i32]];
    let image = Expr::from(&ArrayView::new([2, 8], pixels.as_flattened())?).cast::<f32>();

    let rows = convolve(&image, &taps, 1);
    let both = convolve(&rows, &taps, 0);

    let queue = Accelerator::get_default()?.create_view(QueuingMode::Automatic)?;
    let mut expected = pixels.map(|row| row.map(|pixel| pixel as f32));
    for (title, expression, axis) in [("along the rows", rows, 1), ("along both axes", both, 0)] {
        let before = queue.stats().launches;
        let result = expression.eval_on(&queue)?.to_vec()?;
        let launches = queue.stats().launches - before;
        println!("{title}, on {} (launches: {launches})", queue.accelerator());
        result.chunks(8).for_each(|row| println!("  {row:4.0?}"));
        expected = convolve_in_plain_rust(expected, &taps, axis);
        assert_eq!(result, expected.as_flattened());
    }
    Ok(())
}
