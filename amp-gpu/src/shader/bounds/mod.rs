//! What the host works out about a launch from its arguments: the checks that hold for every item,
//! about how much work it is, and which elements a part of the domain can reach.

mod symbols;
mod terms;
mod trace;

use std::{
    collections::{BTreeSet, HashMap},
    ops::Range,
};

use amp_core::{
    analysis::Interval,
    device::Launch,
    ir::{Id, Kernel, Label, Op, SiteId},
    legalize,
};
use smallvec::SmallVec;

use symbols::Counter;
use terms::{Intervals, LaunchTerm, TermGraph};
use trace::{Check, CheckId, LoopCost, Trace};

/// A set of hoisted checks, by their positions.
pub(crate) type Checks = u64;

/// The check that each counter moves towards its end and does not wrap.
const COUNTERS_END: Checks = 1 << (Checks::BITS - 1);

/// The iterations that a loop is taken to have if they depend on data.
const USUAL_ITERATIONS: f64 = 64.0;

pub(crate) struct Bounds {
    /// What `hoisted` and `loops` refer to.
    graph: TermGraph,
    /// The checks that the host makes once for a whole launch.
    hoisted: Vec<Check>,
    /// The hoisted checks that stand for a check in the kernel.
    places: HashMap<CheckId, Option<Checks>>,
    loops: Vec<LoopCost>,
    finite_loops: BTreeSet<Label>,
    counted_loops: BTreeSet<Label>,
    /// Every coordinate of an access to a view, with its own graph.
    coordinates: (TermGraph, Vec<Check>),
}

/// What holds for a whole launch.
pub(crate) struct Estimate {
    pub(crate) passed_checks: Checks,
    /// About how many simple operations an item does.
    pub(crate) work: f64,
    /// Whether that depends on data.
    pub(crate) is_guess: bool,
}

/// The coordinates of a view along each axis, or nothing if no element is reached.
pub(crate) type Footprint = SmallVec<[Range<i32>; 4]>;

impl Bounds {
    pub(crate) fn new(kernel: &Kernel) -> Self {
        let Trace { graph, checks, mut loops, finite_loops } =
            Trace::new(&legalize::narrow(kernel));
        let (mut hoisted, mut places) = (Vec::new(), HashMap::new());
        let kinds = kinds(&graph);
        for &(place, mut check) in &checks {
            let is_worthwhile = match (kinds[*check.node()], check) {
                (Dependence::Unbounded, _) => false,
                (Dependence::Fixed, check) => matches!(check, Check::Coordinate { .. }),
                (Dependence::Arguments, _) => true,
            };
            if is_worthwhile
                && hoisted.len() < COUNTERS_END.ilog2() as usize
                && !hoisted.contains(&check)
            {
                hoisted.push(check);
            }
            let position = hoisted.iter().position(|&other| other == check);
            let set = places.entry(place).or_insert(Some(0));
            *set = set.zip(position).map(|(set, position): (Checks, _)| set | 1 << position);
        }
        let is_coordinate = |check: &Check| matches!(check, Check::Coordinate { .. });
        let mut coordinates: Vec<_> =
            checks.into_iter().map(|(_, check)| check).filter(is_coordinate).collect();
        let coordinates = (graph.slice(coordinates.iter_mut().map(Check::node)), coordinates);
        let counters = loops.iter_mut().filter_map(|each| each.counter.as_mut());
        let counters = counters.flat_map(|counter| {
            [&mut counter.first, &mut counter.value, &mut counter.step, &mut counter.next]
        });
        let graph = graph.slice(hoisted.iter_mut().map(Check::node).chain(counters));
        let counted_loops = loops.iter().filter_map(|each| each.counter.and(each.label)).collect();
        Self { graph, hoisted, places, loops, finite_loops, counted_loops, coordinates }
    }

    #[inline]
    pub(crate) fn estimate<M>(&self, launch: &Launch<'_, M>) -> Estimate {
        let results = self.graph.evaluate(launch, |axis| 0..launch.domain[axis]);
        let mut passed_checks = COUNTERS_END
            | self.hoisted.iter().rev().fold(0, |set, &check| {
                let (node, valid) = match check {
                    Check::Coordinate { index, view, axis } => {
                        (index, Interval::new(0, launch.views[view].extent[axis] - 1))
                    }
                    Check::Subscript { index, length } => {
                        (index, Interval::new(0, i64::from(length) - 1))
                    }
                    Check::Condition(node, holds) => (node, Interval::new(holds, holds)),
                };
                set << 1 | Checks::from(results[node].is_none_or(|found| found.is_within(valid)))
            });
        let (mut times, mut work) = (SmallVec::<[f64; 8]>::from_elem(1.0, 1), self.loops[0].work);
        let mut is_guess = false;
        for each in &self.loops[1..] {
            let count = iterations(each, &results);
            if each.counter.is_some_and(|counter| !counter.ends && !advances(counter, &results)) {
                passed_checks &= !COUNTERS_END;
            }
            is_guess |= count.is_none();
            times.push(times[each.parent] * count.unwrap_or(USUAL_ITERATIONS));
            work += each.work * times[times.len() - 1];
        }
        Estimate { passed_checks, work: work.clamp(1.0, 1e18), is_guess }
    }

