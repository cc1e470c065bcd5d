//! The verifiers and the checker, on code that has been broken on purpose.

use amp_core::ir::{Kernel, Type};

use super::{keys, optimize};
use crate::{
    isa::Backend,
    mir::{self, MachFunction, Terminator},
    regalloc::{Allocated, AllocatedInst, Allocation, allocate, check},
    ssa::{Body, End, Function, Inst},
    stages::Stages,
    vectorize::vectorize,
};

/// It swaps two values round a loop, and prints there, which spills them.
const KERNEL: &str = r#"
    kernel "swaps" rank 1
    parameter p0: u32 "count"
    view out "out" bytes 4 rank 1
    site bounds out_of_bounds line 1
    site message stdout line 2
    k: i32 = id global 0
    count: u32 = parameter p0
    one: u32 = constant 1
    first: u32 = load out[k] bounds (u32 at 0)
    second: u32 = mul first, first
    declare a: u32 = first
    declare b: u32 = second
    declare n: u32 = count
    loop again {
        n0: u32 = read n
        is_done: bool = lt n0, one
        if is_done {
            break again
        }
        a0: u32 = read a
        b0: u32 = read b
        assign a = b0
        assign b = a0
        n1: u32 = sub n0, one
        assign n = n1
        print message(a0)
    }
    a1: u32 = read a
    sum: u32 = add a1, second
    store out[k] bounds (u32 at 0 = sum)
"#;

fn compile() -> (Function, MachFunction, Box<dyn Backend>) {
    let kernel: Kernel = KERNEL.parse().unwrap();
    let (key, variant) = keys(&kernel, "");
    let mut stages = Stages { verifies: true, wanted: None, texts: Vec::new() };
    let (function, isa) = (optimize(&kernel, &key, &mut stages).function, key.set.isa(8));
    let (mut code, _) = vectorize(&kernel, &function, &key.facts, &variant, &*isa);
    mir::eliminate_dead_code(&mut code);
    (function, code, isa)
}

fn loop_body(function: &mut Function) -> &mut Body {
    let inst = function.body.insts.iter_mut().find(|inst| matches!(inst, Inst::Loop { .. }));
    &mut inst.unwrap().bodies_mut()[0]
}

#[test]
fn the_ssa_verifier_names_the_broken_rule() {
    let verdict = |damage: fn(&mut Function)| {
        let (mut function, ..) = compile();
        damage(&mut function);
        function.verify().unwrap_err()
    };
    assert!(verdict(|f| f.body.insts.swap(0, 1)).contains("out of its scope"));
    assert!(verdict(|f| f.body.insts.insert(0, f.body.insts[0].clone())).contains("defined twice"));
    assert!(verdict(|f| loop_body(f).end = End::Next(Vec::new())).contains("wrong types"));
    assert!(verdict(|f| f.body.end = End::Break(1, Vec::new())).contains("not open"));
    assert!(
        verdict(|f| f.nodes.iter_mut().for_each(|node| node.ty = Type::I32)).contains("a field")
    );
}

#[test]
fn the_mir_verifier_names_the_broken_rule() {
    let verdict = |damage: fn(&mut mir::Block)| {
        let (_, mut code, _) = compile();
        code.blocks.iter_mut().filter(|block| block.reachable).for_each(damage);
        code.verify().unwrap_err()
    };
    assert!(verdict(|block| block.insts.reverse()).contains("not dominated"));
    assert!(verdict(|block| block.insts.extend_from_within(..)).contains("defined twice"));
    assert!(
        verdict(|block| block.insts.iter_mut().for_each(|inst| _ = inst.operands.pop()))
            .contains("classes")
    );
    assert!(verdict(|block| block.loop_end = None).contains("goes back"));
    let drop_arguments = |block: &mut mir::Block| {
        if let Terminator::Jump(edge) = &mut block.exit {
            edge.arguments.clear();
        }
    };
    assert!(verdict(drop_arguments).contains("does not match"));
}

#[test]
fn the_checker_finds_any_lost_reload_and_any_wrong_result_register() {
    let (_, code, isa) = compile();
    let right = allocate(&code, &*isa);
    assert_eq!(check(&code, &right, &*isa), Ok(()));
    let (mut tried, mut found) = (0, 0);
    for &block in &right.order {
        for (position, inst) in right.blocks[block].insts.iter().enumerate() {
            let mut wrong: Allocated = allocate(&code, &*isa);
            let insts = &mut wrong.blocks[block].insts;
            match (inst, &mut insts[position]) {
                (AllocatedInst::Move { from: Allocation::Frame(_), .. }, _) => {
                    _ = insts.remove(position)
                }
                (_, AllocatedInst::Do { opcode, result, .. })
                    if opcode.classes().next() != Some(None) =>
                {
                    *result ^= 8
                }
                _ => continue,
            }
            tried += 1;
            found += usize::from(check(&code, &wrong, &*isa).is_err());
        }
    }
    assert!(tried > 10 && found == tried, "it found {found} of {tried}");
}
