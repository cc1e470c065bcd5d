use crate::{ErrorKind, ir::Kernel};

const HEAD: &str = r#"
    view cells "cells" bytes 8 rank 1
    view odd "odd" bytes 3 rank 1
    local own "own" bytes 8
    table steps "steps" bytes 1 [7]
    site s out_of_bounds line 1
    site out stdout line 2
    k: i32 = id global 0
    x: f32 = constant 1.5
    huge: u128 = constant 1
    yes: bool = constant true
"#;

#[test]
fn each_broken_rule_is_named() {
    for (body, rule) in [
        (
            "if yes {;a: i32 = neg k;};b: i32 = neg a",
            "an operand must be in scope, in `v5: i32 = neg v4`",
        ),
        ("a: i32 = neg a", "an operand must be in scope"),
        ("block b {;declare v: i32 = k;};assign v = k", "a variable must be in scope"),
        ("block b {;};break b", "inside its target"),
        ("block b {;break b;fence all;}", "must end its body"),
        ("a: u32 = neg k", "wrong type"),
        ("a: i32 = add k, x", "cannot take these types"),
        ("declare v: i32 = x", "wrong type"),
        ("if k {;}", "wrong type"),
        ("a: i32 = id local 0", "must have this id"),
        ("a: i32 = extent cells 1", "must have this axis"),
        ("load cells[] s ()", "each axis must have a coordinate"),
        ("load cells[x] s ()", "must be an integer"),
        ("load cells[huge] s ()", "must lie in 64 bits"),
        ("print out(huge)", "must lie in 64 bits"),
        ("print s()", "wrong kind"),
        ("a: i32 = load cells[k] s (i32 at 8)", "inside and aligned"),
        ("a: i32 = load cells[k] s (i32 at 2)", "inside and aligned"),
        ("a: u16 = load odd[k] s (u16 at 0)", "inside and aligned"),
        ("a: i32 = load own[][k of 3 by 4] s (i32 at 0)", "inside and aligned"),
        ("a: u64 = load cells[k] s (u8 at 0)", "value has the wrong type"),
        ("store cells[k] s (bool at 0 = yes)", "inside and aligned"),
        ("store steps[] s (u8 at 0 = k)", "must not be written"),
        ("a: i32 = atomic add own[] s at 0, k", "needs a view or tile memory"),
        ("a: f32 = atomic xor cells[k] s at 0, x", "cannot take this type"),
        ("barrier all s", "needs a tiled kernel"),
        ("tile t \"t\" bytes 4", "needs a tiled kernel"),
        ("table t \"t\" bytes 4 [1]", "must have its size"),
        ("parameter p: u128", "must lie in 64 bits"),
    ] {
        let error = format!("{HEAD}{}", body.replace(';', "\n")).parse::<Kernel>().unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Internal, "{error}");
        assert!(error.to_string().contains(rule), "{body}: {error}");
    }
}

#[test]
fn a_value_is_defined_once() {
    let mut kernel: Kernel = HEAD.parse().unwrap();
    let first = kernel.body[0].clone();
    kernel.body.push(first);
    assert!(kernel.verify().unwrap_err().to_string().contains("defined once"));
}
