//! The forms of a directory listing. Each writes an entry as it comes and keeps none.

mod bodyfile;
mod csv;
mod form;
mod json;
mod paths;
mod table;
mod tree;

pub use self::csv::CsvForm;
pub use bodyfile::BodyfileForm;
pub use form::Form;
pub use json::JsonForm;
pub use paths::PathsForm;
pub use table::TableForm;
pub use tree::TreeForm;
