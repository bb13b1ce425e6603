pub mod flash;
mod image;
mod run;
mod schema;
mod seals;
pub mod specimen;
pub mod stored;

pub use image::*;
pub use run::*;
