//! The targets drive the whole program, so each parser is fuzzed with all that relies on it.

#[path = "../../tests/cli/support/flash.rs"]
mod flash;
#[path = "../../tests/cli/support/seals.rs"]
mod seals;
#[path = "../../tests/cli/support/specimen.rs"]
mod specimen;
#[path = "../../tests/cli/support/stored.rs"]
mod stored;

use std::ffi::OsString;
use std::sync::OnceLock;

use specimen::Bench;

pub const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");

pub fn run(words: impl IntoIterator<Item = impl Into<OsString>>) {
    fatinspect::run(
        ["fatinspect".into()]
            .into_iter()
            .chain(words.into_iter().map(Into::into)),
    );
}

pub fn damage_and_run(family: &str, recipe: &[u8]) {
    static BENCH: OnceLock<Bench> = OnceLock::new();
    run(BENCH
        .get_or_init(|| Bench::new(FIXTURES.as_ref(), family))
        .prepare(recipe));
}
