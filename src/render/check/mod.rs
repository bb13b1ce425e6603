//! The verdict of `check`, for a person or a CI system.

mod github;
mod junit;
mod text;
mod wording;

pub use github::github;
pub use junit::junit;
pub use text::{codes, text};
