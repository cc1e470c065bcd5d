//! Random kernels against the interpreter: control flow, the checks that are left out, and votes.

use std::{ops::Range, sync::Arc};

use amp_core::{
    ErrorKind,
    device::Program,
    ir::{
        Builder, Fence, Id, Label, Location, MemoryId, Op, Report, Space, Statement, Type, Value,
        Variable,
    },
};

use crate::{
    harness::{Run, Shorthand, on_each, over},
    interpreter::interpret,
    random::Random,
};

const ITEMS: i32 = 48;
const TILE: i32 = 16;

/// What a statement may use. All numbers are `I32`.
#[derive(Clone, Default)]
struct Scope {
    values: Vec<Value>,
    /// Those that are the same in the whole tile.
    uniform: Vec<Value>,
    variables: Vec<Variable>,
    /// Each with whether the whole tile must break to it together.
    labels: Vec<(Label, bool)>,
    /// Whether the whole tile is here.
    together: bool,
    depth: usize,
}

struct Generator {
    random: Random,
    input: MemoryId,
    own: MemoryId,
    table: MemoryId,
    shared: Option<MemoryId>,
    /// Whatever happens is folded into this.
    trace: Variable,
}

/// A kernel without races over the views `input` and `output`, and one parameter.
pub(crate) fn generate(seed: u64, tiled: bool) -> Program {
    let b = &mut Builder::new("random", Location::caller(), 1, tiled);
    let (input, output) = (b.view("input", 1, 4), b.view("output", 1, 4));
    let (item, parameter) = (b.id(Id::Global, 0), b.parameter(Type::I32, "parameter"));
    let own = b.memory("own", Space::Local, 16);
    for index in 0..4 {
        let index = b.constant(index);
        b.put(own, index, item);
    }
    let table =
        b.memory("table", Space::Table(bytemuck::bytes_of(&[3, 1, 4, 1, 5, 9, 2, 6]).into()), 32);
    let shared = tiled.then(|| b.memory("shared", Space::Tile, 4 * TILE as u32));
    let trace = b.declare(item, Some("trace"));
    let mut scope = Scope { uniform: vec![parameter], together: tiled, ..Scope::default() };
    scope.values = vec![item, parameter, b.get(input, item, Type::I32)];
    if tiled {
        scope.values.push(b.id(Id::Local, 0));
        scope.uniform.push(b.id(Id::Tile, 0));
    }
    let mut generator = Generator { random: Random(seed), input, own, table, shared, trace };
    // Deep control flow is written in another way.
    let depth = if seed % 3 == 2 { 18 + generator.random.below(8) } else { 0 };
    let (always, mut body) = (b.with(Op::Ge, parameter, 0), b.nested(|b| generator.body(b, scope)));
    for _ in 0..depth {
        body = vec![Statement::If { condition: always, then: body, otherwise: Default::default() }]
            .into();
    }
    body.into_iter().for_each(|statement| b.push(statement));
    let result = b.read(trace);
    b.put(output, item, result);
    Program::new(b.kernel().clone()).unwrap()
}

impl Generator {
    fn operand(&mut self, b: &mut Builder, scope: &Scope, uniform: bool) -> Value {
        match self.random.below(6) {
            0 => b.constant(self.random.pick(&[0, 1, 2, 3, 7, 8, -1, i32::MAX])),
            _ if uniform => self.random.pick(&scope.uniform),
            1 | 2 if !scope.variables.is_empty() => b.read(self.random.pick(&scope.variables)),
            _ => self.random.pick(&scope.values),
        }
    }

    fn number(&mut self, b: &mut Builder, scope: &Scope, uniform: bool) -> Value {
        use Op::*;
        let [x, y] = [(); 2].map(|()| self.operand(b, scope, uniform));
        match self.random.pick(&[Add, Add, Sub, Mul, And, Xor, Min, Max, Shl, Shr, Div, Rem]) {
            op @ (Div | Rem) => {
                let y = if self.random.below(8) == 0 { y } else { b.with(Max, y, 3) };
                b.divide(op, x, y, Location::caller())
            }
            op => b.apply(op, &[x, y]),
        }
    }

    fn condition(&mut self, b: &mut Builder, scope: &Scope, uniform: bool) -> Value {
        use Op::*;
        let operands = [(); 2].map(|()| self.operand(b, scope, uniform));
        let first = b.apply(self.random.pick(&[Lt, Le, Gt, Ge, Eq, Ne]), &operands);
        match self.random.pick(&[Not, And, Or, Eq, Eq, Eq]) {
            Eq => first,
            Not => b.apply(Not, &[first]),
            op => {
                let second = self.condition(b, scope, uniform);
                b.apply(op, &[first, second])
            }
        }
    }

    /// Mostly within `length`, which is a power of two.
    fn index(&mut self, b: &mut Builder, scope: &Scope, uniform: bool, length: i32) -> Value {
        let any = self.operand(b, scope, uniform);
        match self.random.below(16) {
            0 => any,
            1 => b.with(Op::Rem, any, length),
            2..6 => {
                let positive = b.with(Op::Max, any, 0);
                b.with(Op::Min, positive, length - i32::from(self.random.below(5) > 0))
            }
            _ => b.with(Op::And, any, length - 1),
        }
    }

    fn note(&mut self, b: &mut Builder, value: Value) {
        let trace = b.read(self.trace);
        let scaled = b.with(Op::Mul, trace, 31);
        let next = b.apply(Op::Add, &[scaled, value]);
        b.assign(self.trace, next);
    }

