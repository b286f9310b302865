//! Each compile error, with its tokens and advice. `TRYBUILD=overwrite` renews the snapshots.

#[test]
fn messages_match_their_snapshots() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
