//! Each mistake gives one error, on the user's token. `TRYBUILD=overwrite` renews the expected text.

#[test]
fn mistakes_give_helpful_errors() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
