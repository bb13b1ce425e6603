//! Runs the command and looks at what it said.

use std::ffi::{OsStr, OsString};
use std::process::Command;

use serde_json::Value;

use super::json::column;
use super::schema;

/// The program's own statuses. Any other is a crash.
const STATUSES: [i32; 3] = [0, 1, 2];
/// How much of the output a wrong status is shown with.
const SHOWN_BYTES: usize = 2000;

/// For `limited`: what any job within the stated limits must fit in.
pub const ONE_GIB_OF_MEMORY: &str = "-v 1048576";

/// Names the folder of temporary files.
pub const TEMPORARY_FOLDER: &str = if cfg!(windows) { "TMP" } else { "TMPDIR" };

/// A finished run. The methods that assert give it back, so that they can be chained.
pub struct Run {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
    /// The name of the schema that its JSON follows.
    schema: String,
}

/// The program that was built with the tests, unless `FATINSPECT_PROGRAM` names another.
pub fn program() -> OsString {
    std::env::var_os("FATINSPECT_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_fatinspect").into())
}

/// The program, in the repository's root and without the settings of whoever runs the tests.
pub fn command() -> Command {
    in_plain_setting(Command::new(program()))
}

/// The program under a shell's `ulimit`, such as `-n 64`. Windows has no such limits, and macOS
/// none on memory, so there it runs without.
pub fn limited(limit: &str) -> Command {
    let is_on_memory = limit.starts_with("-v") || limit.starts_with("-d");
    if cfg!(windows) || (is_on_memory && !cfg!(target_os = "linux")) {
        return command();
    }

    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("ulimit {limit} && exec \"$0\" \"$@\"")]);
    shell.arg(program());
    in_plain_setting(shell)
}

fn in_plain_setting(mut command: Command) -> Command {
    command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env_remove("COLUMNS")
        .env_remove("NO_COLOR")
        .env("TZ", "UTC");
    command
}

/// Runs a command to its end. A panic or a signal fails the test.
pub fn finish(command: &mut Command) -> Run {
    let output = command.output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    let Some(status) = output.status.code().filter(|code| STATUSES.contains(code)) else {
        panic!("{command:?} crashed with {}: {stderr}", output.status);
    };

    Run {
        status,
        stdout: output.stdout,
        stderr,
        schema: schema_name(command).to_owned(),
    }
}

fn schema_name(command: &Command) -> &str {
    let words: Vec<_> = command.get_args().filter_map(OsStr::to_str).collect();
    if words.contains(&"--list") {
        return "check-list";
    }

    let subcommand = words.into_iter().find(|word| !word.starts_with('-'));
    subcommand.unwrap_or_default()
}

/// Runs the program with these arguments.
pub fn fatinspect(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Run {
    finish(command().args(args))
}

/// Runs the program with a command line, split as a shell would.
pub fn line(line: &str) -> Run {
    fatinspect(split_words(line))
}

/// As a POSIX shell would, except that on Windows a backslash is part of a path.
pub fn split_words(line: &str) -> Vec<String> {
    const STAND_IN: &str = "\u{F8FF}";

    if !cfg!(windows) {
        return shlex::split(line).unwrap();
    }
    let words = shlex::split(&line.replace('\\', STAND_IN)).unwrap();
    let restored = words.iter().map(|word| word.replace(STAND_IN, "\\"));
    restored.collect()
}

impl Run {
    /// Standard output, which must be UTF-8.
    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }

    /// Whatever a test reads as JSON is also held to its schema.
    #[track_caller]
    pub fn json(&self) -> Value {
        let value: Value = serde_json::from_slice(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}", self.stderr));
        schema::validate(&self.schema, &value);
        value
    }

    /// The code of each finding in the JSON, in order.
    #[track_caller]
    pub fn codes(&self) -> Vec<String> {
        column(&self.json()["findings"], "code")
    }

    /// Asserts the exit status.
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        let shown = &self.stdout[..self.stdout.len().min(SHOWN_BYTES)];
        let shown = String::from_utf8_lossy(shown);
        assert_eq!(self.status, status, "{shown}{}", self.stderr);
        self
    }

    /// Asserts status 0.
    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    /// Asserts that standard error contains the text.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        let said = &self.stderr;
        assert!(said.contains(text), "standard error lacks {text:?}: {said}");
        self
    }

    /// Asserts that standard output contains the text.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        let printed = self.text();
        assert!(
            printed.contains(text),
            "standard output lacks {text:?}:\n{printed}"
        );
        self
    }

    /// Asserts that standard output is exactly these bytes.
    #[track_caller]
    pub fn gives(self, bytes: &[u8]) -> Self {
        assert_eq!(self.stdout, bytes);
        self
    }
}
