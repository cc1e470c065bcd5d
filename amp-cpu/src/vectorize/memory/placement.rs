//! Where local arrays and tile memory lie.

use amp_core::{ir::Space, stack};
use rustc_hash::FxHashSet;

use super::lane_buffer::LaneBuffer;
use crate::{
    mir::MAX_VECTOR_BYTES,
    ssa::{Body, Inst, Node},
    vectorize::values::GangValues,
};

/// A gang's local array of at most this size is in its frame, which takes no register to reach.
const MAX_UNSHARED_BYTES: u32 = 1 << 10;

#[derive(Clone, Copy)]
pub(super) enum Home {
    /// A view, a table, or a memory that nothing uses.
    Elsewhere,
    /// At this offset in the gang's frame.
    Frame(u32),
    /// At this offset in the memory that the gangs of a tile share.
    Tile(u32),
}

pub(in crate::vectorize) struct Memories<'a> {
    /// By memory.
    pub(super) homes: Vec<Home>,
    /// Indices with their bounds, which have been checked for all iterations of the loop at hand.
    pub(in crate::vectorize) proven: FxHashSet<[Node; 2]>,
    /// Those of the loop at hand.
    pub(in crate::vectorize) lane_buffers: Vec<LaneBuffer<'a>>,
}

impl Memories<'_> {
    pub(in crate::vectorize) fn new(values: &mut GangValues<'_>) -> Self {
        let mut phases =
            BarrierPhases { current: 0, used_in: vec![None; values.kernel.memories.len()] };
        phases.body(&values.function.body);
        let (items, takes_turns) = (values.gang.width() * values.gang.rows, values.key.gangs() > 1);
        let mut in_tile = |bytes: u32| {
            let offset = values.interface.tile_bytes;
            values.interface.tile_bytes += bytes.next_multiple_of(MAX_VECTOR_BYTES);
            Home::Tile(offset)
        };
        let homes = values.kernel.memories.iter().zip(phases.used_in).map(|(memory, used_in)| {
            match (&memory.space, used_in) {
                (Space::Local, Some([first, last])) => {
                    let bytes = memory.bytes.next_multiple_of(4) * items as u32;
                    // Gangs only take turns at barriers, so between two they can use one array.
                    match takes_turns && first == last && bytes > MAX_UNSHARED_BYTES {
                        true => in_tile(bytes),
                        false => Home::Frame(values.code.frame().reserve(bytes)),
                    }
                }
                (Space::Tile, Some(_)) => in_tile(memory.bytes),
                _ => Home::Elsewhere,
            }
        });
        Self { homes: homes.collect(), proven: FxHashSet::default(), lane_buffers: Vec::new() }
    }
}

/// Numbers the stretches of code between barriers.
struct BarrierPhases {
    current: usize,
    /// By memory: the first and the last phase in which its contents may matter.
    used_in: Vec<Option<[usize; 2]>>,
}

impl BarrierPhases {
    fn body(&mut self, body: &Body) {
        for inst in &body.insts {
            match inst {
                Inst::Barrier => self.current += 1,
                // What one iteration leaves may be read by the next, after any barrier in the loop.
                Inst::Loop { body, .. } => {
                    let first = self.current;
                    body.walk(0, &mut |inst, _| {
                        self.current += usize::from(matches!(inst, Inst::Barrier))
                    });
                    body.walk(0, &mut |inst, _| self.note(inst, first));
                }
                _ => {
                    self.note(inst, self.current);
                    inst.bodies().iter().for_each(|body| stack::ensure(|| self.body(body)));
                }
            }
        }
    }

    fn note(&mut self, inst: &Inst, first: usize) {
        if let Some(access) = inst.access() {
            self.used_in[access.memory.index()].get_or_insert([first; 2])[1] = self.current;
        }
    }
}
