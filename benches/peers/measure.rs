//! Runs a command and times it.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// Rounds go on until both of these are reached.
const LEAST: (usize, Duration) = (11, Duration::from_secs(3));

#[derive(Clone)]
pub struct Call {
    words: Vec<String>,
    /// Its output is read from a pipe, not dropped by the kernel.
    piped: bool,
}

impl Call {
    pub fn new(program: &str, args: &[&str]) -> Self {
        Self {
            words: [program]
                .iter()
                .chain(args)
                .map(|&word| word.to_owned())
                .collect(),
            piped: false,
        }
    }

    pub fn ours(args: &[&str]) -> Self {
        Self::new(env!("CARGO_BIN_EXE_fatinspect"), args)
    }

    pub fn piped(self) -> Self {
        Self {
            piped: true,
            ..self
        }
    }

    /// The same call, started by another program.
    pub fn under(&self, prefix: &[&str]) -> Self {
        let words = prefix
            .iter()
            .map(|&word| word.to_owned())
            .chain(self.words.clone())
            .collect();
        Self {
            words,
            piped: self.piped,
        }
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.words[0]);
        let path = format!(
            "{}:/usr/sbin:/sbin",
            std::env::var("PATH").unwrap_or_default()
        );
        command.args(&self.words[1..]).envs([
            ("MTOOLS_SKIP_CHECK", "1"),
            ("LC_ALL", "C.UTF-8"),
            ("PATH", &path),
        ]);
        // Cargo's library path would slow every start down, and a terminal's width would wrap our rows.
        command.env_remove("LD_LIBRARY_PATH").env_remove("COLUMNS");
        command
    }

    pub fn output(&self) -> Vec<u8> {
        let output = self
            .command()
            .output()
            .unwrap_or_else(|error| panic!("{} is needed: {error}", self.words[0]));
        assert!(
            output.status.success(),
            "{:?}: {}",
            self.words,
            String::from_utf8_lossy(&output.stderr)
        );
        output.stdout
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.output()).into_owned()
    }

    pub fn time(&self) -> Duration {
        let (mut command, mut buffer) = (self.command(), vec![1; 128 << 10]);
        command
            .stdout(if self.piped {
                Stdio::piped()
            } else {
                Stdio::null()
            })
            .stderr(Stdio::null());
        let began = Instant::now();
        let mut child = command.spawn().unwrap();
        while child
            .stdout
            .as_mut()
            .is_some_and(|pipe| pipe.read(&mut buffer).unwrap() > 0)
        {}
        assert!(child.wait().unwrap().success(), "{:?} failed", self.words);
        began.elapsed()
    }

    /// The peak resident set in MiB, mapped pages of the image included, and the number of page faults.
    pub fn footprint(&self) -> (f64, u64) {
        let file = tempfile::NamedTempFile::new().unwrap();
        self.under(&[
            "time",
            "-f",
            "%M %R",
            "-o",
            &file.path().display().to_string(),
        ])
        .time();
        let text = std::fs::read_to_string(file.path()).unwrap();
        let (kib, faults) = text.trim().split_once(' ').unwrap();
        (
            kib.parse::<f64>().unwrap() / 1024.0,
            faults.parse().unwrap(),
        )
    }
}

/// Median milliseconds of each call, and the median of the rounds' ratios of the second to the first.
pub fn in_turn(calls: [&Call; 2], reset: &dyn Fn()) -> [f64; 3] {
    let round = || {
        let [first, second] = calls.map(|call| {
            reset();
            call.time().as_secs_f64() * 1000.0
        });
        [first, second, second / first]
    };
    round();
    let (mut rounds, began) = (Vec::new(), Instant::now());
    while rounds.len() < LEAST.0 || began.elapsed() < LEAST.1 {
        rounds.push(round());
    }
    std::array::from_fn(|column| {
        rounds.sort_by(|a, b| a[column].total_cmp(&b[column]));
        rounds[rounds.len() / 2][column]
    })
}
