//! Standard output as a place for bytes, and the one way in which drawing can fail.

use std::fmt;
use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::time::Duration;

use crate::host;

pub type Result<T = ()> = std::result::Result<T, OutputError>;

/// Standard output could not be written.
#[derive(Debug)]
pub struct OutputError(pub(super) io::Error);

impl OutputError {
    /// The reader has had enough, as `head` does. That is no fault.
    pub fn is_closed_pipe(&self) -> bool {
        host::is_closed_pipe(&self.0)
    }
}

impl From<io::Error> for OutputError {
    fn from(error: io::Error) -> Self {
        Self(error)
    }
}

impl fmt::Display for OutputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot write the output: {}", self.0)
    }
}

/// Goes past the standard library's line buffer, where the system allows that.
pub(super) struct Output {
    file: Option<File>,
}

impl Output {
    pub fn new() -> Self {
        Self {
            file: host::stdout_file(),
        }
    }

    pub fn write(&self, bytes: &[u8]) -> Result {
        if let Some(file) = &self.file {
            return Ok(write_patiently(file, bytes)?);
        }

        let mut stdout = io::stdout().lock();
        stdout.write_all(bytes)?;
        Ok(stdout.flush()?)
    }

    /// Standard output as a file that the kernel can copy much data to.
    pub fn bulk_file(&self) -> Option<&File> {
        let file = self.file.as_ref()?;
        host::widen_pipe(file);
        Some(file)
    }
}

/// Another program may have made a shared pipe non-blocking. A full one is then waited for here.
fn write_patiently(mut file: &File, mut bytes: &[u8]) -> io::Result<()> {
    const PAUSE: Duration = Duration::from_millis(1);

    while !bytes.is_empty() {
        match file.write(bytes) {
            Ok(0) => return Err(ErrorKind::WriteZero.into()),
            Ok(written) => bytes = &bytes[written..],
            Err(error) if error.kind() == ErrorKind::WouldBlock => std::thread::sleep(PAUSE),
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
