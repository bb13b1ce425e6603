//! The only code that prints. It draws what it is given, and knows neither how that was read nor
//! what the exit status will be.

pub mod chain;
pub mod check;
mod columns;
pub mod console;
pub mod diff;
pub mod extract;
mod findings;
pub mod grep;
mod grid;
pub mod hex;
pub mod info;
pub mod json;
pub mod lesson;
pub mod listing;
pub mod map;
pub mod messages;
mod output;
pub mod progress;
pub mod readers;
pub mod recover;
pub mod scan;
pub mod stat;
mod theme;
pub mod whatis;

pub use output::{OutputError, Result};
