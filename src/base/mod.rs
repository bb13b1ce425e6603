//! The vocabulary that every layer shares.

pub mod advice;
pub mod ascii;
pub mod cluster_set;
pub mod code;
pub mod codepage;
pub mod cover;
pub mod escape;
pub mod finding;
pub mod glob;
pub mod memo;
pub mod relay;
pub mod time;
pub mod typed_date;
pub mod units;
pub mod watch;
pub mod words;
pub mod workers;
