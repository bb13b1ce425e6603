//! Answers.

pub mod explain;
pub mod map;
pub mod target;
