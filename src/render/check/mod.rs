//! The verdict of `check`, for a person or a CI system.

mod expectations;
mod github;
mod junit;
mod text;
mod wording;

pub use expectations::expectations;
pub use github::github;
pub use junit::Junit;
pub use text::{codes, heading, text};
