//! The gangs that may suit a kernel and a domain.

use amp_core::ir::{Kernel, Space};

use super::CostModel;
use crate::{
    isa::{Backend, MIN_LANES},
    mir::RegClass,
    ssa::{Function, Specialization},
    vectorize::{Gang, InnerLoops, can_compact},
};

/// Bounds the steps times the parts, and so the time to compile.
const MAX_STEPS: usize = 12_000;

/// A gang's local arrays should stay in the nearer caches.
const LOCAL_BYTES_IN_CACHE: u64 = 32 << 10;
/// With larger ones, a gang has one vector, and then one item.
const MAX_BYTES_OF_SEVERAL_PARTS: u64 = 1 << 20;
const MAX_INTERLEAVED_BYTES: u64 = 16 << 20;

/// What a gather costs beside scalar loads, in vector operations for each lane that it saves.
const OPERATIONS_PER_GATHER: f32 = 2.5;

/// A shorter row has too few items to form new gangs from.
const MIN_COMPACTED_VECTORS: usize = 8;

pub(crate) struct Choice {
    /// The likeliest first. All have the same axes.
    pub(crate) gangs: Vec<Gang>,
    pub(crate) cost: CostModel,
}

/// `extents` are those of the tile, or at most those of an untiled domain. With `is_huge`, offsets
/// may not fit in a lane.
pub(crate) fn choose(
    kernel: &Kernel,
    function: &Function,
    facts: &Specialization,
    isa: &dyn Backend,
    extents: &[usize],
    is_huge: bool,
    threads: usize,
) -> Choice {
    let cost_along = |axis| CostModel::new(kernel, function, isa, axis, row_axis(extents, axis));
    let mut lane_axis = extents.iter().rposition(|&extent| extent > 1).unwrap_or(extents.len() - 1);
    let mut cost = cost_along(lane_axis);
    let longest = (0..extents.len()).max_by_key(|&axis| extents[axis]).unwrap_or(lane_axis);
    if extents[lane_axis] < isa.lanes() && longest != lane_axis {
        let across = cost_along(longest);
        let per_item = |cost: &CostModel, axis: usize| {
            cost.operations / extents[axis].min(isa.lanes()) as f32 + cost.gathers * 2.0
        };
        if per_item(&across, longest) < per_item(&cost, lane_axis) {
            (lane_axis, cost) = (longest, across);
        }
    }
    let row_axis = row_axis(extents, lane_axis);
    let scalar = Gang { lane_axis, row_axis, ..Gang::SCALAR };
    let (is_tiled, locals) = (kernel.tiled, local_bytes(kernel));
    let mut width = extents[lane_axis];
    let height = row_axis.map_or(1, |axis| extents[axis]);
    if !is_tiled && cost.has_loop {
        // Each thread should get a gang, however few the items are.
        let rows =
            extents.iter().fold(1, |items: usize, &extent| items.saturating_mul(extent)) / width;
        width = width.div_ceil(threads.div_ceil(rows));
    }
    let lanes = width.next_power_of_two().clamp(MIN_LANES, isa.lanes());
    let has_inner_loop = !is_huge
        && !cost.has_barrier
        && cost.has_loop
        && !InnerLoops::find(kernel, function, facts.has_disjoint_views).is_empty();
    let along_loops = has_inner_loop.then_some(Gang { loop_lanes: isa.lanes(), ..scalar });
    let bytes_per_part = (locals * lanes as u64).max(1);
    if is_huge || width == 1 || bytes_per_part > MAX_INTERLEAVED_BYTES {
        return Choice { gangs: along_loops.into_iter().chain([scalar]).collect(), cost };
    }

    let room = Room { vector: Gang { lanes, ..scalar }, width, height, is_tiled };
    let most_parts = (MAX_STEPS / cost.steps.max(1))
        .min((MAX_BYTES_OF_SEVERAL_PARTS / bytes_per_part) as usize)
        .max(1);
    let likely = likely_parts(&cost, isa.registers(RegClass::Vector).len(), &room)
        .min(most_parts)
        .min((LOCAL_BYTES_IN_CACHE / bytes_per_part).max(1) as usize);
    let likely = 1 << likely.ilog2();
    let rows_for = |parts: usize| match cost.shared_loads > 0.0 {
        true => 1 << parts.ilog2().div_ceil(2),
        false => 1,
    };
    let mut gangs = vec![room.gang(likely, rows_for(likely))];
    for parts in [likely * 2, likely / 2, likely / 4].into_iter().filter(|&parts| parts > 0) {
        if parts <= most_parts {
            gangs.push(room.gang(parts, rows_for(parts)));
        }
    }
    let compaction = |columns| Gang { columns, compacts: true, ..room.vector };
    if !is_tiled
        && width >= MIN_COMPACTED_VECTORS * lanes
        && isa.can_permute()
        && can_compact(kernel, function, room.vector)
    {
        gangs.splice(1..1, [likely.min(4), (likely.min(4) / 2).max(1)].map(compaction));
    }
    if cost.transposes && height >= lanes && lanes <= most_parts {
        gangs.insert(0, room.gang(lanes, lanes));
    }
    if cost.has_loop {
        gangs.extend([2, 4].map(|factor| room.gang(likely, rows_for(likely) * factor)));
    }
    if cost.gathers * OPERATIONS_PER_GATHER > cost.operations && !cost.has_barrier {
        gangs.insert(0, scalar);
    } else if cost.gathers > 0.0 || cost.has_lane_buffer || (cost.has_loop && cost.diverges) {
        // It is the likeliest to be far from the others, for better or worse.
        gangs.insert(1, scalar);
    }
    if cost.gathers > 0.0 || cost.has_lane_buffer || width < isa.lanes() {
        gangs.splice(0..0, along_loops);
    }
    let mut distinct = Vec::new();
    for gang in gangs {
        if !distinct.contains(&gang) {
            distinct.push(gang);
        }
    }
    Choice { gangs: distinct, cost }
}

