//! Words for what the layers below return as data, with advice in terms of commands and flags.

pub mod error;
pub mod finding;
