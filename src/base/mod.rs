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
pub mod workers;
