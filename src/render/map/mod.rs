//! The picture of `map`, for a terminal and as SVG.

pub mod legend;
pub mod svg;
mod text;

pub use text::{room, show};
