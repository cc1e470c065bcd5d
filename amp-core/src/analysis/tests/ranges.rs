use crate::{
    ErrorKind,
    analysis::{Interval, Ranges},
    ir::{Kernel, Location, Op, Statement, Type},
    legalize::{narrow, wide},
    testing::{Machine, builder, cases, random_kernel},
};

#[test]
fn random_kernels_stay_within_what_is_proved() {
    let (mut faults, mut short_loops) = (0, 0);
    for seed in 0..10 * cases() as u64 {
        let (mut kernel, arguments) = random_kernel(seed);
        if seed % 2 == 0 {
            kernel = narrow(&wide(&kernel, 128)).into_owned();
        }
        let machine = Machine::run(&kernel, &arguments, true);
        let ranges = Ranges::new(&kernel, &[], &|_, _| false);
        if let Some((statement, position)) = machine.fault {
            assert!(ranges.may_fail(statement, position), "seed {seed}:\n{kernel}");
            faults += 1;
        }
        for &(value, number) in &machine.trace {
            assert!(
                Interval::of(number).is_within(ranges.of(value)),
                "{value}, seed {seed}:\n{kernel}"
            );
        }
        kernel.walk(|statement| {
            if let Statement::Loop(label, _) = statement
                && ranges.is_short(*label)
            {
                assert!(machine.iterations[label.index()] <= 64, "seed {seed}:\n{kernel}");
                short_loops += 1;
            }
        });
    }
    assert!(faults > cases() && short_loops > cases());
}

/// Whether the kernel may fault, and whether its loop is short.
fn counting_to(end: &str, length: u32) -> (bool, bool) {
    let text = format!(
        r#"
        parameter n: i32
        local array "array" bytes {length}
        site bounds out_of_bounds line 1
        zero: i32 = constant 0
        one: i32 = constant 1
        end: i32 = {end}
        declare counter: i32 = zero
        loop all {{
            k: i32 = read counter
            is_done: bool = ge k, end
            if is_done {{
                break all
            }}
            load array[][k of {length} by 1] bounds ()
            next: i32 = add k, one
            assign counter = next
        }}"#
    );
    let kernel: Kernel = text.parse().unwrap();
    let ranges = Ranges::new(&kernel, &[], &|_, _| false);
    let Some(Statement::Loop(label, _)) = kernel.body.last() else { unreachable!() };
    (ranges.may_fault(), ranges.is_short(*label))
}

#[test]
fn a_counter_is_bounded_by_its_test() {
    assert_eq!(counting_to("constant 16", 16), (false, true));
    assert_eq!(counting_to("constant 17", 16), (true, true));
    assert_eq!(counting_to("constant 1000", 1000), (false, false));
    assert_eq!(counting_to("constant 1001", 1000), (true, false));
    assert_eq!(counting_to("parameter n", 1000), (true, false));
}

#[test]
fn a_kernel_over_the_budget_is_still_read_to_its_end() {
    let mut code = builder(false);
    let (flag, one) = (code.parameter(Type::Bool, "flag"), code.constant(1));
    let variables: Vec<_> = (0..1500).map(|_| code.declare(one, None)).collect();
    variables.iter().for_each(|&variable| code.when(flag, |code| code.assign(variable, one)));
    let (held, two) = (code.read(variables[0]), code.apply(Op::Add, &[one, one]));
    code.require(flag, Location::caller(), ErrorKind::Panic, "check");
    let kernel = code.finish();
    let ranges = Ranges::new(&kernel, &[], &|_, _| false);
    assert!(ranges.may_fault());
    assert_eq!([held, two].map(|value| ranges.of(value).single()), [None, Some(2)]);
}
