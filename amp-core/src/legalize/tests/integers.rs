use super::{assert_operation, cases, operations_in};
use crate::{
    ir::{Kernel, Op, Type},
    legalize::{narrow, wide},
    testing::{Machine, operations, random_kernel},
};

/// With only integers of 32 to `most` bits.
fn legalized(kernel: &Kernel, most: u32) -> Kernel {
    let mut kernel = narrow(&wide(kernel, 128)).into_owned();
    if most == 32 {
        kernel = wide(&kernel, 64).into_owned();
    }
    assert!(!kernel.has_type(|ty| ty.is_integer() && !(32..=most).contains(&ty.bits())));
    kernel
}

/// Every operation that takes or gives an integer of `bits` bits.
fn assert_width(bits: u32, most: u32) {
    for (op, types) in Type::ALL.iter().flat_map(|&ty| operations(ty)) {
        let ends = [types[types.len() - 1], op.result_type(&types).unwrap()];
        let is_concerned = ends.iter().any(|ty| ty.is_integer() && ty.bits() == bits);
        if is_concerned && (most == 64 || !ends.contains(&Type::F64)) {
            assert_operation(op, &types, &|kernel| legalized(kernel, most));
        }
    }
}

#[test]
fn operations_on_8_bits() {
    assert_width(8, 64);
}

#[test]
fn operations_on_16_bits() {
    assert_width(16, 64);
}

#[test]
fn operations_on_64_bits() {
    assert_width(64, 32);
}

#[test]
fn operations_on_128_bits() {
    assert_width(128, 64);
}

#[test]
fn random_kernels_keep_their_stores_prints_and_faults() {
    let mut faults = 0;
    for seed in 0..3 * cases() as u64 {
        let (kernel, arguments) = random_kernel(seed);
        let expected = Machine::run(&kernel, &arguments, true);
        faults += usize::from(expected.fault.is_some());
        for most in [64, 32] {
            let legal = legalized(&kernel, most);
            let found = Machine::run(&legal, &arguments, true);
            assert_eq!(found.messages, expected.messages, "seed {seed}:\n{kernel}");
            assert_eq!(found.memories, expected.memories, "seed {seed}:\n{kernel}");
        }
    }
    assert!((cases() / 10..2 * cases()).contains(&faults), "{faults} kernels fault");
}

const HEAD: &str = r#"
    kernel "test" rank 1
    view m0 "bytes" bytes 1 rank 1
    site s0 out_of_bounds line 1
    site s1 stdout line 2
    k: i32 = id global 0
    a: u8 = load m0[k] s0 (u8 at 0)
"#;

fn narrowed(body: &str) -> Kernel {
    narrow(&format!("{HEAD}{body}").parse().unwrap()).into_owned()
}

#[test]
fn only_uses_that_need_it_get_an_extension() {
    let wrapping = "b: u8 = mul a, a \n c: u8 = add b, a \n store m0[k] s0 (u8 at 0 = c)";
    assert_eq!(operations_in(&narrowed(wrapping)), [Op::Mul, Op::Add]);
    let compared = "b: u8 = mul a, a \n c: u8 = min a, b \n d: u8 = max c, b \n print s1(d)";
    assert_eq!(operations_in(&narrowed(compared)), [Op::Mul, Op::And, Op::Min, Op::Max]);
    let in_range = "n: u8 = constant 1 \n b: u8 = shr a, n \n c: u8 = add b, b \n d: bool = lt c, a \n print s1(d)";
    assert_eq!(operations_in(&narrowed(in_range)), [Op::Shr, Op::Add, Op::Lt]);
}

#[test]
fn a_sum_is_extended_after_its_loop() {
    let kernel = narrowed(
        "declare total: u8 = a
         loop all {
             b: u8 = load m0[k] s0 (u8 at 0)
             old: u8 = read total
             new: u8 = add old, b
             assign total = new
             done: bool = lt a, b
             if done {
                 break all
             }
         }
         sum: u8 = read total
         wider: u32 = cast.u32 sum
         print s1(wider)",
    );
    assert_eq!(operations_in(&kernel), [Op::Add, Op::Lt, Op::And]);
}

#[test]
fn halves_that_are_zero_cost_nothing() {
    let body = "b: u128 = cast.u128 a \n c: u128 = mul b, b \n d: u128 = add c, b
                e: u64 = cast.u64 d \n load m0[e] s0 ()";
    let kernel = legalized(&format!("{HEAD}{body}").parse().unwrap(), 32);
    assert_eq!(operations_in(&kernel), [Op::Mul, Op::Add]);
    assert!(!kernel.to_string().contains("check"), "{kernel}");
}
