//! Random kernels whose results the IR fixes to the last bit: they have no race, and they wipe out
//! what is unspecified, such as the sign of a NaN, before it can be seen.

mod access;
mod control;
mod indices;
mod memories;
mod random;
mod ranges;
mod slices;
mod values;

use amp_core::ir::{Builder, Id, Kernel, Label, Location, MemoryId, Op, Statement, Type};

use crate::case::Case;
use control::{Exit, Step};
use memories::Memory;
use random::Random;
use values::{INTEGERS, Known, NARROW, Slot};

/// From this seed on, a kernel has only a few steps, all of one kind. Those compile quickly, so many
/// more can try each rule of the analyses.
pub(crate) const FIRST_FOCUSED: u64 = 1_000_000;

/// How a kernel may go wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Faults {
    Never,
    /// Only with `Fail` and no barrier, so that all else is done.
    OfItems,
    Any,
}

pub(crate) struct Generated {
    pub(crate) kernel: Kernel,
    pub(crate) case: Case,
    pub(crate) faults: Faults,
}

struct Generator {
    random: Random,
    code: Builder,
    case: Case,
    faults: Faults,
    has_barriers: bool,
    /// Whether an item only computes until it stores its result, in long rows and with longer loops.
    is_pure: bool,
    /// The view that takes each item's checksum, and the label that ends the item.
    ending: Option<(Memory, Label)>,
    /// Each kernel keeps to a few types and kinds of step, so that these meet more often.
    types: Vec<Type>,
    usual_index: Type,
    steps: Vec<Step>,
    steps_left: usize,
    memories: Vec<Memory>,
    /// If there are any, most operands are these: long chains of operations leave few edge values.
    samples: Vec<Known>,
    /// What is in scope.
    values: Vec<Known>,
    variables: Vec<Slot>,
    counters: Vec<Known>,
    places: Vec<(MemoryId, Vec<Known>)>,
    exits: Vec<Exit>,
    depth: usize,
    max_depth: usize,
    /// Whether only some items of a tile may be here.
    is_divergent: bool,
    /// Takes in values, and is stored at the end.
    checksum: Option<Slot>,
    /// Whether this is the one item that is allowed to fault, if there is such a one.
    is_suspect: Option<Known>,
    lines: u32,
}

/// The kernel for `seed`. With a `suspect`, all other items pass over their faults.
pub(crate) fn generate(seed: u64, suspect: Option<&[i32]>) -> Generated {
    let mut random = Random(seed);
    let is_focused = seed >= FIRST_FOCUSED;
    let is_pure = seed % 5 == 4 && !is_focused;
    let (domain, tile) = match () {
        _ if is_focused => (vec![random.pick(&[64, 100, 200, 333])], Vec::new()),
        _ if is_pure => long_rows(&mut random),
        _ => geometry(&mut random),
    };
    let has_barriers = !tile.is_empty() && !random.one_in(4);
    let faults = match random.below(10) {
        0 if !has_barriers => Faults::OfItems,
        1 | 2 => Faults::Any,
        _ => Faults::Never,
    };
    let all_types = match random.below(4) {
        0 => [&NARROW[..], &[Type::U8, Type::I32]].concat(),
        1 => [&NARROW[..], &INTEGERS, &[Type::Bool, Type::F32, Type::F64]].concat(),
        _ => [&INTEGERS[..], &[Type::Bool, Type::F32, Type::F64]].concat(),
    };
    let location = Location { file: "random", line: 0, column: 0 };
    let mut generator = Generator {
        code: Builder::new("random", location, domain.len(), !tile.is_empty()),
        case: Case { domain, tile, print_limit: random.one_in(4).then_some(7), ..Case::default() },
        faults,
        has_barriers,
        is_pure,
        ending: None,
        types: (0..random.within(1..=6)).map(|_| random.pick(&all_types)).collect(),
        usual_index: random.pick(&[Type::I32, Type::U64]),
        steps: Step::choose(&mut random, is_pure),
        steps_left: random.pick(&[2, 4, 6, 10, 15, 25, 40, 80]),
        memories: Vec::new(),
        samples: Vec::new(),
        values: Vec::new(),
        variables: Vec::new(),
        counters: Vec::new(),
        places: Vec::new(),
        exits: Vec::new(),
        depth: 0,
        max_depth: random.pick(&[6, 6, 6, 30]),
        is_divergent: false,
        checksum: None,
        is_suspect: None,
        lines: 0,
        random,
    };
    generator.is_suspect = suspect.map(|item| generator.is_at(Id::Global, item));
    match is_focused {
        true => generator.focused_kernel(),
        false => generator.whole_kernel(),
    }
    Generated { kernel: generator.code.finish(), case: generator.case, faults }
}

