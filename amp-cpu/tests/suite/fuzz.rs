//! Compares the compiler with the interpreter on random kernels.
//!
//! `AMP_FUZZ_SEEDS=1000..50000` runs more of them, best in a release build with debug assertions.

use std::{env, mem, ops::Range, panic};

use amp_core::{
    Error,
    device::Program,
    ir::{Body, Builder, Expression, Kernel, Op, Statement},
    legalize::math,
};
use amp_cpu::{Forced, InstructionSet};

use crate::{
    case::{Case, Outcome},
    generate::{FIRST_FOCUSED, Faults, Generated, generate},
};

const USUAL_SEEDS: [Range<u64>; 2] = [0..10, FIRST_FOCUSED..FIRST_FOCUSED + 100];

#[test]
fn compiled_kernels_agree_with_the_interpreter() {
    let seeds = env::var("AMP_FUZZ_SEEDS").map_or(USUAL_SEEDS.to_vec(), |text| {
        let ends = text.split_once("..").and_then(|(a, b)| a.parse().ok().zip(b.parse().ok()));
        ends.map(|(start, end)| Vec::from_iter(Some(start..end)))
            .expect("AMP_FUZZ_SEEDS is like 1000..2000")
    });
    let (mut failed, mut shortest) = (Vec::new(), None::<String>);
    for seed in seeds.into_iter().flatten() {
        // If the code crashes, `--nocapture` shows where.
        eprint!("\rseed {seed} ");
        let Err(cause) = panic::catch_unwind(|| try_seed(seed)).unwrap_or(Err("panic".into()))
        else {
            continue;
        };
        eprintln!("{cause}");
        failed.push(seed);
        let story = format!("seed {seed}: {cause}\n{}", describe(&generate(seed, None)));
        shortest = shortest.into_iter().chain([story]).min_by_key(String::len);
    }
    assert!(failed.is_empty(), "seeds {failed:?} failed. The shortest is {}", shortest.unwrap());
}

fn try_seed(seed: u64) -> Result<(), String> {
    let Generated { kernel, case, faults } = generate(seed, None);
    let mut expected = None;
    for set in InstructionSet::available().filter(|&set| set != InstructionSet::Portable) {
        let program = program_for(set, &kernel);
        if set == InstructionSet::Sse2 {
            expected = None;
        }
        let expected = expected.get_or_insert_with(|| case.run(InstructionSet::Portable, &program));
        for (forced, found) in case.run_every_strategy(set, &program, choices(seed)) {
            let verdict = match (&expected.result, &found.result) {
                (Ok(()), Ok(())) => compare(&case, expected, &found),
                (Err(_), Err(error)) => confirm(seed, set, error).and_then(|()| match faults {
                    Faults::OfItems => compare(&case, expected, &found),
                    _ => Ok(()),
                }),
                (expected, found) => Err(format!("{found:?} instead of {expected:?}")),
            };
            verdict.map_err(|cause| format!("{set:?}, {forced:?}: {cause}"))?;
        }
    }
    Ok(())
}

/// Most kernels get all optimisations, and the others a few less, or about half of them.
fn choices(seed: u64) -> Forced {
    let bits = (seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as u32;
    let disabled = [0, 0, 0, 0, bits & bits >> 16, bits][seed as usize % 6];
    Forced { strategy: 0, is_large: seed % 7 < 2, disabled }
}

/// The interpreter fuses `MulAddLoose`, which SSE2 cannot. So for that, it is taken apart first.
fn program_for(set: InstructionSet, kernel: &Kernel) -> Program {
    fn unfuse(code: &mut Builder, body: &mut Body) {
        for mut statement in mem::take(body) {
            match &mut statement {
                Statement::Let(_, Expression::Apply(op @ Op::MulAddLoose, operands)) => {
                    body.extend(
                        code.nested(|code| operands[1] = code.apply(Op::Mul, &operands[..2])),
                    );
                    operands.remove(0);
                    *op = Op::Add;
                }
                Statement::If { then, otherwise, .. } => {
                    unfuse(code, then);
                    unfuse(code, otherwise);
                }
                Statement::Block(_, body) | Statement::Loop(_, body) => unfuse(code, body),
                _ => {}
            }
            body.push(statement);
        }
    }
    let mut kernel = kernel.clone();
    if set == InstructionSet::Sse2 {
        kernel = math::expand(&kernel, |op, _| op == Op::MulAdd);
        let mut body = mem::take(&mut kernel.body);
        let mut code = Builder::extend(kernel);
        unfuse(&mut code, &mut body);
        kernel = code.finish();
        kernel.body = body;
    }
    Program::new(kernel).unwrap()
}

/// Any of several faults may be reported, so this checks that the item in `error` has that one.
fn confirm(seed: u64, set: InstructionSet, error: &Error) -> Result<(), String> {
    let message = error.to_string();
    let (_, item) = message.rsplit_once("work-item [").ok_or(&message)?;
    let item: Vec<_> = item.split([',', ' ', ']']).filter_map(|along| along.parse().ok()).collect();
    let Generated { kernel, case, .. } = generate(seed, Some(&item));
    match case.run(InstructionSet::Portable, &program_for(set, &kernel)).result {
        Err(own) if own == *error => Ok(()),
        own => Err(format!("{error:?}, but that item gives {own:?}")),
    }
}

fn compare(case: &Case, expected: &Outcome, found: &Outcome) -> Result<(), String> {
    for (storage, (expected, found)) in expected.storages.iter().zip(&found.storages).enumerate() {
        let wrong: Vec<_> =
            (0..found.len()).filter(|&byte| found[byte] != expected[byte]).collect();
        if let Some(&byte) = wrong.first() {
            let (count, found, expected) = (wrong.len(), found[byte], expected[byte]);
            return Err(format!(
                "storage {storage} has {count} wrong bytes: [{byte}] is {found:#x}, not {expected:#x}"
            ));
        }
    }
    let counts = [found, expected].map(|outcome| (outcome.printed.len(), outcome.dropped));
    if counts[0] != counts[1] {
        return Err(format!("printed and dropped {:?}, not {:?}", counts[0], counts[1]));
    }
    let mut lines = found.printed.iter().zip(&expected.printed);
    match lines.find(|(found, expected)| case.print_limit.is_none() && found != expected) {
        Some((found, expected)) => Err(format!("printed {found:?}, not {expected:?}")),
        None => Ok(()),
    }
}

fn describe(Generated { kernel, case, .. }: &Generated) -> String {
    let Case { domain, tile, scalars, views, .. } = case;
    format!("domain {domain:?}, tile {tile:?}, scalars {scalars:x?}\n{views:?}\n{kernel}")
}
