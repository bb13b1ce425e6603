//! A listing as bare paths, for other programs to read.

use super::form::Form;
use crate::query::ls::Row;
use crate::render::console::Console;
use crate::render::{Result, theme};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PathsForm {
    /// One a line. A hash comes first, as sha256sum has it.
    Paths,
    Names,
    /// Each is ended by a NUL, and exactly as it is unless a terminal is to show it.
    Terminated,
}

impl Form for PathsForm {
    fn row(&mut self, console: &mut Console, row: &Row) -> Result {
        if !row.entry.has_path() {
            return Ok(());
        }
        if let Some(digest) = row.digest {
            console.put(theme::PLAIN, digest).pad(2);
        }

        match self {
            Self::Paths => console.plain_line(row.path),
            Self::Names => console.plain_line(&row.entry.name),
            Self::Terminated => {
                if console.is_terminal {
                    console.put(theme::PLAIN, row.path);
                } else {
                    console
                        .buffer
                        .extend(row.path.bytes().filter(|&byte| byte != 0));
                }
                console.buffer.push(0);
                console.flush_if_full()
            }
        }
    }

    fn shows_findings(&self, _row: &Row) -> bool {
        false
    }
}