    fn body(&mut self, b: &mut Builder, mut scope: Scope) {
        scope.depth += 1;
        for _ in 0..self.random.below(4) + if scope.depth == 1 { 6 } else { 1 } {
            let uniform = scope.together && self.random.below(3) > 0;
            if scope.depth < 5 && self.random.below(5) < 2 {
                self.nest(b, &scope, uniform);
            } else if let Some(value) = self.simple(b, &mut scope, uniform) {
                scope.values.push(value);
                self.note(b, value);
            }
        }
    }

    fn simple(&mut self, b: &mut Builder, scope: &mut Scope, uniform: bool) -> Option<Value> {
        let number = self.number(b, scope, uniform);
        match self.random.below(10) {
            0 => scope.variables.push(b.declare(number, Some("variable"))),
            1 if !scope.variables.is_empty() => {
                b.assign(self.random.pick(&scope.variables), number);
            }
            2 => {
                let [to, from] = [(); 2].map(|()| self.index(b, scope, false, 4));
                b.put(self.own, to, number);
                return Some(b.get(self.own, from, Type::I32));
            }
            3 | 4 => {
                let (memory, length) = self.random.pick(&[(self.input, 64), (self.table, 8)]);
                let index = self.index(b, scope, uniform, length);
                let loaded = b.get(memory, index, Type::I32);
                scope.uniform.extend(uniform.then_some(loaded));
                return Some(loaded);
            }
            5..8 if scope.together => {
                let (shared, local) = (self.shared?, b.id(Id::Local, 0));
                let sent = self.number(b, scope, false);
                b.put(shared, local, sent);
                b.barrier(Fence::Tile, Location::caller());
                let index = self.index(b, scope, uniform, TILE);
                let received = b.get(shared, index, Type::I32);
                b.barrier(Fence::All, Location::caller());
                scope.uniform.extend(uniform.then_some(received));
                return Some(received);
            }
            5..9 => self.leave(b, scope, uniform),
            _ => {
                let is_rare = b.with(Op::Eq, number, 13);
                let describe = Arc::new(|arguments: &[u64]| format!("{arguments:?}"));
                let site = b.site(Location::caller(), Report::Fault(ErrorKind::Panic), describe);
                let arguments = vec![self.operand(b, scope, false)];
                b.when(is_rare, |b| b.push(Statement::Fail { site, arguments }));
            }
        }
        scope.uniform.extend(uniform.then_some(number));
        Some(number)
    }

    fn leave(&mut self, b: &mut Builder, scope: &Scope, uniform: bool) {
        let labels = scope.labels.iter().filter(|&&(_, together)| uniform || !together);
        let labels: Vec<_> = labels.map(|&(label, _)| label).collect();
        if !labels.is_empty() {
            let condition = self.condition(b, scope, uniform);
            b.break_if(condition, self.random.pick(&labels));
        }
    }

    fn nest(&mut self, b: &mut Builder, scope: &Scope, uniform: bool) {
        let mut inner = Scope { together: uniform, ..scope.clone() };
        match self.random.below(3) {
            0 => {
                let condition = self.condition(b, scope, uniform);
                let [then, otherwise] = [(); 2].map(|()| b.nested(|b| self.body(b, inner.clone())));
                b.push(Statement::If { condition, then, otherwise });
            }
            1 => {
                let label = b.label();
                inner.labels.push((label, uniform));
                let body = b.nested(|b| self.body(b, inner));
                b.push(Statement::Block(label, body));
            }
            _ => {
                let end = match self.random.below(2) {
                    0 => b.constant(self.random.below(6) as i32),
                    _ => {
                        let any = self.operand(b, scope, uniform);
                        b.with(Op::And, any, 7)
                    }
                };
                b.count(end, |b, round, label| {
                    inner.labels.push((label, uniform));
                    inner.values.extend([round; 3]);
                    inner.uniform.extend(uniform.then_some(round));
                    self.body(b, inner);
                });
            }
        }
    }
}

fn check(seeds: Range<u64>, tiled: bool) {
    let (mut clean, mut faulty) = (0, 0);
    on_each(|tester| {
        for seed in seeds.clone() {
            let program = generate(seed, tiled);
            let mut random = Random(seed);
            for size in [3, 8, 12, 1_000] {
                let input: Vec<_> = (0..64).map(|_| random.below(size) as u32).collect();
                let scalars = &[random.below(size) as u64];
                let (device_input, output) = (tester.view(&input), tester.zeros(ITEMS as usize));
                let mut views = [input, vec![0; ITEMS as usize]];
                let faults = interpret(program.kernel(), ITEMS, TILE, scalars, &mut views);
                let tile: &[i32] = if tiled { &[TILE] } else { &[] };
                let bound = [&device_input, &output];
                match tester.run(&program, Run { tile, scalars, ..over(&[ITEMS], &bound) }) {
                    Ok(()) => {
                        assert!(faults.is_empty(), "seed {seed} misses {faults:?}");
                        assert_eq!(tester.read::<u32>(&output), views[1], "seed {seed}");
                        clean += 1;
                    }

                    Err(error) => {
                        let is_known = faults.contains(&error.to_string());
                        assert!(is_known, "seed {seed}: {error} is not among {faults:?}");
                        faulty += 1;
                    }
                }
            }
        }
        println!("{clean} clean, {faulty} faulty");
        assert!(clean > 0 && faulty > 0);
    });
}

#[test]
fn untiled_kernels_do_what_the_interpreter_does() {
    check(0..9, false);
}

#[test]
fn tiled_kernels_do_what_the_interpreter_does() {
    check(0..5, true);
}

#[test]
#[ignore = "slow"]
fn many_untiled_kernels() {
    check(100..400, false);
}

#[test]
#[ignore = "slow"]
fn many_tiled_kernels() {
    check(300..500, true);
}
