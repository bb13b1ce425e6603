//! The message for work that could not go on.

/// The error and its causes, outermost first, and what to try.
pub fn message(error: &anyhow::Error) -> String {
    format!("{error:#}")
}
