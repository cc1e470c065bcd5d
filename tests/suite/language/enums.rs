//! Enums with data, `Result` and `?`.

use amp::prelude::*;

use crate::devices::on_every_device;

#[restrict]
#[derive(Clone, Copy, Debug, PartialEq)]
enum Shape {
    Point,
    Circle(f32),
    Rectangle { width: u8, height: i64 },
}

#[restrict]
impl Shape {
    fn of(x: i32) -> Self {
        match x.rem_euclid(3) {
            0 => Self::Point,
            1 => Self::Circle(x as f32),
            _ => Shape::Rectangle { width: x as u8, height: x.into() },
        }
    }

    fn area(&self) -> f32 {
        match *self {
            Self::Point => 0.0,
            Self::Circle(radius) => 3.0 * radius * radius,
            Self::Rectangle { width, height } => (i64::from(width) * height) as f32,
        }
    }

    fn grow(&mut self) {
        match self {
            Self::Point => *self = Self::Circle(1.0),
            Self::Circle(radius) => *radius *= 2.0,
            Self::Rectangle { height, .. } => *height += 1,
        }
    }
}

#[restrict]
#[derive(Clone, Copy)]
enum Either<A, B> {
    Left(A),
    Right(B),
    Neither,
}

#[restrict]
#[derive(Clone, Copy, Debug, PartialEq)]
enum Failure {
    Negative,
    Odd(i32),
    TooWide,
}

#[restrict]
impl From<std::num::TryFromIntError> for Failure {
    fn from(_: std::num::TryFromIntError) -> Self {
        Self::TooWide
    }
}

#[restrict]
fn half(x: i32) -> Result<i32, Failure> {
    match x {
        ..0 => Err(Failure::Negative),
        _ if x % 2 == 1 => Err(Failure::Odd(x)),
        _ => Ok(x / 2),
    }
}

#[restrict]
fn scaled_half(x: i32) -> Result<u8, Failure> {
    Ok(u8::try_from(half(x)? * 20)?)
}

#[restrict]
fn third_after(x: i32) -> Option<u32> {
    u32::try_from(x).ok()?.checked_sub(4)?.checked_div(3)
}

as_in_rust! {
    variants_hold_data: |x| -> [f32; 3] {
        let mut shape = Shape::of(x);
        let before = shape.area();
        shape.grow();
        [before, shape.area(), f32::from(u8::from(shape == Shape::Circle(1.0)))]
    }

    enums_are_generic_and_nest: |x| -> i32 {
        let own = if x > 0 { Either::Left(Some(Shape::of(x))) } else if x < -15 { Either::Neither } else { Either::Right((x, x < -9)) };
        match own {
            Either::Left(Some(Shape::Circle(radius))) => radius as i32,
            Either::Left(Some(Shape::Rectangle { width: width @ 0..=15, .. })) => width.into(),
            Either::Neither => -7,
            Either::Left(_) => -1,
            Either::Right((x, true)) => 2 * x,
            Either::Right((x, false)) => 3 * x,
        }
    }

    an_array_of_enums_takes_any_index: |x| -> f32 {
        let mut shapes = [Shape::Point; 5];
        for k in 0..x.rem_euclid(7) {
            shapes[(k * k % 5) as usize].grow();
        }
        shapes[x.unsigned_abs() as usize % 5] = Shape::of(x);
        shapes.iter().map(Shape::area).sum()
    }

    a_question_mark_returns_and_converts: |x| -> [i32; 3] {
        let code = match scaled_half(x) {
            Ok(value) => value.into(),
            Err(Failure::Negative) => -1,
            Err(Failure::Odd(odd)) => -100 - odd,
            Err(Failure::TooWide) => -2,
        };
        [code, third_after(x).map_or(-1, |third| third as i32), half(x).and_then(half).unwrap_or(77)]
    }
}

#[test]
#[kernel]
fn enums_are_captured_and_stored() {
    on_every_device(|queue| {
        let mut shapes = Vec::from_iter((0..21).map(Shape::of));
        let (mut halves, extra) = (vec![Ok(0); 21], Shape::Circle(2.0));
        let mut expected = shapes.clone();
        expected.iter_mut().for_each(Shape::grow);
        expected[20] = extra;
        queue.parallel_for_each(0..shapes.len(), |k| {
            shapes[k].grow();
            if k == 20 {
                shapes[k] = extra;
            }
            halves[k] = half(k as i32 - 3);
        })?;
        assert_eq!((shapes, halves), (expected, Vec::from_iter((-3..18).map(half))));
        Ok(())
    });
}
