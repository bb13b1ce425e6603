//! Runs a command once, for its output, its time or its memory.

use std::env;
use std::fs;
use std::io::Read;
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// The build to time: the one made with this benchmark, unless another is named.
static OUR_PROGRAM: LazyLock<String> = LazyLock::new(|| {
    env::var("FATINSPECT_PROGRAM").unwrap_or(env!("CARGO_BIN_EXE_fatinspect").to_owned())
});
/// Names another build of fatinspect, to compare this one with.
const BASELINE_VARIABLE: &str = "FATINSPECT_BASELINE";
/// The size of each read from a piped call.
const PIPE_BUFFER: usize = 128 << 10;
const KIB_PER_MIB: f64 = 1024.0;

/// A program with its arguments. Each way to run it panics unless it succeeds.
#[derive(Clone)]
pub struct Call {
    program: String,
    args: Vec<String>,
    /// Its output is read from a pipe, not dropped by the kernel.
    piped: bool,
    /// The status with which it has done its job.
    status: i32,
}

/// The memory that a run took.
pub struct Footprint {
    /// The peak resident set, mapped pages of the image included.
    pub peak_mib: f64,
    pub page_faults: u64,
}

impl Call {
    pub fn new(program: &str, args: &[&str]) -> Self {
        let bare = Self {
            program: program.to_owned(),
            args: Vec::new(),
            piped: false,
            status: 0,
        };
        bare.with(args)
    }

    pub fn ours(args: &[&str]) -> Self {
        Self::new(&OUR_PROGRAM, args)
    }

    /// The same call, with more arguments.
    pub fn with(&self, args: &[&str]) -> Self {
        let mut call = self.clone();
        call.args.extend(args.iter().map(|&arg| arg.to_owned()));
        call
    }

    pub fn piped(self) -> Self {
        Self {
            piped: true,
            ..self
        }
    }

    /// For a call whose answer is no.
    pub fn refuting(self) -> Self {
        Self { status: 1, ..self }
    }

    /// The same call, started by another program.
    pub fn under(&self, program: &str, args: &[&str]) -> Self {
        let mut outer = Self::new(program, args).with(&[&self.program]);
        outer.args.extend_from_slice(&self.args);
        outer.piped = self.piped;
        outer.status = self.status;
        outer
    }

    /// The same call of the baseline, if this one is ours and a baseline is named.
    pub fn baseline(&self) -> Option<Self> {
        let program = env::var(BASELINE_VARIABLE).ok()?;
        if program.is_empty() || self.program != *OUR_PROGRAM {
            return None;
        }
        let baseline = Self {
            program,
            ..self.clone()
        };

        // An earlier build may lack the command.
        let help = Self::new(&baseline.program, &[&self.args[0], "--help"])
            .command()
            .output();
        help.is_ok_and(|help| help.status.success())
            .then_some(baseline)
    }

    fn command(&self) -> Command {
        // mkfs.fat and fsck.fat lie where an ordinary user's path does not lead.
        let path = format!("{}:/usr/sbin:/sbin", env::var("PATH").unwrap_or_default());

        let mut command = Command::new(&self.program);
        command
            .args(&self.args)
            .env("MTOOLS_SKIP_CHECK", "1")
            .env("LC_ALL", "C.UTF-8")
            .env("PATH", path);
        // Cargo's library path would slow every start down.
        command.env_remove("LD_LIBRARY_PATH");
        // A terminal's width would wrap our rows.
        command.env_remove("COLUMNS");
        command
    }

    pub fn output(&self) -> Vec<u8> {
        let Self { program, args, .. } = self;
        let output = self
            .command()
            .output()
            .unwrap_or_else(|error| panic!("{program} is needed: {error}"));

        let stderr = String::from_utf8_lossy(&output.stderr);
        assert_eq!(
            output.status.code(),
            Some(self.status),
            "{program} {args:?}: {stderr}"
        );
        output.stdout
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.output()).into_owned()
    }

    /// The time from its start to its end.
    pub fn time(&self) -> Duration {
        let Self {
            program,
            args,
            piped,
            status,
        } = self;
        let stdout = if *piped {
            Stdio::piped()
        } else {
            Stdio::null()
        };
        let mut command = self.command();
        command.stdout(stdout).stderr(Stdio::null());
        // Not zeros, so that its pages are touched before the clock starts.
        let mut buffer = vec![1; PIPE_BUFFER];

        let began = Instant::now();
        let mut child = command
            .spawn()
            .unwrap_or_else(|error| panic!("{program} is needed: {error}"));
        if let Some(pipe) = &mut child.stdout {
            while pipe.read(&mut buffer).unwrap() > 0 {}
        }
        assert_eq!(
            child.wait().unwrap().code(),
            Some(*status),
            "{program} {args:?} failed"
        );
        began.elapsed()
    }

    /// How many reads it makes, and how many bytes they give, by strace.
    pub fn reads(&self) -> (usize, u64) {
        let file = tempfile::NamedTempFile::new().unwrap();
        let path = file.path().display().to_string();
        self.under(
            "strace",
            &["-f", "-e", "trace=read,pread64", "-s", "0", "-o", &path],
        )
        .time();

        let text = fs::read_to_string(path).unwrap();
        let result = |line: &str| line.rsplit_once("= ")?.1.parse::<u64>().ok();
        let sizes: Vec<_> = text.lines().filter_map(result).collect();
        (sizes.len(), sizes.iter().sum())
    }

    /// Measured by GNU time.
    pub fn footprint(&self) -> Footprint {
        let file = tempfile::NamedTempFile::new().unwrap();
        let path = file.path().display().to_string();
        self.under("time", &["-q", "-f", "%M %R", "-o", &path])
            .time();

        let text = fs::read_to_string(path).unwrap();
        let (kib, faults) = text.trim().split_once(' ').unwrap();
        Footprint {
            peak_mib: kib.parse::<f64>().unwrap() / KIB_PER_MIB,
            page_faults: faults.parse().unwrap(),
        }
    }
}