/// What each item's local arrays take, at most.
pub(crate) fn local_bytes(kernel: &Kernel) -> u64 {
    let locals = kernel.memories.iter().filter(|memory| memory.space == Space::Local);
    locals.map(|memory| u64::from(memory.bytes)).sum()
}

/// The innermost other axis that has more than one item.
fn row_axis(extents: &[usize], lane_axis: usize) -> Option<usize> {
    let others = || (0..extents.len()).rev().filter(|&axis| axis != lane_axis);
    others().find(|&axis| extents[axis] > 1).or(others().next())
}

/// Enough to hide latency and to spread the cost of scalar work, if the registers hold them.
fn likely_parts(cost: &CostModel, registers: usize, room: &Room) -> usize {
    let whole_tile = room.width.div_ceil(room.vector.lanes) * room.height;
    let fitting = (registers * 2 / 3 / cost.carried.max(1)).max(1);
    match cost.has_barrier {
        true if whole_tile <= 16 => whole_tile.next_power_of_two(),
        true => fitting.clamp(4, 16),
        false if cost.shared_loads > 0.0 && cost.carried == 1 => fitting,
        // Four parts fill a vector of bytes.
        false if cost.packs => fitting.min(8),
        false if cost.has_narrow_access => fitting.min(4),
        false => fitting.min(if cost.wide_operations * 2.0 > cost.operations || registers < 16 {
            2
        } else {
            4
        }),
    }
}

/// What a gang has to fit in.
struct Room {
    /// A gang of one part.
    vector: Gang,
    width: usize,
    height: usize,
    is_tiled: bool,
}

impl Room {
    /// A gang of at most `parts` parts, with about `rows` rows unless they are short.
    fn gang(&self, parts: usize, rows: usize) -> Gang {
        let lanes = self.vector.lanes;
        let vectors = self.width.div_ceil(lanes);
        // A tile's gangs must cover it exactly. A domain's edge gets other code.
        let fitted = |most: usize, room: usize| match self.is_tiled {
            true => (1..=most).rfind(|&count| room.is_multiple_of(count)).unwrap_or(1),
            false => 1 << most.min(room).ilog2(),
        };
        let columns = fitted((parts / fitted(rows.min(parts), self.height)).max(1), vectors);
        let rows = fitted(parts / columns, self.height);
        let ragged = match self.is_tiled {
            true => !self.width.is_multiple_of(lanes),
            false => self.width <= lanes,
        };
        Gang { columns, rows, ragged, ..self.vector }
    }
}
