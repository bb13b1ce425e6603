//! The words for what the layers below return as data, with advice in terms of commands and flags.
//!
//! Nothing below this folder knows a flag, so that the same answers can serve another front end.
//! Prose is made here, last, and is never read back.

pub mod absence;
#[cfg(feature = "browse")]
pub mod browse;
pub mod caveat;
pub mod command;
pub mod error;
pub mod finding;
pub mod notice;
pub mod readers;
pub mod salvage;
mod vacancy;
pub mod view;
