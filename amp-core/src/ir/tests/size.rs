//! Deep and long kernels go through every pass on a small stack.

use std::thread;

use crate::{
    ErrorKind,
    analysis::Ranges,
    device::Program,
    ir::{Builder, Fence, Id, Kernel, Location, MathFunction, Op, Statement, Type},
    legalize::{Support, math, scalars},
    testing::builder,
};

fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    thread::Builder::new().stack_size(256 << 10).spawn(test).unwrap().join().unwrap();
}

fn run_every_pass(kernel: &Kernel) {
    assert_eq!(kernel.to_string().parse::<Kernel>().unwrap().values.len(), kernel.values.len());
    let program = Program::new(kernel.clone()).unwrap();
    let legal = scalars(program.kernel(), Support { has_i64: false, ..Support::FULL }).unwrap();
    let expanded = math::expand(&legal, |_, _| false);
    assert!(!expanded.has_type(|ty| ty != Type::Bool && ty.bits() != 32));
    assert!(Ranges::new(&expanded, &[8], &|_, _| false).may_fault());
}

/// Something for each pass to do, and a check that may fail.
fn work(code: &mut Builder) {
    let byte = code.parameter(Type::U8, "byte");
    let values = [Type::U128, Type::F64].map(|ty| code.apply(Op::Cast(ty), &[byte]));
    let [a, b] = values.map(|value| code.apply(Op::Cast(Type::F32), &[value]));
    let b = code.apply(Op::Math(MathFunction::Exp), &[b]);
    let holds = code.apply(Op::Lt, &[a, b]);
    code.require(holds, Location::caller(), ErrorKind::Panic, "check");
}

#[test]
fn thousands_of_nested_loops() {
    on_a_small_stack(|| {
        let mut code = builder(true);
        let (start, end) = (code.id(Id::Local, 0), code.parameter(Type::I32, "end"));
        let open = (0..3000).map(|_| {
            let (counter, label, outer) = (code.declare(start, None), code.label(), code.open());
            let count = code.read(counter);
            let next = code.apply(Op::Add, &[count, end]);
            code.assign(counter, next);
            let is_done = code.apply(Op::Gt, &[count, end]);
            code.break_if(is_done, label);
            (label, outer)
        });
        let open: Vec<_> = open.collect();
        work(&mut code);
        for (label, outer) in open.into_iter().rev() {
            let body = code.close(outer);
            code.push(Statement::Loop(label, body));
        }
        run_every_pass(&code.finish());
    });
}

/// Each flag varies only once the next does, so an analysis in rounds would take one for each.
#[test]
fn a_long_chain_of_dependences() {
    on_a_small_stack(|| {
        let mut code = builder(true);
        let (item, uniform) = (code.id(Id::Local, 0), code.parameter(Type::Bool, "flag"));
        let flags: Vec<_> = (0..10_000).map(|_| code.declare(uniform, None)).collect();
        code.repeat(|code, label| {
            for pair in flags.windows(2) {
                let later = code.read(pair[1]);
                code.when(later, |code| code.assign(pair[0], uniform));
            }
            let varying = code.apply(Op::Eq, &[item, item]);
            code.assign(flags[flags.len() - 1], varying);
            code.break_if(uniform, label);
        });
        work(&mut code);
        run_every_pass(code.kernel());
        let first = code.read(flags[0]);
        code.when(first, |code| code.barrier(Fence::All, Location::caller()));
        assert_eq!(Program::new(code.finish()).err().unwrap().kind(), ErrorKind::DivergentBarrier);
    });
}
