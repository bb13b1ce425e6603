mod image;
mod run;

pub use image::*;
pub use run::*;
