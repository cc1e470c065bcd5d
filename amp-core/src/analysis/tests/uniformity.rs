use crate::{
    analysis::{Uniformity, UniformityRules},
    ir::{Kernel, Label, Statement},
    testing::{Machine, cases, random_kernel},
};

/// For each barrier in `body`, whether it is divergent. A `;` ends a line.
fn divergent_barriers(body: &str, rules: &impl UniformityRules) -> Vec<bool> {
    let head = r#"kernel "test" rank 1 tiled; parameter p: bool; site s divergent_barrier line 1
        local own "own" bytes 4; tile shared "shared" bytes 4
        uniform: bool = parameter p; k: i32 = id local 0; zero: i32 = constant 0
        varying: bool = eq k, zero; declare flag: bool = uniform; "#;
    let text = format!("{head}{body}").replace("sync", "barrier all s").replace('{', "{;");
    let kernel: Kernel = text.replace(';', "\n").parse().unwrap();
    let (uniformity, mut found) = (Uniformity::new(&kernel, rules), Vec::new());
    kernel.walk(|statement| {
        if let Statement::Barrier(..) = statement {
            found.push(uniformity.is_divergent(statement));
        }
    });
    found
}

#[track_caller]
fn assert_divergent(body: &str, expected: &[bool]) {
    assert_eq!(divergent_barriers(body, &()), expected);
}

#[test]
fn a_branch_diverges_until_its_end() {
    assert_divergent(
        "if uniform { sync; }; if varying { sync; } else { sync; }; sync",
        &[false, true, true, false],
    );
}

#[test]
fn a_break_diverges_until_the_end_of_its_target() {
    assert_divergent(
        "block a { sync; if varying { break a; }; sync; }; sync",
        &[false, true, false],
    );
    assert_divergent("loop a { sync; if varying { break a; }; }; sync", &[true, false]);
    assert_divergent(
        "block a { sync; loop b { sync; if varying { break a; }; }; }",
        &[false, true],
    );
    assert_divergent("loop a { block b { if varying { break b; }; }; sync; }", &[false]);
    assert_divergent("block a { block b { if varying { break b; }; break a; }; sync; }", &[true]);
}

#[test]
fn a_divergent_assignment_reaches_the_reads_that_can_follow_it() {
    let (test, spoil) =
        ("x: bool = read flag; if x { sync; }", "if varying { assign flag = uniform; }");
    assert_divergent(&format!("{test}; {spoil}"), &[false]);
    assert_divergent(&format!("{spoil}; {test}"), &[true]);
    assert_divergent(&format!("loop a {{ {test}; {spoil}; }}"), &[true]);
    let fresh =
        format!("declare flag2: bool = uniform; {test}; {spoil}").replace("flag;", "flag2;");
    assert_divergent(&format!("loop a {{ {}; }}", fresh.replace("flag =", "flag2 =")), &[false]);
}

#[test]
fn only_a_local_array_holds_varying_values() {
    for (memory, expected) in [("own", true), ("shared", false)] {
        let body = format!(
            "store {memory}[] s (i32 at 0 = k); x: i32 = load {memory}[] s (i32 at 0)
             y: bool = eq x, zero; if y {{ sync; }}"
        );
        assert_divergent(&body, &[expected]);
    }
    assert_divergent(
        "x: i32 = atomic add shared[] s at 0, zero; y: bool = eq x, zero; if y { sync; }",
        &[true],
    );
}

#[test]
fn a_back_end_adds_rules() {
    struct Rules;
    impl UniformityRules for Rules {
        fn is_source(&self, statement: &Statement) -> bool {
            matches!(statement, Statement::Load { .. })
        }
        fn is_agreed(&self, branch: &Statement) -> bool {
            branch.bodies().all(|arm| !arm.is_empty())
        }
        fn may_diverge(&self, _: Label) -> bool {
            true
        }
    }
    let body = "x: i32 = load shared[] s (i32 at 0); y: bool = eq x, zero; if y { sync; }
                if varying { sync; } else { sync; }; loop a { sync; break a; }";
    assert_eq!(divergent_barriers(body, &Rules), [true, false, false, true]);
    assert_divergent(body, &[false, true, true, false]);
}

/// Items run the uniform statements in the same order, and get the same uniform values.
#[test]
fn items_of_random_kernels_agree_where_they_should() {
    /// Each item has its own copy of the view here.
    struct Loads;
    impl UniformityRules for Loads {
        fn is_source(&self, statement: &Statement) -> bool {
            matches!(statement, Statement::Load { .. })
        }
    }
    let mut diverged = 0;
    for seed in 0..10 * cases() as u64 {
        let (kernel, arguments) = random_kernel(seed);
        let uniformity = Uniformity::new(&kernel, &Loads);
        let mut is_shared = vec![false; kernel.values.len()];
        kernel.walk(|statement| {
            if let Statement::Let(value, _) = statement {
                is_shared[value.index()] = !uniformity.is_divergent(statement);
            }
        });
        let items = [0, 3].map(|item| Machine::run_item(&kernel, &arguments, item));
        if items.iter().all(|item| item.fault.is_none()) {
            diverged += usize::from(items[0].trace.len() != items[1].trace.len());
            let [first, second] = items.map(|item| {
                let shared = item.trace.into_iter().filter(|(value, _)| is_shared[value.index()]);
                Vec::from_iter(
                    shared.map(|(value, x)| (value, (!uniformity.varies(value)).then_some(x))),
                )
            });
            assert!(first == second, "seed {seed}:\n{kernel}");
        }
    }
    assert!(diverged > cases() / 2, "{diverged}");
}
