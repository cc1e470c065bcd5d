//! The features `image` and `ndarray`.

use amp::{
    ErrorKind,
    graphics::{ImageFormat, Texture, format},
    prelude::*,
};
use image::{GrayImage, ImageBuffer, Luma, Rgba, RgbaImage};
use ndarray::{Array2, Array3, Axis, ShapeBuilder, s};

use crate::devices::{assert_fails, on_every_device};

#[test]
#[kernel]
fn kernels_work_on_parts_of_an_ndarray_in_place() {
    on_every_device(|queue| {
        let mut cube = Array3::from_shape_fn((4, 5, 7), |(z, y, x)| (100 * z + 10 * y + x) as i32);
        let mut expected = cube.clone();
        expected
            .slice_mut(s![..;2, 1.., ..3])
            .zip_mut_with(&cube.slice(s![1..3, ..4, 4..]), |a, b| *a -= 2 * b);

        let (mut left, right) = cube.view_mut().split_at(Axis(2), 3);
        let from = ArrayView::from_ndarray(right.slice(s![1..3, ..4, 1..]))?;
        let to = ArrayViewMut::from_ndarray(left.slice_mut(s![..;2, 1.., ..]))?;
        queue.parallel_for_each(to.extent(), |i| to[i] -= 2 * from[i])?;
        to.synchronize()?;
        drop((from, to));
        assert_eq!(cube, expected);
        Ok(())
    });
}

#[test]
fn a_layout_is_viewed_rightly_or_refused() {
    let matrix = Array2::from_shape_fn((3, 4), |(y, x)| (10 * y + x) as u32);
    let (fortran, row) = (Array2::<u32>::zeros((3, 4).f()), matrix.row(0));
    let (flipped, mirrored) = (matrix.slice(s![..;-1, ..]), matrix.slice(s![.., ..;-1]));
    let (sparse, broadcast) = (matrix.slice(s![.., ..;2]), row.broadcast((2, 4)).unwrap());
    for array in [matrix.t(), fortran.view(), flipped, mirrored, sparse, broadcast] {
        assert_fails(
            ArrayView::from_ndarray(array),
            ErrorKind::InvalidArgument,
            &["strides", "as_standard_layout"],
        );
    }
    assert_fails(
        ArrayView::from_ndarray(matrix.column(1)),
        ErrorKind::InvalidArgument,
        &["strides"],
    );
    assert_fails(
        ArrayView::from_ndarray(matrix.slice(s![..0, ..])),
        ErrorKind::InvalidArgument,
        &["must be > 0"],
    );
    for array in [
        matrix.view(),
        matrix.slice(s![.., 2..3]),
        matrix.slice(s![1..2;-1, 1..]),
        row.insert_axis(Axis(1)),
    ] {
        let view = ArrayView::from_ndarray(array).unwrap();
        assert_eq!(view.to_vec().unwrap(), Vec::from_iter(array.iter().copied()));
    }
    assert_eq!(
        ArrayView::from_ndarray(matrix.view()).unwrap().read().unwrap().as_ptr(),
        matrix.as_ptr()
    );
}

type Image<F> = ImageBuffer<<F as ImageFormat>::Pixel, Vec<<F as format::Format>::Channel>>;

fn round_trip<F: ImageFormat>(queue: &AcceleratorView, image: &Image<F>) -> amp::Result<Image<F>> {
    Texture::<F>::from_image_on(queue, image)?.to_image()
}

#[test]
#[kernel]
fn images_become_textures_and_back() {
    let picture = RgbaImage::from_fn(5, 3, |x, y| Rgba([x as u8, y as u8, 200, 255]));
    on_every_device(|queue| {
        let source = Texture::from_image_on(queue, &picture)?.view();
        let turned = Texture::<format::Rgba8Unorm>::zeros_on(queue, [5, 3])?;
        let target = turned.view_mut();
        queue.parallel_for_each([5, 3], |i| target.store(i, source.load([2 - i[1], i[0]])))?;
        assert_eq!(turned.to_image()?, image::imageops::rotate90(&picture));

        assert_eq!(round_trip::<format::Rgba8Unorm>(queue, &picture)?, picture);

        let longer = ImageBuffer::<Luma<f32>, _>::from_raw(1, 2, &[0.5, 7.0, 9.0][..]).unwrap();
        assert_eq!(Texture::from_image_on(queue, &longer)?.to_image()?.into_raw(), [0.5, 7.0]);
        assert_fails(
            Texture::from_image_on(queue, &GrayImage::new(0, 4)),
            ErrorKind::InvalidArgument,
            &["> 0"],
        );
        Ok(())
    });
}
