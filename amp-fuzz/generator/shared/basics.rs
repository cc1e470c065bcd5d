// What every program can use. The generator copies it, once with amp's marks and once without.

#[derive(Clone, Copy, Debug, Element)]
#[repr(C)]
pub struct Point {
    pub x: i32,
    pub y: u32,
}

#[derive(Clone, Copy, Debug, Element)]
#[repr(C)]
pub struct Cell {
    pub mask: u32,
    pub weight: f32,
    pub point: Point,
    pub slots: [i32; 3],
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Low = -2,
    Middle,
    High = 7,
}

#[derive(Clone, Copy)]
struct Tagged(Kind, Point, bool, f32);

const TABLE: [i32; 20] = [3, -1, 4, 1, -5, 9, 2, 6, 5, 3, 0, 8, 9, -7, 9, 3, 2, 3, i32::MIN, 4];

#[restrict]
impl Kind {
    fn of(number: u32) -> Self {
        [Self::Low, Self::Middle, Self::High][(number % 3) as usize]
    }
}

#[restrict]
impl Point {
    fn advance(&mut self, by: i32) -> i32 {
        self.x += by;
        if by < 0 {
            return self.x;
        }
        self.y ^= self.x as u32;
        by - 1
    }

    fn spread(self) -> u32 {
        self.y.abs_diff(self.x as u32)
    }
}

#[restrict]
impl std::ops::Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y - other.y }
    }
}

#[restrict]
impl std::ops::Mul<i32> for Point {
    type Output = Self;

    fn mul(self, factor: i32) -> Self {
        Self { x: self.x * factor, ..self }
    }
}

#[restrict]
impl std::ops::AddAssign for Point {
    fn add_assign(&mut self, other: Self) {
        *self = other + *self;
    }
}

#[restrict]
impl PartialEq for Point {
    fn eq(&self, other: &Self) -> bool {
        self.x == other.x && self.y == other.y
    }
}

#[restrict]
impl PartialEq for Tagged {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 && self.1 == other.1 && (self.2, self.3) == (other.2, other.3)
    }
}

#[restrict]
fn blend<T: amp::Number>(a: T, b: T) -> T {
    if a < b { a * T::from_i32(3) + b } else { b - T::ONE }
}

#[restrict]
fn round_f32(x: f32) -> f32 {
    f32::from_bits(x.to_bits())
}

#[restrict]
fn round_f64(x: f64) -> f64 {
    f64::from_bits(x.to_bits())
}

#[restrict]
fn mix(trace: &mut u32, word: u32) {
    *trace = trace.rotate_left(5) * 33 + word;
}

#[restrict]
fn mix_i32(trace: &mut u32, x: i32) {
    mix(trace, x as u32);
}

#[restrict]
fn mix_u64(trace: &mut u32, x: u64) {
    mix(trace, x as u32 ^ ((x >> 32) as u32 * 7));
}

#[restrict]
fn mix_i64(trace: &mut u32, x: i64) {
    mix_u64(trace, x as u64);
}

#[restrict]
fn mix_f32(trace: &mut u32, x: f32) {
    mix(trace, if x.is_nan() { 1 } else { x.to_bits() });
}

#[restrict]
fn mix_f64(trace: &mut u32, x: f64) {
    mix_u64(trace, if x.is_nan() { 1 } else { x.to_bits() });
}