    /// For each view, a box around the elements that `items` can reach.
    pub(crate) fn footprints<M>(
        &self,
        launch: &Launch<'_, M>,
        items: &[Range<i32>],
    ) -> Vec<Footprint> {
        let (graph, coordinates) = &self.coordinates;
        let results = graph.evaluate(launch, |axis| items[axis].clone());
        let mut reached: Vec<_> =
            launch.views.iter().map(|view| vec![None::<Interval>; view.extent.len()]).collect();
        for &check in coordinates {
            if let Check::Coordinate { index, view, axis } = check {
                let reached = &mut reached[view][axis];
                *reached = reached.iter().copied().chain(results[index]).reduce(Interval::join);
            }
        }
        let inside = |(reached, &extent): (Option<Interval>, &i32)| {
            let clamp = |end: i128| end.clamp(0, extent.into()) as i32;
            reached.map(|all| clamp(all.low)..clamp(all.high + 1)).filter(|all| !all.is_empty())
        };
        let views = reached.into_iter().zip(launch.views);
        views
            .map(|(axes, view)| axes.into_iter().zip(view.extent).map(inside).collect())
            .map(Option::unwrap_or_default)
            .collect()
    }

    /// Whether `passed` makes the check of the index at `position`, or of a condition at 0, needless.
    pub(super) fn covers(&self, passed: Checks, site: SiteId, position: usize) -> bool {
        matches!(self.places.get(&(site, position)), Some(Some(needed)) if needed & !passed == 0)
    }

    /// Whether the loop ends in a launch that has `passed` these checks, whatever the data.
    pub(super) fn is_finite(&self, passed: Checks, label: Label) -> bool {
        self.finite_loops.contains(&label)
            || (passed & COUNTERS_END != 0 && self.counted_loops.contains(&label))
    }
}

/// Whether each iteration moves `counter` the same way, without wrapping.
fn advances(counter: Counter, results: &Intervals) -> bool {
    // A sum that may wrap is any number, so its ends move apart.
    results[counter.value].zip(results[counter.next]).is_none_or(|(value, next)| {
        let (low, high) = (next.low - value.low, next.high - value.high);
        low.signum() * high.signum() > 0
    })
}

/// The most that a loop has, if the arguments tell.
fn iterations(of: &LoopCost, results: &Intervals) -> Option<f64> {
    let counter = of.counter?;
    let [Some(first), Some(value), Some(step)] =
        [counter.first, counter.value, counter.step].map(|node| results[node])
    else {
        return Some(1.0);
    };
    let span = i32::try_from(value.high - value.low).ok().filter(|&span| span < 1 << 30)?;
    let most = 1.0 + f64::from(span) / (step.low as i64 as f64).abs().max(1.0);
    (first.low == first.high || most <= USUAL_ITERATIONS).then_some(most)
}

/// What a node's interval depends on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Dependence {
    /// Only the tile, so the shader's own analysis knows as much.
    Fixed,
    Arguments,
    /// On data, with nothing to bound it.
    Unbounded,
}

fn kinds(graph: &TermGraph) -> Vec<Dependence> {
    let mut kinds: Vec<Dependence> = Vec::with_capacity(graph.terms.len());
    for term in &graph.terms {
        let operands = term.operands().into_iter().filter_map(|node| kinds.get(node).copied());
        let (least, most) = (operands.clone().min(), operands.max().unwrap_or(Dependence::Fixed));
        kinds.push(match *term {
            LaunchTerm::Unknown(_) => Dependence::Unbounded,
            LaunchTerm::Parameter { .. }
            | LaunchTerm::Extent { .. }
            | LaunchTerm::Id(Id::Global | Id::Tile, _) => Dependence::Arguments,
            LaunchTerm::Apply { op: Op::Select, ref operands, .. } => {
                let condition = kinds[operands[0]].min(Dependence::Arguments);
                condition.max(kinds[operands[1]]).max(kinds[operands[2]])
            }
            LaunchTerm::Apply { op: Op::Cast(_), from, to, .. } if from.bits() < to.bits() => {
                most.min(Dependence::Arguments)
            }
            LaunchTerm::Compared { .. }
            | LaunchTerm::Apply { op: Op::Min | Op::Max | Op::And | Op::Rem | Op::Shr, .. }
                if least != Some(Dependence::Unbounded) =>
            {
                most.min(Dependence::Arguments)
            }
            _ => most,
        });
    }
    kinds
}
