//! The only code that prints.

pub mod chain;
pub mod check;
pub mod columns;
pub mod console;
pub mod diff;
pub mod findings;
pub mod grid;
pub mod hex;
pub mod info;
pub mod json;
pub mod lesson;
pub mod listing;
pub mod map;
pub mod progress;
pub mod scan;
pub mod stat;
pub mod theme;
pub mod whatis;
