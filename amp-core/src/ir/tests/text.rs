use crate::{
    ErrorKind,
    ir::{Expression, Kernel, Op, Statement, Type},
    testing::{Machine, builder, edge_values, random_kernel},
};

const EVERY_STATEMENT: &str = r#"kernel "all" rank 2 tiled
parameter p0: f32 "gain"
parameter p1: u32 "count" argument 1 shift 32
view m0 "cells" bytes 8 rank 2
view m1 "picture" bytes 4 rank 1
tile m2 "shared" bytes 64
local m3 "own" bytes 0
table m4 "steps" bytes 2 [1, 255]
site s0 out_of_bounds line 3
site s1 stderr line 4

v0: i32 "row" = id global 0
v1: i32 = id tile_size 1
v2: i32 = extent m0 1
v3: f32 = parameter p0
v4: u8, v5: i32 = load m0[v0, v1] s0 (u8 at 0, i16 at 2)
load m4[][v4 of 2 by 1] s0 ()
declare x0: f32 "sum" = v3
loop l0 {
    v6: f32 = read x0
    v7: f32 = math.exp_m1 v6
    assign x0 = v7
    v8: bool = lt v7, v3
    if v8 {
        break l0
    } else {
        block l1 {
            check v8 s0(v7, v4)
        }
    }
}
store m2[][v0 of 4 by 16][v1 of 4 by 4] s0 (f32 at 0 = v3)
barrier tile s0
fence views
v9: i32 = atomic compare_exchange v0 m2[] s0 at 4, v1
v10: f32, v11: f32, v12: f32, v13: f32 = texture filter 4 8 unorm m1[v3, v3] level v0
texture store 4 8 unorm m1[v0, v1] level v0 = v10, v11, v12, v13
print s1()
fail s0(v9)
"#;

#[test]
fn every_statement_prints_as_it_was_read() {
    assert_eq!(EVERY_STATEMENT.parse::<Kernel>().unwrap().to_string(), EVERY_STATEMENT);
}

#[test]
fn random_kernels_survive_printing() {
    for seed in 0..30 {
        // Parsing numbers the values in order, so the text is stable from the second time on.
        let (kernel, arguments) = random_kernel(seed);
        let parsed: Kernel = kernel.to_string().parse().unwrap();
        assert_eq!(parsed.to_string().parse::<Kernel>().unwrap().to_string(), parsed.to_string());
        let [before, after] = [&kernel, &parsed].map(|kernel| {
            let machine = Machine::run(kernel, &arguments, true);
            (Vec::from_iter(machine.trace.iter().map(|&(_, number)| number)), machine.memories)
        });
        assert_eq!(before, after);
    }
}

#[test]
fn constants_keep_their_bits() {
    let constants: Vec<_> = Type::ALL.iter().flat_map(|&ty| edge_values(ty)).collect();
    let mut code = builder(false);
    constants.iter().for_each(|&constant| _ = code.constant(constant));
    let parsed: Kernel = code.finish().to_string().parse().unwrap();
    assert_eq!(parsed.body.len(), constants.len());
    for (statement, &constant) in parsed.body.iter().zip(&constants) {
        assert!(
            matches!(statement, Statement::Let(_, Expression::Constant(found)) if *found == constant)
        );
    }
}

#[test]
fn each_operation_has_a_name_of_its_own() {
    Op::all().for_each(|op| assert_eq!(Op::named(&op.to_string()), Some(op)));
}

#[test]
fn bad_text_is_refused_with_its_line() {
    for (text, cause) in [
        ("a: u8 = constant 256", "line 1 of the IR: `256` is no u8"),
        ("\na: i32 = add b, b", "line 2 of the IR: there is no value `b`"),
        ("a: i32 = frobnicate", "no operation `frobnicate`"),
        ("a: i33 = constant 1", "found `i33`"),
        ("a: i32 = constant 1 2", "expected the end, found `2`"),
        ("a: i32 = constant 1\na: i32 = constant 1", "`a` is defined twice"),
        ("a: i32 = fence all", "another number of results"),
        ("block b {", "expected `}`"),
        ("block b {\n} else {\n}", "only an `if` has an `else`"),
        ("}", "no body is open"),
        ("kernel \"open", "expected a string"),
    ] {
        let error = text.parse::<Kernel>().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidArgument);
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn damaged_text_never_panics() {
    let mut random = fastrand::Rng::with_seed(1);
    let words: Vec<_> = EVERY_STATEMENT.split_inclusive([' ', '\n', '[', '(']).collect();
    let refused = (0..1000).filter(|_| {
        let mut damaged = words.clone();
        damaged[random.usize(..words.len())] = words[random.usize(..words.len())];
        damaged.concat().parse::<Kernel>().is_err()
    });
    assert!(refused.count() > 800);
}
