//! Cuts a kernel at its heaviest loop.

use crate::ssa::{Body, Carried, Definition, End, Function, Inst, Label, Node, ROOT};

/// What an instruction in a loop is taken to cost, beside one in front of it.
const ITERATIONS: u64 = 16;

pub(super) struct LoopSplit {
    pub(super) label: Label,
    /// The kernel as far as the loop, without its effects.
    pub(super) approach: Body,
    /// The kernel's nodes, with the `inputs` pinned.
    pub(super) function: Function,
    /// Each starts as what its own node holds.
    pub(super) carried: Vec<Carried>,
    /// What the carried nodes start as in the kernel.
    pub(super) firsts: Vec<Node>,
    /// What the loop takes from before it. The first is the item's position along the row.
    pub(super) inputs: Vec<Node>,
    /// Where items go on after the loop, outermost first, with the results of each.
    pub(super) exits: Vec<(Label, Vec<Node>)>,
    /// Whether items may also fail or return in it.
    pub(super) ends_items: bool,
    /// The instructions in one iteration.
    pub(super) weight: u64,
}

impl LoopSplit {
    /// The kernel runs twice as far as the loop, so on its way there and round it an item may only
    /// have effects that are its last.
    pub(super) fn new(function: &Function, lane_axis: usize) -> Option<Self> {
        let (label, weight) = heaviest_loop(&function.body)?;
        let mut approach = function.body.clone();
        let returns = last_blocks(&approach);
        redirect_returns(&mut approach, &returns);
        let mut exits = Vec::new();
        let mut inst = cut(&mut approach, label, &mut exits)?;
        let Inst::Loop { mut carried, body, results, .. } = inst.clone() else {
            unreachable!("the label is that of a loop")
        };
        silence(&mut inst)?;
        let mut labels = Vec::new();
        body.collect_exits(&mut labels);
        exits.push((label, results));
        exits.retain(|(label, _)| labels.contains(label));
        let ends_items = labels.contains(&ROOT);
        if exits.is_empty() && !ends_items {
            return None;
        }
        let firsts = carried.iter_mut().map(|c| std::mem::replace(&mut c.first, c.node)).collect();
        let inputs = inputs(function, &body, &carried, function.item[lane_axis]);
        let mut nodes = function.nodes.clone();
        inputs.iter().for_each(|input| nodes[input.index()].definition = Definition::Pinned);
        let function =
            Function { nodes, item: function.item.clone(), body, labels: function.labels };
        Some(Self { label, approach, function, carried, firsts, inputs, exits, ends_items, weight })
    }

    /// The labels that items leave the loop for.
    pub(super) fn exit_labels(&self) -> impl Iterator<Item = Label> {
        self.exits.iter().map(|&(label, _)| label)
    }
}

/// Of the loops that are in no other, with its weight.
fn heaviest_loop(body: &Body) -> Option<(Label, u64)> {
    let mut loops = Vec::new();
    body.walk(0, &mut |inst, depth| match (inst, depth, loops.last_mut()) {
        (Inst::Loop { label, .. }, 0, _) => loops.push((*label, 0)),
        (_, 1.., Some((_, weight))) => *weight += ITERATIONS.pow((depth - 1).min(3)),
        _ => {}
    });
    loops.into_iter().rev().max_by_key(|&(_, weight)| weight)
}

/// The blocks that nothing comes after, and the root.
fn last_blocks(mut body: &Body) -> Vec<Label> {
    let mut labels = vec![ROOT];
    while let Some(Inst::Block { label, body: inner, .. }) = body.insts.last() {
        match &body.end {
            End::Next(_) => {}
            End::Break(target, _) if labels.contains(target) => {}
            _ => break,
        }
        labels.push(*label);
        body = inner;
    }
    labels
}

fn redirect_returns(body: &mut Body, returns: &[Label]) {
    if matches!(&body.end, End::Break(label, _) if returns.contains(label)) {
        body.end = End::Break(ROOT, Vec::new());
    }
    let nested = body.insts.iter_mut().flat_map(Inst::bodies_mut);
    nested.for_each(|body| redirect_returns(body, returns));
}

fn has_loop(body: &Body, wanted: Label) -> bool {
    let mut found = false;
    body.walk(0, &mut |inst, _| found |= is_loop(inst, wanted));
    found
}

fn is_loop(inst: &Inst, wanted: Label) -> bool {
    matches!(inst, Inst::Loop { label, .. } if *label == wanted)
}

/// Leaves only what leads to the loop, and gives that. It notes the blocks around it.
fn cut(body: &mut Body, label: Label, blocks: &mut Vec<(Label, Vec<Node>)>) -> Option<Inst> {
    let leads_there = |inst: &Inst| {
        is_loop(inst, label) || inst.bodies().iter().any(|body| has_loop(body, label))
    };
    body.insts.truncate(body.insts.iter().position(leads_there)? + 1);
    body.end = End::Next(Vec::new());
    let (last, before) = body.insts.split_last_mut()?;
    before.iter_mut().try_for_each(silence)?;
    match last {
        Inst::Block { label: block, body, results } => {
            blocks.push((*block, results.clone()));
            cut(body, label, blocks)
        }
        Inst::Guard { exit, .. } => {
            cut(exit, label, blocks).inspect(|_| exit.end = End::Break(ROOT, Vec::new()))
        }
        Inst::If { arms, results, .. } => {
            let taken = arms.iter().position(|arm| has_loop(arm, label))?;
            results.clear();
            arms[1 - taken] = Body { insts: Vec::new(), end: End::Next(Vec::new()) };
            cut(&mut arms[taken], label, blocks)
        }
        _ => Some(last.clone()),
    }
}

/// Drops what an item does once it is sure to end. It gives nothing if an effect is left.
fn silence(inst: &mut Inst) -> Option<()> {
    let ends_item = |body: &Body| {
        let mut labels = Vec::new();
        body.collect_exits(&mut labels);
        labels.iter().all(|&label| label == ROOT)
    };
    match inst {
        Inst::Store(..) | Inst::Atomic(..) | Inst::Print(_) | Inst::Barrier => None,
        Inst::Guard { exit, .. } if ends_item(exit) => {
            *exit = Body { insts: Vec::new(), end: End::Break(ROOT, Vec::new()) };
            Some(())
        }
        _ => inst.bodies_mut().iter_mut().try_for_each(|body| {
            if matches!(body.end, End::Fail(_)) {
                body.end = End::Break(ROOT, Vec::new());
            }
            body.insts.iter_mut().try_for_each(silence)
        }),
    }
}

/// `position`, and then the computed nodes that the loop uses and does not define.
fn inputs(function: &Function, body: &Body, carried: &[Carried], position: Node) -> Vec<Node> {
    let mut defined: Vec<_> = carried.iter().map(|carried| carried.node).collect();
    let mut used = body.end.operands().to_vec();
    body.walk(0, &mut |inst, _| {
        defined.extend(inst.definitions());
        used.extend(inst.operands(function));
        used.extend(inst.bodies().iter().flat_map(|body| body.end.operands()));
    });
    defined.sort_unstable();
    used.sort_unstable();
    used.dedup();
    used.retain(|node| {
        matches!(function[*node].definition, Definition::Apply(..) | Definition::Pinned)
            && defined.binary_search(node).is_err()
    });
    [vec![position], used].concat()
}
