//! What differs between Linux, macOS and Windows.
//!
//! `unix` and `windows` give the same functions, and only make the system's calls. `unix` takes the
//! few in which its systems differ from `linux`, `macos` or `other_unix`. Whatever is decided from
//! the answers lies in the other modules, which are built and tested on every system.

pub mod aligned;
#[cfg(any(test, windows, target_os = "macos"))]
mod disk_part;
pub mod remedy;

#[cfg(target_os = "linux")]
mod linux;
#[cfg(target_os = "macos")]
mod macos;
#[cfg(all(unix, not(target_os = "linux")))]
mod other_unix;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub use unix::*;
#[cfg(windows)]
pub use windows::*;

/// Whose rules hold for names, devices and shells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum System {
    /// Any Unix but macOS.
    Linux,
    MacOs,
    Windows,
}

/// The one that this program was built for.
pub const SYSTEM: System = if cfg!(windows) {
    System::Windows
} else if cfg!(target_os = "macos") {
    System::MacOs
} else {
    System::Linux
};

/// How an open file has to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Medium {
    File {
        size: u64,
    },
    Device {
        size: u64,
        /// Where it states one, it is read in whole sectors.
        sector_size: Option<u64>,
    },
    /// Only from front to back, as a pipe is.
    Stream,
}

/// What follows an offset in a file that may have holes.
pub enum Ahead {
    /// All before this offset is a hole.
    Data(u64),
    #[cfg_attr(windows, expect(dead_code, reason = "holes are not looked for"))]
    OnlyHoles,
}

/// Said in place of a crash when a page of the mapped image cannot be had.
const LOST_PAGE: &str =
    "fatinspect: error: the image was cut short or became unreadable while it was being read\n";
/// The status of any work that could not go on.
const LOST_PAGE_STATUS: u8 = 2;
