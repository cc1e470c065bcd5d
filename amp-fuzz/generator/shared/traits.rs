// What programs with a user's own traits and iterators can use.

/// The set bits of a number, from the lowest, but at most four.
#[restrict]
pub struct Bits {
    rest: u32,
    given: u32,
}

#[restrict]
impl Iterator for Bits {
    type Item = u32;

    fn next(&mut self) -> Option<u32> {
        if self.rest == 0 || self.given == 4 {
            return None;
        }
        let lowest = self.rest.trailing_zeros();
        self.rest &= self.rest - 1;
        self.given += 1;
        Some(lowest)
    }
}

#[restrict]
impl IntoIterator for Point {
    type Item = u32;
    type IntoIter = Bits;

    fn into_iter(self) -> Bits {
        Bits { rest: self.y ^ self.x as u32, given: 1 }
    }
}

#[restrict]
impl std::ops::Index<u32> for Cell {
    type Output = i32;

    fn index(&self, position: u32) -> &i32 {
        if position % 4 == 3 { &self.point.x } else { &self.slots[(position % 4) as usize] }
    }
}

#[restrict]
impl std::ops::Deref for Tagged {
    type Target = Point;

    fn deref(&self) -> &Point {
        &self.1
    }
}

#[restrict]
impl From<u32> for Point {
    fn from(y: u32) -> Self {
        Self { x: (y >> 3) as i32 - 9, y }
    }
}

#[restrict]
impl Default for Point {
    fn default() -> Self {
        Self { x: -1, y: u32::default() + 6 }
    }
}

impl Eq for Point {}

#[restrict]
impl PartialOrd for Point {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

#[restrict]
impl Ord for Point {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        other.y.cmp(&self.y).then(self.x.cmp(&other.x))
    }
}

#[restrict]
trait Weigh {
    const UNIT: u32;

    fn weigh(&self) -> u32;

    fn twice(&self) -> u32 {
        self.weigh() * 2 + Self::UNIT
    }
}

#[restrict]
impl Weigh for Point {
    const UNIT: u32 = 3;

    fn weigh(&self) -> u32 {
        self.y + 1
    }
}

#[restrict]
impl Weigh for Kind {
    const UNIT: u32 = 5;

    fn weigh(&self) -> u32 {
        *self as u32
    }

    fn twice(&self) -> u32 {
        Self::UNIT - self.weigh()
    }
}

#[restrict]
fn balance(a: impl Weigh, b: &impl Weigh) -> u32 {
    a.twice() ^ b.weigh()
}
