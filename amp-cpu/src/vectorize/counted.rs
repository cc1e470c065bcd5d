//! Loops that count up by one.

use amp_core::ir::{Op, Type};
use rustc_hash::FxHashSet;

use super::{control::Vectorizer, inner_loop, memory};
use crate::{
    mir::{Emitter, Size},
    optimization::Optimization,
    ssa::{Body, Carried, Count, Inst, ROOT},
};

/// Runs the iterations of any loop, and makes use of its count if it has one.
pub(super) fn run<'a>(gang: &mut Vectorizer<'a>, carried: &[Carried], body: &'a Body) {
    if let Some(inner) = gang.inner_loops.get(body) {
        inner_loop::run(gang, inner, carried, body);
        let rest = carried.iter().map(|&Carried { node, .. }| Carried { node, first: node });
        return gang.iterate(&Vec::from_iter(rest), body, None);
    }
    let disabled = gang.values.disabled;
    let (lanes, mut buffered) = (gang.values.gang.lanes, Vec::new());
    match Count::new(gang.values.function, carried, body) {
        Some(count)
            if lanes == 1
                && disabled.allows(Optimization::HoistedChecks)
                && runs_to_its_end(body) =>
        {
            return run_with_hoisted_checks(gang, &count, carried, body);
        }
        Some(count)
            if lanes > 1
                && disabled.allows(Optimization::LaneBuffers)
                && gang.code().can_permute() =>
        {
            buffered = memory::start_lane_buffers(&mut gang.values, &count, body);
        }
        _ => {}
    }
    let outer = std::mem::replace(&mut gang.memories.lane_buffers, buffered);
    gang.iterate(carried, body, None);
    gang.memories.lane_buffers = outer;
}

/// Leaves out the checks that one test of the loop's ends makes needless. If that fails, a copy
/// with all checks runs. A gang would gain nothing, as it checks beside its vector work.
fn run_with_hoisted_checks<'a>(
    gang: &mut Vectorizer<'a>,
    count: &Count<'_>,
    carried: &[Carried],
    body: &'a Body,
) {
    let (Carried { node: counter, first }, values) = (count.counter, &mut gang.values);
    let [first, end] = [first, count.end].map(|node| values.scalar(node, 0));
    let iterations = values.code.scalar(Op::Sub, values.function[counter].ty, end, first);
    values.unpack([counter], &[first]);
    let (mut tests, mut proven) = (Vec::new(), FxHashSet::default());
    for access in body.insts.iter().filter_map(Inst::access) {
        let mut at = gang.accessor(access);
        for index in &access.indices {
            if count.raises(index) && !at.is_always_inside(index) {
                let [start, bound] =
                    [index.node, index.bound].map(|node| at.values.scalar(node, 0));
                let (ty, code) = (Size::of(at.values.ty(index.node)).unsigned(), at.code());
                let room = code.scalar(Op::Sub, Type::U64, bound, start);
                tests.push(code.test(Op::Le, ty, start, bound));
                tests.push(code.test(Op::Le, Type::U64, iterations, room));
                proven.insert([index.node, index.bound]);
            }
        }
        if count.rising_index(access).is_some() {
            memory::prefetch_run(&mut at);
        }
    }
    let slots = gang.slots_of_loop(body);
    let state = gang.masks.read(&slots);
    let run = |gang: &mut Vectorizer<'a>, proven| {
        gang.masks.write(&slots, &state);
        gang.memories.proven = proven;
        gang.iterate(carried, body, None);
    };
    gang.choose_path(&tests, |gang| run(gang, proven), |gang| run(gang, FxHashSet::default()));
    gang.memories.proven.clear();
}

/// Whether it is an innermost loop that only its count or a failure ends.
fn runs_to_its_end(body: &Body) -> bool {
    let mut exits = Vec::new();
    !body.has_loop() && {
        body.collect_exits(&mut exits);
        exits.iter().filter(|&&label| label != ROOT).count() == 1
    }
}