fn long_rows(random: &mut Random) -> (Vec<i32>, Vec<i32>) {
    let domain = match random.below(12) {
        0 => vec![random.within(8200..=9000)],
        1..=3 => vec![random.within(2..=3), random.within(100..=400)],
        _ => vec![random.within(100..=1500)],
    };
    (domain, Vec::new())
}

/// A domain, and its tile or nothing.
fn geometry(random: &mut Random) -> (Vec<i32>, Vec<i32>) {
    let rank = random.pick(&[1, 1, 1, 2, 2, 2, 3, 4]);
    let is_tiled = rank < 4 && random.one_in(3);
    let mut room = random.pick(&[40, 150, 150, 400, 1024, if is_tiled { 256 } else { 2500 }]);
    let is_square = rank == 2 && random.one_in(3);
    let mut lengths = vec![1; rank];
    for length in lengths.iter_mut().rev() {
        let wish = match random.below(4) {
            _ if is_square => random.pick(&[8, 16, 16, 20, 32, 32, 48]),
            0 => 1 << random.within(0..=8),
            1 => random.within(1..=9),
            2 => random.within(10..=70),
            _ => random.within(1..=room),
        };
        *length = if rank == 1 && room > 1024 { room - wish % 1400 } else { wish.min(room) };
        room /= *length;
    }
    if !is_tiled {
        return (lengths, Vec::new());
    }
    let mut room = (2048 / lengths.iter().product::<i32>()).min(12);
    let mut domain = lengths.clone();
    for length in domain.iter_mut().rev() {
        let tiles = random.within(1..=room);
        (*length, room) = (*length * tiles, room / tiles);
    }
    (domain, lengths)
}

impl Generator {
    fn whole_kernel(&mut self) {
        let zero = self.number(Type::U32, 0);
        let checksum = self.declare(zero, false);
        self.checksum = Some(checksum);
        let results = self.make_memories();
        if self.random.one_in(5) {
            self.take_samples();
        }
        let (label, outer) = (self.code.label(), self.code.open());
        self.ending = Some((results, label));
        if self.has_barriers || self.random.one_in(2) {
            self.all_steps();
        } else {
            self.block(true, Self::all_steps);
        }
        self.end_item();
        let body = self.code.close(outer);
        self.code.push(Statement::Block(label, body));
    }

    fn focused_kernel(&mut self) {
        use Step::*;
        let zero = self.number(Type::U32, 0);
        self.checksum = Some(self.declare(zero, false));
        let results = self.results();
        self.steps = vec![
            self.random.pick(&[Probe, Probe, Probe, Ranges, Ranges, Channels, Channels, RowLoop]),
        ];
        self.steps_left = if matches!(self.steps[0], Probe | Ranges) { 8 } else { 2 };
        if matches!(self.steps[0], Ranges) {
            self.make_samples();
        }
        self.all_steps();
        let checksum = self.read(self.checksum.unwrap());
        self.store_result(&results, checksum);
    }

    fn end_item(&mut self) {
        let (results, label) = self.ending.clone().unwrap();
        let checksum = self.read(self.checksum.unwrap());
        self.store_result(&results, checksum);
        self.code.push(Statement::Break(label));
    }

    fn all_steps(&mut self) {
        self.scope(|this| {
            while this.steps_left > 0 {
                this.step();
            }
        });
    }

    /// A new line for each site, so that their messages differ.
    fn location(&mut self) -> Location {
        self.lines += 1;
        Location { file: "random", line: self.lines, column: 1 }
    }

    fn is_at(&mut self, id: Id, position: &[i32]) -> Known {
        let mut is_there = self.number(Type::Bool, 1);
        for (axis, &along) in position.iter().enumerate() {
            let id = self.id(id, axis);
            let is_level = self.with(Op::Eq, id, along.into());
            is_there = self.apply(Op::And, &[is_there, is_level]);
        }
        is_there
    }
}
