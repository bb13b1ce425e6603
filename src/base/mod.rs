//! The vocabulary that every layer shares.

pub mod advice;
pub mod cluster_set;
pub mod code;
pub mod codepage;
pub mod escape;
pub mod finding;
pub mod memo;
pub mod time;
pub mod units;
pub mod watch;
pub mod words;

/// The image was read and the answer is no. Ends the program with status 1, where other errors give 2.
#[derive(Debug)]
pub struct Absent(pub String);

impl std::fmt::Display for Absent {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Absent {}
