//! Runs the command and looks at what it said.

use std::ffi::OsStr;
use std::process::Command;

use serde_json::Value;

pub struct Run {
    pub status: i32,
    pub stdout: Vec<u8>,
    pub stderr: String,
    /// The name of the schema that its JSON follows.
    schema: String,
}

pub fn command() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fatinspect"));
    command
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .env_remove("COLUMNS")
        .env_remove("NO_COLOR")
        .env("TZ", "UTC");
    command
}

pub fn finish(command: &mut Command) -> Run {
    let output = command.output().unwrap();
    let stderr = String::from_utf8(output.stderr).unwrap();
    let status = output
        .status
        .code()
        .filter(|status| (0..=2).contains(status));
    let words: Vec<_> = command.get_args().filter_map(OsStr::to_str).collect();
    let name = words
        .iter()
        .find(|word| !word.starts_with('-'))
        .copied()
        .unwrap_or_default();
    Run {
        schema: if words.contains(&"--list") {
            "check-list"
        } else {
            name
        }
        .to_owned(),
        status: status.unwrap_or_else(|| panic!("{command:?} crashed: {stderr}")),
        stdout: output.stdout,
        stderr,
    }
}

pub fn fatinspect(args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Run {
    finish(command().args(args))
}

/// A command line, split as a shell would.
pub fn line(line: &str) -> Run {
    fatinspect(shlex::split(line).unwrap())
}

impl Run {
    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }

    /// Whatever a test reads as JSON is also held to its schema.
    #[track_caller]
    pub fn json(&self) -> Value {
        let value: Value = serde_json::from_slice(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}", self.stderr));
        super::schema::validate(&self.schema, &value);
        value
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(
            self.status,
            status,
            "{}{}",
            String::from_utf8_lossy(&self.stdout[..self.stdout.len().min(2000)]),
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stderr.contains(text),
            "standard error lacks {text:?}: {}",
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(
            self.text().contains(text),
            "standard output lacks {text:?}:\n{}",
            self.text()
        );
        self
    }
}

/// One key of each object in a list, as text.
pub fn column(list: &Value, key: &str) -> Vec<String> {
    let text = |value: &Value| value.as_str().map_or(value.to_string(), str::to_owned);
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| text(&item[key]))
        .collect()
}
