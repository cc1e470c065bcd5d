//! Loops of a size and a shape that random kernels seldom have.

use amp_core::{
    device::Program,
    ir::{Builder, Id, MemoryId, Op, Statement, Type, Value},
};

use crate::case::{Case, HERE, View, bytes};

fn with(code: &mut Builder, op: Op, a: Value, number: u32) -> Value {
    let number = code.constant(number);
    code.apply(op, &[a, number])
}

fn store(code: &mut Builder, view: MemoryId, value: Value) {
    let position = code.id(Id::Global, 0);
    let address = code.address(view, &[position], &[], HERE);
    code.store(&address, &[(0, value)]);
}

/// Trial division, with a way out of the loop, one out of a block, and one out of the kernel.
fn trial_division(number: u32) -> u32 {
    let mut divisor = 2;
    loop {
        match () {
            _ if divisor * divisor > number => return divisor + 1000,
            _ if number.is_multiple_of(divisor) => return number / divisor,
            _ if number % 97 == divisor => return !number,
            _ => divisor += 1,
        }
    }
}

fn trial_division_in_place() -> Program {
    let mut code = Builder::new("trial_division", HERE, 1, false);
    let (numbers, position) = (code.view("numbers", 1, 4), code.id(Id::Global, 0));
    let address = code.address(numbers, &[position], &[], HERE);
    let (number, two) = (code.load(&address, &[(0, Type::U32)])[0], code.constant(2_u32));
    let [divisor, result] = [(); 2].map(|()| code.declare(two, None));
    let [kernel, block] = [(); 2].map(|()| code.label());
    let search = code.nested(|code| {
        code.repeat(|code, rounds| {
            let trial = code.read(divisor);
            let square = code.apply(Op::Mul, &[trial, trial]);
            let is_prime = code.apply(Op::Gt, &[square, number]);
            code.break_if(is_prime, rounds);
            let rest = code.apply(Op::Rem, &[number, trial]);
            let divides = with(code, Op::Eq, rest, 0);
            code.when(divides, |code| {
                let quotient = code.apply(Op::Div, &[number, trial]);
                code.assign(result, quotient);
                code.push(Statement::Break(block));
            });
            let residue = with(code, Op::Rem, number, 97);
            let gives_up = code.apply(Op::Eq, &[residue, trial]);
            code.when(gives_up, |code| {
                let inverse = code.apply(Op::Not, &[number]);
                store(code, numbers, inverse);
                code.push(Statement::Break(kernel));
            });
            let next = with(code, Op::Add, trial, 1);
            code.assign(divisor, next);
        });
        let last = code.read(divisor);
        let marked = with(code, Op::Add, last, 1000);
        code.assign(result, marked);
    });
    let body = code.nested(|code| {
        code.push(Statement::Block(block, search));
        let found = code.read(result);
        store(code, numbers, found);
    });
    code.push(Statement::Block(kernel, body));
    Program::new(code.finish()).unwrap()
}

#[test]
fn compacted_items_take_their_own_exits() {
    let numbers: Vec<u32> = (0..20_011).collect();
    let case = Case {
        domain: vec![numbers.len() as i32],
        views: vec![View::over(0, numbers.len(), 4)],
        storages: vec![bytes(&numbers)],
        ..Case::default()
    };
    let expected: Vec<_> = numbers.into_iter().map(trial_division).collect();
    case.expect_of_every_strategy(trial_division_in_place, 0, &expected);
}

/// Each item adds up a run of `width` words, which its view ends with.
fn row_sums(width: u32) -> Program {
    let mut code = Builder::new("row_sums", HERE, 1, false);
    let (words, sums) = (code.view("words", 1, 4), code.view("sums", 1, 4));
    let (row, zero) = (code.id(Id::Global, 0), code.constant(0_u32));
    let (row, end) = (code.apply(Op::Cast(Type::U32), &[row]), code.parameter(Type::U32, "end"));
    let start = with(&mut code, Op::Mul, row, width);
    let [counter, sum] = [(); 2].map(|()| code.declare(zero, None));
    code.repeat(|code, rounds| {
        let (k, before) = (code.read(counter), code.read(sum));
        let is_done = code.apply(Op::Ge, &[k, end]);
        code.break_if(is_done, rounds);
        let index = code.apply(Op::Add, &[start, k]);
        let address = code.address(words, &[index], &[], HERE);
        let word = code.load(&address, &[(0, Type::U32)])[0];
        let (after, next) = (code.apply(Op::Add, &[before, word]), with(code, Op::Add, k, 1));
        code.assign(sum, after);
        code.assign(counter, next);
    });
    let total = code.read(sum);
    store(&mut code, sums, total);
    Program::new(code.finish()).unwrap()
}

#[test]
fn walks_read_nothing_past_their_view() {
    const ROWS: u32 = 64;
    for width in [14, 23, 31] {
        let words: Vec<_> = (0..ROWS * width).collect();
        let expected: Vec<u32> = words.chunks(width as usize).map(|row| row.iter().sum()).collect();
        let case = Case {
            domain: vec![ROWS as i32],
            scalars: vec![width.into()],
            views: vec![View::over(0, words.len(), 4), View::over(1, ROWS as usize, 4)],
            storages: vec![bytes(&words), vec![0; 4 * ROWS as usize]],
            ..Case::default()
        };
        case.expect_of_every_strategy(|| row_sums(width), 1, &expected);
    }
}
