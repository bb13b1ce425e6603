//! The targets drive the whole program, so each parser is fuzzed with all that relies on it.

#[path = "../../tests/cli/support/flash.rs"]
mod flash;
#[expect(dead_code, reason = "most offsets are for the tests alone")]
#[path = "../../tests/cli/support/offsets.rs"]
mod offsets;
#[path = "../../tests/cli/support/recipe.rs"]
mod recipe;
#[path = "../../tests/cli/support/seals.rs"]
mod seals;
#[path = "../../tests/cli/support/specimen.rs"]
mod specimen;
#[path = "../../tests/cli/support/stored.rs"]
mod stored;

use std::ffi::OsString;
use std::sync::OnceLock;

use specimen::Bench;

/// The repository's `fixtures` folder.
pub const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");

/// Runs the program in this process, where the fuzzer sees its coverage. Any status will do.
pub fn run(words: impl IntoIterator<Item = impl Into<OsString>>) {
    let mut arguments = vec![OsString::from("fatinspect")];
    arguments.extend(words.into_iter().map(Into::into));
    fatinspect::run(arguments);
}

/// Carries a recipe out on a family of fixtures. A process must keep to one family.
pub fn damage_and_run(family: &str, recipe: &[u8]) {
    static BENCH: OnceLock<Bench> = OnceLock::new();

    let bench = BENCH.get_or_init(|| Bench::new(FIXTURES.as_ref(), family));
    run(bench.prepare(recipe));
}
