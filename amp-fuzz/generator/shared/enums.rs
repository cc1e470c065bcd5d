// What programs with enums can use.

#[restrict]
#[derive(Clone, Copy, PartialEq)]
enum Either<A, B> {
    Left(A),
    Right(B),
    Neither,
}

#[restrict]
#[derive(Clone, Copy, PartialEq)]
enum Figure {
    Empty,
    Dot(Point),
    Ray { from: i32, slope: f32, kind: Kind },
    Path(bool, [u32; 3]),
    Choice(Either<Kind, Option<i32>>),
}
